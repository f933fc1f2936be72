//! Findings as JSON. Keys are only ever added, and times are in seconds.

use petriwire_engine::diagnosis::{Connection, Finding, Report, Station, Stream};
use petriwire_engine::{Outcome, format_mac};
use serde_json::{Value, json};

use super::seconds;

/// `tests` are those that ran beside the diagnosis.
pub fn json(report: &Report, tests: &[Outcome]) -> String {
    let mut document = json!({
        "format": 1,
        "findings": report.findings.iter().map(finding).collect::<Value>(),
        "stations": report.stations.iter().map(station).collect::<Value>(),
        "connections": report.connections.iter().map(connection).collect::<Value>(),
        "frames": report.frames,
        "duration": seconds(report.length),
        "inconclusive": report.doubts,
        "notes": super::notes(report),
    });
    if !tests.is_empty() {
        document["tests"] = crate::json::tests(tests);
    }
    format!("{document:#}\n")
}

fn finding(finding: &Finding) -> Value {
    json!({
        "rule": finding.rule,
        "severity": finding.severity.name(),
        "station": finding.station,
        "frames": finding.frames,
        "count": finding.count,
        "caused_by": finding.caused_by,
        "text": finding.text,
        "advice": finding.advice,
        "time": finding.times.first().copied().map(seconds),
        "last_time": seconds(finding.last_time),
        "frames_omitted": finding.frames_omitted,
        "source": finding.source,
    })
}

fn station(station: &Station) -> Value {
    json!({
        "name": station.name,
        "mac": format_mac(station.mac),
        "ip": super::ip_of(station),
        "role": super::role(station),
        "vendor_id": station.vendor_id,
        "device_id": station.device_id,
        "kind": station.kind,
    })
}

fn connection(connection: &Connection) -> Value {
    json!({
        "controller": connection.controller,
        "device": connection.device,
        "roles_known": connection.knows_roles,
        "cycle_time": connection.cycle_time().map(seconds),
        "jitter": connection.jitter().map(seconds),
        "longest_gap": connection.longest_gap().map(seconds),
        "alarms": connection.alarms,
        "restarts": connection.restarts,
        "streams": connection.streams.iter().map(stream).collect::<Value>(),
    })
}

fn stream(stream: &Stream) -> Value {
    json!({
        "provider": stream.provider,
        "frame_id": stream.frame_id,
        "frames": stream.frames,
        "cycle_time": stream.cycle_time.map(seconds),
        "data_hold_time": stream.data_hold_time.map(seconds),
        "jitter": stream.jitter.map(seconds),
        "longest_gap": stream.longest_gap.map(seconds),
    })
}
