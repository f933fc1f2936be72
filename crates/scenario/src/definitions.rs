//! The names that a test and its imports define.
//!
//! A file may define a name again that one of its imports has, so a library can grow without
//! breaking its users. The library goes on meaning its own.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, LoadError, Mistakes};
use crate::imports::Imported;
use crate::source::Site;
use crate::syntax::ast::{Definition, Meaning};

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
            Meaning::Message(_) | Meaning::Constant(_) | Meaning::Protocol { .. } => Self::Value,
            Meaning::Sequence { .. } => Self::Sequence,
            Meaning::Rule { .. } => Self::Rule,
            Meaning::Property(_) => Self::Property,
        }
    }
}

#[derive(Default)]
pub(crate) struct Definitions<'a> {
    /// Each with the position of its file; the last one is in force.
    by_name: FxHashMap<Namespace, FxHashMap<&'a str, Vec<(usize, &'a Definition)>>>,
    files: &'a [Imported],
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
    pub fn find(&self, namespace: Namespace, name: &str, used_at: &Site) -> Option<&'a Definition> {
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

    pub fn names(&self, namespace: Namespace) -> impl Iterator<Item = &'a str> {
        self.by_name.get(&namespace).into_iter().flat_map(|names| names.keys().copied())
    }
}
