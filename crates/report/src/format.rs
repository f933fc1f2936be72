//! Text formatting helpers that all reports share.

use itertools::Itertools;
use petriwire_wire::printable;

/// Makes `text` one line that is safe for a terminal: a tab becomes a space, and other control
/// characters become escape sequences such as `\x1b`.
pub(crate) fn one_line(text: &str) -> String {
    printable(text.replace('\t', " ").as_bytes())
}

/// Like [`one_line`], in the ANSI style `code` if `has_colour` is set and `code` is not empty.
pub(crate) fn styled(code: &str, text: &str, has_colour: bool) -> String {
    let text = one_line(text);
    if has_colour && !code.is_empty() { format!("\x1b[{code}m{text}\x1b[0m") } else { text }
}

/// Keeps `max_chars` characters, and appends `…` if there were more.
pub(crate) fn truncate(text: &str, max_chars: usize) -> String {
    let cut = text.char_indices().nth(max_chars);
    cut.map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// "1 frame", "2 frames".
pub(crate) fn pluralize(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(crate) fn seconds(nanoseconds: i64) -> f64 {
    nanoseconds as f64 / 1e9
}

/// A Wireshark display filter that selects the frames with these numbers.
pub(crate) fn frame_filter<'a>(frames: impl Iterator<Item = &'a u64>) -> String {
    format!("frame.number in {{{}}}", frames.format(", "))
}
