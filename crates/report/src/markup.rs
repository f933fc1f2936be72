//! Keeps text from files and from the wire text, in HTML, SVG and XML.

use petriwire_wire::printable;

/// For an element's content or a quoted attribute. Tabs and line ends stay; other control
/// characters are spelled out, as XML cannot hold them.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\t' | '\n' | ' '..='~' => escaped.push(letter),
            '\u{fffe}' | '\u{ffff}' => escaped.extend(letter.escape_unicode()),
            _ => escaped.push_str(&printable(letter.encode_utf8(&mut [0; 4]).as_bytes())),
        }
    }
    escaped
}

/// On one line, and safe for a terminal.
pub(crate) fn one_line(text: &str) -> String {
    printable(text.replace('\t', " ").as_bytes())
}

pub(crate) fn shortened(text: &str, most_chars: usize) -> String {
    match text.char_indices().nth(most_chars) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text.to_owned(),
    }
}

/// "1 frame", "2 frames".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_control_characters_become_text() {
        assert_eq!(escape("<a b=\"'\">&"), "&lt;a b=&quot;&#39;&quot;&gt;&amp;");
        assert_eq!(escape("ö\t\n\x1b\0\u{ffff}\u{202e}"), "ö\t\n\\x1b\\x00\\u{ffff}\\u{202e}");
    }
}
