//! A diagnosis as JSON. Keys may be added, but never changed or removed. Times are in seconds.

use petriwire_engine::diagnosis::{Connection, DiagnosisReport};
use petriwire_engine::{Outcome, format_mac};
use serde::Serialize;

use crate::format::seconds;
use crate::json::{FORMAT, TestJson, pretty};

#[derive(Serialize)]
struct DiagnosisJson<'a> {
    format: u32,
    findings: Vec<FindingJson<'a>>,
    stations: Vec<StationJson<'a>>,
    connections: Vec<ConnectionJson<'a>>,
    frames: u64,
    duration: f64,
    inconclusive: &'a [String],
    notes: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    tests: Vec<TestJson<'a>>,
}

#[derive(Serialize)]
struct FindingJson<'a> {
    rule: &'a str,
    severity: &'a str,
    station: Option<&'a str>,
    frames: &'a [u64],
    count: u64,
    caused_by: Option<usize>,
    text: &'a str,
    advice: &'a str,
    time: Option<f64>,
    last_time: f64,
    frames_omitted: u64,
    source: &'a str,
}

#[derive(Serialize)]
struct StationJson<'a> {
    name: Option<&'a str>,
    mac: String,
    ip: Option<String>,
    role: Option<&'a str>,
    vendor_id: Option<u16>,
    device_id: Option<u16>,
    kind: Option<&'a str>,
}

#[derive(Serialize)]
struct ConnectionJson<'a> {
    controller: &'a str,
    device: &'a str,
    roles_known: bool,
    cycle_time: Option<f64>,
    jitter: Option<f64>,
    longest_gap: Option<f64>,
    alarms: u64,
    restarts: u64,
    streams: Vec<StreamJson<'a>>,
}

#[derive(Serialize)]
struct StreamJson<'a> {
    provider: &'a str,
    frame_id: u16,
    frames: u64,
    cycle_time: Option<f64>,
    data_hold_time: Option<f64>,
    jitter: Option<f64>,
    longest_gap: Option<f64>,
}

/// The JSON report, indented and with a final line feed. `tests` are the tests that ran together
/// with the diagnosis; if there are none, the key `tests` is left out.
pub fn json(report: &DiagnosisReport, tests: &[Outcome]) -> String {
    let findings = report.findings.iter().map(|finding| FindingJson {
        rule: &finding.rule,
        severity: finding.severity.name(),
        station: finding.station.as_deref(),
        frames: &finding.frames,
        count: finding.count,
        caused_by: finding.caused_by,
        text: &finding.text,
        advice: &finding.advice,
        time: finding.times.first().copied().map(seconds),
        last_time: seconds(finding.last_time),
        frames_omitted: finding.frames_omitted,
        source: &finding.source,
    });
    let stations = report.stations.iter().map(|station| StationJson {
        name: station.name.as_deref(),
        mac: format_mac(station.mac),
        ip: super::ip_address(station),
        role: super::role(station),
        vendor_id: station.vendor_id,
        device_id: station.device_id,
        kind: station.kind.as_deref(),
    });
    pretty(DiagnosisJson {
        format: FORMAT,
        findings: findings.collect(),
        stations: stations.collect(),
        connections: report.connections.iter().map(connection).collect(),
        frames: report.frames,
        duration: seconds(report.length),
        inconclusive: &report.doubts,
        notes: super::notes(report),
        tests: tests.iter().map(crate::json::test).collect(),
    })
}

fn connection(connection: &Connection) -> ConnectionJson<'_> {
    let streams = connection.streams.iter().map(|stream| StreamJson {
        provider: &stream.provider,
        frame_id: stream.frame_id,
        frames: stream.frames,
        cycle_time: stream.cycle_time.map(seconds),
        data_hold_time: stream.data_hold_time.map(seconds),
        jitter: stream.jitter.map(seconds),
        longest_gap: stream.longest_gap.map(seconds),
    });
    ConnectionJson {
        controller: &connection.controller,
        device: &connection.device,
        roles_known: connection.knows_roles,
        cycle_time: connection.cycle_time().map(seconds),
        jitter: connection.jitter().map(seconds),
        longest_gap: connection.longest_gap().map(seconds),
        alarms: connection.alarms,
        restarts: connection.restarts,
        streams: streams.collect(),
    }
}
