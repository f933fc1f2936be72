//! Parser of the declarations at the start of a VCD file.

use super::lexer::Lexer;

const FEMTOSECONDS: [(&str, u64); 7] = [
    ("s", 1_000_000_000_000_000),
    ("ms", 1_000_000_000_000),
    ("us", 1_000_000_000),
    ("µs", 1_000_000_000),
    ("ns", 1_000_000),
    ("ps", 1_000),
    ("fs", 1),
];

pub struct Header<'a> {
    pub femtoseconds_per_tick: u128,
    pub variables: Vec<VcdVariable<'a>>,
}

/// One `$var` declaration.
pub struct VcdVariable<'a> {
    /// Variables with one code are one wire.
    pub code: &'a str,
    /// With its scopes before it, joined by dots.
    pub path: String,
    pub name: String,
    pub kind: &'a str,
    pub width: usize,
    /// The numbers of its first and its last bit, as in `[7:0]`.
    range: (i64, i64),
}

impl<'a> Header<'a> {
    pub fn read(tokens: &mut Lexer<'a>) -> Result<Self, String> {
        let (mut tick, mut scopes, mut variables) = (None, Vec::new(), Vec::new());
        // Some tools print a line of their own among the sections.
        while let Some(keyword) = tokens.find(|token| token.starts_with('$') && *token != "$end") {
            let section = tokens.section(keyword)?;
            let expected = |what| tokens.error_at(keyword, format!("`{keyword}` needs {what}"));
            match keyword {
                "$timescale" => {
                    tick = Some(timescale(&section).ok_or_else(|| expected("a time such as 1 us"))?)
                }
                "$scope" => scopes.push(section.get(1..).unwrap_or_default().join(" ")),
                "$upscope" => {
                    scopes.pop();
                }
                "$var" => variables.push(
                    VcdVariable::new(&section, &scopes)
                        .ok_or_else(|| expected("a type, a width, a code and a name"))?,
                ),
                "$enddefinitions" => {
                    let missing = "it has no `$timescale`, so its times have no unit; \
                                   add a first line such as `$timescale 1 us $end`";
                    return Ok(Self { femtoseconds_per_tick: tick.ok_or(missing)?, variables });
                }
                _ => {}
            }
        }
        Err("this is not a VCD file: it has no `$enddefinitions`".into())
    }
}

fn timescale(tokens: &[&str]) -> Option<u128> {
    let text = tokens.concat().to_lowercase();
    let (count, unit) = text.split_at(text.find(char::is_alphabetic)?);
    let (_, femtoseconds) = FEMTOSECONDS.iter().find(|(name, _)| *name == unit)?;
    scaled(count, (*femtoseconds).into()).filter(|tick| *tick > 0)
}

/// A decimal number times `unit`, without rounding errors. Some tools write fractions, although the
/// standard has none.
pub fn scaled(number: &str, unit: u128) -> Option<u128> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, "0"));
    let divisor = 10u128.checked_pow(fraction.len() as u32)?;
    let part = fraction.parse::<u128>().ok()?.checked_mul(unit)? / divisor;
    whole.parse::<u128>().ok()?.checked_mul(unit)?.checked_add(part)
}

impl<'a> VcdVariable<'a> {
    fn new(tokens: &[&'a str], scopes: &[String]) -> Option<Self> {
        let [kind, width, code, name @ ..] = tokens else { return None };
        let width: usize = width.parse::<u32>().ok()? as usize;
        let written = name.join(" ").replace(" [", "[");
        let written = written.trim_start_matches('\\');
        let ranged = split_index(written).and_then(|(name, range)| {
            let (first, last) = range.split_once(':')?;
            Some((name, (first.trim().parse().ok()?, last.trim().parse().ok()?)))
        });
        let (name, range) = ranged.unwrap_or((written, (width as i64 - 1, 0)));
        let path = scopes.iter().map(String::as_str).chain([name]).collect::<Vec<_>>().join(".");
        (!name.is_empty()).then(|| Self { code, path, name: name.to_owned(), kind, width, range })
    }

    pub fn is_real(&self) -> bool {
        self.kind.contains("real")
    }

    pub fn is_signed(&self) -> bool {
        matches!(self.kind, "integer" | "int" | "shortint" | "longint")
    }

    /// Whether `text` is its name, with none, some or all of its scopes.
    pub fn is_named(&self, text: &str) -> bool {
        let scopes = self.path.strip_suffix(text);
        self.name == text || scopes.is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    }

    /// The offset of the bit with this number, counted from the least significant.
    pub fn position_of(&self, bit: i64) -> Option<usize> {
        let (first, last) = self.range;
        let is_inside = !self.is_real() && (first.min(last)..=first.max(last)).contains(&bit);
        is_inside.then(|| bit.abs_diff(last) as usize)
    }
}

/// `bus[3]` as `bus` and `3`.
pub fn split_index(text: &str) -> Option<(&str, &str)> {
    text.strip_suffix(']')?.rsplit_once('[')
}
