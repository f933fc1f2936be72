//! Deprecated names of the released API.

use std::path::{Path, PathBuf};

use crate::{ResultKind, ResultLog, RowResult, RowTest};

/// Deprecated name.
#[deprecated(note = "renamed to `Hook`")]
pub use crate::Hook as Routine;
/// Deprecated name.
#[deprecated(note = "renamed to `ResultKind`")]
pub use crate::ResultKind as Finding;
/// Deprecated name.
#[deprecated(note = "renamed to `SignalSeries`")]
pub type Lane = crate::SignalSeries;
/// Deprecated name.
#[deprecated(note = "renamed to `SignalRecording`")]
pub type Trace = crate::SignalRecording;
/// Deprecated name.
#[deprecated(note = "renamed to `RowTest`")]
pub type Test = RowTest;
/// Deprecated name.
#[deprecated(note = "renamed to `TableChanges`")]
pub type Changes = crate::TableChanges;
/// Deprecated name.
#[deprecated(note = "renamed to `ResultLog`")]
pub type Log = ResultLog;
/// Deprecated name.
#[deprecated(note = "renamed to `SkippedRow`")]
pub type Skipped = crate::SkippedRow;
/// Deprecated name.
#[deprecated(note = "renamed to `MachineCycle`")]
pub type Cycle = crate::MachineCycle;

impl ResultLog {
    /// Deprecated name.
    #[deprecated(note = "renamed to `default_path`")]
    pub fn beside(table: &Path) -> PathBuf {
        Self::default_path(table)
    }
}

impl RowResult {
    /// Deprecated name.
    #[deprecated(note = "renamed to `without_outcome`")]
    pub fn unjudged(test: &RowTest, kind: ResultKind, reason: String) -> Self {
        Self::without_outcome(test, kind, reason)
    }

    /// Deprecated name.
    #[deprecated(note = "renamed to `record_abort_failure`")]
    pub fn abort_went_wrong(&mut self, kind: ResultKind, reason: String) {
        self.record_abort_failure(kind, reason);
    }
}
