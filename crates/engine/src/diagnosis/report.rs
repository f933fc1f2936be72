//! The result of a diagnosis.

use petriwire_petri::Time;
use petriwire_scenario::Severity;

use crate::intake::Mac;

/// All that a diagnosis has found. Times are nanoseconds since the first frame.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DiagnosisReport {
    /// In the order in which they began.
    pub findings: Vec<Finding>,
    /// The PROFINET and LLDP stations, sorted by MAC address.
    pub stations: Vec<Station>,
    /// One for each pair of stations with an accepted Connect, an alarm or cyclic data.
    pub connections: Vec<Connection>,
    /// The names under which the rules that ran report.
    pub rules: Vec<String>,
    /// How many frames were given, including `copies`.
    pub frames: u64,
    /// How many frames were left out as second copies from a mirror port.
    pub copies: u64,
    /// The time from the first frame to the end of the input.
    pub length: Time,
    /// Why a fault may have been missed. If there is any, "no findings" is inconclusive.
    pub doubts: Vec<String>,
    /// Sentences about the capture that do not affect the result.
    pub notes: Vec<String>,
}

impl DiagnosisReport {
    /// How many findings have this severity.
    pub fn count(&self, severity: Severity) -> usize {
        self.findings.iter().filter(|finding| finding.severity == severity).count()
    }
}

/// One fault, with all its repetitions. Its texts may contain text from the wire, so escape them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The name under which its rule reports.
    pub rule: String,
    /// The rule's severity, unless a `severity` line changed it.
    pub severity: Severity,
    /// The station that it is about: its name if that is known, or else its MAC address.
    pub station: Option<String>,
    /// The numbers of the evidence frames, in ascending order.
    pub frames: Vec<u64>,
    /// How many frames of later repetitions `frames` leaves out.
    pub frames_omitted: u64,
    /// How often the rule was broken in this way.
    pub count: u64,
    /// The position in [`DiagnosisReport::findings`] of the finding that explains this one.
    pub caused_by: Option<usize>,
    /// What happened the first time.
    pub text: String,
    /// What to check next.
    pub advice: String,
    /// When the first repetitions began, in nanoseconds since the first frame.
    pub times: Vec<Time>,
    /// When the last repetition began.
    pub last_time: Time,
    /// The file and line of the rule.
    pub source: String,
}

/// A change in the findings, while the diagnosis runs.
#[derive(Clone, Debug)]
pub enum FindingUpdate {
    /// A new finding, or a repetition. Its `caused_by` is not known yet.
    Found(Finding),
    /// This finding no longer holds: the overdue message has come.
    Withdrawn(Finding),
}

/// A station of the plant. What no frame has shown is `None` or false.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Station {
    /// Its interface address.
    pub mac: Mac,
    /// Its latest PROFINET name, made printable.
    pub name: Option<String>,
    /// Its latest IPv4 address.
    pub ip: Option<[u8; 4]>,
    /// The vendor ID from DCP.
    pub vendor_id: Option<u16>,
    /// The device ID from DCP.
    pub device_id: Option<u16>,
    /// Its type of station from DCP.
    pub kind: Option<String>,
    /// DCP says that it is a controller, or it has sent a Connect.
    pub is_controller: bool,
    /// DCP says that it is a device, or it has received a Connect.
    pub is_device: bool,
}

/// The traffic between one controller and one device.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Connection {
    /// The controller's name, or else its MAC address.
    pub controller: String,
    /// The device's name, or else its MAC address.
    pub device: String,
    /// False if no Connect was seen, so that the roles are a guess.
    pub knows_roles: bool,
    /// The cyclic data, in both directions.
    pub streams: Vec<CyclicStream>,
    /// How many alarms were sent, without retransmissions.
    pub alarms: u64,
    /// How many accepted Connects followed an earlier connection.
    pub restarts: u64,
}

/// The cyclic data with one provider, consumer and frame ID. Times are in nanoseconds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CyclicStream {
    /// The sender's name, or else its MAC address.
    pub provider: String,
    /// The frame ID that all its frames have.
    pub frame_id: u16,
    /// How many frames there were, without second copies.
    pub frames: u64,
    /// From the Connect; without one, from the cycle counter.
    pub cycle_time: Option<Time>,
    /// `None` if the Connect was not seen.
    pub data_hold_time: Option<Time>,
    /// The most by which a frame was early or late for its cycle.
    pub jitter: Option<Time>,
    /// The longest time between two frames of one connection.
    pub longest_gap: Option<Time>,
    /// The start and end of each period in which it was sent. At most 100 pauses are recorded.
    pub runs: Vec<(Time, Time)>,
}

impl Connection {
    /// The shortest cycle time of its streams.
    pub fn cycle_time(&self) -> Option<Time> {
        self.streams.iter().filter_map(|stream| stream.cycle_time).min()
    }

    /// The greatest jitter of its streams.
    pub fn jitter(&self) -> Option<Time> {
        self.streams.iter().filter_map(|stream| stream.jitter).max()
    }

    /// The longest gap in any of its streams.
    pub fn longest_gap(&self) -> Option<Time> {
        self.streams.iter().filter_map(|stream| stream.longest_gap).max()
    }
}
