//! Findings as a page, with a time line of them and of the cyclic data.

use petriwire_engine::Outcome;
use petriwire_engine::diagnosis::{Connection, Finding, Report, Stream};
use petriwire_scenario::Severity;

use super::{CONNECTION_HEADINGS, STATION_HEADINGS, frames_beyond_filter, when, wireshark_filter};
use crate::timing::{Marker, TimingDiagram, TimingTrack, TrackSample};
use crate::{Tone, escape, html};

const MAX_TRACKS: usize = 16;
const MAX_MARKS: usize = 40;

/// `tests` are those that ran beside the diagnosis.
pub fn page(title: &str, report: &Report, tests: &[Outcome]) -> String {
    let tests = if tests.is_empty() { String::new() } else { html::test_sections(tests) };
    html::page(title, &(tests + &sections(report)))
}

fn sections(report: &Report) -> String {
    let heading = format!(
        "{} {}",
        html::verdict_badge(super::verdict(report)),
        escape(&super::summary(report))
    );
    let doubts = report.doubts.iter().map(|doubt| ("inconclusive", escape(doubt)));
    let notes = super::notes(report);
    let remarks = html::facts(doubts.chain(notes.iter().map(|note| ("note", escape(note)))));
    let mut sections = html::section("diagnosis", &heading, &(remarks + &time_line(report)));
    let order = super::in_tree_order(&report.findings);
    let cards: String =
        order.into_iter().map(|(position, depth)| card(report, position, depth)).collect();
    let escaped = |row: Vec<String>| row.iter().map(|cell| escape(cell)).collect();
    let stations =
        html::table(&STATION_HEADINGS, report.stations.iter().map(super::station_row).map(escaped));
    let connections = html::table(
        &CONNECTION_HEADINGS,
        report.connections.iter().map(super::connection_row).map(escaped),
    );
    for (id, heading, count, html) in [
        ("findings", "Findings", report.findings.len(), cards),
        ("connections", "Connections", report.connections.len(), connections),
        ("stations", "Stations", report.stations.len(), stations),
    ] {
        sections.extend((count > 0).then(|| html::section(id, heading, &html)));
    }
    sections
}

fn tone(finding: &Finding) -> Tone {
    match finding.severity {
        Severity::Error => Tone::Bad,
        Severity::Warning => Tone::Warning,
        Severity::Info => Tone::Accent,
    }
}

fn label(finding: &Finding) -> String {
    finding
        .station
        .as_ref()
        .map_or_else(|| finding.rule.clone(), |station| format!("{} {station}", finding.rule))
}

fn card(report: &Report, position: usize, depth: usize) -> String {
    let finding = &report.findings[position];
    let cause = finding.caused_by.map(|cause| {
        ("because of", html::link(&format!("finding-{cause}"), &label(&report.findings[cause])))
    });
    let frames =
        html::code(&wireshark_filter(finding)) + &frames_beyond_filter(finding).unwrap_or_default();
    let facts = cause.into_iter().chain([("check", escape(&finding.advice)), ("frames", frames)]);
    let time = if position < MAX_MARKS {
        html::link(&format!("mark-{position}"), &when(finding))
    } else {
        when(finding)
    };
    format!(
        "<div id=\"finding-{position}\" style=\"margin: 12px 0 0 {}px; padding-left: 12px; border-left: 3px solid var(--{})\">\n\
         <p>{} <b>{}</b>, {time}</p>\n<p>{}</p>\n{}</div>\n",
        depth.min(6) * 28,
        tone(finding).class(),
        html::badge(tone(finding), finding.severity.name()),
        escape(&label(finding)),
        escape(&finding.text),
        html::facts(facts),
    )
}

/// The first occurrence of each finding comes first, then as many of the others as there is room for.
fn time_line(report: &Report) -> String {
    let mark = |(position, finding): (usize, &Finding), occurrence: usize| {
        Some(Marker {
            time: *finding.times.get(occurrence)?,
            label: if occurrence == 0 { label(finding) } else { format!("{} again", finding.rule) },
            tone: tone(finding),
            attributes: Vec::from_iter(
                (occurrence == 0).then(|| ("id", format!("mark-{position}"))),
            ),
        })
    };
    let findings = || report.findings.iter().enumerate();
    let marks = (0..5)
        .flat_map(|occurrence| findings().filter_map(move |finding| mark(finding, occurrence)));
    let is_troubled = |connection: &Connection| {
        findings().any(|entry| entry.1.station.as_ref() == Some(&connection.device))
    };
    let mut connections: Vec<&Connection> = report.connections.iter().collect();
    connections.sort_by_cached_key(|connection| !is_troubled(connection));
    let tracks = connections
        .iter()
        .flat_map(|connection| connection.streams.iter().map(|stream| track(connection, stream)));
    let timing = TimingDiagram {
        title: "Findings, and when cyclic data flowed".into(),
        length: report.length,
        tracks: tracks.take(MAX_TRACKS).collect(),
        marks: marks.take(MAX_MARKS).collect(),
    };
    if timing.tracks.is_empty() && timing.marks.is_empty() {
        return String::new();
    }
    format!(
        "<h3>Time line: findings, and when cyclic data flowed</h3>\n{}",
        html::figure(&timing.svg())
    )
}

fn track(connection: &Connection, stream: &Stream) -> TimingTrack {
    let consumer = if stream.provider == connection.device {
        &connection.controller
    } else {
        &connection.device
    };
    let sample = |time, value| TrackSample { time, value: Some(value), forced: None };
    let runs = stream.runs.iter().flat_map(|&(from, until)| {
        [sample(from, 1.0), sample(until.saturating_add(stream.cycle_time.unwrap_or(0)), 0.0)]
    });
    TimingTrack {
        name: format!("{} → {consumer}", stream.provider),
        is_bool: true,
        samples: [sample(0, 0.0)].into_iter().chain(runs).collect(),
        ..TimingTrack::default()
    }
}
