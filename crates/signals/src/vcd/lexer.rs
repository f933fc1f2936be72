//! VCD lexer. Tokens are separated by white space; lines matter only in error messages.

use std::fmt::Display;
use std::str::SplitWhitespace;

pub struct Lexer<'a> {
    text: &'a str,
    rest: SplitWhitespace<'a>,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, rest: text.split_whitespace() }
    }

    /// The tokens up to the `$end` of the section that `keyword` has opened.
    pub fn section(&mut self, keyword: &str) -> Result<Vec<&'a str>, String> {
        let mut tokens = Vec::new();
        loop {
            match self.next() {
                Some("$end") => return Ok(tokens),
                Some(token) => tokens.push(token),
                None => return Err(self.error_at(keyword, format!("`{keyword}` has no `$end`"))),
            }
        }
    }

    /// Prefixes `cause` with the line of `token`, which must be a slice from this lexer.
    pub fn error_at(&self, token: &str, cause: impl Display) -> String {
        let before = &self.text[..token.as_ptr().addr() - self.text.as_ptr().addr()];
        let breaks = before.matches('\n').count().max(before.matches('\r').count());
        format!("line {}: {cause}", breaks + 1)
    }
}

impl<'a> Iterator for Lexer<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        self.rest.next()
    }
}
