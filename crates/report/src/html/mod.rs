//! Pages: one file each, which loads nothing.
//!
//! A parameter named `html` is markup, in which the caller has [`escape`]d all text. Every other
//! is text.

pub mod live;
mod signals;
mod source;
mod suite;
mod test;

use petriwire_engine::Verdict;

pub use self::suite::of_tests;
pub(crate) use self::suite::test_sections;
use crate::{Tone, escape};

const STYLE: &str = concat!(include_str!("page.css"), include_str!("test.css"));
const SCRIPT: &str =
    concat!(include_str!("select.js"), include_str!("print.js"), include_str!("live.js"));

/// Only the live page connects, and only to where it came from.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; \
                      img-src data:; connect-src 'self'";

pub fn page(title: &str, html: &str) -> String {
    let (title, version) = (escape(title), env!("CARGO_PKG_VERSION"));
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · petriwire</title>
<link rel="icon" href="data:,">
<style>
{STYLE}</style>
</head>
<body>
<header><h1>{title}</h1><span>petriwire {version}</span></header>
<main>
{html}</main>
<script>
{SCRIPT}</script>
</body>
</html>
"#
    )
}

/// A card with a heading, which `href="#ID"` leads to.
pub fn section(id: &str, heading_html: &str, html: &str) -> String {
    format!("<section id=\"{}\">\n<h2>{heading_html}</h2>\n{html}</section>\n", escape(id))
}

pub fn table(headings: &[&str], rows_html: impl IntoIterator<Item = Vec<String>>) -> String {
    let headings: String =
        headings.iter().map(|text| format!("<th>{}</th>", escape(text))).collect();
    let row = |cells: Vec<String>| format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"));
    let rows: String = rows_html.into_iter().map(row).collect();
    format!("<table>\n<thead><tr>{headings}</tr></thead>\n<tbody>\n{rows}</tbody>\n</table>\n")
}

/// Terms, each with its description.
pub fn facts<'a>(rows_html: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let row = |(term, html)| format!("<dt>{}</dt><dd>{html}</dd>\n", escape(term));
    format!("<dl>\n{}</dl>\n", rows_html.into_iter().map(row).collect::<String>())
}

pub fn link(id: &str, text: &str) -> String {
    format!("<a href=\"#{}\">{}</a>", escape(id), escape(text))
}

/// Text that one click selects, such as a Wireshark filter.
pub fn code(text: &str) -> String {
    format!("<code>{}</code>", escape(text))
}

/// A picture that shrinks to the page's width.
pub fn figure(svg_html: &str) -> String {
    format!("<figure>{svg_html}</figure>\n")
}

pub fn badge(tone: Tone, text: &str) -> String {
    format!("<span class=\"badge {}\">{}</span>", tone.class(), escape(text))
}

pub fn verdict_badge(verdict: Verdict) -> String {
    badge(verdict.into(), &verdict.to_string())
}

impl From<Verdict> for Tone {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Good,
            Verdict::Fail => Self::Bad,
            Verdict::Inconclusive => Self::Warning,
        }
    }
}
