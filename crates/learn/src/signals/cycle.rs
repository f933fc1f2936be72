//! From changes to steps: the state at the start, then one `when` for each frame that changes it.

use petriwire_scenario::format_duration;

use super::Track;
use crate::text::Lines;
use crate::{Error, Margin};

const MAX_STEPS: usize = 10_000;
const LINE_WIDTH: usize = 100;

/// Tracks, each with its new value.
type Changes = Vec<(usize, i128)>;

/// A frame that changes signals.
struct Moment {
    changes: Changes,
    /// Since the moment before.
    delay: i64,
}

/// Takes out blinkers and signs of life, whose place among the other changes is chance.
pub(super) fn take_restless(tracks: &mut Vec<Track>) -> Vec<Track> {
    let mut counts: Vec<_> = tracks.iter().map(|track| track.samples.len()).collect();
    counts.retain(|&count| count > 2);
    counts.sort_unstable();
    let Some(&usual) = counts.get(counts.len().saturating_sub(1) / 2) else { return Vec::new() };
    tracks.extract_if(.., |track| track.samples.len() > 4 * usual).collect()
}

pub(super) fn write(
    out: &mut Lines,
    tracks: &[Track],
    margin: Margin,
    cycle_time: i64,
    warnings: &mut Vec<String>,
) -> Result<(), Error> {
    let (start, moments) = moments(tracks, warnings);
    if moments.is_empty() {
        return Err(Error("no signal changes its state in it".into()));
    }
    let (lead_in, period) = repetition(&moments);
    if lead_in + period > MAX_STEPS {
        return Err(Error(format!("the limit is {MAX_STEPS} steps; cut out one cycle")));
    }
    if moments.len() >= lead_in + 2 * period {
        let rounds = (moments.len() - lead_in) / period;
        out.comment(format!("The capture has {rounds} rounds of this, and each keeps the limits."));
    }
    write_step(out, tracks, &start, Vec::new());
    // A change is seen up to a cycle late, and so is the one before it.
    let jitter = 2 * cycle_time;
    for (position, moment) in moments.iter().enumerate().take(lead_in + period) {
        let rounds = if position > lead_in { usize::MAX } else { 1 };
        let delays =
            || moments[position..].iter().step_by(period).take(rounds).map(|one| one.delay);
        let mut options = Vec::new();
        // How long a machine rests is not its own doing.
        if position > 0 {
            let earliest = margin.below(delays().fold(moment.delay, i64::min), jitter);
            let latest = margin.above(delays().fold(moment.delay, i64::max), jitter);
            options.push(format!("within={}", format_duration(latest)));
            options.extend(
                (earliest >= jitter.max(1)).then(|| format!("after={}", format_duration(earliest))),
            );
        }
        options.extend((moment.changes.len() > 1).then(|| "together".into()));
        write_step(out, tracks, &moment.changes, options);
    }
    Ok(())
}

/// The first state in which all have a value, and what follows until one loses it.
fn moments(tracks: &[Track], warnings: &mut Vec<String>) -> (Changes, Vec<Moment>) {
    let numbered = tracks.iter().enumerate();
    let mut samples: Vec<_> = numbered
        .flat_map(|(index, track)| track.samples.iter().map(move |one| (index, one)))
        .collect();
    samples.sort_by_key(|(_, sample)| sample.frame);
    let (mut start, mut moments) = (vec![None; tracks.len()], Vec::new());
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
        moments.push(Moment { changes, delay: time.saturating_sub(before).max(0) });
        last_time = Some(time.max(before));
    }
    (start.into_iter().flatten().enumerate().collect(), moments)
}

/// The shortest lead-in and round after which the rest only repeats that round.
fn repetition(moments: &[Moment]) -> (usize, usize) {
    let mut best = (0, moments.len());
    for period in 1..moments.len().min(MAX_STEPS) {
        if period >= best.0 + best.1 {
            break;
        }
        let repeats = |&at: &usize| moments[at].changes == moments[at + period].changes;
        let count = (0..moments.len() - period).rev().take_while(repeats).count();
        // A few changes that also came earlier are no second round.
        if count * 2 >= period && moments.len() - count < best.0 + best.1 {
            best = (moments.len() - count - period, period);
        }
    }
    best
}

fn write_step(out: &mut Lines, tracks: &[Track], changes: &Changes, options: Vec<String>) {
    let mut line = String::from("when");
    for (position, &(index, value)) in changes.iter().enumerate() {
        let Track { name, is_bool, .. } = &tracks[index];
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
