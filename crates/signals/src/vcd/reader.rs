//! VCD reader: the value changes of selected wires.

use std::collections::HashMap;
use std::path::Path;

use super::header::{Header, VcdVariable, scaled, split_index};
use super::lexer::Lexer;
use crate::text::{decode_text, parse_file};

const MAX_MIB: u64 = 2048;
const FEMTOSECONDS_PER_NANOSECOND: u128 = 1_000_000;
/// About 70 years, so that a capture's time can be added.
const MAX_TIME: u128 = 1 << 61;
const MAX_LISTED_NAMES: usize = 20;

/// Selects the wire that is named `line`, or else the one that is named `name`.
#[derive(Clone, Copy, Debug)]
pub struct WireSelector<'a> {
    /// The signal's name.
    pub name: &'a str,
    /// The signal's `line` option. It may have scopes and a bit, as in `top.bus[3]`.
    pub line: &'a str,
    /// If set, a wire that carries a number is an error.
    pub is_bool: bool,
}

/// A new value of one wire.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    /// Nanoseconds since the dump's time 0.
    pub time: i64,
    /// An index into the list of selectors.
    pub wire: usize,
    /// `None` for `x` and `z`.
    pub value: Option<f64>,
}

/// Reads the changes of the selected wires, sorted by time, and the end time of the dump in
/// nanoseconds. The file may have up to 2 GiB. The error names the file, the line and the cause.
pub fn vcd_levels(path: &Path, wanted: &[WireSelector]) -> Result<(Vec<Level>, i64), String> {
    parse_file(path, MAX_MIB, |bytes| levels(&decode_text(bytes)?, wanted))
}

/// The variable, or the bit of one, that a selector matched.
struct SelectedWire<'a> {
    wire: usize,
    variable: &'a VcdVariable<'a>,
    bit: Option<usize>,
}

pub(super) fn levels(text: &str, wanted: &[WireSelector]) -> Result<(Vec<Level>, i64), String> {
    let mut tokens = Lexer::new(text);
    let header = Header::read(&mut tokens)?;
    let mut selected: HashMap<_, Vec<SelectedWire>> =
        header.variables.iter().map(|variable| (variable.code, Vec::new())).collect();
    for (wire, wanted) in wanted.iter().enumerate() {
        let (variable, bit) = find(&header.variables, wanted)?;
        selected.entry(variable.code).or_default().push(SelectedWire { wire, variable, bit });
    }

    let (mut now, mut end, mut changes) = (0, 0, Vec::new());
    while let Some(token) = tokens.next() {
        let (first, rest) = token.split_at(token.chars().next().map_or(0, char::len_utf8));
        let (value, code) = match first {
            "#" => {
                now = scaled(rest, header.femtoseconds_per_tick)
                    .filter(|time| time / FEMTOSECONDS_PER_NANOSECOND < MAX_TIME)
                    .ok_or_else(|| tokens.error_at(token, format!("`{token}` is not a time")))?;
                end = end.max(now);
                continue;
            }
            "$" if token == "$end" || token.starts_with("$dump") => continue,
            "$" => {
                tokens.section(token)?;
                continue;
            }
            "b" | "B" | "r" | "R" | "s" | "S" => (token, tokens.next()),
            _ if rest.is_empty() => (token, tokens.next()),
            _ => (first, Some(rest)),
        };
        let Some(selected) = code.and_then(|code| selected.get(code)) else {
            let cause = format!("`{token:.40}` is not a change of a declared wire");
            return Err(tokens.error_at(token, cause));
        };
        for selection in selected {
            let unreadable = || tokens.error_at(token, format!("`{value:.40}` is not a level"));
            changes.push((now, selection.wire, selection.read(value).ok_or_else(unreadable)?));
        }
    }
    Ok((final_changes(changes, wanted.len()), nanoseconds(end)))
}

fn nanoseconds(femtoseconds: u128) -> i64 {
    (femtoseconds / FEMTOSECONDS_PER_NANOSECOND) as i64
}

/// Keeps the last value of each wire at each time, and only if it is a change.
fn final_changes(mut changes: Vec<(u128, usize, Option<f64>)>, wires: usize) -> Vec<Level> {
    changes.sort_by_key(|&(time, wire, _)| (time, wire));
    let mut values = vec![None; wires];
    let last_values = changes.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).filter_map(<[_]>::last);
    last_values
        .filter(|&&(_, wire, value)| std::mem::replace(&mut values[wire], value) != value)
        .map(|&(time, wire, value)| Level { time: nanoseconds(time), wire, value })
        .collect()
}

fn find<'a>(
    variables: &'a [VcdVariable<'a>],
    &WireSelector { name, line, is_bool }: &WireSelector,
) -> Result<(&'a VcdVariable<'a>, Option<usize>), String> {
    let (text, found) = [line, name]
        .into_iter()
        .map(|text| (text, variables_named(variables, text)))
        .find(|(_, found)| !found.is_empty())
        .ok_or_else(|| {
            let known = name_list(variables.iter().map(|variable| &*variable.name));
            format!("no wire is named `{name}` or `{line}`; the wires are: {known}")
        })?;
    let (variable, bit) = found[0];
    if found.iter().any(|(other, other_bit)| (other.code, *other_bit) != (variable.code, bit)) {
        let paths = name_list(found.iter().map(|(variable, _)| &*variable.path));
        return Err(format!(
            "several wires are named `{text}`; give the signal one of these as its `line`: {paths}"
        ));
    }
    if variable.kind == "string" || variable.kind == "event" {
        return Err(format!("`{text}` has the type `{}`, and so no level", variable.kind));
    }
    if is_bool && bit.is_none() && (variable.is_real() || variable.width > 1) {
        return Err(format!(
            "the wire `{text}` carries a number, but the signal `{name}` is a bool; \
             give the signal a `type` or a `unit`"
        ));
    }
    Ok((variable, bit))
}

fn variables_named<'a>(
    variables: &'a [VcdVariable<'a>],
    text: &str,
) -> Vec<(&'a VcdVariable<'a>, Option<usize>)> {
    let bit = split_index(text).and_then(|(name, bit)| Some((name, bit.parse().ok()?)));
    let pick = |variable: &'a VcdVariable| match bit {
        _ if variable.is_named(text) => Some((variable, None)),
        Some((name, bit)) if variable.is_named(name) => {
            Some((variable, Some(variable.position_of(bit)?)))
        }
        _ => None,
    };
    variables.iter().filter_map(pick).collect()
}

fn name_list<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let mut shown = Vec::new();
    for name in names {
        if shown.len() == MAX_LISTED_NAMES {
            return shown.join(", ") + " and more";
        } else if !shown.contains(&name) {
            shown.push(name);
        }
    }
    if shown.is_empty() { "none".into() } else { shown.join(", ") }
}

impl SelectedWire<'_> {
    /// The outer `None` is a syntax error; the inner one is an unknown level.
    fn read(&self, value: &str) -> Option<Option<f64>> {
        if let Some(real) = value.strip_prefix(['r', 'R']) {
            return real.parse().ok().map(|real: f64| Some(real).filter(|real| !real.is_nan()));
        }
        let digits = value.strip_prefix(['b', 'B']).unwrap_or(value);
        let bits: Vec<_> = digits.bytes().map(bit_of).collect::<Option<_>>()?;
        // Bits that are left out at the top are 0, unless the first one given is unknown.
        let filler = bits.first()?.and(Some(false));
        let bit = |position: usize| bits.iter().rev().nth(position).map_or(filler, |bit| *bit);
        if let Some(position) = self.bit {
            return Some(bit(position).map(f64::from));
        }
        let is_negative = self.variable.is_signed()
            && self.variable.width.checked_sub(1).is_some_and(|top| bit(top) == Some(true));
        let add =
            |sum: f64, bit: &Option<bool>| Some(sum * 2.0 + f64::from((*bit)? != is_negative));
        let magnitude = bits.iter().try_fold(0.0, add);
        Some(magnitude.map(|magnitude| if is_negative { -magnitude - 1.0 } else { magnitude }))
    }
}

/// Verilog's four states, and VHDL's nine.
fn bit_of(digit: u8) -> Option<Option<bool>> {
    match digit.to_ascii_lowercase() {
        b'0' | b'l' => Some(Some(false)),
        b'1' | b'h' => Some(Some(true)),
        b'x' | b'z' | b'u' | b'w' | b'-' => Some(None),
        _ => None,
    }
}
