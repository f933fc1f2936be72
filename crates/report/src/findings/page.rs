//! The HTML report of a diagnosis, with a timeline of the findings and the cyclic data.

use itertools::{Itertools, chain, iproduct};
use maud::{Markup, html};
use petriwire_engine::Outcome;
use petriwire_engine::diagnosis::{Connection, CyclicStream, DiagnosisReport, Finding};
use petriwire_scenario::Severity;

use super::{CONNECTION_HEADINGS, STATION_HEADINGS, connection_row, occurrences, station_row};
use crate::Tone;
use crate::html::components::{
    self, badge, definition, figure, link, section, table, verdict_badge,
};
use crate::timing::{Marker, TimingDiagram, TimingTrack, TrackSample};

const MAX_TRACKS: usize = 16;
const MAX_MARKERS: usize = 40;
const MAX_MARKERS_PER_FINDING: usize = 5;

/// A complete HTML page. `tests` are the tests that ran together with the diagnosis.
pub fn page(title: &str, report: &DiagnosisReport, tests: &[Outcome]) -> String {
    let heading = html! { (verdict_badge(super::verdict(report))) " " (super::summary(report)) };
    let timeline = timeline(report);
    let overview = html! {
        dl {
            @for reason in &report.doubts { (definition("inconclusive", reason)) }
            @for note in super::notes(report) { (definition("note", note)) }
        }
        @if !timeline.tracks.is_empty() || !timeline.marks.is_empty() {
            h3 { "Time line: findings, and when cyclic data flowed" } (figure(&timeline.svg()))
        }
    };
    let cards = html! {
        @for (index, depth) in super::in_tree_order(&report.findings) { (card(report, index, depth)) }
    };
    let cells = |row: [String; 7]| html! { @for cell in row { td { (cell) } } };
    let connections = report.connections.iter().map(connection_row).map(cells);
    let stations = report.stations.iter().map(station_row).map(cells);
    let body = html! {
        @if !tests.is_empty() { (crate::html::suite::sections(tests)) }
        (section("diagnosis", heading, overview))
        @if !report.findings.is_empty() { (section("findings", "Findings", cards)) }
        @if !report.connections.is_empty() {
            (section("connections", "Connections", table(CONNECTION_HEADINGS, connections)))
        }
        @if !report.stations.is_empty() {
            (section("stations", "Stations", table(STATION_HEADINGS, stations)))
        }
    };
    components::page(title, body)
}

fn tone(finding: &Finding) -> Tone {
    match finding.severity {
        Severity::Error => Tone::Bad,
        Severity::Warning => Tone::Warning,
        Severity::Info => Tone::Accent,
    }
}

fn label(finding: &Finding) -> String {
    chain!([&finding.rule], &finding.station).join(" ")
}

fn card(report: &DiagnosisReport, index: usize, depth: usize) -> Markup {
    let finding = &report.findings[index];
    let (tone, time, indent) = (tone(finding), occurrences(finding), depth.min(6) * 28);
    let (filter, more_frames) = super::wireshark_filter(finding);
    let border = format!("padding-left: 12px; border-left: 3px solid var(--{})", tone.class());
    html! {
        div id={ "finding-" (index) } style={ "margin: 12px 0 0 " (indent) "px; " (border) } {
            p {
                (badge(tone, finding.severity.name())) " " b { (label(finding)) } ", "
                @if index < MAX_MARKERS { (link(&format!("mark-{index}"), &time)) } @else { (time) }
            }
            p { (finding.text) }
            dl {
                @if let Some(cause) = finding.caused_by {
                    dt { "because of" }
                    dd { (link(&format!("finding-{cause}"), &label(&report.findings[cause]))) }
                }
                dt { "check" } dd { (finding.advice) }
                dt { "frames" } dd { code { (filter) } (more_frames) }
            }
        }
    }
}

/// First occurrences get markers before repetitions do, and devices with a finding get tracks
/// before other devices do.
fn timeline(report: &DiagnosisReport) -> TimingDiagram {
    let occurrences = iproduct!(0..MAX_MARKERS_PER_FINDING, report.findings.iter().enumerate());
    let marks = occurrences.filter_map(|(occurrence, (index, finding))| {
        let (label, attributes) = match occurrence {
            0 => (label(finding), vec![("id", format!("mark-{index}"))]),
            _ => (format!("{} again", finding.rule), Vec::new()),
        };
        Some(Marker {
            time: *finding.times.get(occurrence)?,
            label,
            tone: tone(finding),
            attributes,
        })
    });
    let has_finding = |device| report.findings.iter().any(|it| it.station.as_ref() == Some(device));
    let connections = report.connections.iter().sorted_by_cached_key(|it| !has_finding(&it.device));
    let tracks = connections.flat_map(|it| it.streams.iter().map(|stream| track(it, stream)));
    TimingDiagram {
        title: "Findings, and when cyclic data flowed".into(),
        length: report.length,
        tracks: tracks.take(MAX_TRACKS).collect(),
        marks: marks.take(MAX_MARKERS).collect(),
    }
}

/// A boolean track that is high while the stream's frames arrive.
fn track(Connection { controller, device, .. }: &Connection, stream: &CyclicStream) -> TimingTrack {
    let consumer = if stream.provider == *device { controller } else { device };
    let sample = |time, value| TrackSample { time, value: Some(value), forced: None };
    let edges = stream.runs.iter().flat_map(|&(from, until)| {
        [sample(from, 1.0), sample(until.saturating_add(stream.cycle_time.unwrap_or(0)), 0.0)]
    });
    let name = format!("{} → {consumer}", stream.provider);
    let samples = chain!([sample(0, 0.0)], edges).collect();
    TimingTrack { name, unit: String::new(), is_bool: true, samples }
}
