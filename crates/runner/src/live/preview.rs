//! Keeps the live page up to date, by playing the session's frames once more.

use std::time::{Duration, Instant};

use petriwire_engine::{Engine, Stop};
use petriwire_ports::capture::{Event, Mark, Record};
use petriwire_report::html::live::Port;

use super::Board;
use crate::commands::bridge::Observer;
use crate::input::frame_of;
use crate::levels::Wires;

const POST_EVERY: Duration = Duration::from_millis(100);
const RATE_EVERY: Duration = Duration::from_secs(1);

pub struct Follower {
    engine: Engine,
    wires: Wires,
    board: Board,
    ports: Vec<Port>,
    /// When the rates were last worked out, and the ports' frames then.
    counted: (Instant, Vec<u64>),
    /// Tests come in order, and even one that is skipped has its marks.
    tests_ended: usize,
    /// After frames were left out, the engine would show what never was.
    is_following: bool,
    has_news: bool,
    posted: Instant,
}

impl Follower {
    pub(super) fn new(mut engine: Engine, wires: Wires, board: Board, ports: Vec<Port>) -> Self {
        engine.keep_trace(true);
        board.post_ports(&ports);
        let (posted, counts) = (Instant::now(), vec![0; ports.len()]);
        let (tests_ended, is_following, has_news) = (0, false, false);
        Self {
            engine,
            wires,
            board,
            ports,
            counted: (posted, counts),
            tests_ended,
            is_following,
            has_news,
            posted,
        }
    }

    fn work_out_rates(&mut self) {
        let seconds = self.counted.0.elapsed().as_secs_f64();
        self.counted.0 = Instant::now();
        for (port, before) in self.ports.iter_mut().zip(&mut self.counted.1) {
            port.frames_a_second = ((port.frames - *before) as f64 / seconds).round() as u64;
            *before = port.frames;
        }
        self.board.post_ports(&self.ports);
    }
}

impl Observer for Follower {
    fn frame(&mut self, record: &Record, _: &[String]) -> anyhow::Result<()> {
        if let Some(port) = self.ports.get_mut(record.interface as usize) {
            port.frames += 1;
            port.bytes += u64::from(record.original_len);
        }
        self.engine.handle_frame(frame_of(*record), record.interface as u8);
        while self.engine.poll_transmit().is_some() {}
        self.has_news = true;
        Ok(())
    }

    fn mark(&mut self, Mark { time, event }: &Mark) -> anyhow::Result<()> {
        match event {
            Event::Start { .. } => {
                self.engine.start(self.tests_ended, *time);
                self.is_following = true;
            }
            Event::End { .. } => {
                self.engine.stop(self.tests_ended, *time, Stop::InputEnded);
                self.engine.take_outcome(self.tests_ended);
                self.tests_ended += 1;
            }
            Event::Level { line, high } => {
                self.engine.handle_levels(*time, &self.wires.on_line(line, *high))
            }
            Event::Plan { .. } => {}
        }
        self.has_news = true;
        Ok(())
    }

    fn gap(&mut self, _: u64) -> anyhow::Result<()> {
        self.is_following = false;
        Ok(())
    }

    fn caught_up(&mut self) -> anyhow::Result<()> {
        if self.counted.0.elapsed() >= RATE_EVERY {
            self.work_out_rates();
        }
        if self.has_news && self.posted.elapsed() >= POST_EVERY {
            (self.has_news, self.posted) = (false, Instant::now());
            self.board.post_ports(&self.ports);
            let is_shown = self.is_following && self.engine.is_running(self.tests_ended);
            if let Some(outcome) =
                is_shown.then(|| self.engine.snapshot(self.tests_ended)).flatten()
            {
                self.board.post_test(self.tests_ended, outcome, false);
            }
        }
        Ok(())
    }
}
