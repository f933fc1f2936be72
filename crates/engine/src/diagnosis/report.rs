//! What a diagnosis has found. Its times count from the first frame, in nanoseconds.

use petriwire_petri::Time;
use petriwire_scenario::Severity;

use crate::intake::Mac;

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DiagnosisReport {
    /// In the order in which they began.
    pub findings: Vec<Finding>,
    pub stations: Vec<Station>,
    pub connections: Vec<Connection>,
    /// The names under which the rules that ran report.
    pub rules: Vec<String>,
    pub frames: u64,
    /// Frames that were left out as second copies from a mirror port.
    pub copies: u64,
    pub length: Time,
    /// Why something may have gone unnoticed.
    pub doubts: Vec<String>,
    pub notes: Vec<String>,
}

impl DiagnosisReport {
    pub fn count(&self, severity: Severity) -> usize {
        self.findings.iter().filter(|finding| finding.severity == severity).count()
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    pub rule: String,
    pub severity: Severity,
    /// Its name if that is known, else its MAC address.
    pub station: Option<String>,
    pub frames: Vec<u64>,
    /// Frames of later occurrences, for which there was no room.
    pub frames_omitted: u64,
    pub count: u64,
    /// The position of the finding that explains this one.
    pub caused_by: Option<usize>,
    /// About the first occurrence.
    pub text: String,
    /// What to check next.
    pub advice: String,
    /// When the first occurrences began.
    pub times: Vec<Time>,
    pub last_time: Time,
    /// Where the rule is written.
    pub source: String,
}

/// A change in the findings, while the diagnosis runs.
#[derive(Clone, Debug)]
pub enum FindingUpdate {
    Found(Finding),
    /// What was overdue has come after all.
    Withdrawn(Finding),
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Station {
    pub mac: Mac,
    pub name: Option<String>,
    pub ip: Option<[u8; 4]>,
    pub vendor_id: Option<u16>,
    pub device_id: Option<u16>,
    /// What it calls its kind in DCP.
    pub kind: Option<String>,
    pub is_controller: bool,
    pub is_device: bool,
}

/// All that has passed between one controller and one device.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Connection {
    pub controller: String,
    pub device: String,
    /// Else nothing has told which of the two is the controller.
    pub knows_roles: bool,
    pub streams: Vec<CyclicStream>,
    pub alarms: u64,
    /// Accepted Connects that followed an earlier connection.
    pub restarts: u64,
}

/// The cyclic data of one provider.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CyclicStream {
    pub provider: String,
    pub frame_id: u16,
    pub frames: u64,
    /// From the Connect; without one, from the cycle counter.
    pub cycle_time: Option<Time>,
    pub data_hold_time: Option<Time>,
    /// The most by which a frame was early or late for its cycle.
    pub jitter: Option<Time>,
    pub longest_gap: Option<Time>,
    /// From when until when it flowed. Late pauses are left out if there are many.
    pub runs: Vec<(Time, Time)>,
}

impl Connection {
    pub fn cycle_time(&self) -> Option<Time> {
        self.streams.iter().filter_map(|stream| stream.cycle_time).min()
    }

    pub fn jitter(&self) -> Option<Time> {
        self.streams.iter().filter_map(|stream| stream.jitter).max()
    }

    pub fn longest_gap(&self) -> Option<Time> {
        self.streams.iter().filter_map(|stream| stream.longest_gap).max()
    }
}
