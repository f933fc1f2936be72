//! What a diagnosis has found, as text, JSON, JUnit XML and a page.

mod json;
mod page;
mod text;

use petriwire_engine::diagnosis::{Connection, Finding, Report, Station};
use petriwire_engine::{Outcome, Verdict, format_mac};
use petriwire_scenario::{Severity, format_duration};

pub use self::json::json;
pub use self::page::page;
pub use self::text::{live_update, text};
#[allow(deprecated)]
pub use crate::deprecated::findings::*;
use crate::junit::TestCase;
use crate::markup::counted;

/// Frames in a Wireshark filter.
const MAX_IN_FILTER: usize = 12;

const STATION_HEADINGS: [&str; 7] =
    ["station", "MAC address", "IP address", "role", "vendor", "device", "kind"];
const CONNECTION_HEADINGS: [&str; 7] =
    ["controller", "device", "cycle", "jitter", "longest gap", "alarms", "restarts"];

pub fn verdict(report: &Report) -> Verdict {
    match () {
        () if report.count(Severity::Error) > 0 => Verdict::Fail,
        () if !report.doubts.is_empty() => Verdict::Inconclusive,
        () => Verdict::Pass,
    }
}

/// `tests` are those that ran beside the diagnosis.
pub fn junit(report: &Report, tests: &[Outcome]) -> String {
    crate::junit::document("petriwire", &[crate::junit::cases(tests), cases(report)].concat())
}

/// One for each rule. It fails if the rule has found an error.
fn cases(report: &Report) -> Vec<TestCase> {
    let case = |name: &str, verdict, reason: String, details| TestCase {
        name: name.to_owned(),
        class: "diagnose".into(),
        file: None,
        seconds: 0.0,
        verdict,
        reason,
        details,
    };
    let of_rule = |rule: &String| {
        let own = || report.findings.iter().filter(|finding| finding.rule == *rule);
        let error = own().find(|finding| finding.severity == Severity::Error);
        let details = own().map(|finding| text::finding(finding, 0, false)).collect();
        let verdict = if error.is_some() { Verdict::Fail } else { Verdict::Pass };
        case(rule, verdict, error.map(|error| error.text.clone()).unwrap_or_default(), details)
    };
    let doubt = report.doubts.first().map(|first| {
        case("completeness", Verdict::Inconclusive, first.clone(), report.doubts.join("\n"))
    });
    report.rules.iter().map(of_rule).chain(doubt).collect()
}

/// The positions of the findings, each followed by its consequences, and how deep each lies.
fn in_tree_order(findings: &[Finding]) -> Vec<(usize, usize)> {
    let mut consequences = vec![Vec::new(); findings.len()];
    let mut open = Vec::new();
    for (position, finding) in findings.iter().enumerate().rev() {
        match finding.caused_by {
            Some(cause) => consequences[cause].push(position),
            None => open.push((position, 0)),
        }
    }
    let mut ordered = Vec::new();
    while let Some((position, depth)) = open.pop() {
        ordered.push((position, depth));
        open.extend(consequences[position].iter().map(|&next| (next, depth + 1)));
    }
    ordered
}

fn seconds(time: i64) -> f64 {
    time as f64 / 1e9
}

/// "at 2.346s", or "83 times, from 2.346s to 9.1s".
fn when(finding: &Finding) -> String {
    let first = seconds(finding.times.first().copied().unwrap_or_default());
    match finding.count {
        1 => format!("at {first:.3}s"),
        count if finding.times.len() == 1 => format!("again at {first:.3}s, {count} times in all"),
        count => format!("{count} times, from {first:.3}s to {:.3}s", seconds(finding.last_time)),
    }
}

fn wireshark_filter(finding: &Finding) -> String {
    let numbers: Vec<String> =
        finding.frames.iter().take(MAX_IN_FILTER).map(u64::to_string).collect();
    format!("frame.number in {{{}}}", numbers.join(", "))
}

fn frames_beyond_filter(finding: &Finding) -> Option<String> {
    let more = finding.frames.len().saturating_sub(MAX_IN_FILTER) as u64 + finding.frames_omitted;
    (more > 0).then(|| format!(" and {more} more"))
}

fn summary(report: &Report) -> String {
    let counts =
        [(Severity::Error, "error"), (Severity::Warning, "warning"), (Severity::Info, "hint")];
    let counts = counts.into_iter().map(|(severity, noun)| (report.count(severity) as u64, noun));
    let counts: Vec<String> =
        counts.filter(|entry| entry.0 > 0).map(|(count, noun)| counted(count, noun)).collect();
    let found = if counts.is_empty() { "no findings".into() } else { counts.join(", ") };
    format!(
        "{found} in {} over {}",
        counted(report.frames, "frame"),
        format_duration(report.length)
    )
}

fn notes(report: &Report) -> Vec<String> {
    let copies = (report.copies > 0).then(|| {
        format!(
            "{} came twice, as from a mirror port, and counted once",
            counted(report.copies, "frame")
        )
    });
    let is_foreign =
        report.stations.is_empty().then(|| "no PROFINET or LLDP traffic was seen".to_owned());
    let is_guessed = report.connections.iter().any(|connection| !connection.knows_roles);
    let guess = is_guessed.then(|| {
        "a connection marked ? was seen without its Connect, so the roles are a guess".to_owned()
    });
    report.notes.iter().cloned().chain(copies).chain(is_foreign).chain(guess).collect()
}

fn role(station: &Station) -> Option<&'static str> {
    match (station.is_controller, station.is_device) {
        (true, true) => Some("controller and device"),
        (true, false) => Some("controller"),
        (false, true) => Some("device"),
        (false, false) => None,
    }
}

fn ip_of(station: &Station) -> Option<String> {
    station.ip.map(|ip| std::net::Ipv4Addr::from(ip).to_string())
}

fn cells(cells: [Option<String>; 7]) -> Vec<String> {
    cells.into_iter().map(|cell| cell.unwrap_or_else(|| "-".into())).collect()
}

fn station_row(station: &Station) -> Vec<String> {
    let id = |id: Option<u16>| id.map(|id| format!("{id:#06x}"));
    cells([
        station.name.clone(),
        Some(format_mac(station.mac)),
        ip_of(station),
        role(station).map(String::from),
        id(station.vendor_id),
        id(station.device_id),
        station.kind.clone(),
    ])
}

fn connection_row(connection: &Connection) -> Vec<String> {
    cells([
        Some(format!(
            "{}{}",
            connection.controller,
            if connection.knows_roles { "" } else { " ?" }
        )),
        Some(connection.device.clone()),
        connection.cycle_time().map(format_duration),
        connection.jitter().map(format_duration),
        connection.longest_gap().map(format_duration),
        Some(connection.alarms.to_string()),
        Some(connection.restarts.to_string()),
    ])
}
