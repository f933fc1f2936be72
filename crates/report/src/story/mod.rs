//! What really happened in a test, as a sequence diagram.

mod cast;
mod fields;
mod repeats;

use petriwire_engine::{Change, FiredStep, Outcome, TracedFrame, Treatment, Verdict};
use petriwire_petri::{StepId, Time};
use petriwire_scenario::format_duration;
use petriwire_wire::{Decoder, Packet};

use self::cast::Cast;
use crate::Tone;
use crate::explanation::{place, seconds};
use crate::markup::counted;
use crate::sequence::{Arrow, DiagramRow, Note, SequenceDiagram};

struct Teller<'a> {
    outcome: &'a Outcome,
    cast: Cast,
    rows: Vec<DiagramRow>,
    /// Frames since the last row that get none: of other stations, and for lack of room.
    foreign: u64,
    omitted: u64,
    /// Rows that no frame makes, the next one last, each with its time and the frame before it.
    pending: Vec<((Time, u64), Note)>,
}

/// Each row carries what a page needs to answer a click on it.
pub(crate) fn story(outcome: &Outcome, is_running: bool) -> SequenceDiagram {
    let frames = outcome.trace.as_ref().map_or(&[][..], |trace| &trace.frames);
    let of_signals =
        outcome.steps.iter().filter(|one| !outcome.scenario.step(one.step).is_message());
    let mut pending: Vec<_> =
        of_signals.map(|one| ((one.time, one.frame), signal_step(outcome, one))).collect();
    pending.extend((!is_running).then(|| ((outcome.ended, u64::MAX), verdict(outcome))));
    pending.reverse();
    let mut teller = Teller {
        outcome,
        cast: Cast::of(outcome, frames),
        rows: Vec::new(),
        foreign: 0,
        omitted: 0,
        pending,
    };
    let mut decoder =
        Decoder::new(outcome.fields.clone(), outcome.fields.iter().map(|field| field.0));
    for frame in frames {
        teller.frame(frame, &decoder.decode(frame.frame()));
    }
    teller.catch_up((Time::MAX, u64::MAX));
    teller.sum_up_unshown();
    SequenceDiagram {
        title: outcome.name.clone(),
        lifelines: teller.cast.lifelines,
        margin_titles: vec!["frame".into(), "seconds".into()],
        rows: repeats::fold(&teller.rows),
    }
}

fn margin(outcome: &Outcome, frame: u64, time: Time) -> Vec<String> {
    let number = if frame > 0 { frame.to_string() } else { String::new() };
    vec![number, format!("{:.6}", seconds(outcome, time))]
}

fn signal_step(outcome: &Outcome, fired: &FiredStep) -> Note {
    let step = outcome.scenario.step(fired.step);
    Note {
        text: outcome.scenario.title(fired.step),
        margin: margin(outcome, fired.frame, fired.time),
        tone: if step.acts() { Tone::Warning } else { Tone::Accent },
        attributes: vec![("data-step", fired.step.0.to_string())],
    }
}

fn verdict(outcome: &Outcome) -> Note {
    Note {
        text: format!("{}: {}", outcome.verdict, outcome.reason),
        margin: margin(outcome, 0, outcome.ended),
        tone: outcome.verdict.into(),
        attributes: Vec::new(),
    }
}

/// Whether the explanation of a test that did not pass names this frame.
fn is_evidence(outcome: &Outcome, frame: u64) -> bool {
    outcome.verdict != Verdict::Pass
        && (outcome.evidence.contains(&frame)
            || outcome.clues.iter().any(|clue| clue.frame == frame))
}

impl Teller<'_> {
    fn catch_up(&mut self, until: (Time, u64)) {
        while let Some((_, note)) = self.pending.pop_if(|(when, _)| *when < until) {
            self.sum_up_unshown();
            self.rows.push(DiagramRow::Note(note));
        }
    }

    fn sum_up_unshown(&mut self) {
        let counts = [(&mut self.foreign, "of other traffic"), (&mut self.omitted, "left out")];
        let parts = counts.into_iter().filter(|(count, _)| **count > 0);
        let parts: Vec<_> = parts
            .map(|(count, what)| format!("{} {what}", counted(std::mem::take(count), "frame")))
            .collect();
        self.rows.extend((!parts.is_empty()).then(|| aside(parts.join("; "))));
    }

    fn frame(&mut self, frame: &TracedFrame, packet: &Packet) {
        self.omitted += frame.omitted_before;
        self.catch_up((frame.time, frame.number));
        let outcome = self.outcome;
        let (from, to) = (self.cast.lifeline(frame.source), self.cast.lifeline(frame.destination));
        let is_evidence = is_evidence(outcome, frame.number);
        let is_ours = if frame.is_periodic { from.and(to) } else { from.or(to) }.is_some();
        if !is_ours && !is_evidence && frame.step.is_none() {
            self.foreign += 1 + frame.repeats;
            return;
        }
        self.sum_up_unshown();

        let fired = outcome
            .steps
            .iter()
            .find(|one| one.frame == frame.number && outcome.scenario.step(one.step).is_message());
        let miss = outcome.near_miss.iter().find(|miss| miss.frame == frame.number);
        let step = miss.map(|miss| miss.step).or(fired.map(|fired| fired.step)).or(frame.step);
        let mut details = Vec::from_iter(step.map(|step| self.role(step, miss.is_some())));
        details.extend(fate(frame));
        let mut details = Vec::from_iter((!details.is_empty()).then(|| details.join(", ")));
        details.extend(changes(outcome, frame));
        let strangers = [("from", from, frame.source), ("to", to, frame.destination)];
        let strangers = strangers.into_iter().filter(|(_, lifeline, _)| lifeline.is_none());
        details.extend(
            strangers.filter_map(|(word, _, mac)| Some(format!("{word} {}", self.cast.name(mac?)))),
        );

        let mut label = packet.summary();
        if frame.repeats > 0 {
            label.truncate(label.find(", ").unwrap_or(label.len()));
            label += &format!(" × {}", frame.repeats + 1);
            details.push(format!("up to frame {}", frame.last_number));
        }
        let mut attributes = vec![
            ("data-frame", frame.number.to_string()),
            ("data-fields", fields::listing(&outcome.fields, packet, &frame.changes)),
        ];
        attributes.extend(step.map(|step| ("data-step", step.0.to_string())));
        attributes.extend(is_evidence.then(|| ("data-evidence", String::new())));
        self.rows.push(DiagramRow::Arrow(Arrow {
            from,
            to,
            label,
            details,
            margin: margin(outcome, frame.number, frame.time),
            tone: match () {
                () if frame.treatment.is_erased || is_evidence => Tone::Bad,
                () if frame.treatment != Treatment::default() => Tone::Warning,
                () if step.is_some() => Tone::Accent,
                () => Tone::Quiet,
            },
            is_lost: frame.treatment.is_erased,
            is_dashed: frame.is_periodic,
            attributes,
        }));
    }

    fn role(&self, step: StepId, is_miss: bool) -> String {
        let step = self.outcome.scenario.step(step);
        let prefix = if is_miss { "nearest miss for " } else { "" };
        let place = place(&step.site, &self.outcome.scenario.source.name);
        format!("{prefix}{place}: {}", step.message)
    }
}

fn aside(text: String) -> DiagramRow {
    DiagramRow::Note(Note { text, tone: Tone::Quiet, ..Note::default() })
}

fn fate(frame: &TracedFrame) -> impl Iterator<Item = String> {
    let Treatment { is_erased, delay, extra_copies, .. } = frame.treatment;
    let fates = [
        is_erased.then(|| "erased".into()),
        (delay > 0).then(|| format!("delayed by {}", format_duration(delay))),
        (extra_copies > 0).then(|| format!("sent {} times", extra_copies + 1)),
    ];
    fates.into_iter().flatten()
}

fn changes(outcome: &Outcome, frame: &TracedFrame) -> Vec<String> {
    let in_words = |change: &Change| {
        let field = outcome.fields.get(change.field);
        let [old, new] = [&change.old, &change.new].map(|value| fields::brief(field, value));
        format!("{}: {old} → {new}", field.name())
    };
    let mut lines: Vec<String> = frame.changes.iter().map(in_words).collect();
    lines.dedup();
    lines
}
