//! A diagnosis as terminal text.

use itertools::{Itertools, chain};
use petriwire_engine::diagnosis::{DiagnosisReport, Finding, FindingUpdate};
use petriwire_scenario::Severity;

use super::{CONNECTION_HEADINGS, STATION_HEADINGS, connection_row, occurrences, station_row};
use crate::format::{one_line, styled};

/// Advice is wrapped at this column.
const WIDTH: usize = 100;
/// The most levels by which a consequence is indented.
const MAX_DEPTH: usize = 4;

/// The complete report: stations, connections, findings, notes and a summary line. `has_colour`
/// adds ANSI colours.
pub fn text(report: &DiagnosisReport, has_colour: bool) -> String {
    let mut text = table(STATION_HEADINGS, report.stations.iter().map(station_row), has_colour);
    text += &table(CONNECTION_HEADINGS, report.connections.iter().map(connection_row), has_colour);
    for (index, depth) in super::in_tree_order(&report.findings) {
        text += &(finding(&report.findings[index], depth, has_colour) + "\n");
    }
    for note in super::notes(report) {
        text += &format!("note: {}\n", one_line(&note));
    }
    for reason in &report.doubts {
        text += &format!("{}: {}\n", styled("1;33", "inconclusive", has_colour), one_line(reason));
    }
    text + &super::summary(report) + "\n"
}

/// One new or withdrawn finding of a live diagnosis, followed by an empty line.
pub fn live_update(update: &FindingUpdate, has_colour: bool) -> String {
    match update {
        FindingUpdate::Found(found) => finding(found, 0, has_colour) + "\n",
        FindingUpdate::Withdrawn(old) => {
            let label = styled("1;32", "withdrawn", has_colour);
            format!("{label} {}: it completed successfully later\n\n", title(old, has_colour))
        }
    }
}

fn title(finding: &Finding, has_colour: bool) -> String {
    let (rule, station) = (styled("1", &finding.rule, has_colour), finding.station.as_deref());
    format!("{}, {}", chain!([rule], station.map(one_line)).join(" "), occurrences(finding))
}

pub(super) fn finding(finding: &Finding, depth: usize, has_colour: bool) -> String {
    let style = |code: &str, text: &str| styled(code, text, has_colour);
    let colour = match finding.severity {
        Severity::Error => "1;31",
        Severity::Warning => "1;33",
        Severity::Info => "1;36",
    };
    let indent = "    ".repeat(depth.min(MAX_DEPTH));
    let prefix = if depth > 0 { "and so: " } else { "" };
    let advice = wrap(&finding.advice, &format!("{indent}          "));
    let (filter, more_frames) = super::wireshark_filter(finding);
    let severity = style(colour, finding.severity.name());
    let lines = [
        format!("{prefix}{severity} {}", title(finding, has_colour)),
        format!("  {}", one_line(&finding.text)),
        format!("  {}  {advice}", style("2", "check:")),
        format!("  {} {}{more_frames}", style("2", "frames:"), style("36", &filter)),
    ];
    lines.map(|line| format!("{indent}{line}\n")).concat()
}

/// Wraps at [`WIDTH`]. The first line gets no `indent`; the caller prints a label of that width.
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

/// Aligned columns, followed by an empty line. Empty if there are no rows.
fn table(headings: [&str; 7], rows: impl Iterator<Item = [String; 7]>, has_colour: bool) -> String {
    let rows = chain!([headings.map(String::from)], rows).collect_vec();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths = (0..headings.len()).filter_map(width).collect_vec();
    let line = |row: &[String; 7]| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}  "));
        one_line(cells.collect::<String>().trim_end())
    };
    let (head, body) =
        (styled("2", &line(&rows[0]), has_colour), rows[1..].iter().map(line).join("\n"));
    if body.is_empty() { body } else { format!("{head}\n{body}\n\n") }
}
