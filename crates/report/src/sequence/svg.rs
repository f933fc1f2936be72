//! SVG drawing of a sequence diagram. Each row gets its own horizontal band, so nothing overlaps.

use super::{Arrow, DiagramRow, Lifeline, Note, SequenceDiagram};
use crate::canvas::{Align, Canvas, Tone};
use crate::font::{Caption, Font};

const PADDING: f64 = 12.0;
const MAX_TEXT_WIDTH: f64 = 340.0;
const MAX_NAME_WIDTH: f64 = 190.0;
const MIN_COLUMN_GAP: f64 = 190.0;
/// The distance between a lifeline and an arrow's cross or open end.
const END_GAP: f64 = 24.0;
const INSET: f64 = 9.0;
const MARGIN_GAP: f64 = 12.0;

/// The text in the box at the top of a lifeline.
fn header(lifeline: &Lifeline) -> Caption {
    Caption::new((Font::Strong, Font::Small), &lifeline.name, &lifeline.details, MAX_NAME_WIDTH)
}

fn header_width(header: &Caption) -> f64 {
    header.width().max(64.0) + 20.0
}

fn arrow_caption(arrow: &Arrow) -> Caption {
    Caption::new((Font::Label, Font::Code), &arrow.label, &arrow.details, MAX_TEXT_WIDTH)
}

struct SvgRenderer<'a> {
    diagram: &'a SequenceDiagram,
    /// `back` has the lifelines and the fragment borders; `front` is drawn over it.
    back: Canvas,
    front: Canvas,
    columns: Vec<f64>,
    /// The right end of each column of the margin.
    margin: Vec<f64>,
    left: f64,
    right: f64,
    y: f64,
    /// The top `y` and the tone of each open fragment.
    fragments: Vec<(f64, Tone)>,
}

impl SequenceDiagram {
    /// Returns an `svg` element, which is valid as a file and inside an HTML page.
    pub fn svg(&self) -> String {
        let headers: Vec<Caption> = self.lifelines.iter().map(header).collect();
        let header_height = headers.iter().map(Caption::height).fold(0.0, f64::max) + 14.0;
        let mut renderer = SvgRenderer::new(self, &headers);
        renderer.y = PADDING + header_height + 10.0;
        self.rows.iter().for_each(|row| renderer.row(row));
        while !renderer.fragments.is_empty() {
            renderer.close_fragment();
        }
        renderer.finish(&headers, header_height)
    }

    fn max_nesting(&self) -> f64 {
        let (mut depth, mut max_depth) = (0.0, 0.0_f64);
        for row in &self.rows {
            match row {
                DiagramRow::Open { .. } => depth += 1.0,
                DiagramRow::Close => depth -= 1.0,
                _ => {}
            }
            max_depth = max_depth.max(depth);
        }
        max_depth
    }
}

impl<'a> SvgRenderer<'a> {
    fn new(diagram: &'a SequenceDiagram, headers: &[Caption]) -> Self {
        let half = |column: usize| headers.get(column).map_or(0.0, header_width) / 2.0;
        let count = diagram.column_count();
        let gaps = (1..count).map(|i| (half(i - 1) + half(i) + 16.0).max(MIN_COLUMN_GAP)).collect();
        let min_width = |arrow: &Arrow| arrow_caption(arrow).width() + 2.0 * END_GAP + 20.0;
        let offsets = diagram.column_offsets(gaps, min_width);
        let mut left = PADDING;
        let widths = diagram.margin_widths(|text| Font::Code.width(text));
        let margin = widths.iter().map(|width| {
            left += width + MARGIN_GAP;
            left - MARGIN_GAP
        });
        let margin = margin.collect();
        let insets = diagram.max_nesting() * INSET + 20.0;
        let first = (left + half(0).max(insets)).round() + 0.5;
        let columns: Vec<f64> = offsets.iter().map(|offset| first + offset.round()).collect();
        let right = columns[count - 1] + half(count - 1).max(insets);
        let (back, front) = Default::default();
        Self { diagram, back, front, columns, margin, left, right, y: 0.0, fragments: Vec::new() }
    }

    /// The left and right `x` of the space inside the open fragments.
    fn inner_bounds(&self) -> (f64, f64) {
        let inset = self.fragments.len() as f64 * INSET;
        (self.left + inset, self.right - inset)
    }

    fn row(&mut self, row: &DiagramRow) {
        match row {
            DiagramRow::Arrow(arrow) => self.arrow(arrow),
            DiagramRow::Note(note) => self.note(note),
            DiagramRow::Open { keyword, guard, tone } => self.open_fragment(keyword, guard, *tone),
            DiagramRow::Next => {
                let (left, right) = self.inner_bounds();
                let y = self.y + 6.5;
                let tone = self.fragments.last().map_or(Tone::Plain, |&(_, tone)| tone);
                self.back.begin_group(tone.class(), &[]);
                self.back.line("outline dashed", &[(left - INSET, y), (right + INSET, y)]);
                self.back.end_group();
                self.y += 12.0;
            }
            DiagramRow::Close => self.close_fragment(),
        }
    }

    /// Starts a row's group, with an invisible rectangle that receives clicks.
    fn begin_row(&mut self, class: &str, attributes: &[(&'static str, String)], height: f64) {
        self.front.begin_group(class, attributes);
        self.front.rect(&["hit"], (4.0, self.y), (self.right + PADDING - 8.0, height), 4.0);
    }

    fn write_margin(&mut self, cells: &[String], top: f64) {
        if !cells.is_empty() {
            self.front.begin_group("quiet", &[]);
            for (&x, text) in self.margin.iter().zip(cells) {
                self.front.text(Font::Code, Align::End, (x, top), text);
            }
            self.front.end_group();
        }
    }

    /// Draws centred text, and hides the lifelines behind it.
    fn centred_text(&mut self, font: Font, (middle, top): (f64, f64), lines: &[String]) {
        let half = font.widest(lines) / 2.0 + 2.0;
        for &x in self.columns.iter().filter(|x| (**x - middle).abs() < half && !lines.is_empty()) {
            self.front.rect(&["paper"], (x - 1.5, top), (3.0, font.height(lines)), 0.0);
        }
        self.front.lines(font, Align::Middle, (middle, top), lines);
    }

    fn arrow(&mut self, arrow: &Arrow) {
        let Caption { label, details, .. } = arrow_caption(arrow);
        let (from, to) = self.diagram.ends(arrow);
        let (mut start, mut end) = (self.columns[from], self.columns[to]);
        let (middle, direction) = ((start + end) / 2.0, (end - start).signum());
        let is_loop = arrow.from.is_some() && arrow.from == arrow.to;
        let y = self.y + Font::Label.height(&label).max(6.0) + 5.5;
        let bottom = y + Font::Code.height(&details).max(if is_loop { 12.0 } else { 0.0 }) + 8.5;

        let class = format!("message {}", arrow.tone.class());
        self.begin_row(&class, &arrow.attributes, bottom - self.y);
        self.write_margin(&arrow.margin, y - 8.0);
        self.centred_text(Font::Label, (middle, self.y + 3.0), &label);
        self.centred_text(Font::Code, (middle, y + 3.0), &details);
        if arrow.from.is_none() {
            start += direction * END_GAP;
        }
        if arrow.to.is_none() || arrow.is_lost {
            end -= direction * END_GAP;
        }
        let mut points = vec![(start, y), (end, y)];
        if is_loop {
            let (turn, stop) = (start + END_GAP + 4.0, if arrow.is_lost { 10.0 } else { 0.0 });
            points =
                vec![(start, y - 6.0), (turn, y - 6.0), (turn, y + 8.0), (start + stop, y + 8.0)];
        }
        self.arrow_line(arrow, &points);
        self.front.end_group();
        self.y = bottom;
    }

    fn arrow_line(&mut self, arrow: &Arrow, points: &[(f64, f64)]) {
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
        self.front.arrowhead(tail, (x, y));
        if arrow.to.is_none() {
            self.front.circle("shape", (x + 4.0 * (x - tail.0).signum(), y), 4.0);
        }
    }

    fn note(&mut self, note: &Note) {
        let (left, right) = self.inner_bounds();
        let font = if note.tone == Tone::Quiet { Font::Small } else { Font::Label };
        let lines = font.wrap(&note.text, right - left - 24.0);
        let (width, height) = (font.widest(&lines) + 20.0, font.height(&lines) + 8.0);
        let (middle, top) = ((left + right) / 2.0, self.y + 5.0);
        self.begin_row(&format!("note {}", note.tone.class()), &note.attributes, height + 10.0);
        self.write_margin(&note.margin, top + 5.0);
        self.front.rect(&["paper", "tint"], (middle - width / 2.0, top), (width, height), 5.0);
        self.front.lines(font, Align::Middle, (middle, top + 4.0), &lines);
        self.front.end_group();
        self.y += height + 10.0;
    }

    fn open_fragment(&mut self, keyword: &str, guard: &str, tone: Tone) {
        let ((left, right), top) = (self.inner_bounds(), self.y + 6.5);
        let tab = left + Font::Strong.width(keyword) + 18.0;
        let corners = [(tab, top), (tab, top + 14.0), (tab - 7.0, top + 21.0), (left, top + 21.0)];
        let corners = [&[(left, top)], &corners[..]].concat();
        let lines = Font::Code.wrap(guard, right - tab - 16.0);
        self.front.begin_group(tone.class(), &[]);
        ["paper", "tint", "outline"].iter().for_each(|class| self.front.polygon(class, &corners));
        self.front.text(Font::Strong, Align::Start, (left + 7.0, top + 2.0), keyword);
        if !lines.is_empty() {
            let size = (Font::Code.widest(&lines) + 4.0, Font::Code.height(&lines));
            self.front.rect(&["paper"], (tab + 6.0, top + 4.0), size, 0.0);
            self.front.lines(Font::Code, Align::Start, (tab + 8.0, top + 4.0), &lines);
        }
        self.front.end_group();
        self.fragments.push((top, tone));
        self.y += Font::Code.height(&lines).max(14.0) + 15.0;
    }

    fn close_fragment(&mut self) {
        let Some((top, tone)) = self.fragments.pop() else { return };
        let (left, right) = self.inner_bounds();
        self.back.begin_group(tone.class(), &[]);
        self.back.rect(&["outline"], (left, top), (right - left, self.y + 6.5 - top), 0.0);
        self.back.end_group();
        self.y += 11.0;
    }

    fn finish(mut self, headers: &[Caption], header_height: f64) -> String {
        let (width, bottom) = (self.right + PADDING, self.y + 10.0);
        for &x in &self.columns[..headers.len()] {
            self.back.line("rule", &[(x, PADDING + header_height), (x, bottom)]);
        }
        // The headers are drawn last, so that the page can keep them on top while it scrolls.
        self.front.begin_group("heads", &[]);
        self.front.rect(&["paper"], (0.0, 0.0), (width, PADDING + header_height), 0.0);
        self.write_margin(&self.diagram.margin_titles, PADDING + header_height - 16.0);
        for (header, &x) in headers.iter().zip(&self.columns) {
            let size = (header_width(header), header_height);
            self.front.rect(&["tint", "outline"], (x - size.0 / 2.0, PADDING), size, 6.0);
            self.front.caption(header, Align::Middle, (x, PADDING + 7.0));
        }
        self.front.end_group();
        self.back.append(self.front);
        self.back.finish("sequence", &self.diagram.title, (width, bottom + PADDING))
    }
}
