//! Runs tshark and `decode` on the same capture, and compares their fields.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use petriwire_wire::{FieldTable, FieldType};

use crate::support::{PETRIWIRE, run};

/// The fields of one frame that are present, by name, as printed.
pub type Row = BTreeMap<&'static str, String>;

/// A field that both know, by the name that this tshark has for it.
struct SharedField {
    name: String,
    is_protocol: bool,
}

static SHARED: LazyLock<Vec<SharedField>> = LazyLock::new(|| {
    let listing = run(tshark().args(["-G", "fields"])).stdout;
    let known: BTreeSet<_> = listing.lines().filter_map(|line| line.split('\t').nth(2)).collect();
    let table = FieldTable::builtin();
    let shared = table.iter().flat_map(|(_, field)| {
        let names = [field.name()].into_iter().chain(field.aliases().iter().copied());
        let is_protocol = field.kind() == FieldType::Protocol;
        names
            .filter(|name| known.contains(name))
            .take(1)
            .map(move |name| SharedField { name: name.into(), is_protocol })
    });
    shared.collect()
});

pub fn tshark() -> Command {
    let mut command = Command::new("tshark");
    command.env("TZ", "UTC");
    command
}

/// A protocol prints as a sentence in tshark, so only its presence counts.
fn rows(command: &mut Command) -> Vec<Row> {
    let ran = run(command.args(SHARED.iter().flat_map(|field| ["-e", &field.name])));
    assert_eq!(ran.status, 0, "{}", ran.stderr);
    let row = |line: &str| {
        let present = SHARED.iter().zip(line.split('\t')).filter(|(_, text)| !text.is_empty());
        present
            .map(|(field, text)| {
                (field.name.as_str(), if field.is_protocol { "present" } else { text }.into())
            })
            .collect()
    };
    ran.stdout.lines().map(row).collect()
}

/// A field in which we may differ from tshark.
pub struct Exception {
    /// A name that ends in `*` stands for all that begin so.
    pub fields: &'static [&'static str],
    pub applies: fn(&Difference) -> bool,
    pub reason: &'static str,
}

pub struct Difference<'a> {
    pub ours: Vec<&'a str>,
    pub theirs: Vec<&'a str>,
    /// The whole frame, as tshark has it.
    frame: &'a Row,
}

impl Difference<'_> {
    pub fn has(&self, field: &str) -> bool {
        self.frame.contains_key(field)
    }

    pub fn is(&self, field: &str, value: &str) -> bool {
        self.frame.get(field).is_some_and(|values| values.split(',').any(|found| found == value))
    }

    /// tshark has our values, and then up to `most` others.
    pub fn adds(&self, most: usize) -> bool {
        self.theirs.starts_with(&self.ours) && self.theirs.len() - self.ours.len() <= most
    }
}

impl Exception {
    fn covers(&self, field: &str, difference: &Difference) -> bool {
        let is_named = |name: &&str| {
            name.strip_suffix('*').map_or(*name == field, |start| field.starts_with(start))
        };
        self.fields.iter().any(is_named) && (self.applies)(difference)
    }
}

/// What a comparison has found so far.
#[derive(Default)]
pub struct Comparison {
    pub fields_seen: BTreeSet<&'static str>,
    pub values: usize,
    /// For each field, how many frames differ, and the first of them.
    differences: BTreeMap<&'static str, (usize, String)>,
    exceptions_used: BTreeMap<&'static str, usize>,
}

impl Comparison {
    pub fn of(captures: &[PathBuf], exceptions: &[Exception]) -> Self {
        let mut comparison = Self::default();
        for capture in captures {
            let theirs = rows(tshark().args(["-n", "-T", "fields", "-r"]).arg(capture));
            let ours = rows(Command::new(PETRIWIRE).arg("decode").arg(capture));
            assert_eq!(ours.len(), theirs.len(), "frames in {}", capture.display());
            for (ours, theirs) in ours.iter().zip(&theirs) {
                comparison.add(capture, ours, theirs, exceptions);
            }
        }
        comparison
    }

    fn add(&mut self, capture: &Path, ours: &Row, theirs: &Row, exceptions: &[Exception]) {
        let names: BTreeSet<_> = ours.keys().chain(theirs.keys()).copied().collect();
        self.values += names.len();
        for name in names {
            if ours.get(name) == theirs.get(name) {
                self.fields_seen.insert(name);
                continue;
            }
            let [ours_split, theirs_split] = [ours, theirs]
                .map(|row| row.get(name).map_or(Vec::new(), |text| text.split(',').collect()));
            let difference = Difference { ours: ours_split, theirs: theirs_split, frame: theirs };
            match exceptions.iter().find(|exception| exception.covers(name, &difference)) {
                Some(exception) => *self.exceptions_used.entry(exception.reason).or_default() += 1,
                None => {
                    let (file, frame) =
                        (capture.file_name().unwrap().display(), &theirs["frame.number"]);
                    let [ours, theirs] =
                        [difference.ours, difference.theirs].map(|values| values.join(","));
                    let example =
                        format!("{file} frame {frame}: ours {ours:.150}, tshark's {theirs:.150}");
                    self.differences.entry(name).or_insert((0, example)).0 += 1;
                }
            }
        }
    }

    pub fn assert_equal(&self) {
        println!(
            "{} values of {} fields; excused: {:#?}",
            self.values,
            self.fields_seen.len(),
            self.exceptions_used
        );
        let lines = self
            .differences
            .iter()
            .map(|(name, (count, first))| format!("{name} in {count} frames, as {first}\n"));
        assert!(
            self.differences.is_empty(),
            "we differ from tshark:\n{}",
            lines.collect::<String>()
        );
    }

    /// An exception that nothing needs must go.
    pub fn assert_all_used(&self, exceptions: &[Exception]) {
        for Exception { reason, .. } in exceptions {
            assert!(self.exceptions_used.contains_key(reason), "no longer needed: {reason}");
        }
    }
}
