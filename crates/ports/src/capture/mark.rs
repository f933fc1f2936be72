//! Marks: events stored between a recording's frames, so that a replay gives the same verdicts.
//!
//! A mark is JSON in the comment of a pcapng interface statistics block. Other tools accept that
//! block, and Wireshark does not count it as a frame. A mark stores the number of the frame before
//! it, so the reader detects a file from which frames were removed.

use serde::{Deserialize, Serialize};

const PREFIX: &str = "petriwire ";
const FORMAT: u32 = 1;

/// An event in a recording that is not a frame. Only pcapng files can hold marks.
#[derive(Clone, Debug, PartialEq)]
pub struct Mark {
    /// Nanoseconds since the Unix epoch, on the same clock as the frames.
    pub time: i64,
    /// What happened at that time.
    pub event: MarkEvent,
}

/// What a [`Mark`] records. The variant and field names are part of the file format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum MarkEvent {
    /// Comes before the first frame: these tests run only from their `Start` to their `End`.
    Plan {
        /// The names of the tests that the run was given.
        tests: Vec<String>,
    },
    /// A test starts. It sees only the frames after this mark.
    Start {
        /// The test's name, as in `Plan`.
        test: String,
    },
    /// A test ends. It sees no frame after this mark.
    End {
        /// The test's name, as in `Plan`.
        test: String,
        /// Why it ended.
        ending: EndReason,
    },
    /// A digital line has this level from now on.
    Level {
        /// The line as the scenario names it, such as `gpiochip0:17`.
        line: String,
        /// `true` for a high level.
        high: bool,
    },
}

/// Why a recorded test ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EndReason {
    /// The scenario reached its verdict by itself.
    Verdict,
    /// The time limit for the test was reached before a verdict.
    Timeout,
    /// The verdict is `inconclusive` for this reason, whatever the frames show.
    Inconclusive(String),
}

#[derive(Serialize, Deserialize)]
struct StoredMark<E> {
    format: u32,
    after_frame: u64,
    #[serde(flatten)]
    event: E,
}

impl MarkEvent {
    pub(super) fn to_comment(&self, after_frame: u64) -> String {
        let stored = StoredMark { format: FORMAT, after_frame, event: self };
        format!("{PREFIX}{}", serde_json::to_string(&stored).unwrap_or_default())
    }

    /// `None` if the comment is not a mark. An error says why a mark cannot be used.
    pub(super) fn parse(text: &str, after_frame: u64) -> Option<Result<Self, &'static str>> {
        let json = text.strip_prefix(PREFIX).filter(|json| json.starts_with('{'))?;
        Some(match serde_json::from_str::<StoredMark<Self>>(json) {
            Ok(stored) if stored.format == FORMAT && stored.after_frame == after_frame => {
                Ok(stored.event)
            }
            Ok(stored) if stored.format == FORMAT => Err("the file was edited after recording"),
            _ => Err("they are damaged, or from a newer petriwire"),
        })
    }
}
