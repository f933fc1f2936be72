//! A draft must pass on its own capture, and fail on a damaged one.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use petriwire_engine::{Engine, StopReason, Verdict};
use petriwire_ports::capture::Reader;
use petriwire_scenario::{Filter, Loader, Suite};
use petriwire_wire::Decoder;

use crate::{ExchangeLearner, Learner, Margin};

/// A frame's time and bytes.
type Frame = (i64, Vec<u8>);

const MS: i64 = 1_000_000;
const STARTUP: &str = "captures/p-net_startup_and_release.pcap";
const TIMING: Option<Margin> = Some(Margin { percent: 100 });

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

fn frames_of(capture: &Path) -> Vec<Frame> {
    let mut reader = Reader::open(capture).unwrap();
    let next = || reader.next_record().unwrap().map(|record| (record.time, record.bytes.to_vec()));
    std::iter::from_fn(next).collect()
}

fn learn(frames: &[Frame], timing: Option<Margin>) -> String {
    let mut learner = ExchangeLearner::new(timing);
    on_the_wire(frames).for_each(|frame| learner.handle_frame(frame).unwrap());
    learner.finish("good.pcap").unwrap().text
}

fn replace(frames: &mut [Frame], old: &[u8], new: &[u8]) {
    for (_, bytes) in frames {
        for at in 0..bytes.len() {
            if bytes[at..].starts_with(old) {
                bytes[at..at + new.len()].copy_from_slice(new);
            }
        }
    }
}

fn load(text: &str) -> Suite {
    Loader::new().add_text("learned", text).finish().unwrap_or_else(|error| panic!("{error}"))
}

fn on_the_wire(frames: &[Frame]) -> impl Iterator<Item = petriwire_wire::Frame<'_>> {
    frames
        .iter()
        .zip(1..)
        .map(|((time, bytes), n)| petriwire_wire::Frame::ethernet(n, *time, bytes))
}

fn verdict(suite: &Suite, frames: &[Frame]) -> Verdict {
    let mut engine = Engine::new(suite);
    engine.start(0, frames[0].0);
    on_the_wire(frames).for_each(|frame| _ = engine.handle_frame(frame, 0));
    engine.stop(0, frames[frames.len() - 1].0, StopReason::InputEnded);
    engine.take_outcome(0).unwrap().verdict
}

/// The positions of each response's frames: it may have been sent several times.
fn responses(suite: &Suite, frames: &[Frame]) -> Vec<Vec<usize>> {
    let table = suite.fields();
    let text = "RpcResponse && pn_io.service || DcpSetRes || AlarmAck || Reject";
    let filter = Filter::parse(text, table).unwrap();
    let call = ["eth.src", "dcerpc.dg_act_id", "dcerpc.dg_seqnum", "pn_dcp.xid"];
    let call = call.map(|name| table.find(name).unwrap());
    let mut decoder = Decoder::new(table.clone(), filter.fields().chain(call));
    let mut responses = BTreeMap::<_, Vec<_>>::new();
    for (position, frame) in on_the_wire(frames).enumerate() {
        let packet = decoder.decode(frame);
        if filter.matches(&packet) {
            let key = format!("{:?}", call.map(|field| packet.first(field)));
            responses.entry(key).or_default().push(position);
        }
    }
    responses.into_values().collect()
}

fn without(frames: &[Frame], positions: &[usize]) -> Vec<Frame> {
    let kept = frames.iter().enumerate().filter(|(position, _)| !positions.contains(position));
    kept.map(|(_, frame)| frame.clone()).collect()
}

fn assert_each_is_learned(folder: &Path, count: usize, most_lines: usize) {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let is_capture = |path: &PathBuf| path.to_string_lossy().contains(".pcap");
    let mut learned = 0;
    for capture in paths.filter(is_capture) {
        let (name, frames) = (capture.display(), frames_of(&capture));
        let text = learn(&frames, None);
        assert!(text.lines().count() <= most_lines, "{name}:\n{text}");
        let suite = load(&text);
        assert_eq!(verdict(&suite, &frames), Verdict::Pass, "{name}");
        assert_eq!(verdict(&load(&learn(&frames, TIMING)), &frames), Verdict::Pass, "{name}");
        for response in responses(&suite, &frames) {
            let verdict = verdict(&suite, &without(&frames, &response));
            assert_eq!(verdict, Verdict::Fail, "{name} without frame {}", response[0] + 1);
        }
        learned += 1;
    }
    assert!(learned >= count);
}

#[test]
fn each_of_our_captures_passes_and_fails_without_any_one_response() {
    assert_each_is_learned(&project("captures"), 20, 40);
}

#[test]
#[ignore = "needs the corpus"]
fn each_capture_of_the_corpus_passes_and_fails_without_any_one_response() {
    let corpus = std::env::var_os("PETRIWIRE_CORPUS").expect("set PETRIWIRE_CORPUS");
    assert_each_is_learned(&Path::new(&corpus).join("profinet"), 10, 160);
}

#[test]
fn a_startup_reads_as_one_would_write_it() {
    let expected = "\
// Learned from good.pcap.
#import profinet
participant Controller [name=\"plc1\", mac=02:00:00:00:00:01]
participant Device [name=\"dev1\"]

DcpIdentifyReq(Controller->*)
DcpIdentifyRes(Device->Controller)
ConnectReq(Controller->Device)
ConnectRes(Device->Controller) expect Ok
WriteReq(Controller->Device)
WriteRes(Device->Controller) expect Ok
PrmEndReq(Controller->Device)
PrmEndRes(Device->Controller) expect Ok
ApplicationReadyReq(Device->Controller)
ApplicationReadyRes(Controller->Device) expect Ok
par_begin
  CyclicData(Controller->Device)
par_next
  CyclicData(Device->Controller)
par_end
";
    assert_eq!(learn(&frames_of(&project("captures/sim_lost_connect.pcap")), None), expected);
}

#[test]
fn it_holds_for_another_stack_but_not_for_a_refusal() {
    let suite = load(&learn(&frames_of(&project(STARTUP)), TIMING));
    let on = |name: &str| verdict(&suite, &frames_of(&project(&format!("captures/{name}.pcap"))));
    assert_eq!(on("pnio_startup_and_release"), Verdict::Pass);
    assert_eq!(on("p-net_ping_nocall"), Verdict::Pass);
    assert_eq!(on("p-net_bad_send_clock"), Verdict::Fail);
}

#[test]
fn a_slow_response_fails_only_with_timing() {
    let mut frames = frames_of(&project(STARTUP));
    frames[9..].iter_mut().for_each(|frame| frame.0 += 150 * MS);
    assert_eq!(verdict(&load(&learn(&frames_of(&project(STARTUP)), None)), &frames), Verdict::Pass);
    assert_eq!(
        verdict(&load(&learn(&frames_of(&project(STARTUP)), TIMING)), &frames),
        Verdict::Fail
    );
}

#[test]
fn a_mirror_ports_copies_change_nothing() {
    let frames = frames_of(&project(STARTUP));
    let once = learn(&frames, None);
    let doubled: Vec<_> = frames.iter().flat_map(|frame| [frame.clone(), frame.clone()]).collect();
    assert_eq!(learn(&doubled, None), once);
}

#[test]
fn restarts_fold_into_a_loop() {
    let once = frames_of(&project(STARTUP));
    let round =
        |n: i64| once.iter().map(move |(time, bytes)| (time + n * 9000 * MS, bytes.clone()));
    let frames: Vec<_> = (0..5).flat_map(round).collect();
    let text = learn(&frames, TIMING);
    assert!(text.contains("\nloop_begin [min=5, max=5]\n"), "{text}");
    assert_eq!(text.matches("ConnectReq").count(), 1, "{text}");
    assert_ne!(verdict(&load(&text), &frames[once.len()..]), Verdict::Pass);
}

/// Devices `dev2`, `dev3` and so on, which start up after these delays.
fn plant(delays: [i64; 3]) -> Vec<Frame> {
    let mut plant = Vec::new();
    for (device, delay) in (2..).zip(delays) {
        let mut frames = frames_of(&project("captures/sim_no_watchdog.pcap"));
        replace(&mut frames, &[2, 0, 0, 0, 0, 2], &[2, 0, 0, 0, 0, device]);
        replace(&mut frames, &[192, 0, 2, 2], &[192, 0, 2, device]);
        replace(&mut frames, b"dev1", format!("dev{device}").as_bytes());
        plant.extend(frames.into_iter().map(|(time, bytes)| (time + delay, bytes)));
    }
    plant.sort_by_key(|frame| frame.0);
    plant
}

#[test]
fn devices_start_in_any_order_and_share_a_sequence() {
    let text = learn(&plant([0, 2 * MS, 4 * MS]), TIMING);
    assert!(text.contains("participant Dev3 [name=\"dev3\"]\n"), "{text}");
    assert!(text.contains("par_next\n  ref Exchange(Controller, Dev3)\npar_next\n"), "{text}");
    assert_eq!(text.matches("ConnectReq").count(), 1, "{text}");
    let (suite, mut reversed) = (load(&text), plant([2000 * MS, 1000 * MS, 0]));
    assert_eq!(verdict(&suite, &reversed), Verdict::Pass);
    reversed.retain(|frame| frame.1[6..12] != [2, 0, 0, 0, 0, 3]);
    assert_eq!(verdict(&suite, &reversed), Verdict::Fail);
}

#[test]
fn a_station_name_stays_a_string() {
    for name in [b"\"]\n\\", b"//\x1b[", b"\xff\xfe\x80a", "ö1 ".as_bytes()] {
        let mut frames = frames_of(&project(STARTUP));
        replace(&mut frames, b"dev1", name);
        let text = learn(&frames, None);
        assert!(!text.contains('\x1b'));
        assert_eq!(verdict(&load(&text), &frames), Verdict::Pass, "{text}");
    }
}
