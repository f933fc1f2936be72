//! `verify --witnesses` and `replay --coverage`.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use super::scenario;
use crate::support::{Scratch, petriwire, run};

/// Each message of the library, and filters that no frame meets as it is built.
const ALL_MESSAGES: &str = r#"
    participant C [ip=192.168.0.1]
    participant D [name="valve-1"]
    DcpIdentifyReq(C->*) where pn_dcp.suboption_device_nameofstation == "some-other.name"
    DcpIdentifyRes(D->C)
    DcpGetReq(C->D) / DcpGetRes(D->C) / DcpSetReq(C->D) / DcpSetRes(D->C) / ArpRequest(C->*) / ArpReply(D->C)
    ConnectReq(C->D) where pn_io.send_clock_factor#2 in {64..128} && pn_io.slot_nr == 7 as call
    ConnectRes(D->C) where pn_io.session_key == call.pn_io.session_key + 1 [after=2s]
    WriteReq(C->D) where pn_io.index == 0x1234 / WriteRes(D->C) expect !Ok
    ReadReq(C->D) / ReadRes(D->C) / ReadImplicitReq(C->D) / ReadImplicitRes(D->C)
    PrmBeginReq(C->D) / PrmBeginRes(D->C) / Ping(C->D) / Working(D->C) / Nocall(D->C) / Fack(D->C)
    Reject(D->C) / Fault(D->C)
    loop_begin [for=1s, min=3] / CyclicData(D->C) where !(pn_rt.ds & 0x10) [within=100ms] / loop_end
    Alarm(D->C) where pn_rt.frame_id == 0xfe01 / RtaAck(C->D) / RtaNack(C->D) / AlarmAck(C->D)
    Abort(C->D) where pn_io.error_code2 > 0x10 / DcpHello(D->*)
    #import profinet"#;

/// Writes the witnesses into `folder`, and gives what was said of each scenario.
fn write(scenarios: &Path, folder: &Path) -> Vec<Value> {
    let ran = petriwire(&[&"verify", &scenarios, &"--witnesses", &folder, &"--json"]);
    ran.json()["nets"].as_array().unwrap().clone()
}

fn files(net: &Value) -> impl Iterator<Item = (PathBuf, &Value)> {
    let witnesses = net["witnesses"].as_array().unwrap().iter();
    witnesses.map(|witness| (witness["file"].as_str().unwrap().into(), &witness["verdict"]))
}

/// Those of the shipped scenarios and of the demanding one.
fn write_all(scratch: &Scratch) -> Vec<Value> {
    let demanding = scratch.write("demanding.seq", ALL_MESSAGES.replace(" / ", "\n"));
    [Path::new("scenarios"), &demanding].map(|path| write(path, &scratch.path("out"))).concat()
}

#[test]
fn witnesses_cover_every_step_and_replay_to_their_verdicts() {
    let scratch = Scratch::new();
    let nets = write_all(&scratch);
    let (out, demanding) = (scratch.path("out"), scratch.path("demanding.seq"));
    let ran = petriwire(&[&"replay", &"--coverage", &"--json", &out, &"scenarios", &demanding]);
    assert_eq!(ran.status, 0, "{}", ran.stdout);
    let mut complete = 0;
    for (net, coverage) in nets.iter().zip(ran.json()["coverage"].as_array().unwrap()) {
        // Only PROFINET's frames can be built.
        if ["car2x", "modbus"]
            .iter()
            .any(|other| coverage["steps"][0]["file"].as_str().unwrap().contains(other))
        {
            continue;
        }
        assert_eq!((&net["name"], &net["no_witness"]), (&coverage["name"], &json!([])));
        assert!(files(net).any(|(_, verdict)| verdict == "pass"), "{net:#}");
        let rows =
            ["steps", "negs"].into_iter().flat_map(|kind| coverage[kind].as_array().unwrap());
        assert!(
            rows.into_iter().all(|row| row["fired"] != 0 && row["broken"] != 0),
            "{coverage:#}"
        );
        complete += 1;
    }
    assert!(complete > 15);
}

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_no_witness_malformed() {
    let scratch = Scratch::new();
    let nets = write_all(&scratch);
    let all = nets.iter().flat_map(files).flat_map(|(path, _)| std::fs::read(path).unwrap());
    // A pcapng file may have many sections.
    let capture = scratch.write("all.pcapng", all.collect::<Vec<u8>>());
    let show = |filter: &str| {
        let checks = ["-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE"];
        run(Command::new("tshark").args(checks).args(["-Y", filter, "-nr"]).arg(&capture)).stdout
    };
    assert!(show("pn_rt || pn_io.opnum").lines().count() > 150);
    assert_eq!(show("_ws.malformed || _ws.expert.severity == error"), "");
}

#[test]
fn old_witnesses_show_what_an_edit_has_changed() {
    let scratch = Scratch::new();
    let neg = "neg_begin / Abort(D->C) / neg_end / ";
    let steps = format!("ConnectReq(C->D) / {neg}ConnectRes(D->C)");
    let (file, out) = (scratch.write("test.seq", scenario(&steps)), scratch.path("out"));
    let net = write(&file, &out).remove(0);
    for (capture, verdict) in files(&net) {
        assert_eq!(
            petriwire(&[&"replay", &capture, &file, &"--json"]).json()["tests"][0]["verdict"],
            *verdict
        );
    }

    scratch.write("test.seq", scenario(&steps.replace(neg, "")));
    let ran = petriwire(&[&"replay", &"--coverage", &out, &file]);
    assert_eq!(ran.status, 1);
    assert!(ran.stdout.contains("witness-1.pass.pcapng: as expected"), "{}", ran.stdout);
    assert!(ran.stdout.contains("witness-2.fail.pcapng: CHANGED from fail"), "{}", ran.stdout);

    let mine = scratch.write("out/test.pcapng", "not a witness");
    write(&file, &out);
    assert!(mine.exists() && out.read_dir().unwrap().count() == 2);
}

#[test]
fn a_step_without_a_witness_is_named() {
    let scratch = Scratch::new();
    let steps = "Ping(C->D) / Any(C->D) where icmp.mtu == 576";
    let net = write(&scratch.write("test.seq", scenario(steps)), &scratch.path("out")).remove(0);
    assert_eq!(
        (&net["no_witness"][0]["line"], &net["witnesses"][0]["fires"]),
        (&json!(2), &json!([1]))
    );
    assert_eq!(net["no_witness"][0]["reason"], "no frame could be built for it");
}

#[test]
fn forced_signals_have_witnesses() {
    let scratch = Scratch::new();
    let steps = "signal Up [from=D, slot=1, byte=0, bit=2] / signal P [to=D, slot=4, byte=2, type=int16, scale=0.01] / \
                 when Up && P > 2.5 / force Up = false / neg_begin / when P > 9 / neg_end / when P < 1 [after=1s] / release Up";
    let net = write(&scratch.write("test.seq", scenario(steps)), &scratch.path("out")).remove(0);
    assert_eq!(net["no_witness"], json!([]));
    assert_eq!(files(&net).map(|file| file.1).collect::<Vec<_>>(), ["pass", "fail"]);
}

#[test]
fn coverage_shows_what_real_captures_leave_out() {
    let scratch = Scratch::new();
    let steps =
        "ConnectReq(C->D) / alt_begin / ConnectRes(D->C) / alt_next / Reject(D->C) / alt_end";
    let (file, capture) =
        (scratch.write("test.seq", scenario(steps)), "captures/pnio_startup_and_release.pcap");
    let ran = petriwire(&[&"replay", &"--coverage", &capture, &capture, &file]);
    assert_eq!(ran.status, 0);
    for words in ["2 of 3 steps fired", "2×  line 3", "never  line 5"] {
        assert!(ran.stdout.contains(words), "{}", ran.stdout);
    }
}
