//! Findings for a terminal.

use petriwire_engine::diagnosis::{Finding, News, Report};
use petriwire_scenario::Severity;

use super::{CONNECTION_HEADINGS, STATION_HEADINGS, frames_beyond_filter, when, wireshark_filter};
use crate::markup::one_line;

const WIDTH: usize = 100;
/// Consequences of consequences are not indented any further than this.
const MAX_DEPTH: usize = 4;

fn paint(code: &str, text: &str, has_colour: bool) -> String {
    if has_colour { format!("\x1b[{code}m{}\x1b[0m", one_line(text)) } else { one_line(text) }
}

pub fn text(report: &Report, has_colour: bool) -> String {
    let mut text = String::new();
    text += &table(&STATION_HEADINGS, report.stations.iter().map(super::station_row), has_colour);
    text += &table(
        &CONNECTION_HEADINGS,
        report.connections.iter().map(super::connection_row),
        has_colour,
    );
    for (position, depth) in super::in_tree_order(&report.findings) {
        text += &finding(&report.findings[position], depth, has_colour);
        text.push('\n');
    }
    for note in super::notes(report) {
        text += &format!("note: {}\n", one_line(&note));
    }
    for doubt in &report.doubts {
        text += &format!("{}: {}\n", paint("1;33", "inconclusive", has_colour), one_line(doubt));
    }
    text + &super::summary(report) + "\n"
}

pub fn live_update(news: &News, has_colour: bool) -> String {
    match news {
        News::Found(found) => finding(found, 0, has_colour) + "\n",
        News::Withdrawn(old) => {
            format!(
                "{} {}: it has come to a good end after all\n\n",
                paint("1;32", "withdrawn", has_colour),
                title(old, has_colour)
            )
        }
    }
}

fn title(finding: &Finding, has_colour: bool) -> String {
    let station = finding.station.as_ref().map(|station| format!(" {}", one_line(station)));
    format!(
        "{}{}, {}",
        paint("1", &finding.rule, has_colour),
        station.unwrap_or_default(),
        when(finding)
    )
}

pub(super) fn finding(finding: &Finding, depth: usize, has_colour: bool) -> String {
    let colour = match finding.severity {
        Severity::Error => "1;31",
        Severity::Warning => "1;33",
        Severity::Info => "1;36",
    };
    let indent = "    ".repeat(depth.min(MAX_DEPTH));
    let lead = if depth > 0 { "and so: " } else { "" };
    let severity = paint(colour, finding.severity.name(), has_colour);
    let label = |label| paint("2", label, has_colour);
    let check = wrap(&finding.advice, &format!("{indent}          "));
    format!(
        "{indent}{lead}{severity} {}\n{indent}  {}\n{indent}  {}  {check}\n{indent}  {} {}{}\n",
        title(finding, has_colour),
        one_line(&finding.text),
        label("check:"),
        label("frames:"),
        paint("36", &wireshark_filter(finding), has_colour),
        frames_beyond_filter(finding).unwrap_or_default(),
    )
}

/// The first line is taken to stand behind as much as the others are indented by.
fn wrap(text: &str, indent: &str) -> String {
    let (mut wrapped, mut column) = (String::new(), indent.len());
    for word in one_line(text).split(' ') {
        let length = word.chars().count();
        if column + 1 + length > WIDTH && column > indent.len() {
            wrapped += &format!("\n{indent}");
            column = indent.len();
        } else if !wrapped.is_empty() {
            wrapped.push(' ');
            column += 1;
        }
        wrapped += word;
        column += length;
    }
    wrapped
}

/// Nothing if there is no row.
fn table(headings: &[&str], rows: impl Iterator<Item = Vec<String>>, has_colour: bool) -> String {
    let headings = headings.iter().map(|heading| heading.to_string()).collect();
    let rows: Vec<Vec<String>> = [headings].into_iter().chain(rows).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}  "));
        one_line(cells.collect::<String>().trim_end())
    };
    let body: String = rows[1..].iter().map(|row| line(row) + "\n").collect();
    if body.is_empty() {
        body
    } else {
        format!("{}\n{body}\n", paint("2", &line(&rows[0]), has_colour))
    }
}
