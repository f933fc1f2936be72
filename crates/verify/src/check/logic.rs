//! Whether some frame could meet a set of conditions. "No" is a proof; "yes" may be ignorance.
//!
//! A field may occur several times, so each comparison becomes "some occurrence lies in this set".

use petriwire_wire::Carriers;
use rustc_hash::FxHashMap;

use super::ranges::Ranges;

/// Parts that one question may look at.
const MAX_VISITS: usize = 4000;
const MAX_CHOICES: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Form {
    /// Some value of this subject lies in the set.
    Has(usize, Ranges),
    /// The frame is one of those with this number.
    Carried(usize),
    Not(Box<Form>),
    All(Vec<Form>),
}

impl Form {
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

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occurs {
    Once,
    /// Again in the packet that an ICMP error quotes.
    OnceUnlessQuoted,
    Often,
}

/// Something that has values: a field, an expression, or a test that we do not look into.
pub(super) struct Subject {
    pub occurs: Occurs,
    pub domain: Ranges,
}

#[derive(Default)]
pub(super) struct Logic {
    pub subjects: Vec<Subject>,
    pub carriers: Vec<Carriers>,
    pub icmp: Option<usize>,
}

type Goal<'a> = (&'a Form, bool);

impl Logic {
    /// Whether each form can have its truth value at once. With `is_plain`, no field repeats.
    pub fn is_possible(&self, goals: &[Goal], is_plain: bool) -> bool {
        let mut search = Search { logic: self, is_plain, visits: 0, facts: Vec::new() };
        search.can_meet(goals.to_vec(), &[], 0)
    }
}

struct Search<'a> {
    logic: &'a Logic,
    is_plain: bool,
    visits: usize,
    facts: Vec<Goal<'a>>,
}

impl<'a> Search<'a> {
    /// Of each of the `choices`, one part must be false.
    fn can_meet(&mut self, mut goals: Vec<Goal<'a>>, choices: &[&'a [Form]], depth: usize) -> bool {
        let (known, mut choices) = (self.facts.len(), choices.to_vec());
        while let Some((form, holds)) = goals.pop() {
            self.visits += 1;
            match form {
                Form::Not(inner) => goals.push((inner, !holds)),
                Form::All(parts) if holds => goals.extend(parts.iter().map(|part| (part, true))),
                Form::All(parts) => choices.push(parts),
                Form::Has(..) | Form::Carried(_) => self.facts.push((form, holds)),
            }
        }
        choices.sort_by_key(|parts| std::cmp::Reverse(parts.len()));
        let can = self.facts_agree()
            && match choices.split_last() {
                Some(_) if self.visits > MAX_VISITS || depth > MAX_CHOICES => true,
                Some((parts, rest)) => {
                    parts.iter().any(|part| self.can_meet(vec![(part, false)], rest, depth + 1))
                }
                None => true,
            };
        self.facts.truncate(known);
        can
    }

    fn facts_agree(&self) -> bool {
        let mut carriers = Carriers::any();
        let mut allowed = FxHashMap::<usize, Ranges>::default();
        let domain = |subject: usize| self.logic.subjects[subject].domain.clone();
        for &(form, holds) in &self.facts {
            match *form {
                Form::Carried(by) if holds => {
                    carriers = carriers.intersection(&self.logic.carriers[by]);
                }
                // It only ever stands beside the condition that implies it.
                Form::Carried(_) => return false,
                Form::Has(subject, ref values) if !holds => {
                    let left = allowed.entry(subject).or_insert_with(|| domain(subject));
                    *left = left.and(&values.not());
                }
                _ => {}
            }
        }
        let icmp = self.logic.icmp.and_then(|icmp| allowed.get(&icmp));
        let may_be_quoted = icmp.is_none_or(|values| !values.is_empty());
        !carriers.is_none()
            && self.facts.iter().all(|&(form, holds)| {
                let (&Form::Has(subject, ref values), true) = (form, holds) else { return true };
                let left = allowed.entry(subject).or_insert_with(|| domain(subject));
                let fitting = left.and(values);
                let is_met = !fitting.is_empty();
                match self.logic.subjects[subject].occurs {
                    Occurs::Often if !self.is_plain => {}
                    Occurs::OnceUnlessQuoted if may_be_quoted && !self.is_plain => {}
                    _ => *left = fitting,
                }
                is_met
            })
    }
}
