//! Every reason for which a driver replaces the engine's verdict with `inconclusive`.
//!
//! The engine sees only frames and times. It cannot know that this machine lost or delayed a frame,
//! or that a recording ends early. Such faults must neither fail nor pass the device under test.
//! [`Reason`] has the texts, and [`Reason::apply`] says which verdicts each one replaces.

use petriwire_engine::diagnosis::DiagnosisReport;
use petriwire_engine::{Engine, Outcome, StopReason, Verdict};
use petriwire_ports::capture::EndReason;
use petriwire_scenario::Suite;

/// Why a verdict cannot be trusted.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Reason {
    // The live session cannot continue. These replace any verdict.
    #[error("interrupted by a signal")]
    Interrupted,
    #[error("{0}")]
    PortUnavailable(String),
    #[error("cannot receive: {0}")]
    ReceiveFailed(String),
    #[error("cannot read the line `{line}`: {cause}")]
    LineUnreadable { line: String, cause: String },
    #[error(
        "{0} and {1} are on the same segment: frames go round in a loop, so forwarding has \
         stopped. The bridge must be the only way between its two sides"
    )]
    ForwardingLoop(String, String),
    #[error("an internal error ended the run")]
    ThreadPanic,
    #[error("not run: {0}")]
    NotRun(Box<Reason>),

    // One live test was disturbed. These replace any verdict.
    #[error("{0}")]
    ResetFailed(String),
    #[error("an internal error at frame {0}; please report it")]
    EnginePanic(u64),
    #[error("an internal error")]
    NoOutcome,
    #[error("edges of the line {0} were lost, as they came too fast")]
    EdgesLost(String),
    #[error("frame {0} was forwarded before its action could be applied")]
    ActionTooLate(u64),
    #[error("{by} lost {frames}{}", link.iter().map(|it| format!(", and {it}")).collect::<String>())]
    FramesLost { by: &'static str, frames: String, link: Option<Box<Reason>> },

    // The cable or the bridge may have caused the verdict. These replace only some verdicts.
    #[error("the link on {0} was down")]
    LinkDown(String),
    #[error("a station aborted in frame {frame} as the bridge held a frame to it for {millis} ms")]
    AbortDuringDelay { frame: u64, millis: i64 },
    #[error("the bridge held a frame for {0} ms")]
    LongDelay(i64),

    // A recording does not show the test as it ran. These replace any verdict.
    #[error("the recording lacks frames of this test")]
    RecordingHasGap,
    #[error("the recording ends before this test was started")]
    NeverStarted,
    /// The reason that the live run gave, as text: from a mark, or from the forwarder.
    #[error("{0}")]
    Reported(String),

    // The replayed test did not get its full time. These replace only `fail`.
    #[error("the recording ends in the middle of this test")]
    RecordingEndsEarly,
    #[error(
        "the recorded test of this name ended sooner, so it was a different test; \
         rename the scenario to judge the whole capture"
    )]
    OtherScenario,
    #[error("the capture ends before the dump does")]
    CaptureEndsBeforeVcd,
}

impl Reason {
    /// Makes the outcome inconclusive if this reason replaces its verdict. Returns whether it did.
    pub fn apply(&self, outcome: &mut Outcome) -> bool {
        let has_failed = outcome.verdict == Verdict::Fail;
        let as_cause = format!("{self}, which may be why: {}", outcome.reason);
        let (applies, text) = match self {
            // A cable without a link also satisfies a `neg` or a `strict`.
            Self::LinkDown(_) => {
                let forbids_frames = !outcome.scenario.net.watches().is_empty();
                (has_failed || forbids_frames && outcome.verdict == Verdict::Pass, as_cause)
            }
            Self::AbortDuringDelay { frame, .. } => {
                (has_failed || outcome.steps.iter().any(|step| step.frame == *frame), as_cause)
            }
            Self::LongDelay(_) => (has_failed, as_cause),
            Self::RecordingEndsEarly | Self::OtherScenario | Self::CaptureEndsBeforeVcd => {
                (has_failed, format!("{self} ({})", outcome.reason))
            }
            _ => (true, self.to_string()),
        };
        if applies {
            outcome.mark_inconclusive(text);
        }
        applies
    }

    /// The ending of a test that is stopped for this reason, whatever its verdict would be.
    pub fn ending(&self) -> EndReason {
        EndReason::Inconclusive(self.to_string())
    }

    /// The outcome of a test that saw no frame for this reason.
    pub fn outcome(&self, suite: &Suite, test: usize) -> Outcome {
        let mut engine = Engine::new(suite);
        engine.start(test, 0);
        engine.stop(test, 0, StopReason::Inconclusive(self.to_string()));
        let mut outcome = engine.take_outcome(test).expect("a stopped test has an outcome");
        self.apply(&mut outcome);
        outcome
    }
}

/// A live diagnosis that stopped with an error cannot say that the plant is healthy.
pub fn mark_incomplete(report: &mut DiagnosisReport, error: &anyhow::Error) {
    report.doubts.push(format!("listening ended early: {error:#}"));
}
