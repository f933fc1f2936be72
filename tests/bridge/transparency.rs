//! The bridge forwards every frame once, unchanged and in order.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};

use petriwire_wire::{Decoder, FieldTable, Frame};

use super::*;

/// Never fires, but might change any frame, so all go through user space.
const DIVERT_ALL: &str = "Any(*->*) where frame.len == 9999: erase";

fn to(destination: [u8; 6], mut frame: Vec<u8>) -> Vec<u8> {
    frame[..6].copy_from_slice(&destination);
    frame
}

fn every_kind() -> Vec<Vec<u8>> {
    let mut frames = vec![
        frame(&[0x81, 0, 0, 0, 0x88, 0x92, 0x80, 0], 64),
        frame(&[0x81, 0, 0xc0, 0, 0x88, 0x92, 0x80, 0], 64),
        frame(&[0x81, 0, 0, 5, 0x88, 0x92, 0x80, 0], 64),
        frame(&[0x81, 0, 0xdf, 0xfe, 0x88, 0x92, 0x80, 0], 1518),
        frame(&[0x88, 0xa8, 0, 7, 0x81, 0, 0xc0, 0, 0x88, 0x92, 0x80, 0], 68),
        frame(&[0x81, 0, 0, 0, 0x81, 0, 0, 0, 0x08, 0], 68),
        frame(&[[0x81, 0, 0, 1]; 7].concat(), 80),
        frame(&[0x88, 0x92], 14),
        frame(&[0x88, 0x92, 0xfe, 0x01], 56),
        frame(&[0x08, 0, 0x45], 24),
        to([0xff; 6], frame(&[0x08, 0x06], 42)),
        to([1, 0x80, 0xc2, 0, 0, 0x0e], frame(&[0x88, 0xcc], 120)),
        to([1, 0x80, 0xc2, 0, 0, 0x0e], frame(&[0x88, 0x92, 0xff, 0x40], 60)),
        to([1, 0x15, 0x4e, 0, 0, 1], frame(&[0x88, 0xe3], 60)),
        to([1, 0x80, 0xc2, 0, 0, 0], frame(&[0, 38, 0x42, 0x42, 3], 60)),
        to([1, 0x80, 0xc2, 0, 0, 2], frame(&[0x88, 0x09], 124)),
    ];
    frames.extend([63, 64, 65, 128, 129, 512, 513, 1514].map(|len| frame(&[0x12, 0x34], len)));
    frames
}

/// Runs `check` on a bridge that only forwards, and on one that must look at every frame first.
fn on_both_paths(check: impl Fn(&mut Bench) + Sync) {
    on_every_backend(|bench| {
        let bridge = bench.bridge(&[]);
        check(bench);
        assert_eq!(bridge.interrupt().status, 0);
        let bridge = bench.bridge(&[&bench.scenario("all", DIVERT_ALL)]);
        check(bench);
        let counters = &bridge.interrupt().json()["tests"][0]["bridge"];
        let count = |key: &str| counters[key].as_u64().unwrap();
        assert_eq!(count("diverted"), count("a_to_b") + count("b_to_a"));
        assert_eq!((count("lost"), counters["backend"].as_str()), (0, Some(bench.backend)));
    });
}

#[test]
#[ignore = "needs root"]
fn every_kind_of_frame_crosses_once_unchanged_and_in_order() {
    on_both_paths(|bench| {
        let rightward = [every_kind(), vec![cyclic(LAST, 0)]].concat();
        let leftward: Vec<_> = rightward.iter().cloned().map(reversed).collect();
        for (a, b) in rightward.iter().zip(&leftward) {
            bench.left.send(a).unwrap();
            bench.right.send(b).unwrap();
        }
        for (a, b) in rightward.iter().zip(&leftward) {
            assert_eq!(&next_frame(&mut bench.right), a);
            assert_eq!(&next_frame(&mut bench.left), b);
        }
    });
}

#[test]
#[ignore = "needs root"]
fn udp_and_bulk_tcp_cross_with_offloads_on() {
    on_both_paths(|Bench { rig, backend, .. }| {
        if *backend == "pcap" {
            // libpcap hands over only the start of a frame that is longer than the MTU.
            rig.sh(Side::Left, "ethtool -K left0 tso off");
        }
        rig.sh(Side::Left, "ip addr replace 192.0.2.1/24 dev left0");
        rig.sh(Side::Right, "ip addr replace 192.0.2.2/24 dev right0");
        let server = rig.inside(Side::Right, || UdpSocket::bind("192.0.2.2:0").unwrap());
        let client = rig.inside(Side::Left, || UdpSocket::bind("192.0.2.1:0").unwrap());
        server.set_read_timeout(Some(WAIT_LIMIT)).unwrap();
        client.send_to(b"odd", server.local_addr().unwrap()).unwrap();
        assert_eq!(server.recv(&mut [0; 9]).unwrap(), 3);

        let listener = rig.inside(Side::Right, || TcpListener::bind("192.0.2.2:0").unwrap());
        let address = listener.local_addr().unwrap();
        let mut client =
            rig.inside(Side::Left, || TcpStream::connect_timeout(&address, WAIT_LIMIT).unwrap());
        let (mut server, _) = listener.accept().unwrap();
        server.set_read_timeout(Some(WAIT_LIMIT)).unwrap();
        let (sent, mut received) = (frame(&[], 300_001), Vec::new());
        std::thread::scope(|scope| {
            scope.spawn(|| client.write_all(&sent).and(client.shutdown(std::net::Shutdown::Write)));
            server.read_to_end(&mut received).unwrap();
        });
        assert!(received == sent);
    });
}

#[test]
#[ignore = "needs root and tcpdump"]
fn an_offloaded_checksum_is_completed_on_the_cable_and_in_the_recording() {
    on_every_backend(|bench| {
        bench.rig.sh(Side::Left, "ip addr add 192.0.2.1/24 dev left0");
        bench.rig.sh(Side::Left, "ip neigh add 192.0.2.2 lladdr 02:00:00:00:00:02 dev left0");
        let recording = bench.scratch.path("run.pcapng");
        let bridge = bench.bridge(&[&"--record", &recording]);
        let mut tcpdump = bench.rig.command(Side::Right, "tcpdump");
        let mut tcpdump =
            Process::spawn(tcpdump.args(["-nvvc1", "--immediate-mode", "-i", "right0"]));
        tcpdump.await_line("listening");
        let client = bench.rig.inside(Side::Left, || UdpSocket::bind("192.0.2.1:0").unwrap());
        client.send_to(b"odd", "192.0.2.2:9").unwrap();
        tcpdump.await_line("udp sum ok");
        bridge.interrupt();
        assert_eq!(recording::frames(&recording), [(0, next_frame(&mut bench.right))]);
    });
}

#[test]
#[ignore = "needs root"]
fn an_oversize_frame_is_counted_and_forwarding_goes_on() {
    on_every_backend(|bench| {
        bench.rig.sh(Side::Left, "ip link set left0 mtu 9000");
        bench.rig.sh(Side::Mid, "ip link set left1 mtu 9000");
        let bridge = bench.run(&[&bench.scenario("last", "Last(*->*)")]);
        bench.left.send(&frame(&[0x12, 0x34], 2962)).unwrap();
        bench.assert_crosses(&cyclic(LAST, 0));
        let ran = bridge.wait();
        assert!(ran.stderr.contains("2962 bytes is too long for right1"), "{ran:#?}");
        assert_inconclusive(&ran, 0, "lost 1 frame");
    });
}

#[test]
#[ignore = "needs root"]
fn two_ports_on_one_segment_stop_the_bridge() {
    on_every_backend(|bench| {
        let rig = &bench.rig;
        rig.sh(Side::Right, &format!("ip link set right0 netns {}", rig.namespace(Side::Left)));
        rig.sh(
            Side::Left,
            "ip link add switch up type bridge mcast_snooping 0
             for port in left0 right0; do ip link set $port master switch up; done
             until [ $(bridge link | grep -c forwarding) = 2 ]; do sleep 0.02; done",
        );
        let bridge = bench.bridge(&[&bench.scenario("last", "Last(*->*)")]);
        rig.port(Side::Left, "switch").send(&to([0xff; 6], frame(&[0x12, 0x34], 60))).unwrap();
        let ran = bridge.wait();
        assert_eq!(ran.status, 2);
        assert_inconclusive(&ran, 0, "same segment");
    });
}

#[test]
#[ignore = "needs root"]
fn a_frozen_process_does_not_delay_frames_that_the_kernel_forwards() {
    let mut bench = Bench::new("auto");
    let steps = "loop_begin [min=100, max=100]\nWatched(*->*)\nloop_end\nTouched(*->*): erase";
    let bridge = bench.run(&[&bench.scenario("count", steps)]);
    bridge.freeze();
    (0..100).for_each(|serial| bench.assert_crosses(&cyclic(WATCHED, serial)));
    bridge.signal("CONT");
    bench.left.send(&cyclic(TOUCHED, 0)).unwrap();
    let ran = bridge.wait();
    assert!(ran.stderr.contains("back end kernel"), "{ran:#?}");
    assert_eq!(verdicts(&ran), ["pass"]);
    assert_eq!(ran.json()["tests"][0]["bridge"]["diverted"], 1);
}

#[test]
#[ignore = "needs root"]
fn a_connect_that_asks_for_irt_gets_a_warning() {
    let table = std::sync::Arc::new(FieldTable::builtin());
    let class = table.find("pn_io.iocr_properties.rtclass").unwrap();
    let mut decoder = Decoder::new(table, [class]);
    let edit = [petriwire_wire::Edit {
        field: class,
        occurrence: None,
        value: petriwire_wire::Value::Int(3),
    }];
    let frames =
        recording::frames(&crate::support::project("captures/pnio_startup_and_release.pcap"));
    let mut connects = frames.iter().filter_map(|(_, bytes)| {
        Some((bytes, decoder.decode(Frame::ethernet(1, 0, bytes)).edit(&edit).ok()?.pop()?.bytes))
    });
    let (rt, irt) = connects.next().unwrap();

    let mut bench = Bench::new("auto");
    let mut bridge = bench.bridge(&[]);
    for connect in [rt, &irt] {
        bench.left.send(connect).unwrap();
        next_frame(&mut bench.right);
    }
    assert!(bridge.await_line("IRT").contains("frame 2 "));
}

#[test]
#[ignore = "needs root"]
fn damaged_frames_cross_as_they_are() {
    let capture = crate::support::project("captures/p-net_fragmented_connect.pcap");
    let mut state = 0x2545_f491_4f6c_dd1d_u64;
    let mut below = |limit: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % limit
    };
    let whole = recording::frames(&capture).into_iter().map(|frame| frame.1).take(30);
    let damage = |mut frame: Vec<u8>| {
        (0..3).for_each(|_| {
            let at = 14 + below(frame.len().min(200) - 14);
            frame[at] = below(256) as u8;
        });
        frame.truncate(22 + below(2 * frame.len()));
        frame
    };
    let damaged: Vec<_> = whole.cycle().take(600).map(damage).collect();
    on_every_backend(|bench| {
        let steps = format!("{DIVERT_ALL}\nAny(*->*) where pn_io.slot_nr || pn_dcp.option");
        let bridge = bench.bridge(&[&bench.scenario("all", &steps)]);
        damaged.iter().for_each(|frame| bench.assert_crosses(frame));
        assert_inconclusive(&bridge.interrupt(), 0, "interrupted");
    });
}
