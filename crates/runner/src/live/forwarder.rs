//! The thread that moves frames and drives the engine. Nothing here may block or take long.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::thread::{self, JoinHandle, Thread};
use std::time::Duration;

use petriwire_engine::{Decision, Engine};
use petriwire_ports::capture::{EndReason, Mark, MarkEvent, Record};
use petriwire_ports::live::{self, PortStatus, ReceivedFrame};

use super::MILLISECOND;
use super::busy_poll::BusyPoll;
use super::loop_detector::LoopDetector;
use super::panic_guard::PanicGuard;
use super::ports::Transport;
use super::queue::{EndedTest, QueuedEvent};
use super::session::Shared;
use super::transmitter::Transmitter;
use crate::digital::{GpioInputs, LevelChange};
use crate::inconclusive::Reason;
use crate::stop_reason;

/// Frames that the kernel forwards do not wake this thread, so it fetches them this often.
const MAX_SLEEP: i64 = 2 * MILLISECOND;

/// A request from the caller's thread. It is sent with a time, and takes effect after the frames
/// that arrived before that time and before all others.
pub enum Command {
    /// Starts a test, with its time limit and the status of the ports.
    Start(usize, Duration, Vec<PortStatus>),
    /// Ends the running test as inconclusive.
    Abort(Reason),
    Close,
}

struct RunningTest {
    test: usize,
    ends_at: i64,
    status_at_start: Vec<PortStatus>,
}

/// Gives frames, level changes, commands and deadlines to the engine in the order of their times.
struct Forwarder<T: Transport> {
    cable: T,
    gpio: GpioInputs,
    guard: PanicGuard,
    shared: Arc<Shared>,
    worker: Thread,
    commands: Receiver<(i64, Command)>,
    next_command: Option<(i64, Command)>,
    running: Option<RunningTest>,
    /// The engine has handled everything before this time, so no frame may get an earlier one.
    clock: i64,
    /// Of the last frame, from 1.
    number: u64,
    transmitter: Transmitter,
    loop_detector: LoopDetector,
    busy_poll: BusyPoll,
    is_closed: bool,
}

/// Starts the thread, and returns once it has its priority. It runs until [`Command::Close`] or a
/// fatal error.
pub fn spawn(
    cable: impl Transport,
    gpio: GpioInputs,
    engine: Engine,
    shared: &Arc<Shared>,
    commands: Receiver<(i64, Command)>,
    worker: &Thread,
) -> std::io::Result<JoinHandle<()>> {
    let forwarder = Forwarder {
        cable,
        gpio,
        guard: PanicGuard::new(engine, shared.suite.clone()),
        shared: shared.clone(),
        worker: worker.clone(),
        commands,
        next_command: None,
        running: None,
        clock: 0,
        number: 0,
        transmitter: Transmitter::new(shared.clone()),
        loop_detector: LoopDetector::new(),
        busy_poll: BusyPoll::default(),
        is_closed: false,
    };
    let (on_start, started) = mpsc::channel();
    let thread = thread::Builder::new().name("forwarder".into()).spawn(move || {
        live::raise_priority(true);
        let _ = on_start.send(());
        forwarder.run();
    })?;
    let _ = started.recv();
    Ok(thread)
}

impl<T: Transport> Forwarder<T> {
    fn run(mut self) {
        while !self.is_closed {
            let now = self.cable.now();
            match self.cable.receive() {
                Ok(Some(received)) => {
                    self.catch_up(received.time - 1);
                    self.handle_frame(received);
                    self.transmitter.check_missed(&mut self.cable, false);
                }
                Ok(None) => {
                    self.catch_up(now);
                    self.idle(now);
                }
                Err(error) => self.shut_down(Reason::ReceiveFailed(error.to_string())),
            }
        }
    }

    /// Handles everything but frames up to `time`. The frames until then must have been handled.
    fn catch_up(&mut self, time: i64) {
        while let Some(change) = self.gpio.next_until(time).transpose() {
            match change {
                Ok(change) => self.handle_level(change),
                Err(reason) => return self.shut_down(reason),
            }
        }
        self.process_commands(time);
    }

    fn handle_level(&mut self, LevelChange { line, time, high, follows_gap }: LevelChange) {
        self.process_commands(time - 1);
        self.clock = self.clock.max(time);
        if follows_gap {
            self.stop_test(Reason::EdgesLost(line.clone()).ending());
        }
        let (time, levels) = (self.clock, self.gpio.signals.levels(&line, high));
        self.guard.call(|engine| engine.handle_levels(time, &levels));
        let event = MarkEvent::Level { line, high };
        self.shared.queue.push(QueuedEvent::Level(Mark { time, event }));
        self.send_released();
        self.check_verdict();
    }

    /// Handles the commands and the deadlines up to `until`.
    fn process_commands(&mut self, until: i64) {
        while let Some((time, command)) = self.due_command(until) {
            self.process_deadlines(time - 1);
            self.clock = self.clock.max(time);
            match command {
                Command::Start(test, timeout, status) => self.start_test(test, timeout, status),
                Command::Abort(reason) => self.stop_test(reason.ending()),
                Command::Close => {
                    self.is_closed = true;
                    return;
                }
            }
        }
        self.process_deadlines(until);
    }

    fn due_command(&mut self, until: i64) -> Option<(i64, Command)> {
        if self.next_command.is_none() {
            self.next_command = match self.commands.try_recv() {
                Err(TryRecvError::Disconnected) => Some((until, Command::Close)),
                command => command.ok(),
            };
        }
        self.next_command.take_if(|(time, _)| *time <= until)
    }

    fn next_deadline(&self) -> i64 {
        let timeout = self.running.as_ref().map_or(i64::MAX, |running| running.ends_at);
        self.guard.engine().next_deadline().map_or(timeout, |deadline| deadline.min(timeout))
    }

    fn process_deadlines(&mut self, until: i64) {
        if self.next_deadline() > until {
            return;
        }
        let timeout = self.running.as_ref().map(|it| it.ends_at).filter(|end| *end <= until);
        let now = self.clock.max(timeout.unwrap_or(until));
        self.clock = now;
        self.drive(|engine| engine.handle_time(now));
        if timeout.is_some() {
            self.stop_test(EndReason::Timeout);
        }
        self.clock = now + 1;
    }

    /// No frame is waiting: sleeps, or returns at once to busy-poll.
    fn idle(&mut self, now: i64) {
        self.transmitter.check_missed(&mut self.cable, true);
        let may_spin = !self.shared.cpu_load.is_high() && self.guard.engine().is_armed();
        let spins = self.busy_poll.should_spin(now, may_spin);
        self.shared.cpu_load.set_spinning(spins);
        if !spins {
            let sleep = self.next_deadline().saturating_sub(now).clamp(0, MAX_SLEEP);
            self.cable.wait(Duration::from_nanos(sleep as u64));
        }
    }

    fn handle_frame(&mut self, received: ReceivedFrame) {
        let ReceivedFrame { port, time, original_len, is_diverted } = received;
        self.clock = self.clock.max(time);
        self.number += 1;
        let ports = &self.shared.ports;
        let (number, link_type) = (self.number, ports.info[port].link_type);
        let (interface, bytes) = (port as u32, self.cable.frame());
        let record = Record { number, time: self.clock, link_type, original_len, interface, bytes };

        let is_withheld = self.guard.handle_frame(record) == Decision::Withhold;
        let released = self.guard.released_frames();
        self.transmitter.forward(&self.cable, received, number, is_withheld, released);

        let notes = std::iter::from_fn(|| self.guard.call(Engine::poll_note).flatten());
        let notes = notes.filter(|note| note.frame == number).map(|note| note.text);
        self.shared.queue.push_frame(record, notes.collect());
        if is_diverted {
            self.busy_poll.note_diverted(time);
        }
        if ports.backend.is_some() && self.loop_detector.is_looping(port, time, bytes) {
            let [a, b] = [0, 1].map(|port| ports.info[port].name.clone());
            self.shut_down(Reason::ForwardingLoop(a, b));
        } else if is_withheld && !is_diverted {
            self.stop_test(Reason::ActionTooLate(number).ending());
        } else {
            self.check_verdict();
        }
    }

    /// Calls the engine, and sends the frames that it releases.
    fn drive(&mut self, work: impl FnOnce(&mut Engine)) {
        self.guard.call(work);
        self.send_released();
        self.check_verdict();
    }

    fn send_released(&mut self) {
        for transmit in self.guard.released_frames() {
            self.transmitter.send(&self.cable, transmit.port.into(), &transmit.bytes);
        }
    }

    fn start_test(&mut self, test: usize, timeout: Duration, status_at_start: Vec<PortStatus>) {
        let (time, ends_at) = (self.clock, self.clock + timeout.as_nanos() as i64);
        self.transmitter.reset_counters(time);
        self.running = Some(RunningTest { test, ends_at, status_at_start });
        self.shared.queue.push(QueuedEvent::Started(test, time));
        self.drive(|engine| engine.start(test, time));
    }

    /// Stops the running test if it has a verdict, or if the engine has panicked.
    fn check_verdict(&mut self) {
        if self.guard.take_panic() {
            let reason = Reason::EnginePanic(self.number);
            let warning = format!("forwarding continues after {reason}");
            self.shared.queue.push(QueuedEvent::Warning(warning));
            self.stop_test(reason.ending());
        } else if self.running.as_ref().is_some_and(|it| !self.guard.engine().is_running(it.test)) {
            self.stop_test(EndReason::Verdict);
        }
    }

    /// Stops the running test, sends its delayed frames, and hands it to the worker.
    fn stop_test(&mut self, ending: EndReason) {
        let Some(RunningTest { test, status_at_start, .. }) = self.running.take() else { return };
        let time = self.clock;
        self.guard.call(|engine| engine.stop(test, time, stop_reason(&ending)));
        let outcome = self.guard.call(|engine| engine.take_outcome_deferred(test)).flatten();
        self.send_released();
        self.guard.take_panic();
        self.shared.is_erasing.store(!self.guard.engine().is_idle(), Ordering::Relaxed);
        let counters = self.transmitter.take_counters(&mut self.cable);
        let ended = EndedTest { test, time, ending, outcome, counters, status_at_start };
        self.shared.queue.push(QueuedEvent::Ended(Box::new(ended)));
        self.worker.unpark();
    }

    /// Ends the session after a fatal error.
    fn shut_down(&mut self, reason: Reason) {
        let _ = self.shared.fatal.set(reason.clone());
        self.stop_test(reason.ending());
        self.is_closed = true;
    }
}

/// Tells the other two threads that this one has ended, even after a panic.
impl<T: Transport> Drop for Forwarder<T> {
    fn drop(&mut self) {
        if thread::panicking() {
            let _ = self.shared.fatal.set(Reason::ThreadPanic);
        }
        self.transmitter.close(&mut self.cable);
        self.worker.unpark();
    }
}
