//! A toy protocol for the token game: a frame is a letter, sent at a time in milliseconds.

use petriwire_engine::{Decision, Engine, Outcome, Stop};
use petriwire_scenario::Loader;
use petriwire_wire::Frame;

pub const MILLISECOND: i64 = 1_000_000;

#[derive(Clone, Copy, Debug)]
pub struct Sent {
    pub letter: char,
    pub time: i64,
    /// Whether the filter `Good` holds.
    pub is_good: bool,
    pub from: u8,
    pub to: u8,
}

/// Reads `A B@20 c A:1>2`: a small letter is not `Good`, `@` sets the time, and `:` the stations.
/// Without a time, a frame comes 1 ms after the last. The receiver 0 is everyone.
pub fn trace(text: &str) -> Vec<Sent> {
    let mut time = -1;
    let frame = |word: &str| {
        let (word, at) = word.split_once('@').map_or((word, None), |(word, at)| (word, Some(at)));
        time = at.map_or(time + 1, |at| at.parse().unwrap());
        let (letter, stations) = word.split_once(':').unwrap_or((word, "1>2"));
        let (from, to) = stations.split_once('>').unwrap();
        let letter = letter.chars().next().unwrap();
        let (from, to) = (from.parse().unwrap(), to.parse().unwrap());
        Sent { letter: letter.to_ascii_uppercase(), time, is_good: letter.is_uppercase(), from, to }
    };
    text.split_whitespace().map(frame).collect()
}

pub struct Played {
    pub outcome: Outcome,
    /// How many copies of each frame went on.
    pub copies: Vec<usize>,
}

/// The run starts at time 0, and its input ends with the last frame.
pub fn play(steps: &str, trace: &[Sent]) -> Played {
    let messages: String = ('A'..='F')
        .chain('X'..='Z')
        .map(|l| format!("message {l} = eth.type == {}\n", ether_type(l)))
        .collect();
    let text = format!("{steps}\n{messages}message Good = frame.len == 60\nparticipant P, Q, R\n");
    let suite = Loader::new()
        .add_text("letters.seq", &text)
        .finish()
        .unwrap_or_else(|error| panic!("{error}"));
    let mut engine = Engine::new(&suite);
    let mut copies = vec![0; trace.len()];
    engine.start(0, 0);
    for (index, sent) in trace.iter().enumerate() {
        let mac = |station| if station == 0 { [0xff; 6] } else { [2, 0, 0, 0, 0, station] };
        let mut bytes =
            [&mac(sent.to)[..], &mac(sent.from), &ether_type(sent.letter).to_be_bytes()].concat();
        bytes.resize(if sent.is_good { 60 } else { 61 }, 0);
        let decision = engine
            .handle_frame(Frame::ethernet(index as u64 + 1, sent.time * MILLISECOND, &bytes), 0);
        copies[index] += usize::from(decision == Decision::Forward);
    }
    engine.stop(0, trace.last().map_or(0, |sent| sent.time * MILLISECOND), Stop::InputEnded);
    while let Some(transmit) = engine.poll_transmit() {
        copies[transmit.number as usize - 1] += 1;
    }
    Played { outcome: engine.take_outcome(0).unwrap(), copies }
}

fn ether_type(letter: char) -> u16 {
    0x7000 + letter as u16
}
