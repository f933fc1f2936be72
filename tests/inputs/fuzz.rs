//! Damaged scenarios give an error or a verdict, and never a panic. `PETRIWIRE_FUZZ_ROUNDS` makes
//! the run longer.

use std::panic::catch_unwind;

use petriwire_engine::{Engine, StopReason};
use petriwire_scenario::{Loader, builtin_files, decode_text};
use petriwire_wire::Frame;
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::CAPTURE;
use crate::support::project;

/// What the built-in scenarios use little or not at all.
const SAMPLE: &str = r#"#import profinet
participant Förderband [name="dev1", ip=192.0.2.2], C [mac=02:00:00:00:00:01]
const N = 2 * 3
message Own = eth.src[0:3] == 02:00:00 && frame.len in {60..200, 0x5ea} || udp contains "a\x01"
sequence_begin S(A, B)
  ConnectReq(A->B) as call: modify pn_io.send_clock_factor#1 = N + 1; delay 1ms * N; duplicate
  strict_begin
    Own(B->*) where ip.src == 192.0.2.0/24 && call.frame.len % 2 >= 0 [after=1us, within=1min]
  strict_end
sequence_end
loop_begin [min=1, max=N]
  ref S(C, Förderband)
  wait 1.5ms
loop_end
neg_begin [for=2s]
  Abort(*->C) where pn_io.status_text matches "hold" && !(pn_io.error_code & 0x80)
neg_end
"#;

const TOKENS: &str = "( ) [ ] { } \" ' \\ , ; : = == -> * - / % .. # ! && | // \n \r \t \0 ö → \u{feff} \
    0 -1 1ns 0s 1e308 9223372036854775807 18446744073709551615 1000000000 9000000000s 1bar \
    as where expect in ref wait erase when force release par_next loop_end [for=1ms] [min=0] [-1:]";

struct Mutator {
    random: TestRng,
    lines: Vec<&'static str>,
}

impl Mutator {
    fn below(&mut self, limit: usize) -> usize {
        self.random.next_u32() as usize % limit.max(1)
    }

    /// Changes whole words and lines more often than bytes, so that much still gets past the parser.
    fn mutate(&mut self, text: &str) -> Vec<u8> {
        let mut words: Vec<&str> = text.split_inclusive([' ', '\n', '=', '(', '>']).collect();
        let tokens: Vec<&str> = TOKENS.split(' ').collect();
        let mut inserted = Vec::new();
        for _ in 0..=self.below(2) {
            let (at, other) = (self.below(words.len()), self.below(words.len()));
            match self.below(5) {
                0 => words[at] = "",
                1 => words[at] = words[other],
                2 => words.insert(at, tokens[self.below(tokens.len())]),
                3 => words[at] = tokens[self.below(tokens.len())],
                _ => inserted.push(self.below(self.lines.len())),
            }
        }
        let text = words.concat();
        let mut lines: Vec<&str> = text.lines().collect();
        for line in inserted {
            lines.insert(self.below(lines.len()), self.lines[line]);
        }
        let mut bytes = lines.join("\n").into_bytes();
        let at = self.below(bytes.len());
        match self.below(12) {
            0 => bytes.truncate(at),
            1 if at < bytes.len() => bytes[at] = self.below(256) as u8,
            _ => {}
        }
        bytes
    }
}

fn without_comments(text: &str) -> String {
    let lines = text.lines().map(str::trim).filter(|line| !line.starts_with("//"));
    lines.collect::<Vec<_>>().join("\n")
}

/// Whether the file loads.
fn load_and_run(file: &[u8], frames: &[(i64, Vec<u8>)]) -> bool {
    let Ok(text) = decode_text(file) else { return false };
    let suite = match Loader::new().add_text("fuzzed.seq", &text).finish() {
        Ok(suite) => suite,
        Err(error) => {
            assert!(error.to_string().starts_with("error: "));
            return false;
        }
    };
    let mut engine = Engine::new(&suite);
    for (test, scenario) in suite.tests().iter().enumerate() {
        assert!(scenario.warnings.iter().all(|warning| !warning.render(false).is_empty()));
        engine.start(test, frames[0].0);
        for ((time, bytes), number) in frames.iter().zip(1..) {
            engine.handle_frame(Frame::ethernet(number, *time, bytes), 0);
            while engine.poll_transmit().is_some() {}
        }
        engine.stop(test, frames[frames.len() - 1].0, StopReason::InputEnded);
        assert!(!petriwire_report::json(&[engine.take_outcome(test).unwrap()]).is_empty());
    }
    true
}

#[test]
fn no_damage_makes_the_loader_or_a_run_panic() {
    let rounds = std::env::var("PETRIWIRE_FUZZ_ROUNDS").map_or(200, |text| text.parse().unwrap());
    let frames = crate::support::frames_of(&project(CAPTURE));
    assert!(load_and_run(SAMPLE.as_bytes(), &frames));
    let texts: Vec<_> = builtin_files().iter().map(|file| file.1).chain([SAMPLE; 10]).collect();
    let lines = texts.iter().flat_map(|text| text.lines()).collect();
    let mut mutator = Mutator { random: TestRng::deterministic_rng(RngAlgorithm::ChaCha), lines };
    let mut loaded = 0;
    for round in 0..rounds {
        let file = mutator.mutate(&without_comments(texts[round % texts.len()]));
        let result = catch_unwind(|| load_and_run(&file, &frames));
        let loads = result.unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&file)));
        loaded += usize::from(loads);
    }
    assert!((rounds / 20..rounds).contains(&loaded), "{loaded} of {rounds} loaded");
}
