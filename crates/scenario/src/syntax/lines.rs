//! Splits a file into statements. Bracket depth is limited here, before the recursive parser runs.

use std::sync::Arc;

use super::{MAX_NESTING, nesting_error};
use crate::diagnostic::Checked;
use crate::source::{SourceFile, Span};

/// Each statement without its comment. A backslash at the end of a line continues it on the next.
pub(super) fn statements(file: &Arc<SourceFile>) -> impl Iterator<Item = Checked<Span>> {
    let whole = Span::whole(file);
    let mut next = 0;
    let mut continued_from = None;
    file.text.split('\n').chain([""]).filter_map(move |line| {
        let start = next.min(file.text.len());
        next += line.len() + 1;
        let code = &line[..comment_start(line)];
        let first = continued_from.take().unwrap_or(start);
        if code.len() == line.len() && code.trim_end().ends_with('\\') {
            continued_from = Some(first);
            return None;
        }
        let text = &file.text[first..start + code.len()];
        let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
        let trimmed = text.trim_start_matches(is_blank);
        let first = first + text.len() - trimmed.len();
        let site = whole.part(first..first + trimmed.trim_end_matches(is_blank).len());
        (!site.text().trim_matches(';').is_empty())
            .then(|| check_brackets_and_quotes(&site).map(|()| site))
    })
}

/// Iterates over the characters outside quotes, and the opening quotes.
struct Unquoted<'a> {
    text: &'a str,
    characters: std::str::CharIndices<'a>,
    open_quote: Option<usize>,
}

impl<'a> Unquoted<'a> {
    fn new(text: &'a str) -> Self {
        Self { text, characters: text.char_indices(), open_quote: None }
    }
}

impl Iterator for Unquoted<'_> {
    type Item = (usize, char);

    fn next(&mut self) -> Option<Self::Item> {
        let (at, first) = self.characters.next()?;
        if matches!(first, '"' | '\'') {
            self.open_quote = Some(at);
            let is_raw = self.text[..at].ends_with('r');
            while let Some((_, inner)) = self.characters.next() {
                if inner == first {
                    self.open_quote = None;
                    break;
                } else if inner == '\\' && !is_raw {
                    self.characters.next();
                }
            }
        }
        Some((at, first))
    }
}

fn comment_start(line: &str) -> usize {
    let mut starts = Unquoted::new(line).map(|(at, _)| at);
    starts.find(|&at| line[at..].starts_with("//")).unwrap_or(line.len())
}

pub(super) fn check_brackets_and_quotes(statement: &Span) -> Checked<()> {
    let mut depth = 0_usize;
    let mut characters = Unquoted::new(statement.text());
    for (at, character) in characters.by_ref() {
        let here = || statement.part(at..at + character.len_utf8());
        match character {
            '(' | '[' | '{' if depth == MAX_NESTING => {
                return Err(nesting_error(&here(), "brackets"));
            }
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            '“' | '”' | '„' => {
                let error = here().error("typographic quotes do not make a string");
                return Err(error.help("write \" instead"));
            }
            _ => {}
        }
    }
    match characters.open_quote {
        Some(at) => Err(statement.part(at..at + 1).error("this quote is never closed")),
        None => Ok(()),
    }
}
