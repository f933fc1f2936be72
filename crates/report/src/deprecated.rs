//! Deprecated names of the released API. Each public module re-exports its part.

pub mod campaign {
    /// Deprecated name.
    #[deprecated(note = "renamed to `CampaignReport`")]
    pub type Report<'a> = crate::campaign::CampaignReport<'a>;
}

pub mod findings {
    /// Deprecated name.
    #[deprecated(note = "renamed to `live_update`")]
    pub use crate::findings::live_update as news;
}

pub mod junit {
    /// Deprecated name.
    #[deprecated(note = "renamed to `TestCase`")]
    pub type Case = crate::junit::TestCase;
}

pub mod live {
    /// Deprecated name.
    #[deprecated(note = "renamed to `RunState`")]
    pub type Run = crate::html::live::RunState;
    /// Deprecated name.
    #[deprecated(note = "renamed to `PortCounters`")]
    pub type Port = crate::html::live::PortCounters;
    /// Deprecated name.
    #[deprecated(note = "renamed to `TestState`")]
    pub type Test = crate::html::live::TestState;
}

pub mod net {
    /// Deprecated name.
    #[deprecated(note = "renamed to `NetDiagram`")]
    pub type Drawing = crate::net::NetDiagram;
}

pub mod sequence {
    /// Deprecated name.
    #[deprecated(note = "renamed to `SequenceDiagram`")]
    pub type Sequence = crate::sequence::SequenceDiagram;
    /// Deprecated name.
    #[deprecated(note = "renamed to `DiagramRow`")]
    pub use crate::sequence::DiagramRow as Row;
}

pub mod timing {
    /// Deprecated name.
    #[deprecated(note = "renamed to `TimingDiagram`")]
    pub type Timing = crate::timing::TimingDiagram;
    /// Deprecated name.
    #[deprecated(note = "renamed to `TimingTrack`")]
    pub type Track = crate::timing::TimingTrack;
    /// Deprecated name.
    #[deprecated(note = "renamed to `TrackSample`")]
    pub type Sample = crate::timing::TrackSample;
    /// Deprecated name.
    #[deprecated(note = "renamed to `Marker`")]
    pub type Mark = crate::timing::Marker;
}

/// HTML helpers on strings. In a parameter whose name ends in `html`, the caller must have escaped
/// all text with [`escape`](crate::escape).
pub mod html {
    use maud::{PreEscaped, html};
    use petriwire_engine::Verdict;

    use crate::markup::{escape, sanitize};
    use crate::{Tone, html::components};

    /// A complete HTML file with the style and script of the reports.
    #[deprecated(note = "use a template engine that escapes by default")]
    pub fn page(title: &str, html: &str) -> String {
        components::page_with_raw_body(title, html)
    }

    /// A card with a heading.
    #[deprecated(note = "use a template engine that escapes by default")]
    pub fn section(id: &str, heading_html: &str, html: &str) -> String {
        let id = PreEscaped(escape(id));
        html! { section id=(id) { h2 { (PreEscaped(heading_html)) } (PreEscaped(html)) } }.0 + "\n"
    }

    /// A table with one row for each list of cells.
    #[deprecated(note = "use a template engine that escapes by default")]
    pub fn table(headings: &[&str], rows_html: impl IntoIterator<Item = Vec<String>>) -> String {
        let headings = headings.iter().map(|text| PreEscaped(escape(text)));
        let row = |cells: Vec<String>| html! { @for cell in cells { td { (PreEscaped(cell)) } } };
        components::table(headings, rows_html.into_iter().map(row)).0 + "\n"
    }

    /// A description list.
    #[deprecated(note = "use a template engine that escapes by default")]
    pub fn facts<'a>(rows_html: impl IntoIterator<Item = (&'a str, String)>) -> String {
        let entry =
            |(term, html)| components::definition(PreEscaped(escape(term)), PreEscaped(html));
        html! { dl { @for row in rows_html { (entry(row)) } } }.0 + "\n"
    }

    /// A link to the element with this `id`.
    #[deprecated(note = "use a template engine that escapes by default")]
    pub fn link(id: &str, text: &str) -> String {
        sanitize(components::link(id, text))
    }

    /// Text that one click selects.
    #[deprecated(note = "use a template engine that escapes by default")]
    pub fn code(text: &str) -> String {
        sanitize(html! { code { (text) } })
    }

    /// A diagram that shrinks to the page's width.
    #[deprecated(note = "use a template engine that escapes by default")]
    pub fn figure(svg_html: &str) -> String {
        components::figure(svg_html).0 + "\n"
    }

    /// A coloured label.
    #[deprecated(note = "use a template engine that escapes by default")]
    pub fn badge(tone: Tone, text: &str) -> String {
        sanitize(components::badge(tone, text))
    }

    /// A coloured label with the name of a verdict.
    #[deprecated(note = "use a template engine that escapes by default")]
    pub fn verdict_badge(verdict: Verdict) -> String {
        components::verdict_badge(verdict).0
    }
}
