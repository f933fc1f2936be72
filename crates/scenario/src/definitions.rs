//! The names that a test and its imports define.
//!
//! A file may define a name again that one of its imports has, so a library can grow without
//! breaking its users. The library goes on meaning its own.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, LoadError, Mistakes};
use crate::imports::Imported;
use crate::participant::Participant;
use crate::signal::{Signal, SignalSource};
use crate::source::Span;
use crate::syntax::ast::{Definition, Meaning, Setting};

/// Kinds of name that cannot be mistaken for one another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Namespace {
    Participant,
    /// What can stand in a filter.
    Value,
    Sequence,
    Rule,
    Property,
}

impl Namespace {
    fn of(meaning: &Meaning) -> Self {
        match meaning {
            Meaning::Participant(_) => Self::Participant,
            Meaning::Message(_)
            | Meaning::Constant(_)
            | Meaning::Signal(_)
            | Meaning::Protocol { .. } => Self::Value,
            Meaning::Sequence { .. } => Self::Sequence,
            Meaning::Rule { .. } => Self::Rule,
            Meaning::Property(_) => Self::Property,
        }
    }
}

/// Each with the position of its file; the last one is in force.
type Namesakes<'a> = Vec<(usize, &'a Definition)>;

#[derive(Default)]
pub(crate) struct Definitions<'a> {
    by_name: FxHashMap<Namespace, FxHashMap<&'a str, Namesakes<'a>>>,
    files: &'a [Imported],
    pub signals: Vec<Signal>,
    /// By how a filter writes them. Files can give one name to several.
    signal_names: FxHashMap<String, Vec<usize>>,
}

impl<'a> Definitions<'a> {
    pub fn new(files: &'a [Imported]) -> Result<Self, LoadError> {
        let mut definitions = Self { files, ..Self::default() };
        let mut mistakes = Mistakes::default();
        for (position, imported) in files.iter().enumerate() {
            for definition in &imported.file.definitions {
                let names =
                    definitions.by_name.entry(Namespace::of(&definition.meaning)).or_default();
                let same = names.entry(definition.name.text()).or_default();
                match same.last() {
                    Some(&(_, first))
                        if definition.name.file.is_builtin() && !first.name.file.is_builtin() =>
                    {
                        same.insert(0, (position, definition));
                    }
                    Some(&(earlier, first))
                        if earlier == position
                            || !first.name.file.is_builtin()
                                && !(imported.first_below..position).contains(&earlier) =>
                    {
                        let name = &definition.name;
                        let twice =
                            Diagnostic::error(name, format!("`{}` is defined twice", name.text()));
                        mistakes.add(twice.help(format!("the other one is at {}", first.name)));
                    }
                    _ => same.push((position, definition)),
                }
            }
        }
        mistakes.or(definitions)
    }

    /// What a name means where it is used: its own file comes first, and a built-in file sees
    /// only built-in messages.
    pub fn find(&self, namespace: Namespace, name: &str, used_at: &Span) -> Option<&'a Definition> {
        let same = self.by_name.get(&namespace)?.get(name)?;
        let latest = || same.iter().rev().map(|entry| entry.1);
        let own = latest().find(|definition| definition.name.is_in(&used_at.file));
        let built_in = || {
            latest()
                .find(|definition| definition.name.file.is_builtin() && used_at.file.is_builtin())
        };
        own.or_else(built_in).or_else(|| latest().next())
    }

    /// The definitions in force, in the order in which they are written.
    pub fn all(&self, namespace: Namespace) -> impl Iterator<Item = &'a Definition> {
        let written = self.files.iter().flat_map(|imported| &imported.file.definitions);
        written.filter(move |&definition| {
            let same =
                self.by_name.get(&namespace).and_then(|names| names.get(definition.name.text()));
            same.and_then(|same| same.last()).is_some_and(|last| std::ptr::eq(last.1, definition))
        })
    }

    pub fn modules(&self) -> impl Iterator<Item = &'a (Span, Vec<Setting>)> + use<'a> {
        self.files.iter().flat_map(|imported| &imported.file.modules)
    }

    /// A signal from a file is known as `Item` and as `Device.Item`, unless a `signal` line has the name.
    pub fn set_signals(&mut self, signals: Vec<Signal>, participants: &[Participant]) {
        for (index, signal) in signals.iter().enumerate() {
            let name = signal.name.clone();
            if let (SignalSource::Cyclic { device, .. }, false) =
                (&signal.source, signal.is_declared)
            {
                let qualified = format!("{}.{name}", participants[device.0].name);
                self.signal_names.entry(qualified).or_default().push(index);
            }
            let same = self.signal_names.entry(name).or_default();
            if same.first().is_none_or(|&first| !signals[first].is_declared) {
                same.push(index);
            }
        }
        self.signals = signals;
    }

    pub fn signals_named(&self, name: &str) -> &[usize] {
        self.signal_names.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn signal_names(&self) -> impl Iterator<Item = &str> {
        self.signal_names.keys().map(String::as_str)
    }

    pub fn names(&self, namespace: Namespace) -> impl Iterator<Item = &'a str> {
        self.by_name.get(&namespace).into_iter().flat_map(|names| names.keys().copied())
    }
}
