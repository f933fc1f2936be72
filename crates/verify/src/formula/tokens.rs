//! Cuts a formula into words and signs.

use std::ops::Range;

use super::Mistake;

/// Each sign and word that is an operator, with the spelling that the parser knows. Long ones first.
const SIGNS: &[(&str, &str)] = &[
    ("->", "->"),
    ("=>", "->"),
    ("→", "->"),
    ("&&", "&&"),
    ("||", "||"),
    ("==", "=="),
    ("!=", "!="),
    ("<=", "<="),
    (">=", ">="),
    ("&", "&&"),
    ("|", "||"),
    ("=", "=="),
    ("<", "<"),
    (">", ">"),
    ("!", "!"),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("(", "("),
    (")", ")"),
    ("[", "["),
    ("]", "]"),
];
const WORDS: &[(&str, &str)] = &[("and", "&&"), ("or", "||"), ("not", "!"), ("implies", "->")];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Sign(&'static str),
    Word(&'a str),
    Quoted(&'a str),
    Number(u32),
    End,
}

pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, Mistake> {
    let is_in_word = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '.');
    let mut tokens = Vec::new();
    let mut rest = text;
    loop {
        rest = rest.trim_start_matches(|letter: char| letter.is_whitespace() || letter == '\\');
        let start = text.len() - rest.len();
        let Some(first) = rest.chars().next() else {
            tokens.push((Token::End, start..start));
            return Ok(tokens);
        };
        let mistake = |message| Mistake::new(start..start + first.len_utf8(), message);
        let (token, length) = if let Some(sign) = SIGNS.iter().find(|sign| rest.starts_with(sign.0))
        {
            (Token::Sign(sign.1), sign.0.len())
        } else if matches!(first, '"' | '\'') {
            let end = rest[1..].find(first).ok_or_else(|| mistake("this quote is not closed"))?;
            (Token::Quoted(&rest[1..=end]), end + 2)
        } else if is_in_word(first) {
            let word = rest.split(|letter| !is_in_word(letter)).next().unwrap_or_default();
            let token = match WORDS.iter().find(|known| known.0 == word) {
                Some(known) => Token::Sign(known.1),
                None if word.bytes().all(|byte| byte.is_ascii_digit()) => {
                    Token::Number(word.parse().map_err(|_| mistake("this number is too large"))?)
                }
                None => Token::Word(word),
            };
            (token, word.len())
        } else {
            return Err(mistake("this sign has no meaning in a formula"));
        };
        tokens.push((token, start..start + length));
        rest = &rest[length..];
    }
}
