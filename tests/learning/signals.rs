//! `learn --signals`, on the stamping station.

use std::path::Path;
use std::process::Command;

use super::{Frame, MS, frames_of, learn, save};
use crate::support::{PETRIWIRE, Ran, Scratch, petriwire, project, run};

const STAMP: &str = "captures/sim_stamp.pcap";
const DEVICE: [u8; 6] = [2, 0, 0, 0, 0, 2];
const NAMES: &str = "\
participant Stamp [name=\"dev1\"]
signal MovedIn  [from=Stamp, slot=1, byte=0, bit=0]
signal Lowered  [from=Stamp, slot=1, byte=0, bit=3]
signal Pressure [from=Stamp, slot=2, byte=0, type=int16, scale=0.01, unit=bar]
signal Valves   [to=Stamp, slot=3, byte=0]
signal Fault    [to=Stamp, slot=3, byte=0, bit=7]
signal Absent   [from=Stamp, slot=9, byte=0, bit=0]
";

fn replay(scratch: &Scratch, capture: &Path, draft: &str) -> Ran {
    petriwire(&[&"replay", &capture, &scratch.write("good.seq", draft)])
}

/// The byte of the four sensors in each of the device's cyclic frames, with the frame's time.
fn sensors(frames: &mut [Frame]) -> impl Iterator<Item = (i64, &mut u8)> {
    let start = frames[0].0;
    let is_input = |bytes: &[u8]| bytes[6..12] == DEVICE && bytes[16..19] == [0x88, 0x92, 0x80];
    let inputs = frames.iter_mut().filter(move |(_, bytes)| is_input(bytes));
    let mut inputs = inputs.map(move |(time, bytes)| (*time - start, bytes)).peekable();
    let at_rest = |bytes: &[u8]| bytes.windows(2).position(|pair| pair == [0b0110, 0x80]);
    let offset = at_rest(inputs.peek().unwrap().1).unwrap();
    inputs.map(move |(time, bytes)| (time, &mut bytes[offset]))
}

#[test]
fn with_no_names_the_changing_bits_make_one_round() {
    let draft = learn(&project(STAMP), &["--signals"]);
    assert!(draft.contains("signal In1_0_3 [from=Device, slot=1, subslot=1, byte=0, bit=3]\n"));
    assert!(draft.contains("like a number: from=Device, slot=2"), "{draft}");
    // The slider takes 0.6 s, of which 32 ms pass before it leaves its first sensor.
    assert!(draft.contains("when In1_0_0 [within=870ms, after=280ms]\n"), "{draft}");
    assert!(draft.contains("when !Out3_0_0 && Out3_0_3 [within=65ms, together]\n"), "{draft}");
    assert_eq!(draft.matches("\nwhen ").count(), 14, "{draft}");
    assert_eq!(replay(&Scratch::new(), &project(STAMP), &draft).status, 0);
}

#[test]
fn a_stuck_sensor_fails_and_so_does_an_early_one() {
    let (scratch, draft) = (Scratch::new(), learn(&project(STAMP), &["--signals"]));
    let mut stuck = frames_of(&project(STAMP));
    sensors(&mut stuck).for_each(|(_, byte)| *byte &= !0b1000);
    let ran = replay(&scratch, &save(&scratch, &stuck), &draft);
    assert!(ran.status == 1 && ran.stdout.contains("In1_0_3"), "{ran:#?}");
    let mut early = frames_of(&project(STAMP));
    sensors(&mut early).filter(|(time, _)| *time > 700 * MS).for_each(|(_, byte)| *byte |= 1);
    assert_eq!(replay(&scratch, &save(&scratch, &early), &draft).status, 1);
}

#[test]
fn a_sign_of_life_is_left_out() {
    let (scratch, mut frames) = (Scratch::new(), frames_of(&project(STAMP)));
    sensors(&mut frames)
        .filter(|(time, _)| time / (100 * MS) % 2 == 1)
        .for_each(|(_, byte)| *byte |= 0x40);
    let draft = learn(&save(&scratch, &frames), &["--signals"]);
    assert!(draft.contains("// In1_0_6 is left out"), "{draft}");
    let steps = |draft: &str| draft[draft.find("\nwhen").unwrap()..].to_owned();
    assert_eq!(steps(&draft), steps(&learn(&project(STAMP), &["--signals"])));
}

#[test]
fn a_file_gives_the_names() {
    let scratch = Scratch::new();
    scratch.write("my plant/names.seq", NAMES);
    let mut command = Command::new(PETRIWIRE);
    command.current_dir(scratch.path("")).args(["learn", "--signals"]).arg(project(STAMP));
    let ran = run(command.args(["my plant/names.seq", "--margin", "100"]));
    assert_eq!(ran.status, 0, "{ran:#?}");
    for line in [
        "#import \"my plant/names\"",
        "// Pressure stayed between 5.5bar and 6bar.",
        "when !MovedIn && !Lowered && Valves == 0 && !Fault",
        "when Valves == 1",
        "when MovedIn [within=1.3s]",
    ] {
        assert!(ran.stdout.lines().any(|found| found == line), "{line}\n{}", ran.stdout);
    }
    assert!(ran.stderr.contains("Absent"), "{ran:#?}");
    assert_eq!(replay(&scratch, &project(STAMP), &ran.stdout).status, 0);
}

#[test]
fn without_its_connect_a_capture_needs_a_layout() {
    let scratch = Scratch::new();
    let running = save(&scratch, &frames_of(&project(STAMP))[12..]);
    let ran = petriwire(&[&"learn", &"--signals", &running]);
    assert!(ran.status == 2 && ran.stderr.contains("the Connect is missing"), "{ran:#?}");
    let draft = learn(&running, &["--signals", "--layout", STAMP]);
    assert_eq!(draft.matches("\nwhen ").count(), 14, "{draft}");
}

#[test]
fn a_machine_at_rest_is_refused() {
    let scratch = Scratch::new();
    let resting = save(&scratch, &frames_of(&project(STAMP))[..30]);
    let ran = petriwire(&[&"learn", &"--signals", &resting]);
    assert!(ran.status == 2 && ran.stderr.contains("no signal changes"), "{ran:#?}");
}

#[test]
fn a_campaign_is_planned_from_the_draft() {
    let scratch = Scratch::new();
    let good = scratch.write("good.seq", learn(&project(STAMP), &["--signals"]));
    let table = scratch.path("faults.csv");
    assert_eq!(petriwire(&[&"campaign", &"plan", &good, &table]).status, 0);
    let table = std::fs::read_to_string(table).unwrap();
    let has = |part: &str, limit: &str| {
        table.lines().any(|row| row.contains(part) && row.contains(limit))
    };
    assert!(has(",In1_0_0,block,", ",870ms,") && has(",In1_0_3,block,", ",440ms,"), "{table}");
    assert!(table.contains(",In1_0_0,force,"), "{table}");
}
