//! Why a test ended as it did, in the lines that the text, the XML and the page share.

use petriwire_engine::{BridgeCounters, FiredStep, Outcome, Verdict};
use petriwire_petri::{StepId, Time};
use petriwire_scenario::{Site, StepKind};

use crate::markup::{counted, shortened};

const LAST_STEPS: usize = 4;
const MAX_AWAITED: usize = 4;
const MAX_SOURCE_CHARS: usize = 160;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Topic {
    Fired,
    Awaited,
    /// The statement that was broken, where nothing was awaited.
    Broken,
    Nearest,
    /// The part of the filter that did not hold.
    Unmet,
    Clue,
    Actions,
    Note,
    Bridge,
    Filter,
}

impl Topic {
    pub fn label(self) -> &'static str {
        match self {
            Self::Fired => "fired",
            Self::Awaited => "awaited",
            Self::Broken => "at",
            Self::Nearest => "nearest",
            Self::Unmet => "unmet",
            Self::Clue => "clue",
            Self::Actions => "actions",
            Self::Note => "note",
            Self::Bridge => "bridge",
            Self::Filter => "filter",
        }
    }
}

pub(crate) struct Line {
    pub topic: Topic,
    pub text: String,
    /// The frame that it is about.
    pub frame: Option<u64>,
}

pub(crate) fn explain(outcome: &Outcome) -> Vec<Line> {
    let mut lines = Vec::new();
    let mut add = |topic, text, frame| lines.push(Line { topic, text, frame });
    if outcome.verdict == Verdict::Pass {
        actions(outcome).into_iter().for_each(|text| add(Topic::Actions, text, None));
    } else {
        for (fired, run) in last_steps(outcome) {
            add(Topic::Fired, firing(outcome, fired, run), Some(fired.frame));
        }
        for (topic, site) in stuck_at(outcome) {
            add(topic, format!("{}:{}  {}", site.file.name, site.line(), source(site)), None);
        }
        for (topic, miss) in outcome
            .near_miss
            .iter()
            .map(|miss| (Topic::Nearest, miss))
            .chain(outcome.clues.iter().map(|clue| (Topic::Clue, clue)))
        {
            add(topic, format!("frame {}: {}", miss.frame, miss.text), Some(miss.frame));
            miss.term.iter().for_each(|term| add(Topic::Unmet, term.clone(), None));
        }
    }
    outcome.notes.iter().for_each(|note| add(Topic::Note, note.clone(), None));
    outcome.bridge.iter().for_each(|counters| add(Topic::Bridge, bridge(counters), None));
    wireshark_filter(outcome).into_iter().for_each(|filter| add(Topic::Filter, filter, None));
    lines
}

/// Selects the frames that the explanation of a test that did not pass names.
pub(crate) fn wireshark_filter(outcome: &Outcome) -> Option<String> {
    let mut frames = outcome.evidence.clone();
    frames.extend(last_steps(outcome).iter().map(|(fired, _)| fired.frame));
    frames.extend(outcome.clues.iter().map(|clue| clue.frame));
    frames.retain(|&frame| frame > 0 && outcome.verdict != Verdict::Pass);
    frames.sort_unstable();
    frames.dedup();
    let numbers: Vec<String> = frames.iter().map(u64::to_string).collect();
    (!numbers.is_empty()).then(|| format!("frame.number in {{{}}}", numbers.join(", ")))
}

/// Since the test's start, which in a capture is Wireshark's time column.
pub(crate) fn seconds(outcome: &Outcome, time: Time) -> f64 {
    time.saturating_sub(outcome.started) as f64 / 1e9
}

/// The latest firing of each of the last steps, so that a loop does not crowd out what led to it;
/// each with how often its step fired in all.
fn last_steps(outcome: &Outcome) -> Vec<(&FiredStep, u64)> {
    let mut last: Vec<(&FiredStep, u64)> = Vec::new();
    for fired in outcome.steps.iter().rev() {
        if last.len() < LAST_STEPS && last.iter().all(|(known, _)| known.step != fired.step) {
            last.insert(0, (fired, outcome.fired[fired.step.index()]));
        }
    }
    last
}

fn firing(outcome: &Outcome, fired: &FiredStep, count: u64) -> String {
    let step = outcome.scenario.step(fired.step);
    let frame = match step.kind {
        _ if fired.frame == 0 => String::new(),
        StepKind::Message | StepKind::When(_) => format!("frame {} ", fired.frame),
        StepKind::Force { .. } | StepKind::Release { .. } => {
            format!("after frame {} ", fired.frame)
        }
    };
    let count = if count > 1 { format!("  (the last of {count})") } else { String::new() };
    let time = seconds(outcome, fired.time);
    let place = place(&step.site, &outcome.scenario.source.name);
    format!("{frame}at {time:.6}s, {place}: {}{count}", source(&step.site))
}

/// "line 4", with the file if that is not `own_file` but an imported one.
pub(crate) fn place(site: &Site, own_file: &str) -> String {
    match site.file.name == own_file {
        true => format!("line {}", site.line()),
        false => format!("{}:{}", site.file.name, site.line()),
    }
}

fn source(site: &Site) -> String {
    shortened(site.text().lines().next().unwrap_or_default(), MAX_SOURCE_CHARS)
}

/// The statement that the reason is about, and the other steps that it names.
fn stuck_at(outcome: &Outcome) -> Vec<(Topic, &Site)> {
    let scenario = &outcome.scenario;
    let site = |&step: &StepId| &scenario.step(step).site;
    let is_awaited = |culprit| outcome.awaited.iter().any(|step| site(step) == culprit);
    let mut sites = Vec::from_iter(&outcome.culprit);
    if sites.iter().any(|culprit| !is_awaited(*culprit)) {
        return vec![(Topic::Broken, sites[0])];
    }
    for step in &outcome.awaited {
        let is_named = outcome.culprit.is_none() || outcome.reason.contains(&scenario.title(*step));
        if is_named && !sites.contains(&site(step)) {
            sites.push(site(step));
        }
    }
    sites.into_iter().take(MAX_AWAITED).map(|site| (Topic::Awaited, site)).collect()
}

/// "3 erased, 1 modified".
fn actions(outcome: &Outcome) -> Option<String> {
    let kinds = [
        ("erase", "erased"),
        ("modify", "modified"),
        ("delay", "delayed"),
        ("duplicate", "duplicated"),
    ];
    let counts = kinds.into_iter().filter_map(|(name, done)| {
        let steps = outcome.scenario.steps.iter().zip(&outcome.fired);
        let acting =
            steps.filter(|(step, _)| step.actions.iter().any(|(_, action)| action.name() == name));
        let count: u64 = acting.map(|(_, count)| count).sum();
        (count > 0).then(|| format!("{} {done}", counted(count, "message")))
    });
    Some(counts.collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
}

fn bridge(counters: &BridgeCounters) -> String {
    let BridgeCounters { a_to_b, b_to_a, lost, diverted, .. } = counters;
    let verb = if counters.backend == "listen" { "seen" } else { "forwarded" };
    let mut text = format!("{a_to_b} and {b_to_a} frames {verb}, {lost} lost");
    if let Some((median, max)) = counters.delay_median_us.zip(counters.delay_max_us) {
        text += &format!(
            "; {diverted} diverted, with a median delay of {median:.0}us and at most {max:.0}us"
        );
    }
    text
}
