//! A dump is words between blanks; its lines matter only to error messages.

use std::fmt::Display;
use std::str::SplitWhitespace;

pub struct Words<'a> {
    text: &'a str,
    rest: SplitWhitespace<'a>,
}

impl<'a> Words<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, rest: text.split_whitespace() }
    }

    /// The words of the section that `keyword` has opened.
    pub fn section(&mut self, keyword: &str) -> Result<Vec<&'a str>, String> {
        let mut words = Vec::new();
        loop {
            match self.next() {
                Some("$end") => return Ok(words),
                Some(word) => words.push(word),
                None => return Err(self.error_at(keyword, format!("`{keyword}` has no `$end`"))),
            }
        }
    }

    /// `word` must be one of ours.
    pub fn error_at(&self, word: &str, cause: impl Display) -> String {
        let before = &self.text[..word.as_ptr().addr() - self.text.as_ptr().addr()];
        let breaks = before.matches('\n').count().max(before.matches('\r').count());
        format!("line {}: {cause}", breaks + 1)
    }
}

impl<'a> Iterator for Words<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        self.rest.next()
    }
}
