//! Digital inputs, by version 2 of the GPIO character device's interface (`linux/gpio.h`).
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::fd::{AsRawFd, FromRawFd};
use std::path::{Path, PathBuf};

use super::{Error, clock, sys};

const GET_LINE: libc::Ioctl = libc::_IOWR::<Request>(0xB4, 0x07);
const GET_VALUES: libc::Ioctl = libc::_IOWR::<Values>(0xB4, 0x0E);
const INPUT: u64 = 1 << 2;
const BOTH_EDGES: u64 = 1 << 4 | 1 << 5;
const RISING_EDGE: u32 = 1;
const EVENT_BYTES: usize = 48;
/// The most that the kernel grants.
const BUFFERED_EVENTS: u32 = 1024;
const CONSUMER: &[u8] = b"petriwire";

/// `gpio_v2_line_request`, with its `config` written out.
#[repr(C, align(8))]
struct Request {
    offsets: [u32; 64],
    consumer: [u8; 32],
    flags: u64,
    no_attributes: [u64; 33],
    num_lines: u32,
    event_buffer_size: u32,
    padding: [u32; 5],
    fd: i32,
}

const _: () = assert!(size_of::<Request>() == 592);

/// `gpio_v2_line_values`
#[repr(C, align(8))]
struct Values {
    bits: u64,
    mask: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineEdge {
    /// When the kernel saw it, by the clock that stamps frames.
    pub time: i64,
    pub high: bool,
    /// Counts a line's edges from 1. A gap means that the kernel's buffer ran over.
    pub number: u32,
}

/// An input that is being watched.
pub trait DigitalLine: Send {
    fn is_high(&self) -> io::Result<bool>;

    /// The oldest edge not yet taken. Never waits.
    fn next_edge(&mut self) -> io::Result<Option<LineEdge>>;
}

pub struct GpioLine(File);

impl GpioLine {
    /// Claims a line such as `gpiochip0:17` as an input, until this is dropped.
    pub fn open(line: &str) -> Result<Self, Error> {
        let refuse =
            |cause: &str| Error::Refused(format!("cannot watch the line `{line}`: {cause}"));
        let (chip, offset) = chip_and_offset(line)
            .ok_or_else(|| refuse("a live line is written as gpiochip0:17"))?;
        File::open(&chip).and_then(|chip| request(&chip, offset)).map(Self).map_err(|error| {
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

fn request(chip: &File, offset: u32) -> io::Result<File> {
    // With no flag for another clock, edges are stamped by CLOCK_MONOTONIC.
    let mut request = Request {
        offsets: [0; 64],
        consumer: [0; 32],
        flags: INPUT | BOTH_EDGES,
        no_attributes: [0; 33],
        num_lines: 1,
        event_buffer_size: BUFFERED_EVENTS,
        padding: [0; 5],
        fd: 0,
    };
    request.offsets[0] = offset;
    request.consumer[..CONSUMER.len()].copy_from_slice(CONSUMER);
    // SAFETY: the kernel reads and writes one `Request`, and puts in it a descriptor that nothing
    // else owns.
    unsafe {
        sys::check(libc::ioctl(chip.as_raw_fd(), GET_LINE, &raw mut request))?;
        let line = File::from_raw_fd(request.fd);
        sys::check(libc::fcntl(request.fd, libc::F_SETFL, libc::O_NONBLOCK))?;
        Ok(line)
    }
}

impl DigitalLine for GpioLine {
    fn is_high(&self) -> io::Result<bool> {
        let mut values = Values { bits: 0, mask: 1 };
        // SAFETY: the kernel reads and writes one `Values`.
        sys::check(unsafe { libc::ioctl(self.0.as_raw_fd(), GET_VALUES, &raw mut values) })?;
        Ok(values.bits & 1 != 0)
    }

    fn next_edge(&mut self) -> io::Result<Option<LineEdge>> {
        // A `gpio_v2_line_event`: time, kind, offset, number in the request, number on the line.
        let mut event = [0; EVENT_BYTES];
        match self.0.read_exact(&mut event) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
            read => read?,
        }
        let words = event.as_chunks().0;
        Ok(Some(LineEdge {
            time: clock::from_monotonic(i64::from_ne_bytes(event.as_chunks().0[0])),
            high: u32::from_ne_bytes(words[2]) == RISING_EDGE,
            number: u32::from_ne_bytes(words[5]),
        }))
    }
}
