//! The signal listing with unique names and scaled values, for all output formats.

use std::collections::HashMap;
use std::ops::Range;

use petriwire_engine::{SignalListing, SignalLocation, SignalSample, SignalTrack, format_mac};
use petriwire_scenario::{Scenario, Signal, SignalSource};
use petriwire_signals::{DataType, Direction, RawValue, SubmodulePart, signal_name};
use petriwire_wire::printable;

/// All signals of a capture.
pub struct SignalTable<'a> {
    pub rows: Vec<SignalRow<'a>>,
    /// The time of the first frame.
    pub start: i64,
    /// In nanoseconds.
    pub length: i64,
}

/// One signal with its changes.
pub struct SignalRow<'a> {
    pub name: String,
    /// The participant, or else the station's name or address.
    pub owner: String,
    /// `None` for a byte of cyclic data without a signal definition.
    pub signal: Option<&'a Signal>,
    pub track: &'a SignalTrack,
}

impl<'a> SignalTable<'a> {
    pub fn new(scenario: &'a Scenario, listing: &'a SignalListing, span: Range<i64>) -> Self {
        let mut tracks: Vec<_> = listing.tracks().iter().collect();
        tracks.sort_by_key(|track| {
            (track.signal, track.spot.map(|loc| (loc.device, loc.slot, loc.subslot)))
        });
        let mut rows: Vec<_> =
            tracks.into_iter().map(|track| SignalRow::new(scenario, listing, track)).collect();
        make_names_unique(&mut rows);
        Self { rows, start: span.start, length: span.end.saturating_sub(span.start) }
    }

    /// Keeps the rows whose name contains one of the words. Fails if a word matches no row.
    pub fn keep_only(&mut self, words: &[String]) -> anyhow::Result<()> {
        let fits =
            |row: &SignalRow, word: &String| row.name.to_lowercase().contains(&word.to_lowercase());
        if let Some(word) = words.iter().find(|word| !self.rows.iter().any(|row| fits(row, word))) {
            anyhow::ensure!(self.rows.is_empty(), "--only: no signal's name contains `{word}`");
        }
        self.rows.retain(|row| words.is_empty() || words.iter().any(|word| fits(row, word)));
        Ok(())
    }

    /// All changes in order of time: the row, and the position among its changes.
    pub fn changes(&self) -> Vec<(usize, usize)> {
        let rows = self.rows.iter().enumerate();
        let mut all: Vec<_> = rows
            .flat_map(|(at, row)| (0..row.track.changes.len()).map(move |nth| (at, nth)))
            .collect();
        all.sort_by_key(|&(row, nth)| {
            let SignalSample { time, frame, .. } = self.rows[row].track.changes[nth];
            (time, frame)
        });
        all
    }

    /// Nanoseconds since the first frame.
    pub fn time_of(&self, change: &SignalSample) -> i64 {
        change.time.saturating_sub(self.start)
    }

    /// As Wireshark shows a frame's time.
    pub fn seconds(&self, change: &SignalSample) -> String {
        let (time, second) = (self.time_of(change), 1_000_000_000);
        let (sign, size) = (if time < 0 { "-" } else { "" }, time.unsigned_abs());
        format!("{sign}{}.{:09}", size / second, size % second)
    }
}

/// Adds the slot, station or MAC address to equal names: a module may be in several slots, and in
/// several devices.
fn make_names_unique(rows: &mut [SignalRow]) {
    let renamings: [fn(&SignalRow, SignalLocation) -> String; 3] = [
        |row, loc| format!("{}_{}", row.name, submodule(loc)),
        |row, _| format!("{}.{}", signal_name(&row.owner), row.name),
        |row, loc| format!("{}_{}", row.name, format_mac(loc.device).replace(':', "")),
    ];
    for rename in renamings {
        let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (at, row) in rows.iter().enumerate() {
            by_name.entry(row.name.clone()).or_default().push(at);
        }
        for group in by_name.into_values() {
            let renamed = |&at: &usize| Some((at, rename(&rows[at], rows[at].track.spot?)));
            let renamed: Vec<_> = group.iter().filter_map(renamed).collect();
            if renamed.len() < group.len() || renamed.iter().any(|(_, name)| *name != renamed[0].1)
            {
                renamed.into_iter().for_each(|(at, name)| rows[at].name = name);
            }
        }
    }
}

fn submodule(SignalLocation { slot, subslot, .. }: SignalLocation) -> String {
    if subslot == 1 { format!("slot{slot}") } else { format!("slot{slot}_sub{subslot}") }
}

impl<'a> SignalRow<'a> {
    fn new(scenario: &'a Scenario, listing: &SignalListing, track: &'a SignalTrack) -> Self {
        let signal = track.signal.map(|index| &scenario.signals[index]);
        let (name, owner) = match (signal, track.spot) {
            (Some(Signal { name, source: SignalSource::Cyclic { device, .. }, .. }), _) => {
                (name.clone(), scenario.participants[device.0].name.clone())
            }
            (None, Some(loc @ SignalLocation { part: SubmodulePart::Data { byte, .. }, .. })) => {
                let station = listing.station_name(loc.device).map(|it| printable(it.as_bytes()));
                let owner = station.unwrap_or_else(|| format_mac(loc.device));
                let side = if loc.direction == Direction::Input { "in" } else { "out" };
                let prefix = signal_name(&owner.replace(':', ""));
                (format!("{prefix}_{}_{side}{byte}", submodule(loc)), owner)
            }
            _ => (signal.map(|signal| signal.name.clone()).unwrap_or_default(), String::new()),
        };
        Self { name, owner, signal, track }
    }

    pub fn is_locked(&self) -> bool {
        self.signal.is_some_and(|signal| signal.is_locked)
    }

    /// Empty if it has none.
    pub fn unit(&self) -> &str {
        self.signal.and_then(|signal| signal.unit.as_deref()).unwrap_or_default()
    }

    /// The type on the wire.
    pub fn data_type(&self) -> DataType {
        self.signal.map_or(DataType::Unsigned { bytes: 1 }, |signal| signal.data_type)
    }

    /// The value after a change, with the scale applied. `None` while the signal has no value.
    pub fn value(&self, change: &SignalSample) -> Option<RawValue> {
        let raw = change.raw?;
        Some(self.signal.map_or(raw, |signal| signal.display_value(raw)))
    }

    /// Its position, written like the options of a `signal` line.
    pub fn location(&self) -> String {
        let Some(SignalLocation { direction, slot, subslot, part, .. }) = self.track.spot else {
            let Some(Signal { source: SignalSource::Line(line), .. }) = self.signal else {
                return String::new();
            };
            return format!("line={line:?}");
        };
        let side = if direction == Direction::Input { "from" } else { "to" };
        let part = match part {
            SubmodulePart::Data { byte, bit, data_type: DataType::Bool } => {
                format!("byte={byte}, bit={bit}")
            }
            SubmodulePart::Data { byte, .. } => format!("byte={byte}"),
            SubmodulePart::ProviderStatus => "status=provider".into(),
            SubmodulePart::ConsumerStatus => "status=consumer".into(),
        };
        format!("{side}={}, slot={slot}, subslot={subslot}, {part}", self.owner)
    }
}
