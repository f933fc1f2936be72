//! Durations on the command line, written as in a scenario.

use std::time::Duration;

const UNITS: [(&str, f64); 7] = [
    ("ns", 1e-9),
    ("us", 1e-6),
    ("µs", 1e-6),
    ("ms", 1e-3),
    ("s", 1.0),
    ("min", 60.0),
    ("h", 3600.0),
];
/// Far beyond any use, and far from overflowing a time.
const LONGEST: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

/// Parses `250us`, `4ms`, `2.1s` or `1min`. A bare number is seconds.
pub fn parse(text: &str) -> Result<Duration, String> {
    let number = text.trim().trim_end_matches(char::is_alphabetic);
    let seconds_per_unit = match &text.trim()[number.len()..] {
        "" => Some(1.0),
        unit => UNITS.iter().find(|(name, _)| *name == unit).map(|(_, seconds)| *seconds),
    };
    let seconds = number.trim().parse::<f64>().ok().zip(seconds_per_unit).map(|(n, unit)| n * unit);
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration
        .map(|duration| duration.min(LONGEST))
        .ok_or_else(|| "expected a duration such as 500ms, 2.5s or 1min".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_read_and_nonsense_is_refused() {
        for (text, micros) in [("250us", 250), ("4 ms", 4000), ("2.1s", 2_100_000), ("0", 0)] {
            assert_eq!(parse(text), Ok(Duration::from_micros(micros)), "{text}");
        }
        for text in ["", "s", "-1s", "3 weeks", "1e99s", "inf"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
