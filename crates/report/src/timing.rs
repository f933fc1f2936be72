//! Timing diagrams as SVG: one track for each signal, with its forced spans highlighted.

use itertools::Itertools;
use petriwire_scenario::format_duration;

use crate::canvas::{Align, Canvas, Px, Tone};
#[allow(deprecated)]
pub use crate::deprecated::timing::*;
use crate::font::Font;

const PADDING: f64 = 12.0;
const PLOT_WIDTH: f64 = 860.0;
const MAX_NAME_WIDTH: f64 = 200.0;
const TRACK_GAP: f64 = 14.0;

/// Signal values over time. All times are in nanoseconds from the diagram's start.
#[derive(Clone, Debug, Default)]
pub struct TimingDiagram {
    /// The accessible name of the SVG element. It is not drawn.
    pub title: String,
    /// The length of the time axis. Later times are drawn at its end.
    pub length: i64,
    /// From top to bottom.
    pub tracks: Vec<TimingTrack>,
    /// In any order.
    pub marks: Vec<Marker>,
}

/// One signal. Its vertical scale fits its finite values.
#[derive(Clone, Debug, Default)]
pub struct TimingTrack {
    /// Shown to the left of the track.
    pub name: String,
    /// Appended to each value. May be empty.
    pub unit: String,
    /// Draws a narrow track with the fixed scale 0 to 1.
    pub is_bool: bool,
    /// In time order. Each sample holds until the next.
    pub samples: Vec<TrackSample>,
}

/// A signal's state from one time on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TrackSample {
    /// Nanoseconds from the diagram's start.
    pub time: i64,
    /// The value that was sent. `None` if there was no valid value.
    pub value: Option<f64>,
    /// The value that the receiver got instead. `None` if the signal was not forced.
    pub forced: Option<f64>,
}

/// A labelled vertical line across all tracks.
#[derive(Clone, Debug, Default)]
pub struct Marker {
    /// Nanoseconds from the diagram's start.
    pub time: i64,
    /// One line, cut off at half of the plot's width.
    pub label: String,
    /// The colour of the line and the label.
    pub tone: Tone,
    /// Extra attributes of the label's SVG group, such as an `id`. Values are escaped.
    pub attributes: Vec<(&'static str, String)>,
}

impl TimingTrack {
    fn range(&self) -> (f64, f64) {
        let values = self.samples.iter().flat_map(|sample| [sample.value, sample.forced]);
        let finite = values.flatten().filter(|value| value.is_finite());
        let range = finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        range.filter(|_| !self.is_bool).unwrap_or((0.0, 1.0))
    }

    /// Six significant digits and the unit. Integers below 1e10 are not rounded.
    fn format(&self, value: f64) -> String {
        if self.is_bool {
            return (value != 0.0).to_string();
        }
        let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
        if rounded != 0.0 && !(1e-4..1e10).contains(&rounded.abs()) {
            return format!("{rounded:e} {}", self.unit);
        }
        format!("{} {}", if value.fract() == 0.0 { value } else { rounded }, self.unit)
    }

    /// The labels at the top and at the bottom of the track.
    fn axis_labels(&self) -> [String; 2] {
        let (low, high) = self.range();
        [high, low].map(|end| if self.is_bool { end.to_string() } else { self.format(end) })
    }
}

/// A start `x`, an end `x`, and the value between them.
type Interval = (f64, f64, Option<f64>);

struct Plot {
    canvas: Canvas,
    left: f64,
    length: i64,
}

impl TimingDiagram {
    /// Returns an `svg` element, which is valid as a file and inside an HTML page.
    pub fn svg(&self) -> String {
        let names: Vec<_> =
            self.tracks.iter().map(|track| Font::Label.wrap(&track.name, MAX_NAME_WIDTH)).collect();
        let axis_labels: Vec<_> = self.tracks.iter().flat_map(TimingTrack::axis_labels).collect();
        let left =
            PADDING + Font::Label.widest(&names.concat()) + Font::Small.widest(&axis_labels) + 22.0;
        let mut plot =
            Plot { canvas: Canvas::default(), left: left.round(), length: self.length.max(1) };
        let (mut grid, top) = (Canvas::default(), PADDING + 22.0);
        let mut y = top;
        for (track, name) in self.tracks.iter().zip(&names) {
            let height = Font::Label.height(name).max(if track.is_bool { 22.0 } else { 56.0 });
            y += TRACK_GAP;
            let name_top = y + (height - Font::Label.height(name)) / 2.0;
            plot.canvas.lines(Font::Label, Align::Start, (PADDING, name_top), name);
            plot.track(track, y, y + height);
            y += height + 8.0;
            grid.line("grid", &[(PADDING, y + 0.5), (plot.left + PLOT_WIDTH, y + 0.5)]);
            y += 2.0;
        }
        plot.axis(&mut grid, top, y - 2.0);
        let bottom = plot.marks(&self.marks, top, y + 6.0);
        grid.append(plot.canvas);
        grid.finish("timing", &self.title, (plot.left + PLOT_WIDTH + 36.0, bottom + PADDING))
    }
}

impl Plot {
    fn x(&self, time: i64) -> f64 {
        self.left + time.clamp(0, self.length) as f64 / self.length as f64 * PLOT_WIDTH
    }

    fn axis(&self, canvas: &mut Canvas, top: f64, bottom: f64) {
        let steps = (0..18).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_i64.pow(power)));
        let step = steps.into_iter().find(|step| self.length / step < 11).unwrap_or(self.length);
        canvas.begin_group("quiet", &[]);
        for time in (0..=self.length / step).map(|tick| tick * step) {
            let x = self.x(time).round() + 0.5;
            canvas.line("grid", &[(x, top - 4.0), (x, bottom)]);
            canvas.text(Font::Small, Align::Middle, (x, PADDING), &format_duration(time));
        }
        canvas.end_group();
    }

    /// The intervals in which `value` is constant.
    fn intervals(
        &self,
        track: &TimingTrack,
        value: fn(&TrackSample) -> Option<f64>,
    ) -> Vec<Interval> {
        let value = |sample: &TrackSample| value(sample).filter(|value| value.is_finite());
        let mut intervals: Vec<Interval> = Vec::new();
        for run in track.samples.chunk_by(|a, b| value(a) == value(b)) {
            let start = self.x(run[0].time);
            if let Some(before) = intervals.last_mut() {
                before.1 = start;
            }
            intervals.push((start, self.left + PLOT_WIDTH, value(&run[0])));
        }
        intervals
    }

    fn track(&mut self, track: &TimingTrack, top: f64, bottom: f64) {
        let (low, high) = track.range();
        // Halving first keeps the differences finite.
        let fraction = |value: f64| (value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0);
        let (height, middle) = (bottom - top, (top + bottom) / 2.0);
        let y = |value| if high > low { bottom - fraction(value) * height } else { middle };
        self.canvas.begin_group("quiet", &[]);
        for (text, value) in track.axis_labels().iter().zip([high, low].into_iter().dedup()) {
            self.canvas.text(Font::Small, Align::End, (self.left - 8.0, y(value) - 7.0), text);
        }
        self.canvas.end_group();

        let forced = self.intervals(track, |sample| sample.forced);
        for run in forced.chunk_by(|a, b| a.2.is_some() == b.2.is_some()) {
            let (start, end, Some(value)) = (run[0].0, run[run.len() - 1].1, run[0].2) else {
                continue;
            };
            let label = match run.len() {
                1 => format!("forced to {}", track.format(value)),
                _ => "forced".to_owned(),
            };
            self.canvas.begin_group("forced warning", &[]);
            self.canvas.tooltip(&label);
            let size = ((end - start).max(2.0), height + TRACK_GAP + 3.0);
            self.canvas.rect(&["tint"], (start, top - TRACK_GAP), size, 0.0);
            let mut labels = [label.as_str(), "forced"].into_iter();
            if let Some(label) = labels.find(|label| Font::Small.width(label) + 6.0 < end - start) {
                let position = (start + 4.0, top - TRACK_GAP - 1.0);
                self.canvas.text(Font::Small, Align::Start, position, label);
            }
            self.canvas.path("heavy", &step_path(run, y));
            self.canvas.end_group();
        }
        self.canvas.begin_group("signal accent", &[]);
        self.canvas.path("stroke", &step_path(&self.intervals(track, |sample| sample.value), y));
        self.canvas.end_group();
    }

    /// Puts each label in the first line that has room for it. Returns the `y` below the last line.
    fn marks(&mut self, marks: &[Marker], top: f64, bottom: f64) -> f64 {
        let (mut starts, mut labels) = (Vec::<f64>::new(), Canvas::default());
        // Right to left, so that no line crosses a label above its own.
        for marker in marks.iter().sorted_by_key(|marker| std::cmp::Reverse(marker.time)) {
            let x = self.x(marker.time);
            let lines = Font::Small.wrap(&marker.label, PLOT_WIDTH / 2.0);
            let label = lines.first().map_or("", String::as_str);
            let width = Font::Small.width(label) + 8.0;
            let start = x.min(self.left + PLOT_WIDTH + 30.0 - width);
            let last_full = starts.iter().rposition(|&taken| taken < start + width + 4.0);
            let line = last_full.map_or(0, |line| line + 1);
            starts.resize(starts.len().max(line + 1), f64::INFINITY);
            starts[..=line].iter_mut().for_each(|taken| *taken = taken.min(x));
            starts[line] = start;
            let y = bottom + line as f64 * 19.0;
            self.canvas.begin_group(marker.tone.class(), &[]);
            self.canvas.line("outline dotted", &[(x, top), (x, y)]);
            self.canvas.end_group();
            labels.begin_group(&format!("mark {}", marker.tone.class()), &marker.attributes);
            labels.rect(&["paper", "tint", "hit"], (start, y), (width, 16.0), 3.0);
            labels.text(Font::Small, Align::Start, (start + 4.0, y + 1.5), label);
            labels.end_group();
        }
        self.canvas.append(labels);
        bottom + starts.len() as f64 * 19.0
    }
}

/// SVG path data of a step function. Changes within one pixel become one stroke, to limit the size.
fn step_path(intervals: &[Interval], y: impl Fn(f64) -> f64) -> String {
    let (mut path, mut is_drawing) = (String::new(), false);
    for pixel in intervals.chunk_by(|a, b| a.0.floor() == b.0.floor()) {
        let (start, (_, end, last)) = (Px(pixel[0].0), pixel[pixel.len() - 1]);
        let levels = || pixel.iter().filter_map(|interval| interval.2).map(&y);
        let visited = [levels().reduce(f64::min), levels().reduce(f64::max), last.map(&y)];
        for level in visited.into_iter().flatten().dedup().map(Px) {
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
    //! Path data of a track.

    use super::*;

    #[test]
    fn a_line_breaks_where_the_signal_has_no_value() {
        let intervals =
            [(0.0, 5.0, Some(1.0)), (5.0, 7.0, Some(0.0)), (7.0, 8.0, None), (8.0, 9.0, Some(1.0))];
        assert_eq!(step_path(&intervals, |value| value * 10.0), "M0 10H5V0H7M8 10H9");
    }

    #[test]
    fn a_pulse_shorter_than_a_pixel_still_shows() {
        let intervals = [(0.0, 5.1, Some(0.0)), (5.1, 5.2, Some(1.0)), (5.2, 9.0, Some(0.0))];
        assert_eq!(step_path(&intervals, |value| value * 10.0), "M0 0H5.1V0V10V0H9");
    }
}
