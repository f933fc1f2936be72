//! The sequence diagram of the frames and signal steps in a test's trace.

mod fields;
mod participants;
mod repeats;

use itertools::Itertools;
use petriwire_engine::{Outcome, ResolvedActions, TracedFrame, Verdict};
use petriwire_petri::{StepId, Time};
use petriwire_scenario::format_duration;
use petriwire_wire::{Decoder, Packet};

use self::participants::LifelineMap;
use crate::Tone;
use crate::explanation::{elapsed, location};
use crate::format::pluralize;
use crate::sequence::{Arrow, DiagramRow, Note, SequenceDiagram};

/// Orders rows: by time, then by frame number. A note has the number of the frame before it.
type SortKey = (Time, u64);

struct DiagramBuilder<'a> {
    outcome: &'a Outcome,
    participants: LifelineMap,
    rows: Vec<DiagramRow>,
    /// Frames since the last row that are between stations without a lifeline.
    unrelated_frames: u64,
    /// Frames since the last row that the trace had no room for.
    omitted_frames: u64,
    /// Notes that are still to be added, in reverse order.
    pending_notes: Vec<(SortKey, Note)>,
}

/// Each row has the `data-` attributes that the page's script needs to handle a click. While
/// `is_running` is set, there is no note with the verdict.
pub(crate) fn trace_diagram(outcome: &Outcome, is_running: bool) -> SequenceDiagram {
    let frames = outcome.trace.as_ref().map_or(&[][..], |trace| &trace.frames);
    let mut builder = DiagramBuilder {
        outcome,
        participants: LifelineMap::new(outcome, frames),
        rows: Vec::new(),
        unrelated_frames: 0,
        omitted_frames: 0,
        pending_notes: notes(outcome, is_running).into_iter().rev().collect(),
    };
    let mut decoder = Decoder::new(outcome.fields.clone(), outcome.fields.iter().map(|it| it.0));
    for frame in frames {
        builder.add_frame(frame, &decoder.decode(frame.frame()));
    }
    builder.add_notes_before((Time::MAX, u64::MAX));
    builder.add_hidden_frame_counts();
    SequenceDiagram {
        title: outcome.name.clone(),
        lifelines: builder.participants.lifelines,
        margin_titles: vec!["frame".into(), "seconds".into()],
        rows: repeats::fold(&builder.rows),
    }
}

/// The rows that are not frames: signal steps, and the verdict.
fn notes(outcome: &Outcome, is_running: bool) -> Vec<(SortKey, Note)> {
    let mut notes = Vec::new();
    for fired in outcome.steps.iter().filter(|it| !outcome.scenario.step(it.step).is_message()) {
        let (text, tone, attributes) = step_label(outcome, fired.step);
        let margin = margin(outcome, fired.frame, fired.time);
        notes.push(((fired.time, fired.frame), Note { text, margin, tone, attributes }));
    }
    if !is_running {
        let note =
            Note::new(format!("{}: {}", outcome.verdict, outcome.reason), outcome.verdict.into());
        let margin = margin(outcome, 0, outcome.ended);
        notes.push(((outcome.ended, u64::MAX), Note { margin, ..note }));
    }
    notes
}

/// The text, tone and SVG attributes that stand for a fired step in a diagram.
pub(crate) fn step_label(
    outcome: &Outcome,
    id: StepId,
) -> (String, Tone, Vec<(&'static str, String)>) {
    let tone =
        if outcome.scenario.step(id).changes_traffic() { Tone::Warning } else { Tone::Accent };
    (outcome.scenario.title(id), tone, vec![("data-step", id.0.to_string())])
}

fn margin(outcome: &Outcome, frame: u64, time: Time) -> Vec<String> {
    let number = if frame > 0 { frame.to_string() } else { String::new() };
    vec![number, format!("{:.6}", elapsed(outcome, time))]
}

/// Whether the test did not pass, and this frame is evidence or a clue for that.
fn is_evidence(outcome: &Outcome, frame: u64) -> bool {
    let is_clue = outcome.clues.iter().any(|clue| clue.frame == frame);
    outcome.verdict != Verdict::Pass && (is_clue || outcome.evidence.contains(&frame))
}

impl DiagramBuilder<'_> {
    fn add_notes_before(&mut self, limit: SortKey) {
        while let Some((_, note)) = self.pending_notes.pop_if(|(key, _)| *key < limit) {
            self.add_hidden_frame_counts();
            self.rows.push(DiagramRow::Note(note));
        }
    }

    fn add_hidden_frame_counts(&mut self) {
        let counts = [&mut self.unrelated_frames, &mut self.omitted_frames].map(std::mem::take);
        let parts = counts.into_iter().zip(["of other traffic", "left out"]).filter(|it| it.0 > 0);
        let text =
            parts.map(|(count, why)| format!("{} {why}", pluralize(count, "frame"))).join("; ");
        if !text.is_empty() {
            self.rows.push(DiagramRow::Note(Note::new(text, Tone::Quiet)));
        }
    }

    fn add_frame(&mut self, frame: &TracedFrame, packet: &Packet) {
        self.omitted_frames += frame.omitted_before;
        self.add_notes_before((frame.time, frame.number));
        let [from, to] = [frame.source, frame.destination].map(|it| self.participants.lifeline(it));
        let (outcome, is_evidence) = (self.outcome, is_evidence(self.outcome, frame.number));
        let is_related = if frame.is_periodic { from.and(to) } else { from.or(to) }.is_some();
        if !is_related && !is_evidence && frame.step.is_none() {
            self.unrelated_frames += 1 + frame.repeats;
            return;
        }
        self.add_hidden_frame_counts();

        let (step, mut details) = step_and_actions(outcome, frame);
        for (word, lifeline, mac) in [("from", from, frame.source), ("to", to, frame.destination)] {
            if let (None, Some(mac)) = (lifeline, mac) {
                details.push(format!("{word} {}", self.participants.name(mac)));
            }
        }
        let mut label = packet.summary();
        if frame.repeats > 0 {
            label.truncate(label.find(", ").unwrap_or(label.len()));
            label += &format!(" × {}", frame.repeats + 1);
            details.push(format!("up to frame {}", frame.last_number));
        }
        let fields = fields::listing(&outcome.fields, packet, &frame.changes);
        let mut attributes =
            vec![("data-frame", frame.number.to_string()), ("data-fields", fields)];
        attributes.extend(step.map(|step| ("data-step", step.0.to_string())));
        attributes.extend(is_evidence.then(|| ("data-evidence", String::new())));
        let (is_lost, is_dashed) = (frame.treatment.is_erased, frame.is_periodic);
        let tone = if is_lost || is_evidence {
            Tone::Bad
        } else if frame.treatment != ResolvedActions::default() {
            Tone::Warning
        } else {
            step.map_or(Tone::Quiet, |_| Tone::Accent)
        };
        let margin = margin(outcome, frame.number, frame.time);
        let arrow =
            Arrow { from, to, label, details, margin, tone, is_lost, is_dashed, attributes };
        self.rows.push(DiagramRow::Arrow(arrow));
    }
}

/// The step that a frame fired or nearly matched, and the lines under its arrow: that step with the
/// actions, then each modified field.
fn step_and_actions(outcome: &Outcome, frame: &TracedFrame) -> (Option<StepId>, Vec<String>) {
    let scenario = &outcome.scenario;
    let mut messages = outcome.steps.iter().filter(|fired| scenario.step(fired.step).is_message());
    let fired = messages.find(|fired| fired.frame == frame.number);
    let miss = outcome.near_miss.iter().find(|miss| miss.frame == frame.number);
    let id = miss.map(|miss| miss.step).or(fired.map(|fired| fired.step)).or(frame.step);
    let prefix = if miss.is_some() { "nearest miss for " } else { "" };
    let ResolvedActions { is_erased, delay, extra_copies, .. } = frame.treatment;
    let parts = [
        id.map(|id| scenario.step(id)).map(|step| {
            format!("{prefix}{}: {}", location(&step.site, &scenario.source.name), step.message)
        }),
        is_erased.then(|| "erased".into()),
        (delay > 0).then(|| format!("delayed by {}", format_duration(delay))),
        (extra_copies > 0).then(|| format!("sent {} times", extra_copies + 1)),
    ];
    let first_line = Some(parts.iter().flatten().join(", ")).filter(|line| !line.is_empty());
    let changes = frame.changes.iter().map(|change| {
        let field = outcome.fields.get(change.field);
        let [old, new] = [&change.old, &change.new].map(|value| fields::short_value(field, value));
        format!("{}: {old} → {new}", field.name())
    });
    (id, first_line.into_iter().chain(changes.dedup()).collect())
}
