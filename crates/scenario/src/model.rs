//! A compiled scenario: its Petri net, and the tables that the net's IDs refer to.

use std::sync::Arc;

use petriwire_petri::{Net, QuantityId, StepId};
use petriwire_wire::{FieldId, FieldTable, TrafficClasses};

use crate::diagnostic::Diagnostic;
use crate::filter::{Expr, SliceRange, Term, intersection, union};
use crate::participant::{Participant, ParticipantId};
use crate::signal::{Signal, SignalSource};
use crate::source::{SourceFile, Span};

/// One compiled test, library or rule body.
#[derive(Debug)]
#[non_exhaustive]
pub struct Scenario {
    pub(crate) name: String,
    /// The file that defines it.
    pub source: Arc<SourceFile>,
    /// Every file that it imports, directly or not.
    pub imports: Vec<Arc<SourceFile>>,
    /// What the engine runs. Rules with equal nets share one.
    pub net: Arc<Net>,
    /// Indexed by [`StepId`]. A sequence has separate steps for each `ref` to it.
    pub steps: Vec<Step>,
    /// Indexed by [`QuantityId`].
    pub quantities: Vec<Quantity>,
    /// Indexed by the `origin` of a transition or a watch.
    pub origins: Vec<Span>,
    /// Indexed by [`ParticipantId`].
    pub participants: Vec<Participant>,
    /// The declared signals, then those from GSDML files and tag tables.
    pub signals: Vec<Signal>,
    /// The names and submodules given with `--unlock`.
    pub unlocked: Vec<String>,
    /// The fields of labelled frames that a run must store.
    pub slots: Vec<LabelSlot>,
    /// The fragments as written, for diagrams. The engine does not use them. Empty for a library.
    pub outline: Vec<Block>,
    /// The `property` lines of the file and its imports.
    pub properties: Vec<Property>,
    /// For the caller to print.
    pub warnings: Vec<Diagnostic>,
    pub(crate) fields: Vec<FieldId>,
    pub(crate) affected_traffic: TrafficClasses,
    pub(crate) observed_traffic: TrafficClasses,
}

impl Scenario {
    /// The file's name without folder and `.seq`, or the rule's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Panics if `id` is from another scenario and out of range.
    pub fn step(&self, id: StepId) -> &Step {
        &self.steps[id.index()]
    }

    /// The source text of a transition or a watch, given its `origin`.
    pub fn origin(&self, origin: u32) -> &Span {
        &self.origins[origin as usize]
    }

    /// The fields that must be decoded for it.
    pub fn fields(&self) -> &[FieldId] {
        &self.fields
    }

    /// The frames that an action or a `force` could change. The set may be too large.
    pub fn affected_traffic(&self) -> TrafficClasses {
        self.affected_traffic.clone()
    }

    /// The frames that some step's message could match, whatever its `where` says.
    pub fn observed_traffic(&self) -> &TrafficClasses {
        &self.observed_traffic
    }

    /// Whether it needs the layout of cyclic data: to find its signals, or to protect locked ones.
    pub fn needs_layouts(&self, table: &FieldTable) -> bool {
        let cyclic = TrafficClasses::cyclic();
        self.signals
            .iter()
            .any(|signal| signal.is_used && !matches!(signal.source, SignalSource::Line(_)))
            || !self.modified_traffic(table).intersection(&cyclic).is_none()
    }

    /// The frames that a `modify` could change. The set may be too large.
    pub fn modified_traffic(&self, table: &FieldTable) -> TrafficClasses {
        let modifies = |step: &&Step| {
            step.actions.iter().any(|(_, action)| matches!(action, Action::Modify(_)))
        };
        let steps = self.steps.iter().filter(modifies);
        union(steps.map(|step| step.traffic_classes(step.terms.len(), table)))
    }

    /// Whether any step changes traffic.
    pub fn has_actions(&self) -> bool {
        self.steps.iter().any(Step::changes_traffic)
    }

    /// The declared name, or `*` for any station.
    pub fn participant_name(&self, participant_ref: ParticipantRef) -> &str {
        participant_ref.map_or("*", |id| &self.participants[id.0].name)
    }

    /// A step's short name, such as `ConnectReq(Controller->Device)` or `when Up`. The parameters
    /// of a sequence are replaced by its arguments.
    pub fn title(&self, id: StepId) -> String {
        let step = self.step(id);
        if !step.is_message() {
            return step.site.text().split(" [").next().unwrap_or_default().to_owned();
        }
        let [from, to] = [step.sender, step.receiver]
            .map(|participant_ref| self.participant_name(participant_ref));
        format!("{}({from}->{to})", step.message)
    }
}

/// A step's sender or receiver. `None` is `*`, any station.
pub type ParticipantRef = Option<ParticipantId>;

/// A message step, `when`, `force` or `release`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Step {
    /// The whole statement.
    pub site: Span,
    /// Which of the four it is.
    pub kind: StepKind,
    /// The name of its message; otherwise `when`, `force` or `release`.
    pub message: String,
    /// `None` for `*`, and for a step that is not a message.
    pub sender: ParticipantRef,
    /// `None` for `*`, and for a step that is not a message.
    pub receiver: ParticipantRef,
    /// All must hold: first those of the message, then those of its `where`. For a `when`, its
    /// condition.
    pub terms: Vec<Term>,
    /// How many of the terms come from the message.
    pub message_terms: usize,
    /// The terms of its `expect`. They do not select frames; they check the frame that was
    /// selected.
    pub expectations: Vec<Term>,
    /// The name after `as`.
    pub label: Option<String>,
    /// The indices into [`Scenario::slots`] that it stores when it fires.
    pub fills: Vec<usize>,
    /// The longest time until it fires; `None` for no deadline.
    pub within: Option<QuantityId>,
    /// The shortest time until it fires.
    pub after: Option<QuantityId>,
    /// In the order written, each with its source text.
    pub actions: Vec<(Span, Action)>,
    /// The signals that it reads or forces, as sorted indices into [`Scenario::signals`].
    pub signals: Vec<usize>,
}

/// What fires a step.
#[derive(Debug)]
pub enum StepKind {
    /// Fires on a matching frame.
    Message,
    /// Fires as soon as its terms hold.
    When(CampaignHints),
    /// Overwrites a signal in the cyclic data until its `release` or the end of the test.
    Force {
        /// An index into [`Scenario::signals`].
        signal: usize,
        /// In the signal's unit, before scaling to the wire.
        value: Expr,
    },
    /// Ends a `force`.
    Release {
        /// An index into [`Scenario::signals`].
        signal: usize,
    },
}

/// Options of a `when` that describe normal behaviour for campaigns. They do not affect a verdict.
#[derive(Debug)]
#[non_exhaustive]
pub struct CampaignHints {
    /// The shortest time for which the state after this step lasts.
    pub lasts_min: Option<QuantityId>,
    /// The longest time for which it lasts.
    pub lasts_max: Option<QuantityId>,
    /// The signals that may change freely until the next step, as indices into
    /// [`Scenario::signals`].
    pub ignored: Vec<usize>,
    /// Its signals change at the same time.
    pub is_together: bool,
}

impl Step {
    pub(crate) fn new(site: &Span, message: &str, kind: StepKind) -> Self {
        Self {
            site: site.clone(),
            kind,
            message: message.to_owned(),
            sender: None,
            receiver: None,
            terms: Vec::new(),
            message_terms: 0,
            expectations: Vec::new(),
            label: None,
            fills: Vec::new(),
            within: None,
            after: None,
            actions: Vec::new(),
            signals: Vec::new(),
        }
    }

    /// False for `when`, `force` and `release`.
    #[inline]
    pub fn is_message(&self) -> bool {
        matches!(self.kind, StepKind::Message)
    }

    /// Whether it has an action or is a `force`.
    pub fn changes_traffic(&self) -> bool {
        !self.actions.is_empty() || matches!(self.kind, StepKind::Force { .. })
    }

    /// The frames that its first `terms` terms can match, or that it forces. Panics if it has fewer
    /// terms.
    pub fn traffic_classes(&self, terms: usize, table: &FieldTable) -> TrafficClasses {
        let sets = self.terms[..terms].iter().map(|term| term.condition.traffic_classes(table));
        match self.kind {
            StepKind::Message => intersection(sets),
            StepKind::Force { .. } => TrafficClasses::cyclic(),
            StepKind::When(_) | StepKind::Release { .. } => TrafficClasses::none(),
        }
    }
}

/// What a step does to the message that fires it.
#[derive(Clone, Debug, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Action {
    /// Does not forward it.
    Erase,
    /// Forwards it twice.
    Duplicate,
    /// Forwards it after this duration.
    Delay(Expr),
    /// Changes one field.
    Modify(Modification),
}

impl Action {
    /// Its keyword in a scenario.
    pub fn name(&self) -> &'static str {
        self.into()
    }
}

/// The assignment of a `modify`. Apply it with [`Modification::add_edits`].
#[derive(Clone, Debug, PartialEq)]
pub struct Modification {
    /// The target, which is always writable.
    pub field: FieldId,
    /// Counted from 0; `None` is all of them.
    pub occurrence: Option<usize>,
    pub(crate) slice: Option<SliceRange>,
    /// In it, the target field stands for the occurrence that is being written.
    pub value: Expr,
}

/// A count or a duration in an option or a `wait`.
#[derive(Debug)]
pub struct Quantity {
    /// Its source text.
    pub site: Span,
    /// It may read labels, but no frame or signal. Evaluate it with [`Expr::number`].
    pub value: Expr,
}

/// One field of the latest frame that fired a labelled step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LabelSlot {
    pub(crate) label: usize,
    /// The field to store.
    pub field: FieldId,
}

/// A `property` line. The `verify` crate parses its formula.
#[derive(Debug)]
pub struct Property {
    /// The name before `=`.
    pub name: Span,
    /// The text after `=`.
    pub formula: Span,
}

/// A node of [`Scenario::outline`].
#[derive(Debug)]
pub enum Block {
    /// A message step, `when`, `force` or `release`.
    Step(StepId),
    /// A `wait` and its duration.
    Wait(Span, QuantityId),
    /// A fragment's first line, kind and branches. Only `par` and `alt` have several branches.
    Fragment(Span, Fragment, Vec<Vec<Block>>),
}

/// The operator of a combined fragment, as in UML sequence diagrams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fragment {
    /// Repeats its body.
    Loop(LoopBounds),
    /// All branches run, interleaved in any order.
    Par,
    /// One branch runs.
    Alt,
    /// The body runs once or not at all.
    Opt,
    /// The body must not happen.
    Neg {
        /// Its `for=` option: how long it is watched before the run goes on.
        period: Option<QuantityId>,
    },
    /// A message of its body that comes out of order is a failure.
    Strict,
    /// A precondition: if it is not met, the test is inconclusive instead of failed.
    Given,
    /// The body of a sequence, inlined at a `ref`.
    Ref,
}

/// The options of a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LoopBounds {
    /// The fewest iterations; `None` is zero.
    pub min: Option<QuantityId>,
    /// The most iterations; `None` is unlimited.
    pub max: Option<QuantityId>,
    /// `max` minus `min`.
    pub(crate) optional: Option<QuantityId>,
    /// Its `for=` option: how long the loop lasts.
    pub period: Option<QuantityId>,
}
