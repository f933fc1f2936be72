//! Escaping for HTML, SVG and XML.
//!
//! maud escapes `&`, `<`, `>` and `"` in every value that a template inserts. Each finished
//! document then goes through [`sanitize`] once, for the characters that maud lets through.

use maud::{Render, html};
use petriwire_wire::printable;

/// Escapes text for an element's content or a quoted attribute. Tabs and line feeds stay. Other
/// control characters become visible escape sequences, because XML cannot hold them.
pub fn escape(text: &str) -> String {
    sanitize(text)
}

/// Renders `content`, and replaces apostrophes, control characters, bidirectional overrides and
/// code points that XML forbids. Tags do not change, because maud uses none of these in a tag.
/// Scripts must be added afterwards. Sanitizing twice gives the same result as once.
pub(crate) fn sanitize(content: impl Render) -> String {
    let mut safe = String::new();
    for c in content.render().0.chars() {
        match c {
            '\'' => safe.push_str("&#39;"),
            '\t' | '\n' | ' '..='~' => safe.push(c),
            '\u{fffe}' | '\u{ffff}' => safe.extend(c.escape_unicode()),
            _ => safe.push_str(&printable(c.encode_utf8(&mut [0; 4]).as_bytes())),
        }
    }
    safe
}

/// A complete XML file with `root` as its root element.
pub(crate) fn xml_document(root: impl Render) -> String {
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}", sanitize(html! { (root) "\n" }))
}

#[cfg(test)]
mod tests {
    //! Escaping of single strings.

    use super::*;

    #[test]
    fn markup_and_control_characters_become_text() {
        assert_eq!(escape("<a b=\"'\">&"), "&lt;a b=&quot;&#39;&quot;&gt;&amp;");
        assert_eq!(escape("ö\t\n\x1b\0\u{ffff}\u{202e}"), "ö\t\n\\x1b\\x00\\u{ffff}\\u{202e}");
    }

    #[test]
    fn every_character_gives_well_formed_xml() {
        let all: String = ('\0'..='\u{10400}').collect();
        let xml = xml_document(html! { root value=(all) { (all) } });
        let document = roxmltree::Document::parse(&xml).unwrap();
        assert_eq!(document.descendants().filter(|node| node.is_element()).count(), 1);
        assert_eq!(sanitize(maud::PreEscaped(&xml)), xml);
    }
}
