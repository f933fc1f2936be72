//! A progress bar that appears only if the work takes long.

use std::cell::OnceCell;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const SHOW_AFTER: Duration = Duration::from_millis(500);

/// Draws on stderr, and only if that is a terminal. indicatif clears the bar when it is dropped.
pub struct Progress {
    started: Instant,
    template: &'static str,
    bar: OnceCell<ProgressBar>,
}

impl Progress {
    /// `template` has indicatif's syntax.
    pub fn new(template: &'static str) -> Self {
        Self { started: Instant::now(), template, bar: OnceCell::new() }
    }

    /// `total` must be the same in each call.
    #[cold]
    pub fn show(&self, done: u64, total: u64) {
        if self.started.elapsed() >= SHOW_AFTER
            && let Ok(style) = ProgressStyle::with_template(self.template)
        {
            self.bar.get_or_init(|| ProgressBar::new(total).with_style(style)).set_position(done);
        }
    }
}
