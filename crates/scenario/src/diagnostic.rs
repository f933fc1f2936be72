//! Errors and warnings, rendered in the style of rustc.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Renderer, Snippet};
use petriwire_wire::printable;

use crate::filter::Type;
use crate::source::Span;

const MAX_SHOWN: usize = 20;
const MAX_MESSAGE_CHARS: usize = 600;

/// Whether a diagnostic stops the files from being used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DiagnosticLevel {
    /// Loading fails.
    Error,
    /// The scenario runs, but probably not as its author intended.
    Warning,
}

/// One error or warning. Print it with [`Diagnostic::render`], which escapes control characters.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    /// Error or warning.
    pub level: DiagnosticLevel,
    /// The headline. It may quote the user's text unescaped.
    pub message: String,
    /// The text to underline; `None` if the cause is not in a file.
    pub site: Option<Span>,
    /// Advice that is printed below the source line.
    pub help: Option<String>,
}

/// The result of a check that stops at its first error.
pub(crate) type Checked<T> = Result<T, Diagnostic>;

impl Diagnostic {
    /// An error that underlines `site`.
    pub fn error(site: &Span, message: impl Into<String>) -> Self {
        Self { site: Some(site.clone()), ..Self::general(message) }
    }

    /// A warning that underlines `site`.
    pub fn warning(site: &Span, message: impl Into<String>) -> Self {
        Self { level: DiagnosticLevel::Warning, ..Self::error(site, message) }
    }

    /// An error without a source location, such as a wrong argument.
    pub fn general(message: impl Into<String>) -> Self {
        Self { level: DiagnosticLevel::Error, message: message.into(), site: None, help: None }
    }

    /// The error "unknown `what`" for the name at `site`, with the closest known name as a hint.
    pub fn unknown<'a>(site: &Span, what: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        Self::error(site, format!("unknown {what} `{}`", site.text())).suggest(site.text(), known)
    }

    /// Sets the advice, replacing any earlier one.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Sets the advice, unless there is some already.
    #[must_use]
    pub fn or_help(self, help: impl Into<String>) -> Self {
        if self.help.is_some() { self } else { self.help(help) }
    }

    /// Sets the advice "did you mean …?" if a known name is close to `name`.
    #[must_use]
    pub fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match closest_match(name, known) {
            Some(nearest) => self.help(format!("did you mean `{nearest}`?")),
            None => self,
        }
    }

    /// Several lines for a terminal, without a final line break. Long messages are shortened.
    pub fn render(&self, in_colour: bool) -> String {
        let level = match self.level {
            DiagnosticLevel::Error => annotate_snippets::Level::ERROR,
            DiagnosticLevel::Warning => annotate_snippets::Level::WARNING,
        };
        let mut group = Group::with_title(level.primary_title(sanitize(&self.message)));
        if let Some(site) = &self.site {
            let line = site.line();
            // Replace character by character, so that the caret stays in its column.
            let is_unsafe = |c: char| c.is_control() && c != '\t';
            let safe = site.file.line(line).replace(is_unsafe, "\u{fffd}");
            let offset = |chars| safe.char_indices().nth(chars).map_or(safe.len(), |(at, _)| at);
            let first = site.column() - 1;
            let span = offset(first)..offset(first + site.text().chars().count());
            let snippet = Snippet::source(safe).line_start(line).path(site.file.name.as_str());
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(span)));
        }
        if let Some(help) = &self.help {
            group = group.element(annotate_snippets::Level::HELP.message(sanitize(help)));
        }
        let renderer = if in_colour { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[group])
    }
}

/// Shortens a text and escapes its control characters.
fn sanitize(text: &str) -> String {
    match text.char_indices().nth(MAX_MESSAGE_CHARS) {
        Some((cut, _)) => printable(&text.as_bytes()[..cut]) + "…",
        None => printable(text.as_bytes()),
    }
}

/// The known name that `name` most likely misspells or abbreviates, ignoring case. `None` if no
/// name is close.
pub fn closest_match<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = name.to_lowercase().chars().take(200).collect();
    let max_edits = (name.chars().count() / 3).max(1);
    let distance = |other: &str| {
        let other: String = other.to_lowercase().chars().take(200).collect();
        let edits = strsim::osa_distance(&name, &other);
        let is_substring = name.len() >= 3 && other.contains(&name);
        // `pn_io.sendclock` should suggest `pn_io.send_clock_factor`, not `pn_io.block`.
        let is_prefix =
            name.len() >= 8 && other.replace('_', "").starts_with(&name.replace('_', ""));
        (edits <= max_edits || is_substring || is_prefix)
            .then_some((edits > 2 && !is_prefix, edits))
    };
    known.into_iter().filter_map(|other| Some((distance(other)?, other))).min().map(|best| best.1)
}

/// The errors that prevent scenarios from loading.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.render(false))]
pub struct LoadError {
    /// At least one, in the order found. The list may be incomplete: loading stops after 21.
    pub diagnostics: Vec<Diagnostic>,
}

impl LoadError {
    /// The first 20 errors for a terminal, separated by empty lines.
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

impl Span {
    /// An error at this span.
    pub(crate) fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self, message)
    }

    /// The error for a value at this span that has the wrong type.
    pub(crate) fn type_error(&self, expected: impl fmt::Display, found: Type) -> Diagnostic {
        self.error(format!("expected {expected}, found {found}"))
    }
}

/// Collects distinct errors, so that one run reports several.
#[derive(Debug, Default)]
pub(crate) struct ErrorList(Vec<Diagnostic>);

impl ErrorList {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        if !self.is_full() && !self.0.contains(&diagnostic) {
            self.0.push(diagnostic);
        }
    }

    /// Returns the value, or adds the error and returns `None`.
    pub fn record<T>(&mut self, result: Checked<T>) -> Option<T> {
        result.map_err(|diagnostic| self.add(diagnostic)).ok()
    }

    pub fn record_all<T>(&mut self, result: Result<T, LoadError>) -> Option<T> {
        result.map_err(|error| error.diagnostics.into_iter().for_each(|one| self.add(one))).ok()
    }

    /// Whether further errors would not be shown, so that checking can stop.
    pub fn is_full(&self) -> bool {
        self.0.len() > MAX_SHOWN
    }

    pub fn into_result<T>(self, value: T) -> Result<T, LoadError> {
        if self.0.is_empty() { Ok(value) } else { Err(LoadError { diagnostics: self.0 }) }
    }
}
