//! The explanation of a test's verdict, as labelled lines that text, JUnit and HTML reports share.

use itertools::{Itertools, chain};
use petriwire_engine::{BridgeCounters, FiredStep, Outcome, Verdict};
use petriwire_petri::Time;
use petriwire_scenario::{Span, StepKind};

use crate::format::{frame_filter, pluralize, seconds, truncate};

const MAX_FIRED: usize = 4;
const MAX_AWAITED: usize = 4;
const MAX_SOURCE_CHARS: usize = 160;

/// What a line is about. It displays as the line's label.
#[derive(Clone, Copy, Debug, PartialEq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum LineKind {
    Fired,
    Awaited,
    /// The statement that was violated, if it is not an awaited step.
    At,
    /// The frame that came closest to matching an awaited step.
    Nearest,
    /// The part of the filter that was false.
    Unmet,
    Clue,
    Actions,
    Note,
    Bridge,
    Filter,
}

pub(crate) struct ExplanationLine {
    pub kind: LineKind,
    pub text: String,
    /// The number of the frame that the line is about.
    pub frame: Option<u64>,
}

pub(crate) fn explain(outcome: &Outcome) -> Vec<ExplanationLine> {
    let mut lines = Vec::new();
    let mut add = |kind, text, frame| lines.push(ExplanationLine { kind, text, frame });
    if outcome.verdict == Verdict::Pass {
        action_counts(outcome).into_iter().for_each(|text| add(LineKind::Actions, text, None));
    } else {
        for fired in last_firings(outcome) {
            add(LineKind::Fired, describe_firing(outcome, fired), Some(fired.frame));
        }
        for (kind, site) in blocking_statements(outcome) {
            add(kind, format!("{}:{}  {}", site.file.name, site.line(), source_line(site)), None);
        }
        let nearest = outcome.near_miss.iter().map(|miss| (LineKind::Nearest, miss));
        for (kind, miss) in nearest.chain(outcome.clues.iter().map(|clue| (LineKind::Clue, clue))) {
            add(kind, format!("frame {}: {}", miss.frame, miss.text), Some(miss.frame));
            miss.term.iter().for_each(|term| add(LineKind::Unmet, term.clone(), None));
        }
    }
    outcome.notes.iter().for_each(|note| add(LineKind::Note, note.clone(), None));
    outcome.bridge.iter().for_each(|bridge| add(LineKind::Bridge, describe_bridge(bridge), None));
    wireshark_filter(outcome).into_iter().for_each(|filter| add(LineKind::Filter, filter, None));
    lines
}

/// Selects the frames that the explanation names. `None` if the test passed or it names no frame.
pub(crate) fn wireshark_filter(outcome: &Outcome) -> Option<String> {
    let fired = last_firings(outcome).map(|fired| &fired.frame);
    let frames = chain!(&outcome.evidence, fired, outcome.clues.iter().map(|clue| &clue.frame));
    let frames = frames.filter(|&&frame| frame > 0).sorted();
    (outcome.verdict != Verdict::Pass && frames.len() > 0).then(|| frame_filter(frames.dedup()))
}

/// Seconds since the test's start. For a capture file, this equals Wireshark's time column.
pub(crate) fn elapsed(outcome: &Outcome, time: Time) -> f64 {
    seconds(time.saturating_sub(outcome.started))
}

/// The latest firing of each of the last steps, oldest first. A step is listed only once, so that a
/// loop does not hide the steps before it.
fn last_firings(outcome: &Outcome) -> impl Iterator<Item = &FiredStep> {
    let latest = outcome.steps.iter().rev().unique_by(|fired| fired.step.index());
    latest.take(MAX_FIRED).collect_vec().into_iter().rev()
}

fn describe_firing(outcome: &Outcome, fired: &FiredStep) -> String {
    let (step, count) = (outcome.scenario.step(fired.step), outcome.fired[fired.step.index()]);
    let frame = match (fired.frame, &step.kind) {
        (0, _) => String::new(),
        (frame, StepKind::Message | StepKind::When(_)) => format!("frame {frame} "),
        (frame, StepKind::Force { .. } | StepKind::Release { .. }) => {
            format!("after frame {frame} ")
        }
    };
    let count = if count > 1 { format!("  (the last of {count})") } else { String::new() };
    let time = elapsed(outcome, fired.time);
    let location = location(&step.site, &outcome.scenario.source.name);
    format!("{frame}at {time:.6}s, {location}: {}{count}", source_line(&step.site))
}

/// "line 4" for a site in `main_file`; "other.seq:4" for one in an imported file.
pub(crate) fn location(site: &Span, main_file: &str) -> String {
    let (file, line) = (&site.file.name, site.line());
    if file == main_file { format!("line {line}") } else { format!("{file}:{line}") }
}

fn source_line(site: &Span) -> String {
    truncate(site.text().lines().next().unwrap_or_default(), MAX_SOURCE_CHARS)
}

/// The statement that the verdict's reason is about, and the other awaited steps that it names.
fn blocking_statements(outcome: &Outcome) -> Vec<(LineKind, &Span)> {
    let scenario = &outcome.scenario;
    if let Some(culprit) = &outcome.culprit
        && outcome.awaited.iter().all(|&step| scenario.step(step).site != *culprit)
    {
        return vec![(LineKind::At, culprit)];
    }
    let mut sites = Vec::from_iter(&outcome.culprit);
    for &step in &outcome.awaited {
        let is_named = outcome.culprit.is_none() || outcome.reason.contains(&scenario.title(step));
        if is_named && !sites.contains(&&scenario.step(step).site) {
            sites.push(&scenario.step(step).site);
        }
    }
    sites.into_iter().take(MAX_AWAITED).map(|site| (LineKind::Awaited, site)).collect()
}

/// "3 messages erased, 1 message modified". `None` if no action ran.
fn action_counts(outcome: &Outcome) -> Option<String> {
    let names = ["erase", "modify", "delay", "duplicate"].into_iter();
    let verbs = ["erased", "modified", "delayed", "duplicated"];
    let mut counts = names.zip(verbs).filter_map(|(name, verb)| {
        let steps = outcome.scenario.steps.iter().zip(&outcome.fired);
        let steps = steps.filter(|(step, _)| step.actions.iter().any(|it| it.1.name() == name));
        let count: u64 = steps.map(|(_, count)| count).sum();
        (count > 0).then(|| format!("{} {verb}", pluralize(count, "message")))
    });
    Some(counts.join(", ")).filter(|text| !text.is_empty())
}

fn describe_bridge(counters: &BridgeCounters) -> String {
    let BridgeCounters { a_to_b, b_to_a, lost, diverted, .. } = counters;
    let verb = if counters.backend == "listen" { "seen" } else { "forwarded" };
    let mut text = format!("{a_to_b} and {b_to_a} frames {verb}, {lost} lost");
    if let Some((median, max)) = counters.delay_median_us.zip(counters.delay_max_us) {
        let delay = format!("a median delay of {median:.0}us and at most {max:.0}us");
        text += &format!("; {diverted} diverted, with {delay}");
    }
    text
}
