//! The thread that moves frames and drives the engine. Nothing here may block or take long.

use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::sync::{Arc, Barrier};
use std::thread::Thread;
use std::time::Duration;

use petriwire_engine::{Decision, Engine, Stop};
use petriwire_ports::capture::{ETHERNET, Ending, Event, Mark, Record};
use petriwire_ports::live::{self, Arrival, Cable, Health};

use super::journal::{Ended, Entry};
use super::judge::Judge;
use super::outlet::Outlet;
use super::pace::Pace;
use super::session::Shared;
use super::storm::StormWatch;
use crate::input::frame_of;
use crate::levels::{Inputs, Sensed};

/// Frames that the kernel forwards do not wake us, so they are fetched this often.
const TICK: i64 = 2_000_000;

/// Takes effect after the frames that came before `time`, and before the others.
pub struct Order {
    pub time: i64,
    pub request: Request,
}

pub enum Request {
    Start {
        test: usize,
        timeout: Duration,
        health: Vec<Health>,
    },
    /// Ends the running test as inconclusive.
    Abandon(String),
    Close,
}

struct Running {
    test: usize,
    ends_at: i64,
    health: Vec<Health>,
}

pub struct Forwarder {
    cable: Cable,
    inputs: Inputs,
    shared: Arc<Shared>,
    clerk: Thread,
    orders: Receiver<Order>,
    next_order: Option<Order>,
    judge: Judge,
    running: Option<Running>,
    /// The engine has been told of all before this time, so no frame may seem older.
    clock: i64,
    number: u64,
    outlet: Outlet,
    storm: StormWatch,
    pace: Pace,
    is_closed: bool,
}

impl Forwarder {
    pub fn new(
        cable: Cable,
        inputs: Inputs,
        judge: Judge,
        shared: Arc<Shared>,
        orders: Receiver<Order>,
        clerk: Thread,
    ) -> Self {
        Self {
            cable,
            inputs,
            clerk,
            orders,
            next_order: None,
            judge,
            running: None,
            clock: 0,
            number: 0,
            outlet: Outlet::new(shared.clone()),
            storm: StormWatch::new(),
            pace: Pace::default(),
            is_closed: false,
            shared,
        }
    }

    pub fn run(mut self, started: &Barrier) {
        live::raise_priority(true);
        started.wait();
        while !self.is_closed {
            let now = live::now();
            match self.cable.receive() {
                Ok(Some(arrival)) => {
                    self.catch_up(arrival.time - 1);
                    self.handle_frame(arrival);
                    self.outlet.mind_misses(&mut self.cable, false);
                }
                Ok(None) => {
                    self.catch_up(now);
                    self.rest(now);
                }
                Err(error) => self.give_up(format!("cannot receive: {error}")),
            }
        }
    }

    /// Deals with all else that happened up to `time`. The frames until then have been handled.
    fn catch_up(&mut self, time: i64) {
        while let Some(sensed) = self.inputs.next_until(time).transpose() {
            match sensed {
                Ok(sensed) => self.handle_level(sensed),
                Err(fault) => return self.give_up(fault),
            }
        }
        self.obey_orders(time);
    }

    fn handle_level(&mut self, Sensed { line, time, high, follows_gap }: Sensed) {
        self.obey_orders(time - 1);
        self.clock = self.clock.max(time);
        if follows_gap {
            let reason = format!("edges of the line {line} were lost, as they came too fast");
            self.stop_test(Ending::Inconclusive(reason));
        }
        let (time, levels) = (self.clock, self.inputs.wires.on_line(&line, high));
        self.judge.attempt(|engine| engine.handle_levels(time, &levels));
        self.shared.journal.add(Entry::Mark(Mark { time, event: Event::Level { line, high } }));
        self.send_released();
        self.look_for_verdict();
    }

    /// Lets time pass, too.
    fn obey_orders(&mut self, time: i64) {
        while let Some(order) = self.due_order(time) {
            self.pass_time(order.time - 1);
            self.clock = self.clock.max(order.time);
            match order.request {
                Request::Start { test, timeout, health } => self.start_test(test, timeout, health),
                Request::Abandon(reason) => self.stop_test(Ending::Inconclusive(reason)),
                Request::Close => return self.is_closed = true,
            }
        }
        self.pass_time(time);
    }

    fn due_order(&mut self, time: i64) -> Option<Order> {
        if self.next_order.is_none() {
            self.next_order = match self.orders.try_recv() {
                Err(TryRecvError::Disconnected) => Some(Order { time, request: Request::Close }),
                order => order.ok(),
            };
        }
        self.next_order.take_if(|order| order.time <= time)
    }

    fn next_deadline(&self) -> i64 {
        let timeout = self.running.as_ref().map_or(i64::MAX, |running| running.ends_at);
        self.judge.engine().next_deadline().map_or(timeout, |deadline| deadline.min(timeout))
    }

    fn pass_time(&mut self, time: i64) {
        if self.next_deadline() > time {
            return;
        }
        let timeout =
            self.running.as_ref().map(|running| running.ends_at).filter(|end| *end <= time);
        let now = self.clock.max(timeout.unwrap_or(time));
        self.clock = now;
        self.drive(|engine| engine.handle_time(now));
        if timeout.is_some() {
            self.stop_test(Ending::Timeout);
        }
        self.clock = now + 1;
    }

    fn rest(&mut self, now: i64) {
        self.outlet.mind_misses(&mut self.cable, true);
        let may_spin = !self.shared.crowding.is_crowded() && self.judge.engine().is_armed();
        let spins = self.pace.should_spin(now, may_spin);
        self.shared.crowding.set_spinning(spins);
        if !spins {
            let sleep = self.next_deadline().saturating_sub(now).clamp(0, TICK);
            self.cable.wait(Duration::from_nanos(sleep as u64));
        }
    }

    fn handle_frame(&mut self, arrival: Arrival) {
        let Arrival { port, time, original_len, is_diverted } = arrival;
        self.clock = self.clock.max(time);
        self.number += 1;
        let link_type = self.shared.ports.interfaces()[port].link_type().unwrap_or(ETHERNET);
        let (number, interface, bytes) = (self.number, port as u32, self.cable.frame());
        let record = Record { number, time: self.clock, link_type, original_len, interface, bytes };

        let decision =
            self.judge.attempt(|engine| engine.handle_frame(frame_of(record), port as u8));
        let is_withheld = decision == Some(Decision::Withhold);
        let released = std::iter::from_fn(|| self.judge.attempt(Engine::poll_transmit).flatten());
        self.outlet.pass_on(&self.cable, arrival, number, is_withheld, released);

        let notes = std::iter::from_fn(|| self.judge.attempt(Engine::poll_note).flatten());
        let notes = notes.filter(|note| note.frame == number).map(|note| note.text);
        self.shared.journal.add_frame(record, notes.collect());
        if is_diverted {
            self.pace.note_diverted(time);
        }
        if self.shared.backend.is_some() && self.storm.is_looping(port, time, bytes) {
            self.give_up(self.loop_message());
        } else if is_withheld && !is_diverted {
            let reason = format!("frame {number} had gone on before its action could be applied");
            self.stop_test(Ending::Inconclusive(reason));
        } else {
            self.look_for_verdict();
        }
    }

    /// Lets the engine work, and sends what it releases.
    fn drive(&mut self, work: impl FnOnce(&mut Engine)) {
        self.judge.attempt(work);
        self.send_released();
        self.look_for_verdict();
    }

    fn send_released(&mut self) {
        while let Some(transmit) = self.judge.attempt(Engine::poll_transmit).flatten() {
            self.outlet.send(&self.cable, transmit.port.into(), &transmit.bytes);
        }
    }

    fn start_test(&mut self, test: usize, timeout: Duration, health: Vec<Health>) {
        let time = self.clock;
        self.outlet.start_tally(time);
        self.running = Some(Running { test, ends_at: time + timeout.as_nanos() as i64, health });
        self.shared.journal.add(Entry::Started { test, time });
        self.drive(|engine| engine.start(test, time));
    }

    fn look_for_verdict(&mut self) {
        if self.judge.take_crash() {
            let reason = format!("an internal error at frame {}; please report it", self.number);
            self.shared.journal.add(Entry::Warning(format!("forwarding goes on after {reason}")));
            self.stop_test(Ending::Inconclusive(reason));
        } else if self.running.as_ref().is_some_and(|run| !self.judge.engine().is_running(run.test))
        {
            self.stop_test(Ending::Verdict);
        }
    }

    fn stop_test(&mut self, ending: Ending) {
        let Some(Running { test, health, .. }) = self.running.take() else { return };
        let time = self.clock;
        let stop = match &ending {
            Ending::Verdict => Stop::InputEnded,
            Ending::Timeout => Stop::Timeout,
            Ending::Inconclusive(reason) => Stop::Inconclusive(reason.clone()),
        };
        let outcome = self.judge.attempt(|engine| {
            engine.stop(test, time, stop);
            engine.take_outcome_later(test)
        });
        let outcome = outcome.flatten();
        self.send_released();
        self.judge.take_crash();
        self.shared.is_still_erasing.store(!self.judge.engine().is_idle(), Ordering::Relaxed);
        let tally = self.outlet.take_tally(&mut self.cable);
        let ended = Ended { test, time, ending, outcome, tally, health_at_start: health };
        self.shared.journal.add(Entry::Ended(Box::new(ended)));
        self.clerk.unpark();
    }

    fn give_up(&mut self, fault: String) {
        let _ = self.shared.fault.set(fault.clone());
        self.stop_test(Ending::Inconclusive(fault));
        self.is_closed = true;
    }

    fn loop_message(&self) -> String {
        let ports = self.shared.ports.interfaces();
        format!(
            "{} and {} are on the same segment: frames go round in a loop, so forwarding has stopped. \
             The bridge must be the only way between its two sides",
            ports[0].name, ports[1].name
        )
    }
}

/// However the thread ends, the clerk and the caller must learn of it.
impl Drop for Forwarder {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let _ = self.shared.fault.set("an internal error ended the run".into());
        }
        self.shared.journal.add(self.outlet.closing_entry(&mut self.cable));
        self.clerk.unpark();
    }
}
