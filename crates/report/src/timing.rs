//! Timing diagrams: one track for each signal, with the spans in which it was forced.

use petriwire_scenario::format_duration;

use crate::canvas::{Align, Canvas, Px, Tone};
#[allow(deprecated)]
pub use crate::deprecated::timing::*;
use crate::font::Font;

const EDGE: f64 = 12.0;
const PLOT_WIDTH: f64 = 860.0;
const NAME_ROOM: f64 = 200.0;
const TRACK_GAP: f64 = 14.0;

/// Times are in nanoseconds from its start.
#[derive(Clone, Debug, Default)]
pub struct TimingDiagram {
    pub title: String,
    pub length: i64,
    pub tracks: Vec<TimingTrack>,
    pub marks: Vec<Marker>,
}

#[derive(Clone, Debug, Default)]
pub struct TimingTrack {
    pub name: String,
    pub unit: String,
    pub is_bool: bool,
    /// In order. Each holds until the next.
    pub samples: Vec<TrackSample>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TrackSample {
    pub time: i64,
    /// As it was sent. `None` while it has no value.
    pub value: Option<f64>,
    /// What the receiver got in its place.
    pub forced: Option<f64>,
}

/// A labelled line across all tracks.
#[derive(Clone, Debug, Default)]
pub struct Marker {
    pub time: i64,
    pub label: String,
    pub tone: Tone,
    /// For its SVG element, such as an `id` to link to.
    pub attributes: Vec<(&'static str, String)>,
}

impl TimingTrack {
    fn range(&self) -> (f64, f64) {
        let values = self.samples.iter().flat_map(|sample| [sample.value, sample.forced]);
        let finite = values.flatten().filter(|value| value.is_finite());
        let range = finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        range.filter(|_| !self.is_bool).unwrap_or((0.0, 1.0))
    }

    fn format(&self, value: f64) -> String {
        match format!("{value:.5e}").parse().unwrap_or(value) {
            _ if self.is_bool => (value != 0.0).to_string(),
            rounded if rounded != 0.0 && !(1e-4..1e10).contains(&rounded.abs()) => {
                format!("{rounded:e} {}", self.unit)
            }
            _ if value.fract() == 0.0 => format!("{value} {}", self.unit),
            rounded => format!("{rounded} {}", self.unit),
        }
    }

    /// What stands beside its top and its bottom.
    fn scale(&self) -> [String; 2] {
        let (low, high) = self.range();
        if self.is_bool {
            ["1", "0"].map(String::from)
        } else {
            [high, low].map(|end| self.format(end))
        }
    }
}

struct Plot {
    canvas: Canvas,
    left: f64,
    length: i64,
}

impl TimingDiagram {
    pub fn svg(&self) -> String {
        let names: Vec<_> =
            self.tracks.iter().map(|track| Font::Label.wrap(&track.name, NAME_ROOM)).collect();
        let scales: Vec<_> = self.tracks.iter().flat_map(TimingTrack::scale).collect();
        let left = EDGE + Font::Label.widest(&names.concat()) + Font::Small.widest(&scales) + 22.0;
        let mut plot =
            Plot { canvas: Canvas::default(), left: left.round(), length: self.length.max(1) };
        let (mut under, top) = (Canvas::default(), EDGE + 22.0);
        let mut y = top;
        for (track, name) in self.tracks.iter().zip(&names) {
            let height = Font::Label.height(name).max(if track.is_bool { 22.0 } else { 56.0 });
            y += TRACK_GAP;
            let name_top = y + (height - Font::Label.height(name)) / 2.0;
            plot.canvas.lines(Font::Label, Align::Start, (EDGE, name_top), name);
            plot.track(track, y, y + height);
            y += height + 8.0;
            under.line("grid", &[(EDGE, y + 0.5), (plot.left + PLOT_WIDTH, y + 0.5)]);
            y += 2.0;
        }
        plot.axis(&mut under, top, y - 2.0);
        let bottom = plot.marks(&self.marks, top, y + 6.0);
        under.append(plot.canvas);
        under.finish("timing", &self.title, (plot.left + PLOT_WIDTH + 36.0, bottom + EDGE))
    }
}

impl Plot {
    fn x(&self, time: i64) -> f64 {
        self.left + time.clamp(0, self.length) as f64 / self.length as f64 * PLOT_WIDTH
    }

    fn axis(&self, canvas: &mut Canvas, top: f64, bottom: f64) {
        let steps = (0..18).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_i64.pow(power)));
        let step = steps.into_iter().find(|step| self.length / step < 11).unwrap_or(self.length);
        canvas.open("quiet", &[]);
        for time in (0..=self.length / step).map(|tick| tick * step) {
            let x = self.x(time).round() + 0.5;
            canvas.line("grid", &[(x, top - 4.0), (x, bottom)]);
            canvas.text(Font::Small, Align::Middle, (x, EDGE), &format_duration(time));
        }
        canvas.close();
    }

    /// The stretches in which `value` stays the same, each from one `x` to another.
    fn spans(
        &self,
        track: &TimingTrack,
        value: fn(&TrackSample) -> Option<f64>,
    ) -> Vec<(f64, f64, Option<f64>)> {
        let value = |sample: &TrackSample| value(sample).filter(|value| value.is_finite());
        let mut spans: Vec<(f64, f64, Option<f64>)> = Vec::new();
        for run in track.samples.chunk_by(|a, b| value(a) == value(b)) {
            let start = self.x(run[0].time);
            if let Some(before) = spans.last_mut() {
                before.1 = start;
            }
            spans.push((start, self.left + PLOT_WIDTH, value(&run[0])));
        }
        spans
    }

    fn track(&mut self, track: &TimingTrack, top: f64, bottom: f64) {
        let (low, high) = track.range();
        let y = |value: f64| match high > low {
            true => bottom - (value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0) * (bottom - top),
            false => (top + bottom) / 2.0,
        };
        self.canvas.open("quiet", &[]);
        for (text, value) in track.scale().iter().zip([high, low]).take(1 + usize::from(high > low))
        {
            self.canvas.text(Font::Small, Align::End, (self.left - 8.0, y(value) - 7.0), text);
        }
        self.canvas.close();

        let forced = self.spans(track, |sample| sample.forced);
        for run in forced.chunk_by(|a, b| a.2.is_some() == b.2.is_some()) {
            let (start, end, Some(value)) = (run[0].0, run[run.len() - 1].1, run[0].2) else {
                continue;
            };
            let label = match run.len() {
                1 => format!("forced to {}", track.format(value)),
                _ => "forced".to_owned(),
            };
            self.canvas.open("forced warning", &[]);
            self.canvas.tooltip(&label);
            let size = ((end - start).max(2.0), bottom - top + TRACK_GAP + 3.0);
            self.canvas.rect("tint", (start, top - TRACK_GAP), size, 0.0);
            let mut labels = [label.as_str(), "forced"].into_iter();
            if let Some(label) = labels.find(|label| Font::Small.width(label) + 6.0 < end - start) {
                self.canvas.text(
                    Font::Small,
                    Align::Start,
                    (start + 4.0, top - TRACK_GAP - 1.0),
                    label,
                );
            }
            self.canvas.path("heavy", &staircase(run, y));
            self.canvas.close();
        }
        self.canvas.open("signal accent", &[]);
        self.canvas.path("stroke", &staircase(&self.spans(track, |sample| sample.value), y));
        self.canvas.close();
    }

    /// Puts each label in the first line that has room for it, and gives the bottom of the last.
    fn marks(&mut self, marks: &[Marker], top: f64, bottom: f64) -> f64 {
        let mut marks: Vec<&Marker> = marks.iter().collect();
        // From the right, so that no line crosses a label on its way down.
        marks.sort_by_key(|mark| std::cmp::Reverse(mark.time));
        let (mut starts, mut labels) = (Vec::<f64>::new(), Canvas::default());
        for mark in marks {
            let x = self.x(mark.time);
            let label = Font::Small
                .wrap(&mark.label, PLOT_WIDTH / 2.0)
                .into_iter()
                .next()
                .unwrap_or_default();
            let width = Font::Small.width(&label) + 8.0;
            let start = x.min(self.left + PLOT_WIDTH + 30.0 - width);
            let line = starts
                .iter()
                .rposition(|&taken| taken < start + width + 4.0)
                .map_or(0, |at| at + 1);
            starts.resize(starts.len().max(line + 1), f64::INFINITY);
            starts[..=line].iter_mut().for_each(|taken| *taken = taken.min(x));
            starts[line] = start;
            let y = bottom + line as f64 * 19.0;
            self.canvas.open(mark.tone.class(), &[]);
            self.canvas.line("outline dotted", &[(x, top), (x, y)]);
            self.canvas.close();
            labels.open(&format!("mark {}", mark.tone.class()), &mark.attributes);
            for class in ["paper", "tint", "hit"] {
                labels.rect(class, (start, y), (width, 16.0), 3.0);
            }
            labels.text(Font::Small, Align::Start, (start + 4.0, y + 1.5), &label);
            labels.close();
        }
        self.canvas.append(labels);
        bottom + starts.len() as f64 * 19.0
    }
}

/// Changes that fall on one pixel are drawn as one stroke, so the path's size has a bound.
fn staircase(spans: &[(f64, f64, Option<f64>)], y: impl Fn(f64) -> f64) -> String {
    let (mut path, mut is_drawing) = (String::new(), false);
    for pixel in spans.chunk_by(|a, b| a.0.floor() == b.0.floor()) {
        let (start, (_, end, last)) = (Px(pixel[0].0), pixel[pixel.len() - 1]);
        let levels = || pixel.iter().filter_map(|span| span.2).map(&y);
        let mut visited: Vec<f64> =
            [levels().reduce(f64::min), levels().reduce(f64::max), last.map(&y)]
                .into_iter()
                .flatten()
                .collect();
        visited.dedup();
        for level in visited.into_iter().map(Px) {
            path += &if is_drawing { format!("V{level}") } else { format!("M{start} {level}") };
            is_drawing = true;
        }
        is_drawing = last.is_some();
        if is_drawing {
            path += &format!("H{}", Px(end));
        }
    }
    path
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_breaks_where_the_signal_has_no_value() {
        let spans =
            [(0.0, 5.0, Some(1.0)), (5.0, 7.0, Some(0.0)), (7.0, 8.0, None), (8.0, 9.0, Some(1.0))];
        assert_eq!(staircase(&spans, |value| value * 10.0), "M0 10H5V0H7M8 10H9");
    }

    #[test]
    fn a_pulse_shorter_than_a_pixel_still_shows() {
        let spans = [(0.0, 5.1, Some(0.0)), (5.1, 5.2, Some(1.0)), (5.2, 9.0, Some(0.0))];
        assert_eq!(staircase(&spans, |value| value * 10.0), "M0 0H5.1V0V10V0H9");
    }
}
