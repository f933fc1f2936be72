//! Marks: what a recording holds besides frames, so that it replays to the same verdicts.
//!
//! A mark is JSON in the comment of an interface statistics block, which other tools accept and
//! Wireshark does not count as a frame. It names the frame that it follows, so a mark that an
//! editor has moved is known to be out of place.

use serde::{Deserialize, Serialize};

const PREFIX: &str = "petriwire ";
const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq)]
pub struct Mark {
    pub time: i64,
    pub event: MarkEvent,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum MarkEvent {
    /// Comes before the first frame: these tests run only from their `Start` to their `End`.
    Plan {
        tests: Vec<String>,
    },
    Start {
        test: String,
    },
    End {
        test: String,
        ending: EndReason,
    },
    /// A digital line has this level from now on.
    Level {
        line: String,
        high: bool,
    },
}

/// How a recorded test ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EndReason {
    /// The scenario reached its verdict by itself.
    Verdict,
    Timeout,
    /// Whatever the frames say, the run cannot be trusted, for this reason.
    Inconclusive(String),
}

#[derive(Serialize, Deserialize)]
struct Stored<E> {
    format: u32,
    after_frame: u64,
    #[serde(flatten)]
    event: E,
}

impl MarkEvent {
    pub(super) fn to_comment(&self, after_frame: u64) -> String {
        let stored = Stored { format: FORMAT, after_frame, event: self };
        format!("{PREFIX}{}", serde_json::to_string(&stored).unwrap_or_default())
    }

    /// `None` for a comment that is not ours; an error says why a mark of ours is of no use.
    pub(super) fn from_comment(text: &str, after_frame: u64) -> Option<Result<Self, &'static str>> {
        let json = text.strip_prefix(PREFIX).filter(|json| json.starts_with('{'))?;
        Some(match serde_json::from_str::<Stored<Self>>(json) {
            Ok(stored) if stored.format == FORMAT && stored.after_frame == after_frame => {
                Ok(stored.event)
            }
            Ok(stored) if stored.format == FORMAT => Err("the file was edited after recording"),
            _ => Err("they are damaged, or from a newer petriwire"),
        })
    }
}
