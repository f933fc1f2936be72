//! Flattens a good scenario into the linear list of steps that the fault operators work on.

use itertools::Itertools;
use petriwire_petri::{QuantityId, StepId};
use petriwire_scenario::{
    Block, Condition, Diagnostic, Expr, Fragment, Scenario, Step, StepKind, Term, parse_duration,
};
use petriwire_wire::Value;

use super::constraint::{SignalConstraint, only_signal};

/// One step of the good cycle. Signals are indices into `Scenario::signals`.
#[derive(Clone, Debug, Default)]
pub(super) struct AnalysedStep {
    /// For messages: the file and line, and the line alone.
    pub location: String,
    pub line: usize,
    /// The step in the notation of a table cell, then each `wait` that follows it.
    pub items: Vec<String>,
    /// The constraints that become true at this step.
    pub changes: Vec<SignalConstraint>,
    /// The constraints that the previous step had too.
    pub unchanged: Vec<SignalConstraint>,
    /// Signals in terms that do not compare a single signal with constants.
    pub compound_signals: Vec<usize>,
    /// Signals in the step's `ignore` option.
    pub ignored: Vec<usize>,
    pub is_together: bool,
    pub within: Option<StepLimit>,
    pub after: Option<StepLimit>,
    pub lasts_min: Option<StepLimit>,
    pub lasts_max: Option<StepLimit>,
}

/// A time option of a step, such as `within`.
#[derive(Clone, Debug)]
pub(super) struct StepLimit {
    /// In nanoseconds.
    pub time: i64,
    /// The scenario's own spelling if that is a plain duration; otherwise `time`, formatted.
    pub text: String,
}

impl StepLimit {
    fn new(scenario: &Scenario, id: QuantityId) -> Result<Self, Diagnostic> {
        let quantity = &scenario.quantities[id.index()];
        let Expr::Constant(Value::Time(time)) = quantity.value else {
            return Err(Diagnostic::error(&quantity.site, "a campaign needs a constant time here"));
        };
        let text = quantity.site.text();
        let text =
            if parse_duration(text) == Ok(time) { text.into() } else { crate::duration(time) };
        Ok(Self { time, text })
    }
}

impl AnalysedStep {
    pub fn constraints(&self) -> impl Iterator<Item = &SignalConstraint> {
        self.changes.iter().chain(&self.unchanged)
    }

    pub fn mentions(&self, signal: usize) -> bool {
        self.compound_signals.contains(&signal)
            || self.constraints().any(|constraint| constraint.signal == signal)
    }
}

pub(super) fn analyse(scenario: &Scenario) -> Result<Vec<AnalysedStep>, Diagnostic> {
    let mut steps = Vec::new();
    flatten(scenario, &scenario.outline, &mut steps)?;
    if steps.is_empty() {
        let text = format!("{}: there is no `when` step to plan from", scenario.source.name);
        let help = "`petriwire learn --signals` drafts them from a capture of one good cycle";
        return Err(Diagnostic::general(text).help(help));
    }
    Ok(steps)
}

fn flatten(
    scenario: &Scenario,
    blocks: &[Block],
    steps: &mut Vec<AnalysedStep>,
) -> Result<(), Diagnostic> {
    for block in blocks {
        match block {
            Block::Step(id) => {
                let step = analyse_step(scenario, *id, steps.last())?;
                // Messages before the first `when` are the start-up. That happens only once, so no
                // row may wait for it.
                if !steps.is_empty() || matches!(scenario.step(*id).kind, StepKind::When(_)) {
                    steps.push(step);
                }
            }
            Block::Wait(_, length) => {
                let length = StepLimit::new(scenario, *length)?;
                if let Some(last) = steps.last_mut() {
                    last.items.push(format!("wait {}", length.text));
                }
            }
            Block::Fragment(_, Fragment::Neg { .. }, _) => {}
            Block::Fragment(site, Fragment::Par | Fragment::Alt | Fragment::Opt, _) => {
                let help = "write a scenario for each branch, and plan them all into one table";
                return Err(
                    Diagnostic::error(site, "a campaign follows one line of steps").help(help)
                );
            }
            Block::Fragment(_, _, branches) => flatten(scenario, &branches[0], steps)?,
        }
    }
    Ok(())
}

fn analyse_step(
    good: &Scenario,
    id: StepId,
    previous: Option<&AnalysedStep>,
) -> Result<AnalysedStep, Diagnostic> {
    let limit = |id: Option<QuantityId>| id.map(|id| StepLimit::new(good, id)).transpose();
    let Step { site, kind, terms, message_terms, actions, within, after, .. } = good.step(id);
    let mut step =
        AnalysedStep { location: site.to_string(), line: site.line(), ..Default::default() };
    match kind {
        StepKind::When(options) => {
            step.items.push(conjunction(terms));
            (step.within, step.after) = (limit(*within)?, limit(*after)?);
            (step.lasts_min, step.lasts_max) =
                (limit(options.lasts_min)?, limit(options.lasts_max)?);
            (step.ignored, step.is_together) = (options.ignored.clone(), options.is_together);
            classify_terms(good, terms, previous, &mut step);
        }
        StepKind::Message if actions.is_empty() => {
            step.items.push(match &terms[*message_terms..] {
                [] => good.title(id),
                terms => format!("{} where {}", good.title(id), conjunction(terms)),
            })
        }
        _ => {
            let help = "the campaign adds the faults; leave this out";
            return Err(Diagnostic::error(site, "good behaviour needs no action").help(help));
        }
    }
    Ok(step)
}

/// Fills in `changes`, `unchanged` and `compound_signals`.
fn classify_terms(
    good: &Scenario,
    terms: &[Term],
    previous: Option<&AnalysedStep>,
    step: &mut AnalysedStep,
) {
    for term in terms.iter().filter(|term| only_signal(&term.condition).is_none()) {
        let words = || term.site.text().split(|c: char| !c.is_alphanumeric() && c != '_');
        step.compound_signals
            .extend(good.signals.iter().positions(|it| words().contains(&&*it.name)));
    }
    let signals = terms.iter().filter_map(|term| only_signal(&term.condition)).unique();
    let constraints = signals.map(|signal| {
        let terms = terms.iter().filter(|term| only_signal(&term.condition) == Some(signal));
        let conditions = terms.clone().map(|term| &term.condition).collect_vec();
        let text = conjunction(&terms.cloned().collect_vec());
        SignalConstraint::new(signal, &good.signals[signal], text, &conditions)
    });
    // A scenario need not name every change, so only the previous step proves a signal's state.
    let known = || previous.into_iter().flat_map(AnalysedStep::constraints);
    (step.unchanged, step.changes) =
        constraints.partition(|it| known().any(|old| old.is_same_as(it)));
}

/// The source text of the terms on one line, joined by `&&`.
fn conjunction(terms: &[Term]) -> String {
    let part = |term: &Term| {
        let text = term.site.text().split_whitespace().filter(|word| *word != "\\").join(" ");
        let needs_parentheses = matches!(term.condition, Condition::Any(_) | Condition::Odd(_));
        if needs_parentheses && terms.len() > 1 { format!("({text})") } else { text }
    };
    terms.iter().map(part).join(" && ")
}
