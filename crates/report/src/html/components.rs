//! The page template, and the elements that all pages use.

use maud::{Markup, PreEscaped, Render, html};
use petriwire_engine::Verdict;

use crate::Tone;
use crate::markup::{escape, sanitize};

const STYLE: &str = concat!(include_str!("page.css"), include_str!("test.css"));
const SCRIPT: &str =
    concat!(include_str!("select.js"), include_str!("print.js"), include_str!("live.js"));

/// The content security policy. Only the live page connects, and only to its own server.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; \
                      img-src data:; connect-src 'self'";

/// A complete HTML file.
pub fn page(title: &str, body: Markup) -> String {
    page_with_raw_body(title, &sanitize(body))
}

/// Inserts `body` unchanged, so it must be escaped already.
pub fn page_with_raw_body(title: &str, body: &str) -> String {
    let title = PreEscaped(escape(title));
    let root = html! {
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · petriwire" }
                link rel="icon" href="data:,";
                style { "\n" (PreEscaped(STYLE)) }
            }
            body {
                header { h1 { (title) } span { "petriwire " (env!("CARGO_PKG_VERSION")) } }
                main { (PreEscaped(body)) }
                script { "\n" (PreEscaped(SCRIPT)) }
            }
        }
    };
    format!("<!doctype html>\n{}\n", root.0)
}

/// A card with a heading. `href="#ID"` links to it.
pub fn section(id: &str, heading: impl Render, body: impl Render) -> Markup {
    html! { section id=(id) { h2 { (heading) } (body) } }
}

/// Each row is a list of `td` elements.
pub fn table(
    headings: impl IntoIterator<Item: Render>,
    rows: impl Iterator<Item = Markup>,
) -> Markup {
    html! {
        table {
            thead { tr { @for heading in headings { th { (heading) } } } }
            tbody { @for row in rows { tr { (row) } } }
        }
    }
}

/// One entry of a `dl` element.
pub fn definition(term: impl Render, description: impl Render) -> Markup {
    html! { dt { (term) } dd { (description) } }
}

/// A link to the element with this `id` on the same page.
pub fn link(id: &str, text: &str) -> Markup {
    html! { a href={ "#" (id) } { (text) } }
}

/// A diagram that shrinks to the page's width. `svg` must come from one of our `svg` methods.
pub fn figure(svg: &str) -> Markup {
    html! { figure { (PreEscaped(svg)) } }
}

pub fn badge(tone: Tone, text: &str) -> Markup {
    html! { span.badge.(tone.class()) { (text) } }
}

pub fn verdict_badge(verdict: Verdict) -> Markup {
    badge(verdict.into(), &verdict.to_string())
}
