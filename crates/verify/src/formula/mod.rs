//! Properties: CTL formulas over places, transitions and steps.

mod parser;
mod tokens;

use std::cmp::Ordering;
use std::ops::Range;
use std::path::Path;

use petriwire_petri::analysis::{Ctl, CtlNode};
use petriwire_scenario::{Diagnostic, Scenario, Site};

/// A formula as it is written.
#[derive(Clone, Debug)]
pub struct CtlProperty {
    pub(crate) name: String,
    pub(crate) text: String,
    origin: Origin,
}

#[derive(Clone, Debug)]
enum Origin {
    Source(Site),
    /// In words.
    Elsewhere(String),
}

impl CtlProperty {
    /// `origin` starts the message about a mistake in it.
    pub fn new(name: &str, text: &str, origin: &str) -> Self {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        Self { name: name.to_owned(), text, origin: Origin::Elsewhere(origin.to_owned()) }
    }

    pub fn all_in(scenario: &Scenario) -> impl Iterator<Item = Self> {
        scenario.properties.iter().map(|property| Self {
            name: property.name.text().to_owned(),
            text: property.formula.text().to_owned(),
            origin: Origin::Source(property.formula.clone()),
        })
    }

    /// The scenario file that holds it.
    pub(crate) fn file(&self) -> Option<&Path> {
        let Origin::Source(site) = &self.origin else { return None };
        site.file.path.as_deref()
    }

    pub(crate) fn parse(&self, names: &Names) -> Result<Formula, Diagnostic> {
        parser::parse(&self.text, names).map_err(|Mistake { at, message, help }| {
            let diagnostic = match &self.origin {
                Origin::Source(site) => Diagnostic::error(&site.part(at), message),
                Origin::Elsewhere(origin) => {
                    let column = self.text[..at.start].chars().count() + 1;
                    let text = &self.text;
                    Diagnostic::general(format!(
                        "{origin}: {message}, at column {column} of `{text}`"
                    ))
                }
            };
            Diagnostic { help, ..diagnostic }
        })
    }
}

struct Mistake {
    at: Range<usize>,
    message: String,
    help: Option<String>,
}

impl Mistake {
    fn new(at: Range<usize>, message: impl Into<String>) -> Self {
        Self { at, message: message.into(), help: None }
    }
}

/// What a formula can speak of. One name may stand for several moves.
#[derive(Default)]
pub(crate) struct Names {
    pub places: Vec<(String, usize)>,
    pub moves: Vec<(String, u32)>,
    /// What the user calls a move.
    pub kind_of_move: &'static str,
    /// For a name that is like none of these.
    pub advice: &'static str,
}

#[derive(Debug, Default)]
pub(crate) struct Formula {
    pub ctl: Ctl,
    pub atoms: Vec<Atom>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Atom {
    Deadlock,
    /// A weighted sum of tokens, plus a constant, compares with 0 in one of these ways.
    Tokens {
        sum: Vec<(i128, usize)>,
        constant: i128,
        orderings: &'static [Ordering],
    },
    Enabled(Vec<u32>),
    /// One of these has fired, at any time so far.
    Fired(Vec<u32>),
    /// One of these was the latest to fire.
    Last(Vec<u32>),
}

impl Formula {
    /// Whether a firing can matter that changes nothing which the formula speaks of: by being the
    /// next, by repeating for ever, or by averting a deadlock.
    pub fn minds_every_firing(&self) -> bool {
        self.ctl.nodes().iter().any(|node| matches!(node, CtlNode::Next(_) | CtlNode::Forever(_)))
            || self.atoms.iter().any(|atom| matches!(atom, Atom::Deadlock | Atom::Last(_)))
    }
}
