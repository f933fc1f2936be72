//! Finds signals without a file that names them: each bit that changes is one.

use std::collections::{BTreeMap, HashMap};

use petriwire_engine::{Mac, Stations};
use petriwire_signals::{Address, CyclicFrame, DataType, Direction, RawValue, SubmodulePart};
use petriwire_wire::Frame;

use super::{StateSignal, ValueSample};
use crate::selectors::{name_of, selectors};
use crate::text::{NameGenerator, ScenarioText};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ByteLocation {
    device: Mac,
    is_output: bool,
    slot: u16,
    subslot: u16,
    offset: usize,
}

#[derive(Default)]
pub(super) struct ChangingBits {
    bytes: BTreeMap<ByteLocation, Vec<ValueSample<u8>>>,
    /// By device and direction, the last valid data. Most frames only repeat it.
    latest: HashMap<(Mac, Direction), Vec<u8>>,
}

impl ChangingBits {
    /// Returns the number of changes.
    pub fn update(&mut self, frame: Frame, cyclic: &CyclicFrame) -> usize {
        let Some((layout, device)) =
            cyclic.layout.zip(cyclic.device()).filter(|_| cyclic.is_accepted())
        else {
            return 0;
        };
        let direction = if layout.is_input { Direction::Input } else { Direction::Output };
        let valid = if cyclic.is_valid() { cyclic.data } else { &[] };
        let latest = self.latest.entry((device, direction)).or_default();
        if latest == valid {
            return 0;
        }
        valid.clone_into(latest);
        let mut changes = 0;
        // PROFIsafe data holds a counter and a CRC, and no campaign may touch it.
        for object in layout.data.iter().filter(|one| !cyclic.is_safety(one.slot, one.subslot)) {
            let (slot, subslot) = (object.slot, object.subslot);
            for offset in 0..usize::from(object.len) {
                let part = SubmodulePart::Data {
                    byte: offset,
                    bit: 0,
                    data_type: DataType::Unsigned { bytes: 1 },
                };
                let place = Address::new(direction, slot, subslot, part).bit_fields(layout).next();
                let value = match place.and_then(|place| place.read(valid)) {
                    Some(RawValue::Int(value)) => Some(value as u8),
                    _ => None,
                };
                let byte =
                    ByteLocation { device, is_output: !layout.is_input, slot, subslot, offset };
                let samples = self.bytes.entry(byte).or_default();
                if samples.last().and_then(|last| last.value) != value {
                    samples.push(ValueSample { frame: frame.number, time: frame.time, value });
                    changes += 1;
                }
            }
        }
        changes
    }

    /// A number's low byte often changes in many bits at once; the byte before it belongs to it.
    fn is_part_of_number(&self, byte: ByteLocation) -> bool {
        [byte.offset, byte.offset | 1].into_iter().any(|offset| {
            let samples = self.bytes.get(&ByteLocation { offset, ..byte });
            let counts: Vec<_> =
                samples.into_iter().flat_map(|all| flips(all)).map(u8::count_ones).collect();
            counts.iter().filter(|&&count| count >= 3).count() * 5 > counts.len()
        })
    }

    /// Writes a `participant` line for each device, and a `signal` line for each of its bits.
    pub fn declare(&self, out: &mut ScenarioText, stations: &Stations) -> Vec<StateSignal> {
        let changing = self.bytes.iter().filter(|(_, samples)| flips(samples).next().is_some());
        let changing: Vec<_> = changing.collect();
        let devices: Vec<_> =
            changing.chunk_by(|one, next| one.0.device == next.0.device).collect();
        let (mut names, mut signals) = (NameGenerator::default(), Vec::new());
        for bytes in &devices {
            let device = bytes[0].0.device;
            let preferred = name_of(stations, device).filter(|_| devices.len() > 1);
            let participant = names.generate(preferred.unwrap_or("Device"));
            let first_frame = bytes.iter().map(|(_, samples)| samples[0].frame).min().unwrap_or(0);
            out.line(format!(
                "participant {participant} [{}]",
                selectors(stations, device, first_frame)
            ));
            let prefix = if devices.len() > 1 { format!("{participant}_") } else { String::new() };
            for &(&byte, samples) in *bytes {
                let ByteLocation { slot, subslot, offset, .. } = byte;
                let (kind, side) = if byte.is_output { ("Out", "to") } else { ("In", "from") };
                let place =
                    format!("{side}={participant}, slot={slot}, subslot={subslot}, byte={offset}");
                if self.is_part_of_number(byte) {
                    out.comment(format!("Left out, as it changes like a number: {place}"));
                    continue;
                }
                let flipped = flips(samples).fold(0, |all, flip| all | flip);
                for bit in (0..8).filter(|bit| flipped >> bit & 1 == 1) {
                    let name = names.generate(&format!("{prefix}{kind}{slot}_{offset}_{bit}"));
                    out.line(format!("signal {name} [{place}, bit={bit}]"));
                    signals.push(signal(name, samples, bit));
                }
            }
        }
        signals
    }
}

/// The bits that differ, for each change from one valid value to the next.
fn flips(samples: &[ValueSample<u8>]) -> impl Iterator<Item = u8> {
    samples.windows(2).filter_map(|pair| Some(pair[0].value? ^ pair[1].value?))
}

fn signal(name: String, bytes: &[ValueSample<u8>], bit: u8) -> StateSignal {
    let of_bit = |&ValueSample { frame, time, value }: &ValueSample<u8>| ValueSample {
        frame,
        time,
        value: value.map(|byte| i128::from(byte >> bit & 1)),
    };
    let mut samples: Vec<_> = bytes.iter().map(of_bit).collect();
    samples.dedup_by_key(|sample| sample.value);
    StateSignal { name, is_bool: true, samples }
}
