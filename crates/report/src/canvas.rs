//! SVG writer. Shapes only have class names; their styles are in `picture.css`.
//!
//! Text and attribute values go through maud. Shapes hold only numbers and constant class names,
//! and are written directly, because maud has no self-closing tags and no attributes with computed
//! names.

use std::fmt::{self, Write};

use itertools::Itertools;
use maud::{PreEscaped, html};
use petriwire_engine::Verdict;

use crate::font::{Caption, Font};
use crate::markup::{escape, sanitize};

const STYLE: &str = include_str!("picture.css");

/// The colour of a diagram element or badge, named by its meaning.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Tone {
    /// The normal text colour.
    #[default]
    Plain,
    /// Grey, for background information.
    Quiet,
    /// Blue, for the main subject.
    Accent,
    /// Green, for success.
    Good,
    /// Orange, for modified traffic and inconclusive results.
    Warning,
    /// Red, for erased traffic and failures.
    Bad,
}

impl Tone {
    /// Its CSS class.
    pub(crate) fn class(self) -> &'static str {
        self.into()
    }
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

/// `(x, y)` or `(width, height)` in pixels. `y` grows downwards.
pub(crate) type Point = (f64, f64);

/// A coordinate that displays rounded to one decimal, and never as `-0`.
#[derive(Clone, Copy)]
pub(crate) struct Px(pub f64);

impl fmt::Display for Px {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", (self.0 * 10.0).round() / 10.0 + 0.0)
    }
}

/// Which point of a text lies at its `x`.
#[derive(Clone, Copy, PartialEq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Align {
    Start,
    Middle,
    End,
}

/// SVG elements in drawing order, one on each line.
#[derive(Default)]
pub(crate) struct Canvas(String);

impl Canvas {
    fn add(&mut self, element: impl fmt::Display) {
        let _ = writeln!(self.0, "{element}");
    }

    /// Starts a group, which [`Self::end_group`] must end.
    pub fn begin_group(&mut self, class: &str, attributes: &[(&'static str, String)]) {
        let attributes =
            attributes.iter().map(|(name, text)| format!(" {name}=\"{}\"", escape(text)));
        self.add(format_args!("<g class=\"{}\"{}>", escape(class), attributes.format("")));
    }

    pub fn end_group(&mut self) {
        self.add("</g>");
    }

    /// Sets the tooltip of the current group.
    pub fn tooltip(&mut self, text: &str) {
        self.add(html! { title { (text) } }.0);
    }

    /// Draws `upper` on top of this canvas.
    pub fn append(&mut self, upper: Self) {
        self.0.push_str(&upper.0);
    }

    /// Draws the same rectangle once for each class. `corner` is its top left.
    pub fn rect(&mut self, classes: &[&'static str], corner: Point, size: Point, radius: f64) {
        let [x, y, width, height] = [corner.0, corner.1, size.0, size.1].map(Px);
        for class in classes {
            self.add(format_args!(
                r#"<rect class="{class}" x="{x}" y="{y}" width="{width}" height="{height}" rx="{radius}"/>"#
            ));
        }
    }

    pub fn circle(&mut self, class: &'static str, (x, y): Point, radius: f64) {
        let [x, y, radius] = [x, y, radius].map(Px);
        self.add(format_args!(r#"<circle class="{class}" cx="{x}" cy="{y}" r="{radius}"/>"#));
    }

    /// `data` is SVG path data.
    pub fn path(&mut self, class: &'static str, data: &str) {
        self.add(format_args!(r#"<path class="{class}" d="{}"/>"#, escape(data)));
    }

    pub fn line(&mut self, class: &'static str, points: &[Point]) {
        self.path(class, &polyline_data(points));
    }

    pub fn polygon(&mut self, class: &'static str, points: &[Point]) {
        self.path(class, &(polyline_data(points) + "Z"));
    }

    /// Draws an arrowhead at `tip` that points away from `tail`.
    pub fn arrowhead(&mut self, tail: Point, tip: Point) {
        let length = (tip.0 - tail.0).hypot(tip.1 - tail.1).max(0.01);
        let (x, y) = ((tip.0 - tail.0) / length, (tip.1 - tail.1) / length);
        let corner = |side: f64| (tip.0 - 9.0 * x + side * y, tip.1 - 9.0 * y - side * x);
        self.polygon("solid", &[tip, corner(3.8), corner(-3.8)]);
    }

    /// Draws one line of text whose top is at `y`.
    pub fn text(&mut self, font: Font, align: Align, (x, y): Point, text: &str) {
        let anchor = Some(align).filter(|&align| align != Align::Start);
        let baseline = Px(y + font.line_height() - 4.0);
        let text =
            html! { text class=(font) x=(Px(x)) y=(baseline) text-anchor=[anchor] { (text) } };
        self.add(text.0);
    }

    /// Draws several lines of text. Returns the `y` below the last one.
    pub fn lines(&mut self, font: Font, align: Align, (x, mut y): Point, lines: &[String]) -> f64 {
        for line in lines {
            self.text(font, align, (x, y), line);
            y += font.line_height();
        }
        y
    }

    /// Draws a caption whose top is at `y`.
    pub fn caption(&mut self, caption: &Caption, align: Align, (x, y): Point) {
        let y = self.lines(caption.fonts.0, align, (x, y), &caption.label);
        self.lines(caption.fonts.1, align, (x, y), &caption.details);
    }

    /// Returns the `svg` element, which is valid as a file and inside an HTML page.
    pub fn finish(self, kind: &str, title: &str, (width, height): Point) -> String {
        let (width, height) = (width.ceil(), height.ceil());
        let paper = format!(r#"<rect class="paper" width="{width}" height="{height}"/>"#);
        sanitize(html! {
            svg xmlns="http://www.w3.org/2000/svg" class={ "picture " (kind) } width=(width)
                height=(height) viewBox={ "0 0 " (width) " " (height) } aria-label=(title) {
                // `lines` drops the carriage returns of a Windows checkout.
                "\n" style { "\n" @for line in STYLE.lines() { (PreEscaped(line)) "\n" } }
                "\n" (PreEscaped(paper)) "\n" (PreEscaped(self.0))
            } "\n"
        })
    }
}

fn polyline_data(points: &[Point]) -> String {
    format!("M{}", points.iter().map(|&(x, y)| format!("{} {}", Px(x), Px(y))).format("L"))
}
