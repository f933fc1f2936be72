//! Properties: CTL formulas over places, transitions and steps.

mod parser;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;
use std::ops::Range;
use std::path::Path;

use petriwire_petri::analysis::{Ctl, CtlNode};
use petriwire_scenario::{Diagnostic, Scenario, Span};

/// A named CTL formula as text. It is parsed when it is applied to a scenario or a net.
#[derive(Clone, Debug)]
pub struct CtlProperty {
    pub(crate) name: String,
    pub(crate) text: String,
    origin: Origin,
}

#[derive(Clone, Debug)]
enum Origin {
    Source(Span),
    /// A description of the place, such as a flag or a line of a PNML file.
    Elsewhere(String),
}

impl CtlProperty {
    /// `origin` says where the formula came from. It starts any error message about it.
    pub fn new(name: &str, text: &str, origin: &str) -> Self {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        Self { name: name.to_owned(), text, origin: Origin::Elsewhere(origin.to_owned()) }
    }

    /// The `property` lines of a scenario, imported ones included.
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

    pub(crate) fn parse(&self, names: &SymbolTable) -> Result<Formula, Diagnostic> {
        parser::parse(self, names).map_err(|FormulaError { at, message, help }| {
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

struct FormulaError {
    at: Range<usize>,
    message: String,
    help: Option<String>,
}

impl FormulaError {
    fn new(at: Range<usize>, message: impl Into<String>) -> Self {
        Self { at, message: message.into(), help: None }
    }
}

/// The names that a formula can use. One name may stand for several moves.
#[derive(Default)]
pub(crate) struct SymbolTable {
    pub places: Vec<(String, usize)>,
    pub moves: Vec<(String, u32)>,
    /// What the user calls a move.
    pub kind_of_move: &'static str,
    /// Ends the help for an unknown name.
    pub advice: &'static str,
}

#[derive(Debug)]
pub(crate) struct Formula {
    pub property: CtlProperty,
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

impl Atom {
    pub fn is_about_past(&self) -> bool {
        matches!(self, Self::Fired(_) | Self::Last(_))
    }
}

impl Formula {
    /// Whether a firing that changes nothing which the formula reads can still affect it: by being
    /// the next one, by repeating for ever, or by preventing a deadlock.
    pub fn depends_on_every_firing(&self) -> bool {
        self.ctl.nodes().iter().any(|node| matches!(node, CtlNode::Next(_) | CtlNode::Forever(_)))
            || self.atoms.iter().any(|atom| matches!(atom, Atom::Deadlock | Atom::Last(_)))
    }
}
