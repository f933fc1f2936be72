//! Writes SVG. The looks are in `picture.css`; shapes only name their classes.

use std::fmt::{self, Write};

use crate::font::Font;
use crate::markup::escape;

const STYLE: &str = include_str!("picture.css");

/// What a colour says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tone {
    #[default]
    Plain,
    /// Background.
    Quiet,
    /// What the picture is about.
    Accent,
    Good,
    Warning,
    Bad,
}

impl Tone {
    pub(crate) fn class(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Quiet => "quiet",
            Self::Accent => "accent",
            Self::Good => "good",
            Self::Warning => "warning",
            Self::Bad => "bad",
        }
    }
}

pub(crate) type Point = (f64, f64);

/// A coordinate, printed to a tenth.
#[derive(Clone, Copy)]
pub(crate) struct Px(pub f64);

impl fmt::Display for Px {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", (self.0 * 10.0).round() / 10.0 + 0.0)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Align {
    Start,
    Middle,
    End,
}

#[derive(Default)]
pub(crate) struct Canvas(String);

impl Canvas {
    fn add(&mut self, element: fmt::Arguments) {
        let _ = writeln!(self.0, "{element}");
    }

    /// Opens a group, which [`Self::close`] ends.
    pub fn open(&mut self, class: &str, attributes: &[(&str, String)]) {
        let attributes: String = attributes
            .iter()
            .map(|(name, value)| format!(" {name}=\"{}\"", escape(value)))
            .collect();
        self.add(format_args!("<g class=\"{class}\"{attributes}>"));
    }

    pub fn close(&mut self) {
        self.add(format_args!("</g>"));
    }

    /// What a pointer that rests on the open group shows.
    pub fn tooltip(&mut self, text: &str) {
        self.add(format_args!("<title>{}</title>", escape(text)));
    }

    /// Lays another drawing over this one.
    pub fn append(&mut self, upper: Self) {
        self.0.push_str(&upper.0);
    }

    pub fn rect(&mut self, class: &str, (x, y): Point, (width, height): Point, radius: f64) {
        let [x, y, width, height] = [x, y, width, height].map(Px);
        self.add(format_args!(
            r#"<rect class="{class}" x="{x}" y="{y}" width="{width}" height="{height}" rx="{radius}"/>"#
        ));
    }

    pub fn circle(&mut self, class: &str, (x, y): Point, radius: f64) {
        let [x, y, radius] = [x, y, radius].map(Px);
        self.add(format_args!(r#"<circle class="{class}" cx="{x}" cy="{y}" r="{radius}"/>"#));
    }

    pub fn path(&mut self, class: &str, data: &str) {
        self.add(format_args!(r#"<path class="{class}" d="{data}"/>"#));
    }

    pub fn line(&mut self, class: &str, points: &[Point]) {
        self.path(class, &through(points));
    }

    pub fn polygon(&mut self, class: &str, points: &[Point]) {
        self.path(class, &(through(points) + "Z"));
    }

    /// An arrowhead that points from `tail` to `tip`.
    pub fn head(&mut self, tail: Point, tip: Point) {
        let length = (tip.0 - tail.0).hypot(tip.1 - tail.1).max(0.01);
        let (x, y) = ((tip.0 - tail.0) / length, (tip.1 - tail.1) / length);
        let corner = |side: f64| (tip.0 - 9.0 * x + side * y, tip.1 - 9.0 * y - side * x);
        self.polygon("solid", &[tip, corner(3.8), corner(-3.8)]);
    }

    /// One line of text whose top is at `y`.
    pub fn text(&mut self, font: Font, align: Align, (x, y): Point, text: &str) {
        let anchor = match align {
            Align::Start => "",
            Align::Middle => r#" text-anchor="middle""#,
            Align::End => r#" text-anchor="end""#,
        };
        let (class, x, y) = (font.class(), Px(x), Px(y + font.line_height() - 4.0));
        self.add(format_args!(
            r#"<text class="{class}" x="{x}" y="{y}"{anchor}>{}</text>"#,
            escape(text)
        ));
    }

    /// Gives the `y` below the last line.
    pub fn lines(&mut self, font: Font, align: Align, (x, mut y): Point, lines: &[String]) -> f64 {
        for line in lines {
            self.text(font, align, (x, y), line);
            y += font.line_height();
        }
        y
    }

    /// The whole picture: a file of its own, and an element for a page as well.
    pub fn finish(self, kind: &str, title: &str, (width, height): Point) -> String {
        let (width, height, title) = (width.ceil(), height.ceil(), escape(title));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"picture {kind}\" width=\"{width}\" \
             height=\"{height}\" viewBox=\"0 0 {width} {height}\" aria-label=\"{title}\">\n\
             <style>\n{STYLE}</style>\n\
             <rect class=\"paper\" width=\"{width}\" height=\"{height}\"/>\n{}</svg>\n",
            self.0
        )
    }
}

fn through(points: &[Point]) -> String {
    let pairs: Vec<_> = points.iter().map(|&(x, y)| format!("{} {}", Px(x), Px(y))).collect();
    format!("M{}", pairs.join("L"))
}
