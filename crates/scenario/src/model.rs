//! A compiled scenario: its net, and what the net's numbers stand for.

use std::sync::Arc;

use petriwire_petri::{Net, QuantityId, StepId};
use petriwire_wire::{Carriers, FieldId, FieldTable};

use crate::diagnostic::Diagnostic;
use crate::filter::{Condition, Expr, SliceRange, Term};
use crate::participant::{Participant, ParticipantId};
use crate::signal::{Signal, SignalSource};
use crate::source::{SourceFile, Span};

#[derive(Debug)]
#[non_exhaustive]
pub struct Scenario {
    pub(crate) name: String,
    pub source: Arc<SourceFile>,
    /// Every file that it imports, directly or not.
    pub imports: Vec<Arc<SourceFile>>,
    pub net: Arc<Net>,
    /// By [`StepId`].
    pub steps: Vec<Step>,
    /// By [`QuantityId`].
    pub quantities: Vec<Quantity>,
    /// By the `origin` of a transition or a watch.
    pub origins: Vec<Span>,
    pub participants: Vec<Participant>,
    /// The declared ones, then those that GSDML files and tag tables give.
    pub signals: Vec<Signal>,
    /// The names and submodules given with `--unlock`.
    pub unlocked: Vec<String>,
    /// What a reading must remember of labelled frames.
    pub slots: Vec<LabelSlot>,
    /// The fragments as written, for pictures. A run never looks at them.
    pub outline: Vec<Block>,
    pub properties: Vec<Property>,
    pub warnings: Vec<Diagnostic>,
    pub(crate) fields: Vec<FieldId>,
    pub(crate) affected_traffic: Carriers,
    pub(crate) observed_traffic: Carriers,
}

impl Scenario {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn step(&self, id: StepId) -> &Step {
        &self.steps[id.index()]
    }

    pub fn origin(&self, origin: u32) -> &Span {
        &self.origins[origin as usize]
    }

    /// The fields that must be decoded for it.
    pub fn fields(&self) -> &[FieldId] {
        &self.fields
    }

    /// The frames that some action could touch.
    pub fn affected_traffic(&self) -> Carriers {
        self.affected_traffic.clone()
    }

    /// The frames that some step names.
    pub fn observed_traffic(&self) -> &Carriers {
        &self.observed_traffic
    }

    /// Whether it must know how cyclic data is laid out: to find its signals, or to spare locked ones.
    pub fn needs_layouts(&self, table: &FieldTable) -> bool {
        let cyclic = crate::signal::cyclic_frames(table);
        self.signals
            .iter()
            .any(|signal| signal.is_used && !matches!(signal.source, SignalSource::Line(_)))
            || !self.modified_traffic(table).intersection(&cyclic).is_none()
    }

    /// The frames that some `modify` could touch.
    pub fn modified_traffic(&self, table: &FieldTable) -> Carriers {
        let modifies = |step: &&Step| {
            step.actions.iter().any(|(_, action)| matches!(action, Action::Modify(_)))
        };
        let each = self
            .steps
            .iter()
            .filter(modifies)
            .map(|step| step.traffic_classes(step.terms.len(), table));
        each.fold(Carriers::none(), |all, one| all.union(&one))
    }

    pub fn has_actions(&self) -> bool {
        self.steps.iter().any(Step::changes_traffic)
    }

    pub fn participant_name(&self, party: ParticipantRef) -> &str {
        party.map_or("*", |id| &self.participants[id.0].name)
    }

    /// `ConnectReq(Controller->Device)`, with the participants that a `ref` put in; or `when Up`.
    pub fn title(&self, id: StepId) -> String {
        let step = self.step(id);
        if !step.is_message() {
            return step.site.text().split(" [").next().unwrap_or_default().to_owned();
        }
        format!(
            "{}({}->{})",
            step.message,
            self.participant_name(step.sender),
            self.participant_name(step.receiver)
        )
    }
}

/// `None` is anyone.
pub type ParticipantRef = Option<ParticipantId>;

#[derive(Debug)]
#[non_exhaustive]
pub struct Step {
    pub site: Span,
    pub kind: StepKind,
    /// Its message's name; else `when`, `force` or `release`.
    pub message: String,
    pub sender: ParticipantRef,
    pub receiver: ParticipantRef,
    /// All must hold: first those of the message, then those of its `where`.
    pub terms: Vec<Term>,
    /// How many of the terms are the message's.
    pub message_terms: usize,
    /// The parts of its `expect`.
    pub expectations: Vec<Term>,
    pub label: Option<String>,
    /// The slots that its label fills.
    pub fills: Vec<usize>,
    pub within: Option<QuantityId>,
    pub after: Option<QuantityId>,
    pub actions: Vec<(Span, Action)>,
    /// The positions in [`Scenario::signals`] of those that it reads or forces.
    pub signals: Vec<usize>,
}

#[derive(Debug)]
pub enum StepKind {
    Message,
    /// Fires as soon as its terms hold.
    When(CampaignHints),
    Force {
        signal: usize,
        value: Expr,
    },
    Release {
        signal: usize,
    },
}

/// What a `when` says about good behaviour, for a campaign. None of it is judged.
#[derive(Debug)]
#[non_exhaustive]
pub struct CampaignHints {
    /// How long the state lasts that the step reaches.
    pub lasts_min: Option<QuantityId>,
    pub lasts_max: Option<QuantityId>,
    /// The signals that may do anything until the next step.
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

    #[inline]
    pub fn is_message(&self) -> bool {
        matches!(self.kind, StepKind::Message)
    }

    /// Whether it changes traffic.
    pub fn changes_traffic(&self) -> bool {
        !self.actions.is_empty() || matches!(self.kind, StepKind::Force { .. })
    }

    /// The frames that its first `terms` terms can hold for, or that it forces.
    pub fn traffic_classes(&self, terms: usize, table: &FieldTable) -> Carriers {
        let conditions = self.terms[..terms].iter().map(|term| &term.condition);
        match self.kind {
            StepKind::Message => Condition::carriers_of_all(conditions, table),
            StepKind::Force { .. } => crate::signal::cyclic_frames(table),
            StepKind::When(_) | StepKind::Release { .. } => Carriers::none(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Erase,
    Duplicate,
    Delay(Expr),
    Modify(Modification),
}

impl Action {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Erase => "erase",
            Self::Duplicate => "duplicate",
            Self::Delay(_) => "delay",
            Self::Modify(_) => "modify",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Modification {
    pub field: FieldId,
    /// Counted from 0; `None` is all of them.
    pub occurrence: Option<usize>,
    pub(crate) slice: Option<SliceRange>,
    pub value: Expr,
}

/// A count or a duration in an option.
#[derive(Debug)]
pub struct Quantity {
    pub site: Span,
    pub value: Expr,
}

/// One field of the latest frame that fired a labelled step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LabelSlot {
    pub(crate) label: usize,
    pub field: FieldId,
}

/// A formula to verify, as written.
#[derive(Debug)]
pub struct Property {
    pub name: Span,
    pub formula: Span,
}

#[derive(Debug)]
pub enum Block {
    Step(StepId),
    Wait(Span, QuantityId),
    /// The site is its first line. Only `par` and `alt` have several branches.
    Fragment(Span, Fragment, Vec<Vec<Block>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fragment {
    Loop(LoopBounds),
    Par,
    Alt,
    Opt,
    Neg {
        period: Option<QuantityId>,
    },
    Strict,
    Given,
    /// A `sequence`, put in where it is used.
    Ref,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LoopBounds {
    pub min: Option<QuantityId>,
    pub max: Option<QuantityId>,
    /// `max` less `min`.
    pub(crate) spare: Option<QuantityId>,
    pub period: Option<QuantityId>,
}
