//! A scenario of good behaviour as what it must be for planning: one line of steps.

use petriwire_petri::QuantityId;
use petriwire_scenario::{
    Block, Condition, Diagnostic, Expr, Fragment, Quantity, Scenario, Site, Step, StepKind, Term,
    parse_duration,
};
use petriwire_wire::Value;

use super::demand::{Demand, only_signal};

/// One step, with all that the operators need to know of it.
#[derive(Clone, Debug)]
pub(super) struct Stage {
    pub site: Site,
    /// The step as a table has it, and any `wait` that follows it.
    pub items: Vec<String>,
    /// What the step brings about.
    pub changes: Vec<Demand>,
    /// What it demands of signals that were so already.
    pub steady: Vec<Demand>,
    /// Signals in terms that say no plain thing about one signal.
    pub entangled: Vec<usize>,
    pub ignored: Vec<usize>,
    pub is_together: bool,
    pub within: Option<Limit>,
    pub after: Option<Limit>,
    pub lasts_min: Option<Limit>,
    pub lasts_max: Option<Limit>,
}

#[derive(Clone, Debug)]
pub(super) struct Limit {
    pub time: i64,
    /// As the scenario spells it, if it is a plain duration there.
    pub text: String,
}

impl Limit {
    pub fn new(time: i64) -> Self {
        Self { time, text: crate::duration(time) }
    }

    fn of(quantity: &Quantity) -> Result<Self, Diagnostic> {
        let text = quantity.site.text();
        match quantity.value {
            Expr::Constant(Value::Time(time)) if parse_duration(text) == Ok(time) => {
                Ok(Self { time, text: text.into() })
            }
            Expr::Constant(Value::Time(time)) => Ok(Self::new(time)),
            _ => Err(Diagnostic::error(&quantity.site, "a campaign needs a constant time here")),
        }
    }
}

impl Stage {
    pub fn demands(&self) -> impl Iterator<Item = &Demand> {
        self.changes.iter().chain(&self.steady)
    }

    pub fn mentions(&self, signal: usize) -> bool {
        self.entangled.contains(&signal) || self.demands().any(|demand| demand.signal == signal)
    }
}

pub(super) fn stages(scenario: &Scenario) -> Result<Vec<Stage>, Diagnostic> {
    let mut stages = Vec::new();
    follow(scenario, &scenario.outline, &mut stages)?;
    if stages.is_empty() {
        let text = format!("{}: there is no `when` step to plan from", scenario.source.name);
        let help = "`petriwire learn --signals` drafts them from a capture of one good cycle";
        return Err(Diagnostic::general(text).help(help));
    }
    Ok(stages)
}

fn follow(
    scenario: &Scenario,
    blocks: &[Block],
    stages: &mut Vec<Stage>,
) -> Result<(), Diagnostic> {
    for block in blocks {
        match block {
            Block::Step(id) => {
                let step = scenario.step(*id);
                let stage = stage(scenario, step, &scenario.title(*id), stages.last())?;
                // The start-up comes once, and every row must find its place without it.
                if !stages.is_empty() || matches!(step.kind, StepKind::When(_)) {
                    stages.push(stage);
                }
            }
            Block::Wait(_, length) => {
                let length = Limit::of(&scenario.quantities[length.index()])?;
                if let Some(last) = stages.last_mut() {
                    last.items.push(format!("wait {}", length.text));
                }
            }
            Block::Fragment(_, Fragment::Neg { .. }, _) => {}
            Block::Fragment(site, Fragment::Par | Fragment::Alt | Fragment::Opt, _) => {
                return Err(Diagnostic::error(site, "a campaign follows one line of steps").help(
                    "write a scenario for each way or branch, and plan them all into one table",
                ));
            }
            Block::Fragment(_, _, branches) => follow(scenario, &branches[0], stages)?,
        }
    }
    Ok(())
}

fn stage(
    scenario: &Scenario,
    step: &Step,
    title: &str,
    before: Option<&Stage>,
) -> Result<Stage, Diagnostic> {
    let limit = |id: Option<QuantityId>| {
        id.map(|id| Limit::of(&scenario.quantities[id.index()])).transpose()
    };
    let mut stage = Stage {
        site: step.site.clone(),
        items: Vec::new(),
        changes: Vec::new(),
        steady: Vec::new(),
        entangled: Vec::new(),
        ignored: Vec::new(),
        is_together: false,
        within: None,
        after: None,
        lasts_min: None,
        lasts_max: None,
    };
    match &step.kind {
        StepKind::When(notes) => {
            stage.items.push(conjunction(&step.terms));
            (stage.within, stage.after) = (limit(step.within)?, limit(step.after)?);
            (stage.lasts_min, stage.lasts_max) = (limit(notes.lasts_min)?, limit(notes.lasts_max)?);
            (stage.ignored, stage.is_together) = (notes.ignored.clone(), notes.is_together);
            sort_terms(scenario, &step.terms, before, &mut stage);
        }
        StepKind::Message if step.actions.is_empty() => {
            stage.items.push(match &step.terms[step.message_terms..] {
                [] => title.to_owned(),
                terms => format!("{title} where {}", conjunction(terms)),
            });
        }
        _ => {
            return Err(Diagnostic::error(&step.site, "good behaviour needs no action")
                .help("the campaign adds the faults; leave this out"));
        }
    }
    Ok(stage)
}

fn sort_terms(scenario: &Scenario, terms: &[Term], before: Option<&Stage>, stage: &mut Stage) {
    let mut by_signal: Vec<(usize, Vec<Term>)> = Vec::new();
    for term in terms {
        let Some(signal) = only_signal(&term.condition) else {
            let words = || term.site.text().split(|c: char| !c.is_alphanumeric() && c != '_');
            let is_named = |&at: &usize| words().any(|word| word == scenario.signals[at].name);
            stage.entangled.extend((0..scenario.signals.len()).filter(is_named));
            continue;
        };
        match by_signal.iter_mut().find(|(known, _)| *known == signal) {
            Some((_, terms)) => terms.push(term.clone()),
            None => by_signal.push((signal, vec![term.clone()])),
        }
    }
    let demands = by_signal.iter().map(|(signal, terms)| {
        let conditions: Vec<_> = terms.iter().map(|term| &term.condition).collect();
        Demand::new(*signal, &scenario.signals[*signal], conjunction(terms), &conditions)
    });
    // A scenario need not name every change, so only the step before is proof of a state.
    let was_so = |demand: &Demand| {
        before.is_some_and(|before| before.demands().any(|known| known.is_same_as(demand)))
    };
    (stage.steady, stage.changes) = demands.partition(was_so);
}

fn conjunction(terms: &[Term]) -> String {
    let part = |term: &Term| {
        let words: Vec<_> =
            term.site.text().split_whitespace().filter(|word| *word != "\\").collect();
        let is_loose = matches!(term.condition, Condition::Any(_) | Condition::Odd(_));
        if is_loose && terms.len() > 1 { format!("({})", words.join(" ")) } else { words.join(" ") }
    };
    terms.iter().map(part).collect::<Vec<_>>().join(" && ")
}
