//! Digital inputs on Linux's GPIO character device (uAPI v2).

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use gpiocdev::Request;
use gpiocdev::line::{EdgeDetection, EdgeKind, Value};
use gpiocdev_uapi::v2::LineEdgeEvent;

use super::{Error, clock};

/// The largest event buffer that the kernel allows.
const BUFFERED_EVENTS: u32 = 1024;

/// A change of a line's level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineEdge {
    /// The kernel's timestamp, on the clock of [`now`](super::now).
    pub time: i64,
    /// The level after the edge.
    pub high: bool,
    /// Counts a line's edges from 1. A gap means that the kernel's buffer overflowed.
    pub number: u32,
}

/// A digital input that reports its edges.
pub trait DigitalLine: Send {
    /// The level at this moment. Edges that are still queued happened before it.
    fn is_high(&self) -> io::Result<bool>;

    /// Takes the oldest queued edge. `None` if there is none; it never blocks.
    fn next_edge(&mut self) -> io::Result<Option<LineEdge>>;
}

/// A line of a GPIO chip. No other program can use it until this is dropped.
pub struct GpioLine(Request);

impl GpioLine {
    /// Requests a line as an input. `line` is `CHIP:OFFSET`, such as `gpiochip0:17`; the chip is
    /// a name in `/dev` or an absolute path.
    pub fn open(line: &str) -> Result<Self, Error> {
        let refuse =
            |cause: &str| Error::Refused(format!("cannot watch the line `{line}`: {cause}"));
        let (chip, offset) = chip_and_offset(line)
            .ok_or_else(|| refuse("a live line is written as gpiochip0:17"))?;
        request(&chip, offset).map(Self).map_err(|error| {
            let chip = chip.display();
            refuse(&match error.raw_os_error().unwrap_or_default() {
                libc::ENOENT => format!("there is no {chip}; `gpiodetect` lists the chips"),
                libc::EACCES | libc::EPERM => format!("no permission to open {chip}"),
                libc::EBUSY => "another program or a driver has it; `gpioinfo` says which".into(),
                libc::EINVAL => format!("{chip} has no such line, or Linux is older than 5.10"),
                libc::ENOTTY => format!("{chip} is not a GPIO chip"),
                libc::ENXIO => "it has no interrupt, so its edges cannot be timed".into(),
                _ => error.to_string(),
            })
        })
    }
}

fn chip_and_offset(line: &str) -> Option<(PathBuf, u32)> {
    let (chip, offset) = line.rsplit_once(':').filter(|(chip, _)| !chip.is_empty())?;
    Some((Path::new("/dev").join(chip.trim()), offset.trim().parse().ok()?))
}

/// The timestamps are from `CLOCK_MONOTONIC`, which is the default.
fn request(chip: &Path, offset: u32) -> io::Result<Request> {
    let mut builder = Request::builder();
    builder.on_chip(chip).with_consumer("petriwire").with_kernel_event_buffer_size(BUFFERED_EVENTS);
    builder.with_line(offset).as_input().with_edge_detection(EdgeDetection::BothEdges);
    let request = builder.request().map_err(io_error)?;
    rustix::io::ioctl_fionbio(&request, true)?;
    Ok(request)
}

fn io_error(error: gpiocdev::Error) -> io::Error {
    match error {
        gpiocdev::Error::Os(errno) | gpiocdev::Error::Uapi(_, gpiocdev_uapi::Error::Os(errno)) => {
            io::Error::from_raw_os_error(errno.0)
        }
        gpiocdev::Error::GpioChip(..) => io::Error::from_raw_os_error(libc::ENOTTY),
        other => io::Error::other(other),
    }
}

impl DigitalLine for GpioLine {
    fn is_high(&self) -> io::Result<bool> {
        Ok(self.0.lone_value().map_err(io_error)? == Value::Active)
    }

    fn next_edge(&mut self) -> io::Result<Option<LineEdge>> {
        // Not `read_edge_event`: in gpiocdev 0.8 it reads up to eight events and returns one.
        let mut buffer = [0; size_of::<LineEdgeEvent>() / size_of::<u64>()];
        let len = match self.0.read_edge_events_into_slice(&mut buffer).map_err(io_error) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
            read => read?,
        };
        let event = self.0.edge_event_from_slice(&buffer[..len]).map_err(io_error)?;
        Ok(Some(LineEdge {
            time: clock::from_monotonic(event.timestamp_ns as i64),
            high: event.kind == EdgeKind::Rising,
            number: event.line_seqno,
        }))
    }
}

#[cfg(test)]
mod tests {
    //! The errors that need no chip. `tests/signals` has the tests with a simulated chip.

    use super::*;

    #[test]
    fn a_line_that_cannot_be_opened_is_refused_with_the_cause() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name| format!("{}:1", folder.path().join(name).display());
        std::fs::write(folder.path().join("file"), "").unwrap();
        for (line, cause) in [
            ("D0", "is written as gpiochip0:17"),
            (":1", "is written as gpiochip0:17"),
            (&path("absent"), "there is no"),
            (&path("file"), "is not a GPIO chip"),
            ("null:1", "/dev/null is not a GPIO chip"),
        ] {
            let error = GpioLine::open(line).err().unwrap().to_string();
            assert!(error.contains(line) && error.contains(cause), "{error}");
        }
    }
}
