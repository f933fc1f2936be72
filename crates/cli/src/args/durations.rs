//! Value parsers for durations. They use the scenario language's parser.

use std::time::Duration;

use petriwire_scenario::parse_duration;

const YEAR: i64 = 365 * 24 * 3600 * 1_000_000_000;
/// Longer durations are shortened to this, so that adding one to a time cannot overflow.
const LONGEST: i64 = 10 * YEAR;

/// Parses `250us`, `4ms`, `2.1s` or `1min`. A number without a unit is seconds.
pub fn duration(text: &str) -> Result<Duration, &'static str> {
    const EXPECTED: &str = "expected a duration such as 500ms, 2.5s or 1min";
    let number = text.trim().trim_end_matches(char::is_alphabetic);
    let unit = text.trim().strip_prefix(number).filter(|unit| !unit.is_empty()).unwrap_or("s");
    // Unlike a scenario, a script may write `+5` or `1e-3`. Printing the number removes both forms.
    let number = number.trim().parse::<f64>().ok().filter(|number| (0.0..1e29).contains(number));
    let number = number.filter(|_| parse_duration(&format!("1{unit}")).is_ok()).ok_or(EXPECTED)?;
    let nanos = parse_duration(&format!("{}{unit}", number.abs())).unwrap_or(LONGEST);
    Ok(Duration::from_nanos(nanos.min(LONGEST) as u64))
}

/// A duration that may be negative, in nanoseconds.
pub fn offset(text: &str) -> Result<i64, &'static str> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    Ok(sign * duration(text)?.as_nanos() as i64)
}

/// A duration for the simulator, in nanoseconds.
pub fn period(text: &str) -> Result<i64, &'static str> {
    let nanos = duration(text)?.as_nanos() as i64;
    (1_000_000..=YEAR).contains(&nanos).then_some(nanos).ok_or("give between 1ms and a year")
}

#[cfg(test)]
mod tests {
    //! The spellings that the command line accepts.

    use super::*;

    #[test]
    fn units_are_read_and_nonsense_is_refused() {
        for (text, micros) in [("250us", 250), ("4 ms", 4000), ("2.1s", 2_100_000), ("0", 0)] {
            assert_eq!(duration(text), Ok(Duration::from_micros(micros)), "{text}");
        }
        for text in ["", "s", "-1s", "3 weeks", "1e99s", "inf", "NaN s", "1,5s", "1m"] {
            assert!(duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn numbers_from_scripts_are_accepted() {
        let cases = [(" 2 ", 2000), ("+5s", 5000), ("1e-3", 1), ("1E3ms", 1000), (".5", 500)];
        for (text, millis) in cases.into_iter().chain([("3.", 3000), ("-0", 0), ("1e-30h", 0)]) {
            assert_eq!(duration(text), Ok(Duration::from_millis(millis)), "{text}");
        }
        assert_eq!(duration("7µs"), Ok(Duration::from_micros(7)));
        for text in ["100000h", "99999999999h", "1e28ns"] {
            assert_eq!(duration(text), Ok(Duration::from_nanos(LONGEST as u64)), "{text}");
        }
    }

    #[test]
    fn an_offset_has_a_sign_and_a_period_has_limits() {
        assert_eq!((offset("-1.5ms"), offset("2")), (Ok(-1_500_000), Ok(2_000_000_000)));
        assert_eq!(period("1ms"), Ok(1_000_000));
        assert!(period("999us").is_err() && period("9000h").is_err());
    }
}
