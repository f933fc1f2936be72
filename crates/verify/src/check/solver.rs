//! A small satisfiability solver for filters. "No" is a proof; "yes" may mean that it gave up.
//!
//! A field may occur several times, so each comparison becomes "some occurrence lies in this set".

use indexmap::IndexMap;
use petriwire_wire::TrafficClasses;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::Constraint::{All, Has, InClass, Not};
use self::Multiplicity::{Often, OnceUnlessQuoted};
use super::interval_set::IntervalSet;

/// Limits the constraints that one query looks at.
const MAX_VISITS: usize = 4000;
const MAX_CHOICES: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Constraint {
    /// Some value of this variable lies in the set.
    Has(usize, IntervalSet),
    /// The frame belongs to the traffic classes with this index.
    InClass(usize),
    Not(Box<Constraint>),
    All(Vec<Constraint>),
}

impl Constraint {
    pub fn constant(holds: bool) -> Self {
        if holds { Self::All(Vec::new()) } else { Self::All(Vec::new()).not() }
    }

    pub fn not(self) -> Self {
        Self::Not(Box::new(self))
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::All(parts.into_iter().map(Self::not).collect()).not()
    }
}

/// How many values a variable can have in one frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Multiplicity {
    Once,
    /// Again in the packet that an ICMP error quotes.
    OnceUnlessQuoted,
    Often,
}

/// A field, an expression, or a test that the solver treats as opaque.
pub(super) struct Variable {
    pub multiplicity: Multiplicity,
    pub domain: IntervalSet,
}

#[derive(Default)]
pub(super) struct Solver {
    /// Each under a key that spells out its expression.
    pub variables: IndexMap<String, Variable, FxBuildHasher>,
    pub classes: Vec<TrafficClasses>,
    pub icmp: Option<usize>,
}

type Literal<'a> = (&'a Constraint, bool);

impl Solver {
    /// Whether each constraint can have its truth value at once. With `is_typical`, no field
    /// repeats.
    pub fn is_possible(&self, literals: &[Literal], is_typical: bool) -> bool {
        let mut search = SatSearch { solver: self, is_typical, visits: 0, facts: Vec::new() };
        search.is_satisfiable(literals.to_vec(), &[], 0)
    }
}

struct SatSearch<'a> {
    solver: &'a Solver,
    is_typical: bool,
    visits: usize,
    facts: Vec<Literal<'a>>,
}

impl<'a> SatSearch<'a> {
    /// Of each of the `choices`, one part must be false.
    fn is_satisfiable(
        &mut self,
        mut literals: Vec<Literal<'a>>,
        choices: &[&'a [Constraint]],
        depth: usize,
    ) -> bool {
        let (known, mut choices) = (self.facts.len(), choices.to_vec());
        while let Some((constraint, holds)) = literals.pop() {
            self.visits += 1;
            match constraint {
                Not(inner) => literals.push((inner, !holds)),
                All(parts) if holds => literals.extend(parts.iter().map(|part| (part, true))),
                All(parts) => choices.push(parts),
                Has(..) | InClass(_) => self.facts.push((constraint, holds)),
            }
        }
        choices.sort_by_key(|parts| std::cmp::Reverse(parts.len()));
        let gives_up = self.visits > MAX_VISITS || depth > MAX_CHOICES;
        let can = self.facts_are_consistent()
            && choices.split_last().filter(|_| !gives_up).is_none_or(|(parts, rest)| {
                parts.iter().any(|part| self.is_satisfiable(vec![(part, false)], rest, depth + 1))
            });
        self.facts.truncate(known);
        can
    }

    fn facts_are_consistent(&self) -> bool {
        let mut classes = TrafficClasses::any();
        let mut allowed = FxHashMap::<usize, IntervalSet>::default();
        let domain = |variable: usize| self.solver.variables[variable].domain.clone();
        for &(constraint, holds) in &self.facts {
            match *constraint {
                InClass(by) if holds => {
                    classes = classes.intersection(&self.solver.classes[by]);
                }
                // It only occurs together with the condition that implies it.
                InClass(_) => return false,
                Has(variable, ref values) if !holds => {
                    let left = allowed.entry(variable).or_insert_with(|| domain(variable));
                    *left = left.and(&values.not());
                }
                _ => {}
            }
        }
        let icmp = self.solver.icmp.and_then(|icmp| allowed.get(&icmp));
        let may_be_quoted = icmp.is_none_or(|values| !values.is_empty());
        !classes.is_none()
            && self.facts.iter().all(|&(constraint, holds)| {
                let (&Has(variable, ref values), true) = (constraint, holds) else {
                    return true;
                };
                let left = allowed.entry(variable).or_insert_with(|| domain(variable));
                let fitting = left.and(values);
                let is_met = !fitting.is_empty();
                match self.solver.variables[variable].multiplicity {
                    Often if !self.is_typical => {}
                    OnceUnlessQuoted if may_be_quoted && !self.is_typical => {}
                    _ => *left = fitting,
                }
                is_met
            })
    }
}
