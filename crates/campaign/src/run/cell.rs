//! Parser for table cells. A cell holds steps of the scenario language, joined by `then`.

use anyhow::{bail, ensure};
use petriwire_scenario::parse_duration;

/// One part of a cell between two `then`.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum CellItem {
    /// A condition on signals, and its options.
    When(String, Vec<String>),
    /// A message step such as `Alarm(Device->*)`, and its options.
    Message(String, Vec<String>),
    /// A condition that must be true immediately.
    Still(String),
    /// A condition that must not become true, or a message that must not be sent.
    Never(Box<CellItem>),
    /// A delay in nanoseconds.
    Wait(i64),
}

/// The content of an `injection` cell.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Injection {
    /// Each signal's name and the expression that it is forced to.
    pub forces: Vec<(String, String)>,
    /// The signals are released after this many nanoseconds. `None`: when the test ends.
    pub length: Option<i64>,
    /// What must follow for the fault to be complete.
    pub then: Vec<CellItem>,
}

pub(super) fn items(cell: &str) -> anyhow::Result<Vec<CellItem>> {
    let cell = normalize(cell);
    if cell.is_empty() {
        return Ok(Vec::new());
    }
    split(&cell, &["then"]).iter().map(|part| item(part)).collect()
}

fn item(text: &str) -> anyhow::Result<CellItem> {
    ensure!(!text.is_empty(), "something is missing before or after `then`");
    let (word, rest) = text.split_once(' ').unwrap_or_default();
    Ok(match &*word.to_lowercase() {
        "wait" => CellItem::Wait(time(rest)?),
        "when" => item(rest)?,
        "still" => CellItem::Still(rest.into()),
        "never" => CellItem::Never(Box::new(item(rest)?)),
        _ => {
            // Brackets without `=` are a slice.
            let options = text.strip_suffix(']').and_then(|text| text.rsplit_once('['));
            let (text, options) =
                options.filter(|parts| parts.1.contains('=')).unwrap_or((text, ""));
            let options = options.split(',').map(str::trim).filter(|option| !option.is_empty());
            let is_message = text.contains("->") || text.contains('→');
            let kind = if is_message { CellItem::Message } else { CellItem::When };
            kind(text.trim().into(), options.map(String::from).collect())
        }
    })
}

pub(super) fn injection(cell: &str) -> anyhow::Result<Injection> {
    let cell = normalize(cell);
    let parts = split(&cell, &["then"]);
    let (forces, length) = match &split(&parts[0], &["for"])[..] {
        [forces, length] => (forces.clone(), Some(time(length)?)),
        _ => (parts[0].clone(), None),
    };
    let force = |text: &String| {
        let text = text.strip_prefix("force ").unwrap_or(text);
        let held = text.strip_prefix("hold ").map(|signal| (signal, signal));
        let (signal, value) = held.or(text.split_once('=')).unwrap_or_default();
        let (signal, value) = (signal.trim(), value.trim());
        let is_name = !signal.is_empty() && !signal.contains([' ', '!', '<', '>']);
        if !is_name || value.is_empty() || value.starts_with('=') {
            bail!("expected `SIGNAL = VALUE` or `hold SIGNAL`, found `{text}`");
        }
        Ok((signal.to_owned(), value.to_owned()))
    };
    Ok(Injection {
        forces: split(&forces, &["and", "&&"]).iter().map(force).collect::<Result<_, _>>()?,
        length,
        then: parts[1..].iter().map(|part| item(part)).collect::<Result<_, _>>()?,
    })
}

pub(super) fn time(text: &str) -> anyhow::Result<i64> {
    let text = text.replace(',', ".").replace(char::is_whitespace, "").to_lowercase();
    parse_duration(&text).map_err(anyhow::Error::msg)
}

/// Accepts a decimal comma or point, and typographic minus signs. `None` for an empty cell.
pub(super) fn number(text: &str) -> anyhow::Result<Option<f64>> {
    let plain = text.trim_start_matches('\'').replace(['−', '–'], "-").replace(',', ".");
    let number = plain.parse().ok().filter(|number: &f64| number.is_finite());
    ensure!(number.is_some() || text.is_empty(), "`{text}` is not a number");
    Ok(number)
}

/// Makes one line with single spaces, decimal points and no comments. Strings are not changed.
fn normalize(cell: &str) -> String {
    let chars: Vec<char> = cell.chars().collect();
    let (mut text, mut is_string, mut is_list) = (String::new(), false, false);
    let mut next = 0;
    while let Some(&c) = chars.get(next) {
        next += 1;
        let following = chars.get(next).copied().unwrap_or_default();
        let is_decimal = following.is_ascii_digit() && text.ends_with(|c: char| c.is_ascii_digit());
        match c {
            '\\' if is_string && following == '"' => {
                text += "\\\"";
                next += 1;
            }
            '"' | '“' | '”' | '„' => {
                is_string = !is_string;
                text.push('"');
            }
            '\n' if is_string => text.push(' '),
            _ if is_string => text.push(c),
            '/' if following == '/' => {
                next += chars[next..].iter().take_while(|c| **c != '\n').count()
            }
            ',' if is_decimal && !is_list => text.push('.'),
            '−' | '–' => text.push('-'),
            _ if c.is_whitespace() => text.extend((!text.ends_with(' ')).then_some(' ')),
            _ => {
                is_list = c == '{'
                    || c == '[' && following.is_ascii_digit()
                    || is_list && !"}]".contains(c);
                text.push(c);
            }
        }
    }
    text.trim().trim_end_matches(';').to_owned()
}

/// Splits at these words, except inside a string.
fn split(text: &str, separators: &[&str]) -> Vec<String> {
    let (mut parts, mut is_string) = (vec![Vec::new()], false);
    for word in text.split(' ') {
        match parts.last_mut() {
            Some(part) if is_string || !separators.contains(&&*word.to_lowercase()) => {
                part.push(word)
            }
            _ => parts.push(Vec::new()),
        }
        is_string ^= (word.matches('"').count() - word.matches("\\\"").count()) % 2 == 1;
    }
    parts.iter().map(|words| words.join(" ")).collect()
}

#[cfg(test)]
mod tests {
    //! Accepted spellings and errors.

    use super::*;

    fn when(text: &str) -> CellItem {
        CellItem::When(text.into(), Vec::new())
    }

    #[test]
    fn a_cell_is_read_as_people_type_it() {
        let cell = "when P > 2,5bar // so far\nTHEN wait 1,5 s then Code in {1,2} [after=0,5s];";
        let code = CellItem::When("Code in {1,2}".into(), vec!["after=0.5s".into()]);
        assert_eq!(items(cell).unwrap(), [when("P > 2.5bar"), CellItem::Wait(1_500_000_000), code]);
        let message = "Alarm(D->*) where x == \"a then  1,2 //\" && y[0,1]";
        assert_eq!(items(message).unwrap(), [CellItem::Message(message.into(), Vec::new())]);
        assert!(items("A then").is_err());
    }

    #[test]
    fn an_injection_forces_or_holds() {
        let forces = [("A", "false"), ("P", "P")].map(|(name, to)| (name.into(), to.into()));
        let expected =
            Injection { forces: forces.into(), length: Some(1000), then: vec![when("B")] };
        assert_eq!(injection("A=false and hold P for 1us then B").unwrap(), expected);
        for wrong in ["", "A", "A == 1", "A != 1", "A = ", "A = 1 for ever"] {
            assert!(injection(wrong).is_err(), "{wrong}");
        }
    }
}
