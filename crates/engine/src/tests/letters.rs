//! A toy protocol for the token game: a frame is a letter, sent at a time in milliseconds.

use crate::{Decision, Engine, Outcome, StopReason};
use petriwire_scenario::{Loader, Suite};
use petriwire_wire::Frame;

pub const MILLISECOND: i64 = 1_000_000;
/// The letter of an IP fragment whose datagram is never completed.
pub const FRAGMENT: char = 'M';

#[derive(Clone, Copy, Debug)]
pub struct LetterFrame {
    pub letter: char,
    pub time: i64,
    /// Whether the filter `Good` holds.
    pub is_good: bool,
    pub from: u8,
    pub to: u8,
    /// It has the same bytes as the frame before it, as from a mirror port.
    pub is_copy: bool,
}

/// Reads `A B@20 c A:1>2`: a small letter is not `Good`, `@` sets the time, and `:` the stations.
/// Without a time, a frame comes 1 ms after the last. The receiver 0 is everyone.
pub fn trace(text: &str) -> Vec<LetterFrame> {
    let mut time = -1;
    let frame = |word: &str| {
        let (word, at) = word.split_once('@').map_or((word, None), |(word, at)| (word, Some(at)));
        time = at.map_or(time + 1, |at| at.parse().unwrap());
        let (letter, stations) = word.split_once(':').unwrap_or((word, "1>2"));
        let (from, to) = stations.split_once('>').unwrap();
        let letter = letter.chars().next().unwrap();
        let (from, to) = (from.parse().unwrap(), to.parse().unwrap());
        let is_good = letter.is_uppercase();
        LetterFrame { letter: letter.to_ascii_uppercase(), time, is_good, from, to, is_copy: false }
    };
    text.split_whitespace().map(frame).collect()
}

pub struct RunResult {
    pub outcome: Outcome,
    /// How many copies of each frame went on.
    pub copies: Vec<usize>,
}

/// Loads scenario text that may use the letters, `Good`, and the participants P, Q and R.
pub fn load(text: &str) -> Suite {
    let messages: String = ('A'..='F')
        .chain('X'..='Z')
        .map(|l| format!("message {l} = eth.type == {}\n", ether_type(l)))
        .collect();
    let text = format!(
        "{text}\n{messages}message {FRAGMENT} = ip.flags.mf == 1\n\
         message Good = frame.len == 60\nparticipant P, Q, R\n"
    );
    Loader::new().add_text("letters.seq", &text).finish().unwrap_or_else(|error| panic!("{error}"))
}

/// Builds the frames and gives them to `handle`. Only a copy has the same bytes as another frame.
pub fn send(trace: &[LetterFrame], mut handle: impl FnMut(Frame)) {
    let mac = |station| if station == 0 { [0xff; 6] } else { [2, 0, 0, 0, 0, station] };
    let mut serial = 0_u8;
    for (frame, number) in trace.iter().zip(1..) {
        serial = serial.wrapping_add(u8::from(!frame.is_copy));
        let mut bytes = [mac(frame.to), mac(frame.from)].concat();
        if frame.letter == FRAGMENT {
            bytes.extend(first_ip_fragment(serial));
        } else {
            bytes.extend(ether_type(frame.letter).to_be_bytes().into_iter().chain([serial]));
        }
        bytes.resize(if frame.is_good { 60 } else { 61 }, 0);
        handle(Frame::ethernet(number, frame.time * MILLISECOND, &bytes));
    }
}

/// The EtherType and IP header of a fragment with 24 bytes of data.
fn first_ip_fragment(id: u8) -> Vec<u8> {
    let mut header = [0x45, 0, 0, 44, 0, id, 0x20, 0, 64, 253, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2];
    let sum: u32 = header.chunks(2).map(|word| u32::from(word[0]) << 8 | u32::from(word[1])).sum();
    header[10..12].copy_from_slice(&(!(((sum & 0xffff) + (sum >> 16)) as u16)).to_be_bytes());
    [&[8, 0], &header[..]].concat()
}

/// The run starts at time 0, and its input ends with the last frame.
pub fn run_test(suite: &Suite, trace: &[LetterFrame]) -> RunResult {
    let mut engine = Engine::new(suite);
    let mut copies = Vec::new();
    engine.start(0, 0);
    send(trace, |frame| {
        copies.push(usize::from(engine.handle_frame(frame, 0) == Decision::Forward))
    });
    engine.stop(
        0,
        trace.last().map_or(0, |frame| frame.time * MILLISECOND),
        StopReason::InputEnded,
    );
    while let Some(transmit) = engine.poll_transmit() {
        copies[transmit.number as usize - 1] += 1;
    }
    RunResult { outcome: engine.take_outcome(0).unwrap(), copies }
}

fn ether_type(letter: char) -> u16 {
    0x7000 + letter as u16
}
