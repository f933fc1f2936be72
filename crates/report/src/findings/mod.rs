//! Reports of a diagnosis: text, JSON, JUnit XML and HTML.

mod json;
mod page;
mod text;

use itertools::Itertools;
use petriwire_engine::diagnosis::{Connection, DiagnosisReport, Finding, Station};
use petriwire_engine::{Outcome, Verdict, format_mac};
use petriwire_scenario::{Severity, format_duration};

pub use self::json::json;
pub use self::page::page;
pub use self::text::{live_update, text};
#[allow(deprecated)]
pub use crate::deprecated::findings::*;
use crate::format::{frame_filter, pluralize, seconds};
use crate::junit::{TestCase, document, test_case};

/// The most frame numbers in one Wireshark filter.
const MAX_IN_FILTER: usize = 12;

const STATION_HEADINGS: [&str; 7] =
    ["station", "MAC address", "IP address", "role", "vendor", "device", "kind"];
const CONNECTION_HEADINGS: [&str; 7] =
    ["controller", "device", "cycle", "jitter", "longest gap", "alarms", "restarts"];

/// `Fail` if there is an error finding; otherwise `Inconclusive` if the diagnosis is incomplete.
/// Warnings and hints do not affect it.
pub fn verdict(report: &DiagnosisReport) -> Verdict {
    if report.count(Severity::Error) > 0 {
        return Verdict::Fail;
    }
    if report.doubts.is_empty() { Verdict::Pass } else { Verdict::Inconclusive }
}

/// JUnit XML with one case for each of `tests`, which ran together with the diagnosis, and one for
/// each rule. A rule's case fails if the rule found an error.
pub fn junit(report: &DiagnosisReport, tests: &[Outcome]) -> String {
    let mut cases = tests.iter().map(test_case).collect_vec();
    for rule in &report.rules {
        let mut findings = report.findings.iter().filter(|finding| finding.rule == *rule);
        let details = findings.clone().map(|finding| text::finding(finding, 0, false)).collect();
        let error = findings.find(|finding| finding.severity == Severity::Error);
        let (verdict, reason) =
            error.map_or((Verdict::Pass, ""), |error| (Verdict::Fail, &error.text));
        cases.push(TestCase::new("diagnose", rule, verdict, reason, details));
    }
    if let Some(first) = report.doubts.first() {
        let all = report.doubts.join("\n");
        cases.push(TestCase::new("diagnose", "completeness", Verdict::Inconclusive, first, all));
    }
    document("petriwire", &cases)
}

/// The index and depth of each finding, in an order in which consequences follow their cause.
fn in_tree_order(findings: &[Finding]) -> Vec<(usize, usize)> {
    let children = findings.iter().map(|finding| finding.caused_by).zip(0..).into_group_map();
    let children_of = |cause| children.get(&cause).into_iter().flatten().rev();
    let mut stack = children_of(None).map(|&root| (root, 0)).collect_vec();
    let mut ordered = Vec::new();
    while let Some((index, depth)) = stack.pop() {
        ordered.push((index, depth));
        stack.extend(children_of(Some(index)).map(|&child| (child, depth + 1)));
    }
    ordered
}

/// "at 2.346s", or "83 times, from 2.346s to 9.100s".
fn occurrences(finding: &Finding) -> String {
    let first = seconds(finding.times.first().copied().unwrap_or_default());
    match finding.count {
        1 => format!("at {first:.3}s"),
        count if finding.times.len() == 1 => format!("again at {first:.3}s, {count} times in all"),
        count => format!("{count} times, from {first:.3}s to {:.3}s", seconds(finding.last_time)),
    }
}

/// The filter for a finding's first frames, and " and 5 more" for the rest, if there are more.
fn wireshark_filter(finding: &Finding) -> (String, String) {
    let more = finding.frames.len().saturating_sub(MAX_IN_FILTER) as u64 + finding.frames_omitted;
    let more = if more > 0 { format!(" and {more} more") } else { String::new() };
    (frame_filter(finding.frames.iter().take(MAX_IN_FILTER)), more)
}

fn summary(report: &DiagnosisReport) -> String {
    let nouns =
        [(Severity::Error, "error"), (Severity::Warning, "warning"), (Severity::Info, "hint")];
    let counts = nouns.into_iter().map(|(severity, noun)| (report.count(severity) as u64, noun));
    let found = counts.filter(|entry| entry.0 > 0).map(|(n, noun)| pluralize(n, noun)).join(", ");
    let found = if found.is_empty() { "no findings" } else { &found };
    let frames = pluralize(report.frames, "frame");
    format!("{found} in {frames} over {}", format_duration(report.length))
}

fn notes(report: &DiagnosisReport) -> Vec<String> {
    let mut notes = report.notes.clone();
    if report.copies > 0 {
        let frames = pluralize(report.copies, "frame");
        notes.push(format!("{frames} came twice, as from a mirror port, and counted once"));
    }
    if report.stations.is_empty() {
        notes.push("no PROFINET or LLDP traffic was seen".into());
    }
    if report.connections.iter().any(|connection| !connection.knows_roles) {
        let note = "a connection marked ? was seen without its Connect, so the roles are a guess";
        notes.push(note.into());
    }
    notes
}

fn role(station: &Station) -> Option<&'static str> {
    match (station.is_controller, station.is_device) {
        (true, true) => Some("controller and device"),
        (true, false) => Some("controller"),
        (false, true) => Some("device"),
        (false, false) => None,
    }
}

fn ip_address(station: &Station) -> Option<String> {
    station.ip.map(|ip| std::net::Ipv4Addr::from(ip).to_string())
}

fn or_dash(cell: Option<String>) -> String {
    cell.unwrap_or_else(|| "-".into())
}

/// The cells under [`STATION_HEADINGS`].
fn station_row(station: &Station) -> [String; 7] {
    let Station { name, mac, vendor_id, device_id, kind, .. } = station.clone();
    let [vendor, device] = [vendor_id, device_id].map(|id| id.map(|id| format!("{id:#06x}")));
    let role = role(station).map(String::from);
    [name, Some(format_mac(mac)), ip_address(station), role, vendor, device, kind].map(or_dash)
}

/// The cells under [`CONNECTION_HEADINGS`].
fn connection_row(connection: &Connection) -> [String; 7] {
    let Connection { controller, device, knows_roles, alarms, restarts, .. } = connection;
    let controller = format!("{controller}{}", if *knows_roles { "" } else { " ?" });
    let times = [connection.cycle_time(), connection.jitter(), connection.longest_gap()];
    let [cycle, jitter, gap] = times.map(|time| or_dash(time.map(format_duration)));
    [controller, device.clone(), cycle, jitter, gap, alarms.to_string(), restarts.to_string()]
}
