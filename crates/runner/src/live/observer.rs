//! The interface for code that follows a live session.

use petriwire_ports::capture::{Mark, Record};

/// Gets the events of a session in order, a little late and never on the forwarding thread.
pub trait Observer: Send {
    /// After an error or a panic the observer is dropped, and the session continues.
    /// [`Session::close`](crate::Session::close) returns the first such error.
    fn handle(&mut self, event: SessionEvent) -> anyhow::Result<()>;
}

/// What an [`Observer`] is told.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum SessionEvent<'a> {
    /// A frame as it arrived, and the text of each step that it fired.
    Frame(Record<'a>, &'a [String]),
    /// A test starts or ends, or a digital line changes. A skipped test has both marks too.
    Mark(&'a Mark),
    /// So many frames are missing, because this machine was too slow. If their position is unknown,
    /// this comes early, and again with 0 before each frame that they may precede.
    Gap(u64),
    /// No more events are waiting at this time. Comes 20 times a second, before each verdict is
    /// returned, and as the last event.
    CaughtUp(i64),
}
