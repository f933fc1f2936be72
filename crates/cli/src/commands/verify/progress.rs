//! A bar that fills up to the limit of states, if an exploration takes long.

use std::cell::OnceCell;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const BAR_AFTER: Duration = Duration::from_millis(500);
const TEMPLATE: &str = "{wide_bar} {human_pos} states of at most {human_len}, {elapsed}";

pub struct Progress {
    started: Instant,
    max_states: usize,
    bar: OnceCell<ProgressBar>,
}

impl Progress {
    pub fn new(max_states: usize) -> Self {
        Self { started: Instant::now(), max_states, bar: OnceCell::new() }
    }

    /// The bar draws on stderr, and only if that is a terminal.
    pub fn show(&self, states: usize) {
        if self.started.elapsed() >= BAR_AFTER {
            let new = || {
                let style = ProgressStyle::with_template(TEMPLATE);
                ProgressBar::new(self.max_states as u64)
                    .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            };
            self.bar.get_or_init(new).set_position(states as u64);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.get().inspect(|bar| bar.finish_and_clear());
    }
}
