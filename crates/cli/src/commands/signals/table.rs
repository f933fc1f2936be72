//! A listing with names and values, as every format shows it.

use std::collections::HashMap;

use petriwire_engine::{Listing, Reading, Spot, Track, format_mac};
use petriwire_scenario::{Scenario, Signal, Source};
use petriwire_signals::{DataType, Direction, Part, Raw, signal_name};

pub struct Table<'a> {
    pub rows: Vec<Row<'a>>,
    /// The time of the first frame.
    pub start: i64,
    pub length: i64,
}

pub struct Row<'a> {
    pub name: String,
    /// The participant, or else the station's name or address.
    pub owner: String,
    /// `None` for a byte that nothing names.
    pub signal: Option<&'a Signal>,
    pub track: &'a Track,
}

impl<'a> Table<'a> {
    pub fn new(scenario: &'a Scenario, listing: &'a Listing, (start, end): (i64, i64)) -> Self {
        let mut tracks: Vec<_> = listing.tracks().iter().collect();
        tracks.sort_by_key(|track| {
            (track.signal, track.spot.map(|spot| (spot.device, spot.slot, spot.subslot)))
        });
        let mut rows: Vec<_> =
            tracks.into_iter().map(|track| Row::new(scenario, listing, track)).collect();
        tell_apart(&mut rows);
        Self { rows, start, length: end.saturating_sub(start) }
    }

    pub fn keep_only(&mut self, words: &[String]) -> anyhow::Result<()> {
        let fits =
            |row: &Row, word: &String| row.name.to_lowercase().contains(&word.to_lowercase());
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
            let Reading { time, frame, .. } = self.rows[row].track.changes[nth];
            (time, frame)
        });
        all
    }

    /// Nanoseconds since the first frame.
    pub fn time_of(&self, change: &Reading) -> i64 {
        change.time.saturating_sub(self.start)
    }

    /// As Wireshark shows a frame's time.
    pub fn seconds(&self, change: &Reading) -> String {
        let (time, second) = (self.time_of(change), 1_000_000_000);
        let (sign, size) = (if time < 0 { "-" } else { "" }, time.unsigned_abs());
        format!("{sign}{}.{:09}", size / second, size % second)
    }
}

/// One item may be plugged in several slots, and several devices may have it.
fn tell_apart(rows: &mut [Row]) {
    let renamings: [fn(&Row, Spot) -> String; 3] = [
        |row, spot| format!("{}_{}", row.name, submodule(spot)),
        |row, _| format!("{}.{}", signal_name(&row.owner), row.name),
        |row, spot| format!("{}_{}", row.name, format_mac(spot.device).replace(':', "")),
    ];
    for rename in renamings {
        let mut namesakes: HashMap<String, Vec<usize>> = HashMap::new();
        rows.iter()
            .enumerate()
            .for_each(|(at, row)| namesakes.entry(row.name.clone()).or_default().push(at));
        for group in namesakes.into_values() {
            let renamed = |&at: &usize| Some((at, rename(&rows[at], rows[at].track.spot?)));
            let renamed: Vec<_> = group.iter().filter_map(renamed).collect();
            if renamed.len() < group.len() || renamed.iter().any(|(_, name)| *name != renamed[0].1)
            {
                renamed.into_iter().for_each(|(at, name)| rows[at].name = name);
            }
        }
    }
}

fn submodule(Spot { slot, subslot, .. }: Spot) -> String {
    if subslot == 1 { format!("slot{slot}") } else { format!("slot{slot}_sub{subslot}") }
}

impl<'a> Row<'a> {
    fn new(scenario: &'a Scenario, listing: &Listing, track: &'a Track) -> Self {
        let signal = track.signal.map(|index| &scenario.signals[index]);
        let (name, owner) = match (signal, track.spot) {
            (Some(Signal { name, source: Source::Cyclic { device, .. }, .. }), _) => {
                (name.clone(), scenario.participants[device.0].name.clone())
            }
            (None, Some(spot @ Spot { part: Part::Data { byte, .. }, .. })) => {
                let station = listing
                    .station_name(spot.device)
                    .map(|name| petriwire_wire::printable(name.as_bytes()));
                let owner = station.unwrap_or_else(|| format_mac(spot.device));
                let side = if spot.direction == Direction::Input { "in" } else { "out" };
                let prefix = signal_name(&owner.replace(':', ""));
                (format!("{prefix}_{}_{side}{byte}", submodule(spot)), owner)
            }
            _ => (signal.map(|signal| signal.name.clone()).unwrap_or_default(), String::new()),
        };
        Self { name, owner, signal, track }
    }

    pub fn unit(&self) -> &str {
        self.signal.and_then(|signal| signal.unit.as_deref()).unwrap_or_default()
    }

    /// The type on the wire.
    pub fn data_type(&self) -> DataType {
        self.signal.map_or(DataType::Unsigned { bytes: 1 }, |signal| signal.data_type)
    }

    /// The number that a change means, with its scale applied.
    pub fn value(&self, change: &Reading) -> Option<Raw> {
        let raw = change.raw?;
        Some(self.signal.map_or(raw, |signal| signal.shown(raw)))
    }

    /// Where it lies, as the options of a `signal` line.
    pub fn place(&self) -> String {
        let Some(Spot { direction, slot, subslot, part, .. }) = self.track.spot else {
            let Some(Signal { source: Source::Line(line), .. }) = self.signal else {
                return String::new();
            };
            return format!("line={line:?}");
        };
        let side = if direction == Direction::Input { "from" } else { "to" };
        let part = match part {
            Part::Data { byte, bit, data_type: DataType::Bool } => {
                format!("byte={byte}, bit={bit}")
            }
            Part::Data { byte, .. } => format!("byte={byte}"),
            Part::ProviderStatus => "status=provider".into(),
            Part::ConsumerStatus => "status=consumer".into(),
        };
        format!("{side}={}, slot={slot}, subslot={subslot}, {part}", self.owner)
    }
}
