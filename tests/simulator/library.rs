//! Every scenario of the library passes with a correct pair, and fails with the matching fault.

use std::collections::BTreeSet;
use std::path::Path;

use petriwire_ports::Record;
use petriwire_ports::capture::Writer;
use petriwire_sim::{ControllerConfig, DeviceConfig, Pair};
use petriwire_wire::build::StationAddress;
use petriwire_wire::build::connect::CycleTiming;

use super::stations::{
    install_independent_stacks, petriwire_with, pnio_device, profinet_py, simulated_controller,
    simulated_device,
};
use crate::rig::{Process, Rig, RigLock};
use crate::support::{Ran, Scratch, frames_of, petriwire, project};

/// One run of a scenario, and the flags of each side.
#[derive(Clone, Copy, Debug)]
struct Case {
    scenario: &'static str,
    controller: &'static str,
    device: &'static str,
    verdict: &'static str,
    /// A part of the reason, which shows that it failed where it should.
    because: &'static str,
}

const fn passes(scenario: &'static str) -> Case {
    Case { scenario, controller: "", device: "", verdict: "pass", because: "" }
}

const fn fails(scenario: &'static str, because: &'static str) -> Case {
    Case { verdict: "fail", because, ..passes(scenario) }
}

impl Case {
    const fn controller(self, flags: &'static str) -> Self {
        Self { controller: flags, ..self }
    }

    const fn device(self, flags: &'static str) -> Self {
        Self { device: flags, ..self }
    }

    fn demo(&self, flags: &str) -> Ran {
        let Self { scenario, controller, device, .. } = self;
        petriwire_with(&format!("demo builtin:{scenario} --json {controller} {device} {flags}"))
    }

    /// What is wrong with this result, if anything.
    fn mismatch(&self, ran: &Ran) -> Option<String> {
        let test = &ran.json()["tests"][0];
        let reason = test["reason"].as_str().unwrap();
        let is_right = test["verdict"] == self.verdict && reason.contains(self.because);
        (!is_right)
            .then(|| format!("{self:?}\n  got {}: {reason}\n{}", test["verdict"], ran.stderr))
    }
}

const NEVER_RETRY: &str = "--misbehave never-retry";
const NO_WATCHDOG: &str = "--misbehave no-watchdog";
/// These scenarios have a tolerance of one cycle. With long cycles, a busy machine cannot change
/// their verdict.
const SLOW: &str = "--cycle 512ms";

const SIMULATED: &[Case] = &[
    passes("clean_startup"),
    fails("clean_startup", "WriteRes").device("--misbehave refuse-writes"),
    passes("lost_identify_response"),
    fails("lost_identify_response", "ConnectReq").controller(NEVER_RETRY),
    passes("lost_connect"),
    fails("lost_connect", "Ping").controller(NEVER_RETRY),
    passes("lost_connect_request"),
    fails("lost_connect_request", "ConnectReq").controller(NEVER_RETRY),
    passes("lost_connect_response"),
    fails("lost_connect_response", "PrmEndReq").controller(NEVER_RETRY),
    passes("lost_write_response"),
    fails("lost_write_response", "PrmEndReq").controller(NEVER_RETRY),
    passes("lost_prm_end"),
    fails("lost_prm_end", "PrmEndReq").controller(NEVER_RETRY),
    passes("lost_application_ready"),
    fails("lost_application_ready", "").device(NEVER_RETRY),
    passes("duplicated_connect"),
    fails("duplicated_connect", "Abort").device("--misbehave abort-on-duplicate"),
    passes("delayed_response"),
    fails("delayed_response", "Abort").controller("--misbehave abort-on-late-response"),
    passes("wrong_send_clock"),
    fails("wrong_send_clock", "ConnectRes").device("--misbehave accept-any-clock"),
    passes("wrong_module"),
    fails("wrong_module", "ApplicationReadyReq").device("--misbehave accept-any-module"),
    passes("refused_connect"),
    fails("refused_connect", "ConnectReq").controller(NEVER_RETRY),
    passes("data_hold").controller(SLOW),
    fails("data_hold", "Abort").controller(SLOW).device(NO_WATCHDOG),
    passes("data_hold_inputs").controller(SLOW),
    fails("data_hold_inputs", "Abort").controller("--cycle 512ms --misbehave no-watchdog"),
    passes("loss_under_data_hold").controller(SLOW),
    fails("loss_under_data_hold", "Abort")
        .controller("--cycle 256ms --data-hold-factor 7")
        .device("--misbehave early-watchdog"),
    passes("unacknowledged_alarm").device("--alarm-every 1s"),
    fails("unacknowledged_alarm", "Alarm").device("--alarm-every 1s --misbehave forget-alarms"),
    passes("clean_release").controller("--duration 5s"),
    fails("clean_release", "CyclicData")
        .controller("--duration 5s")
        .device("--misbehave ignore-release"),
];

const SLOW_PY: &str = "--cycle-ms 512 --data-hold-factor 3";

/// profinet-py and the `pnio` device. docs/library.md explains each failure.
const INDEPENDENT: &[Case] = &[
    passes("clean_startup"),
    passes("lost_identify_response"),
    fails("lost_connect", "Ping"),
    passes("lost_connect_request"),
    passes("lost_connect_response"),
    passes("lost_write_response"),
    passes("lost_prm_end"),
    passes("lost_application_ready"),
    passes("duplicated_connect"),
    passes("delayed_response"),
    fails("wrong_send_clock", "ConnectRes"),
    passes("wrong_module"),
    passes("refused_connect"),
    passes("data_hold").controller(SLOW_PY),
    fails("data_hold_inputs", "Abort").controller(SLOW_PY),
    passes("loss_under_data_hold").controller(SLOW_PY),
    passes("unacknowledged_alarm").device("--alarm"),
    passes("clean_release").controller("--duration 5"),
];

#[track_caller]
fn assert_no_mismatches(mismatches: impl Iterator<Item = Option<String>>) {
    let mismatches: Vec<_> = mismatches.flatten().collect();
    assert!(mismatches.is_empty(), "{}", mismatches.join("\n"));
}

#[test]
fn each_scenario_is_listed_documented_and_has_a_pass_and_a_fail_case() {
    let (listing, manual) = (petriwire_with("library"), project("docs/library.md"));
    let manual = std::fs::read_to_string(manual).unwrap();
    let lines: Vec<_> = listing.stdout.lines().take_while(|line| !line.is_empty()).collect();
    let entries = lines.chunk_by(|_, line| line.starts_with(' '));
    let listed: BTreeSet<_> = entries.map(|entry| entry[0]).collect();
    for verdict in ["pass", "fail"] {
        let tried = SIMULATED.iter().filter(|case| case.verdict == verdict);
        assert_eq!(tried.map(|case| case.scenario).collect::<BTreeSet<_>>(), listed);
    }
    for name in listed {
        assert!(manual.contains(&format!("| `{name}` |")), "{name} is not in the manual");
        let text = petriwire_with(&format!("library {name}")).stdout;
        assert!(text.starts_with("// ") || name == "lost_connect", "{name} has no comment");
    }
}

#[test]
fn a_printed_scenario_runs_from_any_folder() {
    let scratch = Scratch::new();
    let copy = scratch.write("mine.seq", petriwire_with("library builtin:data_hold").stdout);
    assert_eq!(petriwire(&[&"demo", &copy]).status, 0);
    let unknown = petriwire_with("library data_hol");
    assert!(unknown.status == 2 && unknown.stderr.contains("did you mean `data_hold`"));
}

#[test]
fn in_memory() {
    assert_no_mismatches(SIMULATED.iter().map(|case| case.mismatch(&case.demo(""))));
}

/// Adds a healthy second pair, which starts just after the first and runs for a minute.
fn add_second_pair(capture: &Path) {
    let mut frames = frames_of(capture);
    let (start, name) = (frames[0].0 - Pair::LATENCY / 2, String::from("bystander"));
    let at = |host| StationAddress { mac: [2, 0, 0, 0, 0, host], ip: [192, 0, 2, host] };
    let controller = ControllerConfig {
        address: at(3),
        name: "plc2".into(),
        device_name: name.clone(),
        timing: CycleTiming { send_clock_factor: 32, reduction_ratio: 512, data_hold_factor: 3 },
        ..Default::default()
    };
    let alarm_period = Some(1_500_000_000);
    let device = DeviceConfig { address: at(4), name, alarm_period, ..Default::default() };
    let mut pair = Pair::new(controller, device, start);
    while let Some((sender, frame)) = pair.next_frame(start + 60_000_000_000) {
        pair.deliver(sender.other(), &frame);
        frames.push((pair.now(), frame));
    }
    frames.sort_by_key(|(time, _)| *time);
    let mut writer = Writer::create(capture).unwrap();
    frames.iter().for_each(|(time, frame)| writer.write(&Record::ethernet(*time, frame)).unwrap());
    writer.finish().unwrap();
}

#[test]
fn other_stations_on_the_cable_change_no_verdict() {
    let scratch = Scratch::new();
    let capture = scratch.path("cable.pcap");
    assert_no_mismatches(SIMULATED.iter().map(|case| {
        case.demo(&format!("--record {}", capture.display()));
        add_second_pair(&capture);
        let scenario = format!("builtin:{}", case.scenario);
        case.mismatch(&petriwire(&[
            &"replay",
            &capture,
            &scenario,
            &"--json",
            &"--bind",
            &"Device=dev1",
            &"--bind",
            &"Controller=02:00:00:00:00:01",
        ]))
    }));
}

type Start = fn(&Rig, &str) -> Process;
/// A case, and how to start its controller and its device.
type LiveCase = (&'static Case, (Start, Start));

/// Runs the cases in parallel, because they mostly wait. Returns those with a wrong result, each
/// with whether it passed, and the mismatch.
fn run_live(cases: Vec<LiveCase>, turn: &RigLock) -> Vec<(LiveCase, bool, String)> {
    let start = |live @ (case, (controller, device)): LiveCase| {
        let rig = Rig::with_lock(turn).with_addresses();
        let scenario = format!("builtin:{}", case.scenario);
        // The lost-Connect example has no deadline, so only the timeout can make it fail.
        let timeout = if case.scenario == "lost_connect" { "25s" } else { "38s" };
        let bridge =
            rig.bridge(&[&scenario, &"--json", &"--timeout", &timeout, &"--linger", &"0s"]);
        let pair = [device(&rig, case.device), controller(&rig, case.controller)];
        (live, bridge, pair, rig)
    };
    let running: Vec<_> = cases.into_iter().map(start).collect();
    let check = |(live, bridge, pair, _rig): (LiveCase, Process, [Process; 2], Rig)| {
        let ran = bridge.wait();
        let mismatch = live.0.mismatch(&ran)?;
        let [device, controller] = pair.map(|station| station.interrupt().stdout);
        Some((live, ran.status == 0, format!("{mismatch}{device}{controller}")))
    };
    running.into_iter().rev().filter_map(check).collect()
}

#[test]
#[ignore = "needs root and the independent stacks"]
fn on_the_live_bridge() {
    install_independent_stacks();
    let simulated: (Start, Start) = (simulated_controller, simulated_device);
    let independent: (Start, Start) = (profinet_py, pnio_device);
    let mut cases: Vec<_> = SIMULATED.iter().map(|case| (case, simulated)).collect();
    cases.extend(INDEPENDENT.iter().map(|case| (case, independent)));
    // Those that wait for a deadline to expire start first.
    cases.sort_by_key(|(case, _)| case.verdict == "pass");
    let turn = RigLock::take();
    // On a busy machine a station can really miss its deadlines. So a case gets a second run with
    // less load, unless it passed when it should have failed.
    let again = run_live(cases, &turn).into_iter().map(|(case, has_passed, mismatch)| {
        assert!(!has_passed, "{mismatch}");
        eprintln!("running it again: {mismatch}");
        case
    });
    let wrong = run_live(again.collect(), &turn);
    assert_no_mismatches(wrong.into_iter().map(|(.., mismatch)| Some(mismatch)));
}
