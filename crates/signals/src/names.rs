//! Converts names from other tools to scenario identifiers.

/// Converts any text to an identifier: `Stamp up` to `Stamp_up`, `Cylinder A+` to
/// `Cylinder_A_plus`, and `1B1` to `_1B1`.
pub fn signal_name(text: &str) -> String {
    let is_accent = |letter| ('\u{300}'..='\u{36f}').contains(&letter);
    let is_allowed = |letter: char| {
        letter.is_alphabetic() || letter.is_ascii_digit() || letter == '_' || is_accent(letter)
    };
    let text = text.trim().trim_matches('"');
    let sign = [('+', "plus"), ('-', "minus")].into_iter().find(|(sign, _)| text.ends_with(*sign));
    let words = text.split(|letter| !is_allowed(letter)).filter(|word| !word.is_empty());
    let name = words.chain(sign.map(|(_, word)| word)).collect::<Vec<_>>().join("_");
    let has_valid_start = name.starts_with(|first: char| first.is_alphabetic() || first == '_');
    if has_valid_start { name } else { format!("_{name}") }
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_text_becomes_a_name() {
        for (text, name) in [
            ("Förderband__läuft", "Förderband__läuft"),
            (" Input (channel 0) ", "Input_channel_0"),
            ("\"-B1.2\"", "B1_2"),
            ("Cylinder A-", "Cylinder_A_minus"),
            ("1B1", "_1B1"),
            ("m²", "m"),
            ("", "_"),
        ] {
            assert_eq!(super::signal_name(text), name);
        }
    }
}
