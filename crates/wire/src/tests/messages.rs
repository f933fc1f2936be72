//! State across frames: calls, fragments, identity claims, and their memory limits.

use crate::{Decoder, FragmentInfo, Frame, IdentityClaim, Problem, Value};

use super::support::*;

fn last_field_text(frames: &[Bytes], name: &str) -> String {
    formatted(&decode_all(&mut decoder(), frames), name)
}

fn fragments_of(frames: &[Bytes]) -> Vec<FragmentInfo> {
    let mut decoder = decoder();
    decoder.preview_fragments(true);
    frames
        .iter()
        .map(|bytes| decoder.decode(Frame::ethernet(1, 0, bytes)).fragment().unwrap())
        .collect()
}

/// The packet with another type, no body, a nil interface and other ports.
fn without_body(request: &[u8], packet_type: u8) -> Bytes {
    let mut header = request[42..122].to_vec();
    header[1] = packet_type;
    header[24..40].fill(0);
    header[74..76].fill(0);
    udp(50_000, 50_001, &header)
}

#[test]
fn a_ping_with_a_nil_interface_belongs_to_its_call() {
    let request = recorded_frames("p-net_startup_and_release", [12]).remove(0);
    assert_eq!(last_field_text(&[without_body(&request, 1)], "dcerpc.pkt_type"), "");
    assert_eq!(
        decode_all(&mut decoder(), &[request.clone(), without_body(&request, 1)]).summary(),
        "Ping (Write)"
    );
}

#[test]
fn a_refusal_without_blocks_gets_the_service_of_its_request() {
    for (numbers, service) in [([14, 15], "PrmEnd"), ([16, 17], "ApplicationReady")] {
        let [request, response] =
            recorded_frames("p-net_startup_and_release", numbers).try_into().unwrap();
        let mut payload = response[42..142].to_vec();
        let is_little_endian = payload[4] != 0;
        let word = |number: u32| {
            if is_little_endian { number.to_le_bytes() } else { number.to_be_bytes() }
        };
        payload[74..76].copy_from_slice(&if is_little_endian { [20, 0] } else { [0, 20] });
        payload[80..].copy_from_slice([0xdd81_4005, 0, 0, 0, 0].map(word).as_flattened());
        let summary =
            decode_all(&mut decoder(), &[request, udp(34964, 50_000, &payload)]).summary();
        assert_eq!(summary, format!("{service} response, Control refused, unknown AR (DD814005)"));
    }
}

#[test]
fn dns_is_never_taken_for_rpc() {
    // Its ID reads as version 4, Response, and its length fits by chance.
    let mut answer = vec![0; 100];
    (answer[0], answer[1], answer[75]) = (4, 2, 20);
    assert_eq!(last_field_text(&[udp(53, 40_000, &answer)], "dcerpc"), "");
    answer[75] = 7;
    assert_eq!(last_field_text(&[udp(53, 34964, &answer)], "dcerpc"), "");
}

#[test]
fn the_request_that_an_icmp_error_quotes_is_no_call() {
    let request = recorded_frames("p-net_startup_and_release", [9]).remove(0);
    let mut error = [&[3, 3, 0, 0, 0, 0, 0, 0], &request[14..200]].concat();
    let sum = internet_checksum(&error);
    error[2..4].copy_from_slice(&sum);
    let (frames, mut decoder) = ([ipv4(1, &error)], decoder());
    let packet = decode_all(&mut decoder, &frames);
    assert_eq!(
        formatted(&packet, "dcerpc.dg_act_id"),
        last_field_text(&[request], "dcerpc.dg_act_id")
    );
    assert_eq!((formatted(&packet, "pn_io.service"), packet.problem()), (String::new(), None));
    assert_eq!(
        (packet.summary().as_str(), packet.traffic_class()),
        ("ICMP port unreachable", (0x0800, 1))
    );
}

#[test]
fn fragments_are_reassembled_in_any_order() {
    for (capture, numbers) in
        [("p-net_fragmented_connect", [9, 11]), ("p-net_ip_fragments_rejected", [12, 13])]
    {
        let [first, last] = numbers;
        let expected = last_field_text(&recorded_frames(capture, numbers), "pn_io.block_type");
        assert_ne!(expected, "");
        assert_eq!(
            last_field_text(&recorded_frames(capture, [last, last, first]), "pn_io.block_type"),
            expected
        );
    }
}

#[test]
fn a_retransmission_is_a_new_message() {
    let fragments = fragments_of(&recorded_frames("p-net_fragmented_connect", [9, 9, 11, 9, 11]));
    let flags: Vec<_> = fragments
        .iter()
        .map(|f| (f.message == fragments[1].message, f.is_first, f.completes))
        .collect();
    assert_eq!(
        flags,
        [
            (false, true, false),
            (true, true, false),
            (true, false, true),
            (false, true, false),
            (false, false, true)
        ]
    );
    assert!(fragments[0].awaits_ack && !fragments[0].in_ip_fragments);
}

#[test]
fn an_rpc_fragment_may_come_in_ip_fragments() {
    let name = "pn_io.cminitiator_station_name";
    let frames = edited(
        &recorded_frames("p-net_fragmented_connect", [9, 11]),
        &[set(name, data([b'n'; 2000]))],
    );
    let fragments = fragments_of(&frames);
    assert!(fragments.iter().all(|fragment| fragment.message == fragments[0].message));
    let flags: Vec<_> =
        fragments.iter().map(|f| (f.is_first, f.completes, f.in_ip_fragments)).collect();
    assert_eq!(flags, [(true, false, true), (false, false, true), (false, true, false)]);
    assert_eq!(last_field_text(&edited(&frames, &[set(name, data("short"))]), name), "short");
}

#[test]
fn a_first_fragment_has_complete_headers_but_incomplete_blocks() {
    let (frames, mut decoder) = (recorded_frames("p-net_fragmented_connect", [9]), decoder());
    decoder.preview_fragments(true);
    let packet = decode_all(&mut decoder, &frames);
    assert_eq!(formatted(&packet, "pn_io.send_clock_factor"), "32,32");
    for name in [
        "eth.src",
        "ip.dst",
        "udp.payload",
        "dcerpc.dg_status",
        "pn_io.opnum",
        "pn_io.error_code",
        "pn_dcp",
        "pn_rt.ds",
    ] {
        assert!(packet.is_field_complete(field(name)), "{name}");
    }
    assert!(!packet.is_field_complete(field("pn_io.send_clock_factor")) && !packet.is_complete());
}

#[test]
fn only_an_evicted_message_reports_the_limit() {
    let halves = recorded_frames("p-net_ip_fragments_rejected", [12, 13]);
    let mut decoder = decoder();
    let mut problem = |half: usize, id: u16| {
        let mut bytes = halves[half].clone();
        bytes[18..20].copy_from_slice(&id.to_be_bytes());
        decoder
            .decode(Frame::ethernet(1, 0, &bytes))
            .problem()
            .filter(|problem| *problem != Problem::BadChecksum)
    };
    assert!((0..300).all(|id| problem(0, id).is_none()));
    assert_eq!(problem(1, 299), None);
    assert!(matches!(problem(1, 0), Some(Problem::Limit { .. })));
}

#[test]
fn an_evicted_call_reports_the_limit() {
    let mut request = recorded_frames("p-net_startup_and_release", [14]).remove(0);
    let mut decoder = Decoder::new(TABLE.clone(), []);
    request[40..42].fill(0);
    let mut problem = |activity: u32, packet_type: u8| {
        request[82..86].copy_from_slice(&activity.to_be_bytes());
        request[43] = packet_type;
        decoder.decode(Frame::ethernet(activity.into(), 0, &request)).problem()
    };
    assert!((0..17_000).all(|activity| problem(activity, 0).is_none()));
    assert_eq!(problem(16_999, 1), None);
    assert!(matches!(problem(0, 1), Some(Problem::Limit { .. })));
}

#[test]
fn identity_claims_come_only_from_the_station_itself() {
    let claims = |numbers: &[usize]| {
        decode_all(&mut decoder(), &recorded_frames("p-net_startup_and_release", numbers.to_vec()))
            .identity_claims()
            .to_vec()
    };
    let name = |mac, name: &str| IdentityClaim::Name { mac, name: name.into() };
    let device_ip = IdentityClaim::Ip { mac: DEVICE, ip: [192, 0, 2, 2] };
    assert_eq!(claims(&[1]), [], "an Identify request only asks");
    assert_eq!(claims(&[2]), [name(DEVICE, "dev1")]);
    assert_eq!((claims(&[3]), claims(&[4])), (vec![], vec![]), "a Set counts once it is confirmed");
    assert_eq!(claims(&[3, 4]), [device_ip]);
    assert_eq!(
        claims(&[9]),
        [IdentityClaim::Ip { mac: CONTROLLER, ip: [192, 0, 2, 1] }, name(CONTROLLER, "tp")]
    );
}

#[test]
fn lldp_maps_a_port_to_its_station() {
    let claims = |chassis: &[u8], port: &[u8]| {
        let interface = [&[0, 0x0e, 0xcf, 5][..], &DEVICE].concat();
        let parts = [
            (1, [&[7], chassis].concat()),
            (2, [&[7], port].concat()),
            (127, interface),
            (0, vec![]),
        ];
        let parts =
            parts.map(|(kind, value)| [&[kind << 1, value.len() as u8], &value[..]].concat());
        decode_all(&mut decoder(), &[ethernet(0x88cc, &parts.concat())]).identity_claims().to_vec()
    };
    let expected = [
        IdentityClaim::Port { mac: DEVICE, port_mac: CONTROLLER },
        IdentityClaim::Name { mac: DEVICE, name: "valve.1".into() },
    ];
    assert_eq!(claims(b"valve.1", b"port-001"), expected);
    assert_eq!(claims(b"Valve island   V 1.0", b"port-001.valve.1"), expected);
    assert_eq!(claims(b"Valve island   V 1.0", b"port-001.02-00-00-00-00-02"), expected[..1]);
}

#[test]
fn a_connect_gives_the_layout_of_cyclic_data() {
    let (frames, mut decoder) = (recorded_frames("p-net_data_hold_expired", 1..=51), decoder());
    let packet = decode_all(&mut decoder, &frames);
    let layout = packet.io_layout().unwrap();
    assert_eq!(
        (layout.is_input, layout.cycle_time, layout.data_hold_factor),
        (false, 32_000_000, 6)
    );
    assert_eq!(
        layout.data.iter().map(|object| (object.slot, object.len)).collect::<Vec<_>>(),
        [(1, 1)]
    );
}

#[test]
fn a_malformed_frame_names_block_and_offset() {
    let prm_end = recorded_frames("p-net_startup_and_release", [14]);
    let frames = edited(&prm_end, &[set("pn_io.block_length", Value::Int(20))]);
    let expected = "malformed PROFINET IO in PrmEndReq at byte 166: it ends too soon";
    assert_eq!(last_field_text(&frames, "problem.text"), expected);
    assert_eq!(last_field_text(&frames, "_ws.malformed"), "_ws.malformed");
}

#[test]
fn a_module_that_differs_is_named_beside_the_expected_one() {
    let [connect, response] =
        recorded_frames("p-net_startup_and_release", [9, 10]).try_into().unwrap();
    let asked = last_field_text(std::slice::from_ref(&connect), "pn_io.module_ident_number");
    let module = [0, 1, 0, 0, 0, 0x32, 0, 1, 0, 0];
    let block = [&[0x81, 0x04, 0, 20, 1, 0, 0, 1, 0, 0, 0, 0, 0, 1][..], &module].concat();
    let mut payload = [&response[42..], &block].concat();
    // The body's length, and the two lengths of the NDR header, are big-endian here.
    for at in [74, 86, 98] {
        let longer = u16::from_be_bytes([payload[at], payload[at + 1]]) + block.len() as u16;
        payload[at..at + 2].copy_from_slice(&longer.to_be_bytes());
    }
    let frames = [connect, udp(34964, 50_000, &payload)];
    let asked = asked.rsplit(',').next().unwrap();
    let expected = format!("slot 1: expected module {asked}, found 0x00000032 (wrong module)");
    assert_eq!(last_field_text(&frames, "pn_io.module_diff_text"), expected);
}
