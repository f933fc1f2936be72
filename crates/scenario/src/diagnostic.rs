//! Mistakes and warnings, shown as rustc shows them.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Renderer, Snippet};
use petriwire_wire::printable;

use crate::source::Span;

const MAX_SHOWN: usize = 20;
const MAX_MESSAGE_CHARS: usize = 600;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DiagnosticLevel {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub level: DiagnosticLevel,
    pub message: String,
    pub site: Option<Span>,
    pub help: Option<String>,
}

pub(crate) type Checked<T> = Result<T, Diagnostic>;

impl Diagnostic {
    pub fn error(site: &Span, message: impl Into<String>) -> Self {
        Self { site: Some(site.clone()), ..Self::general(message) }
    }

    pub fn warning(site: &Span, message: impl Into<String>) -> Self {
        Self { level: DiagnosticLevel::Warning, ..Self::error(site, message) }
    }

    /// An error that has no place in a file.
    pub fn general(message: impl Into<String>) -> Self {
        Self { level: DiagnosticLevel::Error, message: message.into(), site: None, help: None }
    }

    /// "unknown participant `Devise`", with the nearest of the known names.
    pub fn unknown<'a>(site: &Span, what: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        Self::error(site, format!("unknown {what} `{}`", site.text())).suggest(site.text(), known)
    }

    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Adds advice, unless there is some already.
    #[must_use]
    pub fn or_help(self, help: impl Into<String>) -> Self {
        if self.help.is_some() { self } else { self.help(help) }
    }

    #[must_use]
    pub fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match closest_match(name, known) {
            Some(nearest) => self.help(format!("did you mean `{nearest}`?")),
            None => self,
        }
    }

    pub fn render(&self, in_colour: bool) -> String {
        let level = match self.level {
            DiagnosticLevel::Error => annotate_snippets::Level::ERROR,
            DiagnosticLevel::Warning => annotate_snippets::Level::WARNING,
        };
        let mut group = Group::with_title(level.primary_title(shown(&self.message)));
        if let Some(site) = &self.site {
            let line = site.line();
            let text = site.file.line(line);
            // One character for another, so that the caret keeps its place.
            let safe: String = text
                .chars()
                .map(|c| if c.is_control() && c != '\t' { '\u{fffd}' } else { c })
                .collect();
            let offset = |chars| safe.char_indices().nth(chars).map_or(safe.len(), |(at, _)| at);
            let first = site.column() - 1;
            let span = offset(first)..offset(first + site.text().chars().count());
            let snippet = Snippet::source(safe).line_start(line).path(site.file.name.as_str());
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(span)));
        }
        if let Some(help) = &self.help {
            group = group.element(annotate_snippets::Level::HELP.message(shown(help)));
        }
        let renderer = if in_colour { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[group])
    }
}

fn shown(text: &str) -> String {
    match text.char_indices().nth(MAX_MESSAGE_CHARS) {
        Some((cut, _)) => printable(&text.as_bytes()[..cut]) + "…",
        None => printable(text.as_bytes()),
    }
}

/// The known name that `name` is most likely a slip for.
pub fn closest_match<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = name.to_lowercase().chars().take(200).collect();
    let tolerated = (name.chars().count() / 3).max(1);
    let distance = |other: &str| {
        let other: String = other.to_lowercase().chars().take(200).collect();
        let edits = strsim::osa_distance(&name, &other);
        let is_part = name.len() >= 3 && other.contains(&name);
        // `pn_io.sendclock` is the start of `pn_io.send_clock_factor`, and no slip for `pn_io.block`.
        let is_start =
            name.len() >= 8 && other.replace('_', "").starts_with(&name.replace('_', ""));
        (edits <= tolerated || is_part || is_start).then_some((edits > 2 && !is_start, edits))
    };
    known.into_iter().filter_map(|other| Some((distance(other)?, other))).min().map(|best| best.1)
}

/// Why scenarios cannot be run.
#[derive(Debug)]
pub struct LoadError {
    pub diagnostics: Vec<Diagnostic>,
}

impl LoadError {
    pub fn render(&self, in_colour: bool) -> String {
        let shown = self.diagnostics.iter().take(MAX_SHOWN);
        let mut parts: Vec<String> = shown.map(|diagnostic| diagnostic.render(in_colour)).collect();
        if self.diagnostics.len() > MAX_SHOWN {
            parts.push("There are more mistakes than these.".into());
        }
        parts.join("\n\n")
    }
}

impl From<Diagnostic> for LoadError {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { diagnostics: vec![diagnostic] }
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.render(false))
    }
}

impl std::error::Error for LoadError {}

/// Gathers mistakes, each once, so that a run reports several.
#[derive(Debug, Default)]
pub(crate) struct Mistakes(Vec<Diagnostic>);

impl Mistakes {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        if !self.is_full() && !self.0.contains(&diagnostic) {
            self.0.push(diagnostic);
        }
    }

    pub fn keep<T>(&mut self, result: Checked<T>) -> Option<T> {
        result.map_err(|diagnostic| self.add(diagnostic)).ok()
    }

    pub fn absorb<T>(&mut self, result: Result<T, LoadError>) -> Option<T> {
        result.map_err(|error| error.diagnostics.into_iter().for_each(|one| self.add(one))).ok()
    }

    /// More would not be shown.
    pub fn is_full(&self) -> bool {
        self.0.len() > MAX_SHOWN
    }

    pub fn or<T>(self, value: T) -> Result<T, LoadError> {
        if self.0.is_empty() { Ok(value) } else { Err(LoadError { diagnostics: self.0 }) }
    }
}
