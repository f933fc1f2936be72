//! Each fault operator, checked on the bytes and times of the frames that the controller receives.

use petriwire_ports::Record;
use petriwire_ports::capture::{Reader, Writer};
use petriwire_sim::{ControllerConfig, DeviceConfig, Pair, Plant, Side};
use petriwire_wire::build::connect::CycleTiming;

use super::Fixture;
use crate::support::petriwire;

const GOOD: &str = "signal Level [from=Device, slot=2, byte=0, type=int16, min=-20, max=900]
when C && !A && !B && !Start
when Start
when A [after=400ms, within=1s, lasts_min=600ms, lasts_max=1.2s]
when !A && B [together, within=1.3s]
when P < 5bar [within=1s]
when P > 5.8bar [after=400ms]
";

const MILLISECOND: i64 = 1_000_000;
const CYCLE: i64 = 8;
/// Where the sensors lie in a frame with a VLAN tag, and the pressure's two bytes.
const DATA: [usize; 3] = [23, 25, 26];

/// From this millisecond on: the sensors as bits Start, C, B, A; and the pressure.
type State = (i64, u8, i16);

const SENT: [State; 6] = [
    (0, 0b0100, 600),
    (500, 0b1100, 600),
    (1000, 0b1101, 600),
    (1900, 0b1110, 600),
    (2500, 0b1110, 450),
    (3200, 0b1110, 600),
];

fn is_input(frame: &[u8]) -> bool {
    frame[11] == 2 && frame[16..19] == [0x88, 0x92, 0x80]
}

/// A start-up and 4.5 s of cyclic data, in which the device sends [`SENT`].
fn traffic() -> Vec<(i64, Vec<u8>)> {
    let timing =
        CycleTiming { send_clock_factor: 32, reduction_ratio: CYCLE as u16, data_hold_factor: 3 };
    let controller = ControllerConfig { plant: Plant::Stamp, timing, ..Default::default() };
    let device = DeviceConfig { plant: Plant::Stamp, ..Default::default() };
    let (mut pair, mut frames) = (Pair::new(controller, device, 0), Vec::new());
    while let Some((sender, mut frame)) = pair.next_frame(4500 * MILLISECOND) {
        pair.deliver(sender.other(), &frame);
        if sender == Side::Device && is_input(&frame) {
            let state = SENT.iter().rfind(|state| state.0 * MILLISECOND <= pair.now()).unwrap();
            let [high, low] = state.2.to_be_bytes();
            DATA.into_iter().zip([state.1, high, low]).for_each(|(at, byte)| frame[at] = byte);
        }
        frames.push((pair.now(), frame));
    }
    frames
}

/// No reaction comes, so a fault lasts for its time limit and the tolerance of 250 ms.
#[track_caller]
fn assert_controller_gets(id: &str, expected: &[State]) {
    let fixture = Fixture::new(GOOD);
    fixture.plan();
    fixture.edit(id, "expected_reaction", "Code == 99");
    assert_eq!(fixture.check().status, 0);
    let (sent, received) =
        (fixture.scratch.path("sent.pcapng"), fixture.scratch.path("got.pcapng"));
    let (traffic, mut writer) = (traffic(), Writer::create(&sent).unwrap());
    for (time, frame) in &traffic {
        writer.write(&Record::ethernet(*time, frame)).unwrap();
    }
    writer.finish().unwrap();
    let ran = petriwire(&[&"replay", &sent, &fixture.emitted(id), &"--write", &received]);
    assert_eq!(ran.status, 1, "{ran:#?}");

    let (mut reader, mut states) = (Reader::open(&received).unwrap(), Vec::<State>::new());
    for (time, frame) in &traffic {
        let record = reader.next_record().unwrap().expect("no frame is lost");
        let mut rest = record.bytes.to_vec();
        if is_input(frame) {
            let [sensors, high, low] = DATA.map(|at| std::mem::replace(&mut rest[at], frame[at]));
            states.push((record.time / MILLISECOND, sensors, i16::from_be_bytes([high, low])));
        }
        assert_eq!((record.time, &rest), (*time, frame), "nothing else is touched");
    }
    states.dedup_by_key(|state| (state.1, state.2));
    // A change waits for the next frame, and so does the change that its time counts from.
    let is_right = |(got, wanted): (&State, &State)| {
        (got.1, got.2) == (wanted.1, wanted.2) && (0..=2 * CYCLE).contains(&(got.0 - wanted.0))
    };
    let are_right = states.len() == expected.len() && states.iter().zip(expected).all(is_right);
    assert!(are_right, "{id}:\n     got {states:?}\nexpected {expected:?}");
}

/// [`SENT`], with the entries `first..=last` replaced by `states`.
fn sent_except(first: usize, last: usize, states: &[State]) -> Vec<State> {
    [&SENT[..first], states, &SENT[last + 1..]].concat()
}

#[test]
fn spurious() {
    let states = [(500, 0b1000, 600), (1000, 0b1001, 600), (1750, 0b1101, 600)];
    assert_controller_gets("spurious-C-2", &sent_except(1, 2, &states));
    // The controller first gets to see the state that the step brought.
    let states = [(600, 0b0100, 600), (1000, 0b0101, 600), (1850, 0b1101, 600)];
    assert_controller_gets("spurious-Start", &sent_except(2, 2, &states));
}

#[test]
fn block() {
    assert_controller_gets("block-A", &sent_except(2, 2, &[(1750, 0b1101, 600)]));
    // A number is held at the value that it has.
    assert_controller_gets("block-P", &sent_except(4, 4, &[(3150, 0b1110, 450)]));
}

#[test]
fn block_constant() {
    let states = [(1900, 0b1111, 600), (2450, 0b1110, 600)];
    assert_controller_gets("block_constant-A", &sent_except(3, 3, &states));
}

#[test]
fn force() {
    assert_controller_gets("force-A", &sent_except(2, 2, &[(700, 0b1101, 600)]));
    let states = [(2700, 0b1110, 581), (3350, 0b1110, 600)];
    assert_controller_gets("force-P", &sent_except(5, 5, &states));
}

#[test]
fn force_constant() {
    let states = [(1300, 0b1100, 600), SENT[3]];
    assert_controller_gets("force_constant-A", &sent_except(3, 3, &states));
}

#[test]
fn out_of_range() {
    for (id, level) in [("out_of_range-Level-high", 901), ("out_of_range-Level-low", -21)] {
        let [rest, start, a] = [0, 1, 2].map(|at| (SENT[at].0, SENT[at].1, level));
        // The row waits for a frame from each side.
        assert_controller_gets(id, &sent_except(1, 2, &[rest, start, a, (1250, 0b1101, 600)]));
    }
}

#[test]
fn missing_partner() {
    // A goes, B does not come, and the time limit counts from there.
    let states =
        [(1900, 0b1100, 600), (2500, 0b1100, 450), (3200, 0b1100, 600), (3450, 0b1110, 600)];
    assert_controller_gets("missing_partner-B", &sent_except(3, 5, &states));
}

#[test]
fn wrong_partner() {
    // In the very frame in which B comes, and for 200 ms.
    let states = [(1900, 0b1111, 600), (2100, 0b1110, 600)];
    assert_controller_gets("wrong_partner-A", &sent_except(3, 3, &states));
}

#[test]
fn block_both() {
    let states = [(2500, 0b1101, 450), (2550, 0b1110, 450)];
    assert_controller_gets("block_both-A-B", &sent_except(3, 4, &states));
}
