//! A sequence diagram as SVG. Each row gets a band of its own, so nothing overlaps.

use super::{Arrow, DiagramRow, Lifeline, Note, SequenceDiagram};
use crate::canvas::{Align, Canvas, Tone};
use crate::font::Font;

const EDGE: f64 = 12.0;
const TEXT_ROOM: f64 = 340.0;
const NAME_ROOM: f64 = 190.0;
const LEAST_GAP: f64 = 190.0;
/// How far an arrow with a cross or an open end stays from the lifeline.
const SHORTFALL: f64 = 24.0;
const INSET: f64 = 9.0;
const MARGIN_GAP: f64 = 12.0;

struct Head {
    name: Vec<String>,
    details: Vec<String>,
    width: f64,
}

impl Head {
    fn new(lifeline: &Lifeline) -> Self {
        let name = Font::Strong.wrap(&lifeline.name, NAME_ROOM);
        let details = Font::Small.wrap_all(&lifeline.details, NAME_ROOM);
        let width = Font::Strong.widest(&name).max(Font::Small.widest(&details)).max(64.0) + 20.0;
        Self { name, details, width }
    }

    fn height(&self) -> f64 {
        Font::Strong.height(&self.name) + Font::Small.height(&self.details) + 14.0
    }
}

fn texts(arrow: &Arrow) -> (Vec<String>, Vec<String>) {
    (Font::Label.wrap(&arrow.label, TEXT_ROOM), Font::Code.wrap_all(&arrow.details, TEXT_ROOM))
}

struct Painter<'a> {
    sequence: &'a SequenceDiagram,
    /// Under the lifelines, and over them.
    back: Canvas,
    front: Canvas,
    columns: Vec<f64>,
    /// The right end of each column of the margin.
    margin: Vec<f64>,
    left: f64,
    right: f64,
    y: f64,
    /// The top and the tone of each open frame.
    frames: Vec<(f64, Tone)>,
}

impl SequenceDiagram {
    pub fn svg(&self) -> String {
        let heads: Vec<Head> = self.lifelines.iter().map(Head::new).collect();
        let head_height = heads.iter().map(Head::height).fold(14.0, f64::max);
        let mut painter = Painter::new(self, &heads);
        painter.y = EDGE + head_height + 10.0;
        self.rows.iter().for_each(|row| painter.row(row));
        while !painter.frames.is_empty() {
            painter.close_frame();
        }
        painter.finish(&heads, head_height)
    }

    fn depth(&self) -> f64 {
        let depths = self.rows.iter().scan(0.0, |depth, row| {
            *depth += match row {
                DiagramRow::Open { .. } => 1.0,
                DiagramRow::Close => -1.0,
                _ => 0.0,
            };
            Some(*depth)
        });
        depths.fold(0.0, f64::max)
    }
}

impl<'a> Painter<'a> {
    fn new(sequence: &'a SequenceDiagram, heads: &[Head]) -> Self {
        let half = |column: usize| heads.get(column).map_or(0.0, |head| head.width / 2.0);
        let count = sequence.columns();
        let gaps = (1..count).map(|at| (half(at - 1) + half(at) + 16.0).max(LEAST_GAP)).collect();
        let offsets = sequence.spread(gaps, |arrow| {
            let (label, details) = texts(arrow);
            Font::Label.widest(&label).max(Font::Code.widest(&details)) + 2.0 * SHORTFALL + 20.0
        });
        let mut left = EDGE;
        let widths = sequence.margin_widths(|text| Font::Code.width(text));
        let margin = widths.iter().map(|width| {
            left += width + MARGIN_GAP;
            left - MARGIN_GAP
        });
        let margin = margin.collect();
        let frames = sequence.depth() * INSET + 20.0;
        let first = (left + half(0).max(frames)).round() + 0.5;
        let columns: Vec<f64> = offsets.iter().map(|offset| first + offset.round()).collect();
        let right = columns[count - 1] + half(count - 1).max(frames);
        let (back, front) = Default::default();
        Self { sequence, back, front, columns, margin, left, right, y: 0.0, frames: Vec::new() }
    }

    /// The left and right of what lies inside the open frames.
    fn inside(&self) -> (f64, f64) {
        let inset = self.frames.len() as f64 * INSET;
        (self.left + inset, self.right - inset)
    }

    fn row(&mut self, row: &DiagramRow) {
        match row {
            DiagramRow::Arrow(arrow) => self.arrow(arrow),
            DiagramRow::Note(note) => self.note(note),
            DiagramRow::Open { keyword, guard, tone } => self.open_frame(keyword, guard, *tone),
            DiagramRow::Next => {
                let (left, right) = self.inside();
                let y = self.y + 6.5;
                self.back
                    .open(self.frames.last().map_or(Tone::Plain, |frame| frame.1).class(), &[]);
                self.back.line("outline dashed", &[(left - INSET, y), (right + INSET, y)]);
                self.back.close();
                self.y += 12.0;
            }
            DiagramRow::Close => self.close_frame(),
        }
    }

    /// Opens a row's group, with the band that takes clicks.
    fn open_row(&mut self, class: &str, attributes: &[(&str, String)], height: f64) {
        self.front.open(class, attributes);
        self.front.rect("hit", (4.0, self.y), (self.right + EDGE - 8.0, height), 4.0);
    }

    fn write_margin(&mut self, texts: &[String], top: f64) {
        if !texts.is_empty() {
            self.front.open("quiet", &[]);
            for (&x, text) in self.margin.iter().zip(texts) {
                self.front.text(Font::Code, Align::End, (x, top), text);
            }
            self.front.close();
        }
    }

    /// Writes text that hides the lifelines behind it.
    fn caption(&mut self, font: Font, (middle, top): (f64, f64), lines: &[String]) {
        let half = font.widest(lines) / 2.0 + 2.0;
        for &x in self.columns.iter().filter(|x| (**x - middle).abs() < half && !lines.is_empty()) {
            self.front.rect("paper", (x - 1.5, top), (3.0, font.height(lines)), 0.0);
        }
        self.front.lines(font, Align::Middle, (middle, top), lines);
    }

    fn arrow(&mut self, arrow: &Arrow) {
        let (label, details) = texts(arrow);
        let (from, to) = self.sequence.ends(arrow);
        let (mut start, mut end) = (self.columns[from], self.columns[to]);
        let (middle, direction) = ((start + end) / 2.0, (end - start).signum());
        let is_loop = arrow.from.is_some() && arrow.from == arrow.to;
        let y = self.y + Font::Label.height(&label).max(6.0) + 5.5;
        let bottom = y + Font::Code.height(&details).max(if is_loop { 12.0 } else { 0.0 }) + 8.5;

        let class = format!("message {}", arrow.tone.class());
        self.open_row(&class, &arrow.attributes, bottom - self.y);
        self.write_margin(&arrow.margin, y - 8.0);
        self.caption(Font::Label, (middle, self.y + 3.0), &label);
        self.caption(Font::Code, (middle, y + 3.0), &details);
        if arrow.from.is_none() {
            start += direction * SHORTFALL;
        }
        if arrow.to.is_none() || arrow.is_lost {
            end -= direction * SHORTFALL;
        }
        let mut points = vec![(start, y), (end, y)];
        if is_loop {
            let (turn, stop) = (start + SHORTFALL + 4.0, if arrow.is_lost { 10.0 } else { 0.0 });
            points =
                vec![(start, y - 6.0), (turn, y - 6.0), (turn, y + 8.0), (start + stop, y + 8.0)];
        }
        self.shaft(arrow, &points);
        self.front.close();
        self.y = bottom;
    }

    fn shaft(&mut self, arrow: &Arrow, points: &[(f64, f64)]) {
        let [.., tail, (x, y)] = *points else { return };
        self.front.line(if arrow.is_dashed { "stroke dashed" } else { "stroke" }, points);
        if arrow.from.is_none() {
            self.front.circle("shape", points[0], 4.0);
        }
        if arrow.is_lost {
            for slope in [5.0, -5.0] {
                self.front.line("heavy cross", &[(x - 5.0, y - slope), (x + 5.0, y + slope)]);
            }
            return;
        }
        self.front.head(tail, (x, y));
        if arrow.to.is_none() {
            self.front.circle("shape", (x + 4.0 * (x - tail.0).signum(), y), 4.0);
        }
    }

    fn note(&mut self, note: &Note) {
        let (left, right) = self.inside();
        let font = if note.tone == Tone::Quiet { Font::Small } else { Font::Label };
        let lines = font.wrap(&note.text, right - left - 24.0);
        let (width, height) = (font.widest(&lines) + 20.0, font.height(&lines) + 8.0);
        let (middle, top) = ((left + right) / 2.0, self.y + 5.0);
        self.open_row(&format!("note {}", note.tone.class()), &note.attributes, height + 10.0);
        self.write_margin(&note.margin, top + 5.0);
        for class in ["paper", "tint"] {
            self.front.rect(class, (middle - width / 2.0, top), (width, height), 5.0);
        }
        self.front.lines(font, Align::Middle, (middle, top + 4.0), &lines);
        self.front.close();
        self.y += height + 10.0;
    }

    fn open_frame(&mut self, keyword: &str, guard: &str, tone: Tone) {
        let ((left, right), top) = (self.inside(), self.y + 6.5);
        let tab = left + Font::Strong.width(keyword) + 18.0;
        let corners = [(tab, top), (tab, top + 14.0), (tab - 7.0, top + 21.0), (left, top + 21.0)];
        let corners = [&[(left, top)], &corners[..]].concat();
        let lines = Font::Code.wrap(guard, right - tab - 16.0);
        self.front.open(tone.class(), &[]);
        ["paper", "tint", "outline"].iter().for_each(|class| self.front.polygon(class, &corners));
        self.front.text(Font::Strong, Align::Start, (left + 7.0, top + 2.0), keyword);
        if !lines.is_empty() {
            let size = (Font::Code.widest(&lines) + 4.0, Font::Code.height(&lines));
            self.front.rect("paper", (tab + 6.0, top + 4.0), size, 0.0);
            self.front.lines(Font::Code, Align::Start, (tab + 8.0, top + 4.0), &lines);
        }
        self.front.close();
        self.frames.push((top, tone));
        self.y += Font::Code.height(&lines).max(14.0) + 15.0;
    }

    fn close_frame(&mut self) {
        let Some((top, tone)) = self.frames.pop() else { return };
        let (left, right) = self.inside();
        self.back.open(tone.class(), &[]);
        self.back.rect("outline", (left, top), (right - left, self.y + 6.5 - top), 0.0);
        self.back.close();
        self.y += 11.0;
    }

    fn finish(mut self, heads: &[Head], head_height: f64) -> String {
        let (width, bottom) = (self.right + EDGE, self.y + 10.0);
        for &x in &self.columns[..heads.len()] {
            self.back.line("rule", &[(x, EDGE + head_height), (x, bottom)]);
        }
        // Last of all, so that a page can keep them in view over the rest.
        self.front.open("heads", &[]);
        self.front.rect("paper", (0.0, 0.0), (width, EDGE + head_height), 0.0);
        self.write_margin(&self.sequence.margin_titles, EDGE + head_height - 16.0);
        for (head, &x) in heads.iter().zip(&self.columns) {
            for class in ["tint", "outline"] {
                self.front.rect(
                    class,
                    (x - head.width / 2.0, EDGE),
                    (head.width, head_height),
                    6.0,
                );
            }
            let y = self.front.lines(Font::Strong, Align::Middle, (x, EDGE + 7.0), &head.name);
            self.front.lines(Font::Small, Align::Middle, (x, y), &head.details);
        }
        self.front.close();
        self.back.append(self.front);
        self.back.finish("sequence", &self.sequence.title, (width, bottom + EDGE))
    }
}
