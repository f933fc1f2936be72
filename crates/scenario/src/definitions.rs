//! Symbol table: the names that a test and its imports define.
//!
//! A file may shadow a name from one of its imports, so a library can add names without breaking
//! its users. Inside the library, the name still refers to the library's definition.

use rustc_hash::FxHashMap;

use crate::diagnostic::{ErrorList, LoadError};
use crate::imports::ImportedFile;
use crate::participant::Participant;
use crate::signal::{Signal, SignalSource};
use crate::source::Span;
use crate::syntax::ast::{Definition, DefinitionKind, Setting};

/// The same name may be defined once in each of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Namespace {
    Participant,
    /// Messages, constants, signals and protocols: the names in a filter.
    Value,
    Sequence,
    Rule,
    Property,
}

impl Namespace {
    fn of(kind: &DefinitionKind) -> Self {
        match kind {
            DefinitionKind::Participant(_) => Self::Participant,
            DefinitionKind::Message(_)
            | DefinitionKind::Constant(_)
            | DefinitionKind::Signal(_)
            | DefinitionKind::Protocol { .. } => Self::Value,
            DefinitionKind::Sequence { .. } => Self::Sequence,
            DefinitionKind::Rule { .. } => Self::Rule,
            DefinitionKind::Property(_) => Self::Property,
        }
    }
}

/// The definitions of one name, each with the index of its file. The last one shadows the others.
type Candidates<'a> = Vec<(usize, &'a Definition)>;

#[derive(Default)]
pub(crate) struct Definitions<'a> {
    by_name: FxHashMap<Namespace, FxHashMap<&'a str, Candidates<'a>>>,
    files: &'a [ImportedFile],
    pub signals: Vec<Signal>,
    /// Indices into `signals`. GSDML files and tag tables can give one name to several signals.
    signal_names: FxHashMap<String, Vec<usize>>,
}

impl<'a> Definitions<'a> {
    pub fn new(files: &'a [ImportedFile]) -> Result<Self, LoadError> {
        let mut definitions = Self { files, ..Self::default() };
        let mut errors = ErrorList::default();
        for (position, imported) in files.iter().enumerate() {
            for definition in &imported.file.definitions {
                let names = definitions.by_name.entry(Namespace::of(&definition.kind)).or_default();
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
                                && !(imported.first_import..position).contains(&earlier) =>
                    {
                        let name = &definition.name;
                        let twice = name.error(format!("`{}` is defined twice", name.text()));
                        errors.add(twice.help(format!("the other one is at {}", first.name)));
                    }
                    _ => same.push((position, definition)),
                }
            }
        }
        errors.into_result(definitions)
    }

    /// Resolves a name. A definition in the file of `used_at` comes first, and a built-in file
    /// prefers built-in definitions.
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

    /// The definitions that are not shadowed, in source order.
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

    /// A signal from a file is named both `Item` and `Device.Item`. A `signal` line with the same
    /// name shadows the short form.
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
