//! The small notation of a table's cells: steps of the language, joined by `then`.

use anyhow::{Context, bail, ensure};
use petriwire_scenario::parse_duration;

/// One part of a cell.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Item {
    /// A condition on signals, with the options that were written behind it.
    When(String, Vec<String>),
    /// A step such as `Alarm(Device->*)`.
    Message(String, Vec<String>),
    /// It must hold at this very moment.
    Still(String),
    /// It must not come true, or not be sent.
    Never(Box<Item>),
    Wait(i64),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Injection {
    /// Signals and their values.
    pub forces: Vec<(String, String)>,
    /// They are released after this time, and else when the test ends.
    pub length: Option<i64>,
    /// What must follow for the fault to be complete.
    pub then: Vec<Item>,
}

pub(super) fn items(cell: &str) -> anyhow::Result<Vec<Item>> {
    let cell = tidy(cell);
    if cell.is_empty() {
        Ok(Vec::new())
    } else {
        split(&cell, &["then"]).iter().map(|part| item(part)).collect()
    }
}

fn item(text: &str) -> anyhow::Result<Item> {
    ensure!(!text.is_empty(), "something is missing before or after `then`");
    let (word, rest) = text.split_once(' ').unwrap_or_default();
    Ok(match &*word.to_lowercase() {
        "wait" => Item::Wait(time(rest)?),
        "when" => item(rest)?,
        "still" => Item::Still(rest.into()),
        "never" => Item::Never(Box::new(item(rest)?)),
        _ => {
            // Brackets without `=` are a slice.
            let options = text.strip_suffix(']').and_then(|text| text.rsplit_once('['));
            let (text, options) =
                options.filter(|parts| parts.1.contains('=')).unwrap_or((text, ""));
            let options = options.split(',').map(str::trim).filter(|option| !option.is_empty());
            let is_message = text.contains("->") || text.contains('→');
            let kind = if is_message { Item::Message } else { Item::When };
            kind(text.trim().into(), options.map(String::from).collect())
        }
    })
}

pub(super) fn injection(cell: &str) -> anyhow::Result<Injection> {
    let cell = tidy(cell);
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

/// With a decimal comma or point, and any kind of minus.
pub(super) fn number(text: &str) -> anyhow::Result<Option<f64>> {
    let plain = text.trim_start_matches('\'').replace(['−', '–'], "-").replace(',', ".");
    let parsed = plain.parse().ok().filter(|number: &f64| number.is_finite());
    (!text.is_empty())
        .then(|| parsed.with_context(|| format!("`{text}` is not a number")))
        .transpose()
}

/// One line without a comment, with single spaces and decimal points. Strings stay as they are.
fn tidy(cell: &str) -> String {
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

/// Cuts at these words, but not inside a string.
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
    use super::*;

    fn when(text: &str) -> Item {
        Item::When(text.into(), Vec::new())
    }

    #[test]
    fn a_cell_is_read_as_people_type_it() {
        let cell = "when P > 2,5bar // so far\nTHEN wait 1,5 s then Code in {1,2} [after=0,5s];";
        let code = Item::When("Code in {1,2}".into(), vec!["after=0.5s".into()]);
        assert_eq!(items(cell).unwrap(), [when("P > 2.5bar"), Item::Wait(1_500_000_000), code]);
        let message = "Alarm(D->*) where x == \"a then  1,2 //\" && y[0,1]";
        assert_eq!(items(message).unwrap(), [Item::Message(message.into(), Vec::new())]);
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
