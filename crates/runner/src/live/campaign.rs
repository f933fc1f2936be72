//! Init and abort routines. The cable forwards while they run.

use std::cell::LazyCell;
use std::io::{BufRead, IsTerminal, Write, stderr, stdin};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::Duration;

use petriwire_campaign::{Finding, Routine};
use petriwire_wire::printable;

use crate::commands::bridge::{Reset, Session};

#[derive(Clone, Copy)]
pub struct Role {
    name: &'static str,
    timed_out: Finding,
    failed: Finding,
}

pub const INIT: Role =
    Role { name: "init", timed_out: Finding::InitTimedOut, failed: Finding::InitFailed };
pub const ABORT: Role =
    Role { name: "abort", timed_out: Finding::AbortTimedOut, failed: Finding::AbortFailed };

pub struct Routines {
    timeout: Duration,
    /// One for each line of the input, which is left alone until the first question.
    keys: LazyCell<Receiver<()>>,
}

type Mishap = (Finding, String);

impl Routines {
    pub fn new(timeout: Duration) -> Self {
        Self { timeout, keys: LazyCell::new(read_keys) }
    }

    /// A signal ends the wait too, so ask the session before you trust a mishap.
    pub fn run(
        &self,
        session: &mut Session,
        role: Role,
        routine: Option<&Routine>,
        row: &str,
    ) -> Result<(), Mishap> {
        let Some(routine) = routine else { return Ok(()) };
        session.announce();
        match routine {
            Routine::Command(command) => self.command(session, role, command, row),
            Routine::Confirm(text) => self.confirm(session, role, text, row),
        }
    }

    fn command(&self, session: &Session, role: Role, line: &str, row: &str) -> Result<(), Mishap> {
        let mut command = Reset::start(role.name, line, row).map_err(|why| (role.failed, why))?;
        if !session.wait(self.timeout, || command.is_over()) {
            let reason = format!("the {} command did not end within {:?}", role.name, self.timeout);
            return Err((role.timed_out, reason));
        }
        command.result(self.timeout).map_err(|why| (role.failed, why))
    }

    fn confirm(&self, session: &Session, role: Role, text: &str, row: &str) -> Result<(), Mishap> {
        let keys = &*self.keys;
        // A key that was pressed before the question is no answer to it.
        while stdin().is_terminal() && keys.recv_timeout(Duration::from_millis(50)).is_ok() {}
        let question = format!("{row}, {}: {text} [Enter]", role.name);
        let _ = writeln!(stderr(), "{}", printable(question.as_bytes()));
        let mut answer = Err(TryRecvError::Empty);
        session.wait(self.timeout, || {
            answer = keys.try_recv();
            answer != Err(TryRecvError::Empty)
        });
        answer.map_err(|why| match why {
            TryRecvError::Empty => {
                (role.timed_out, format!("nobody confirmed `{text}` within {:?}", self.timeout))
            }
            TryRecvError::Disconnected => {
                (role.failed, format!("nobody can confirm `{text}`: the input has ended"))
            }
        })
    }
}

fn read_keys() -> Receiver<()> {
    let (pressed, keys) = mpsc::channel();
    std::thread::spawn(move || {
        stdin().lock().split(b'\n').map_while(Result::ok).try_for_each(|_| pressed.send(()))
    });
    keys
}
