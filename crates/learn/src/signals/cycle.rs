//! Turns signal changes into steps: the start state, then one `when` for each frame that changes
//! it.

use petriwire_scenario::format_duration;

use super::StateSignal;
use crate::text::ScenarioText;
use crate::{Error, Margin};

const MAX_STEPS: usize = 10_000;
const LINE_WIDTH: usize = 100;

/// Positions of signals, each with its new value.
type ValueChanges = Vec<(usize, i128)>;

/// A frame that changes signals.
struct ChangeFrame {
    changes: ValueChanges,
    /// The time since the previous such frame.
    delay: i64,
}

/// Removes signals that blink or toggle, because their order among the other changes is random.
pub(super) fn remove_fast_changing(signals: &mut Vec<StateSignal>) -> Vec<StateSignal> {
    let mut counts: Vec<_> = signals.iter().map(|signal| signal.samples.len()).collect();
    counts.retain(|&count| count > 2);
    counts.sort_unstable();
    let Some(&usual) = counts.get(counts.len().saturating_sub(1) / 2) else { return Vec::new() };
    signals.extract_if(.., |signal| signal.samples.len() > 4 * usual).collect()
}

pub(super) fn write(
    out: &mut ScenarioText,
    signals: &[StateSignal],
    margin: Margin,
    cycle_time: i64,
    warnings: &mut Vec<String>,
) -> Result<(), Error> {
    let (start, change_frames) = change_frames(signals, warnings);
    if change_frames.is_empty() {
        return Err(Error("no signal changes its state in it".into()));
    }
    let (lead_in, period) = repetition(&change_frames);
    if lead_in + period > MAX_STEPS {
        return Err(Error(format!("the limit is {MAX_STEPS} steps; cut out one cycle")));
    }
    if change_frames.len() >= lead_in + 2 * period {
        let rounds = (change_frames.len() - lead_in) / period;
        out.comment(format!("The capture has {rounds} rounds of this, and each meets the limits."));
    }
    write_step(out, signals, &start, Vec::new());
    // A change is seen up to a cycle late, and so is the one before it.
    let jitter = 2 * cycle_time;
    for (position, change_frame) in change_frames.iter().enumerate().take(lead_in + period) {
        let rounds = if position > lead_in { usize::MAX } else { 1 };
        let delays =
            || change_frames[position..].iter().step_by(period).take(rounds).map(|one| one.delay);
        let mut options = Vec::new();
        // The time before the first change is idle time, and gets no limit.
        if position > 0 {
            let earliest = margin.below(delays().fold(change_frame.delay, i64::min), jitter);
            let latest = margin.above(delays().fold(change_frame.delay, i64::max), jitter);
            options.push(format!("within={}", format_duration(latest)));
            options.extend(
                (earliest >= jitter.max(1)).then(|| format!("after={}", format_duration(earliest))),
            );
        }
        options.extend((change_frame.changes.len() > 1).then(|| "together".into()));
        write_step(out, signals, &change_frame.changes, options);
    }
    Ok(())
}

/// The first state in which all signals have a value, and the changes until one loses its value.
fn change_frames(
    signals: &[StateSignal],
    warnings: &mut Vec<String>,
) -> (ValueChanges, Vec<ChangeFrame>) {
    let numbered = signals.iter().enumerate();
    let mut samples: Vec<_> = numbered
        .flat_map(|(index, signal)| signal.samples.iter().map(move |one| (index, one)))
        .collect();
    samples.sort_by_key(|(_, sample)| sample.frame);
    let (mut start, mut change_frames) = (vec![None; signals.len()], Vec::new());
    let mut last_time = None;
    let mut frames = samples.chunk_by(|one, next| one.1.frame == next.1.frame);
    while let Some(frame) = frames.next() {
        let time = frame[0].1.time;
        let Some(before) = last_time else {
            frame.iter().for_each(|&(index, sample)| start[index] = sample.value);
            last_time = start.iter().all(Option::is_some).then_some(time);
            continue;
        };
        let Some(changes) = frame.iter().map(|(index, one)| Some((*index, one.value?))).collect()
        else {
            if frames.flatten().any(|(_, sample)| sample.value.is_some()) {
                let frame = frame[0].1.frame;
                warnings.push(format!(
                    "the data is not valid in frame {frame}; what follows is left out"
                ));
            }
            break;
        };
        change_frames.push(ChangeFrame { changes, delay: time.saturating_sub(before).max(0) });
        last_time = Some(time.max(before));
    }
    (start.into_iter().flatten().enumerate().collect(), change_frames)
}

/// The shortest lead-in and period after which the changes only repeat.
fn repetition(change_frames: &[ChangeFrame]) -> (usize, usize) {
    let mut best = (0, change_frames.len());
    for period in 1..change_frames.len().min(MAX_STEPS) {
        if period >= best.0 + best.1 {
            break;
        }
        let repeats = |&at: &usize| change_frames[at].changes == change_frames[at + period].changes;
        let count = (0..change_frames.len() - period).rev().take_while(repeats).count();
        // A few changes that also came earlier are not a second period.
        if count * 2 >= period && change_frames.len() - count < best.0 + best.1 {
            best = (change_frames.len() - count - period, period);
        }
    }
    best
}

fn write_step(
    out: &mut ScenarioText,
    signals: &[StateSignal],
    changes: &ValueChanges,
    options: Vec<String>,
) {
    let mut line = String::from("when");
    for (position, &(index, value)) in changes.iter().enumerate() {
        let StateSignal { name, is_bool, .. } = &signals[index];
        let term = match (is_bool, value) {
            (true, 0) => format!("!{name}"),
            (true, _) => name.clone(),
            (false, _) => format!("{name} == {value}"),
        };
        if position > 0 && line.len() + term.len() + 6 > LINE_WIDTH {
            out.line(format!("{line} \\"));
            line = " ".into();
        }
        line += &format!("{} {term}", if position > 0 { " &&" } else { "" });
    }
    out.line(if options.is_empty() { line } else { format!("{line} [{}]", options.join(", ")) });
}
