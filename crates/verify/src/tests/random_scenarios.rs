//! Random scenarios: the engine must never do what `check` calls impossible.

use petriwire_engine::{Engine, Outcome, StopReason, Verdict};
use petriwire_scenario::{Loader, Suite};

use petriwire_wire::Frame;

use super::rng::Rng;
use crate::{check, witnesses};

const MILLISECOND: i64 = 1_000_000;
const DEFINITIONS: &str = "message A = eth.type == 0x7000\nmessage B = eth.type == 0x7001\n\
                           message C = eth.type == 0x7002\nmessage AB = A || B\n\
                           message Good = eth.dst == 02:00:00:00:00:02\n";

/// A frame's letter, whether it is `Good`, and the half milliseconds before it.
type TestFrame = (u8, bool, i64);

fn step(rng: &mut Rng, may_act: bool) -> String {
    let message = rng.pick(&["A", "A", "A", "B", "B", "C", "AB"]);
    let filters = ["where Good", "where !Good", "expect Good", "where B", "where !A", "expect A"];
    let filter = if rng.one_in(5) { rng.pick(&filters) } else { "" };
    let within = rng.one_in(6).then(|| format!("within={}ms", rng.below(4)));
    let after = rng.one_in(8).then(|| format!("after={}ms", 1 + rng.below(3)));
    let options: Vec<String> = within.into_iter().chain(after).collect();
    let action = if may_act && rng.one_in(5) {
        rng.pick(&[": erase", ": erase", ": delay 2ms"])
    } else {
        ""
    };
    format!("{message}(*->*) {filter} [{}]{action}\n", options.join(", "))
}

fn blocks(rng: &mut Rng, depth: usize, may_act: bool) -> String {
    (0..1 + rng.below(2) + usize::from(depth == 3)).map(|_| block(rng, depth, may_act)).collect()
}

fn block(rng: &mut Rng, depth: usize, may_act: bool) -> String {
    let kinds =
        ["neg", "neg", "neg", "loop", "loop", "par", "par", "alt", "opt", "strict", "given"];
    if depth == 0 || rng.below(4) >= depth.min(2) {
        return if rng.one_in(10) {
            format!("wait {}ms\n", 1 + rng.below(2))
        } else {
            step(rng, may_act)
        };
    }
    let kind = *rng.pick(&kinds);
    let mut options = Vec::new();
    if kind == "loop" {
        let min = rng.below(4);
        options.push(format!("min={min}"));
        options.extend(rng.one_in(2).then(|| format!("max={}", min + rng.below(2))));
    }
    if matches!(kind, "loop" | "neg") && rng.one_in(4) {
        options.push(format!("for={}ms", 1 + rng.below(4)));
    }
    let inner = if kind == "neg" && !rng.one_in(4) { 0 } else { depth - 1 };
    let mut body = blocks(rng, inner, may_act && kind != "neg");
    if matches!(kind, "par" | "alt") {
        let other = match rng.one_in(3) {
            true => format!("neg_begin\n{}neg_end\n", blocks(rng, 0, false)),
            false => blocks(rng, inner, may_act),
        };
        body += &format!("{kind}_next\n{other}");
    }
    format!("{kind}_begin [{}]\n{body}{kind}_end\n", options.join(", "))
}

fn random_suite(rng: &mut Rng) -> (String, Suite) {
    let text = blocks(rng, 3, true);
    let suite = Loader::new().add_text("random.seq", &format!("{text}{DEFINITIONS}")).finish();
    (text, suite.unwrap_or_else(|error| panic!("{error}")))
}

/// Each run starts a second after the one before.
fn replay(engine: &mut Engine, run: i64, trace: &[TestFrame]) -> Outcome {
    let mut time = run * 1000 * MILLISECOND;
    engine.start(0, time);
    for (&(letter, is_good, pause), number) in trace.iter().zip(1..) {
        let mut bytes = [0; 60];
        bytes[..6].copy_from_slice(&[2, 0, 0, 0, 0, 2 + u8::from(!is_good)]);
        bytes[6..14].copy_from_slice(&[2, 0, 0, 0, 0, 1, 0x70, letter]);
        time += pause * MILLISECOND / 2;
        engine.handle_frame(Frame::ethernet(number, time, &bytes), 0);
    }
    engine.stop(0, time + run % 2 * 20 * MILLISECOND, StopReason::InputEnded);
    while engine.poll_transmit().is_some() {}
    engine.take_outcome(0).unwrap()
}

/// Tries traces, each a small change to the one that has got furthest.
fn search_traces(rng: &mut Rng, suite: &Suite, mut inspect: impl FnMut(&[TestFrame], &Outcome)) {
    let (mut engine, mut best, mut best_score) = (Engine::new(suite), Vec::new(), 0);
    for run in 0..100 {
        let mut trace = best.clone();
        for _ in 0..1 + rng.below(2) {
            let at = if rng.one_in(2) { trace.len() } else { rng.below(trace.len() + 1) };
            if at < trace.len() && (rng.one_in(2) || trace.len() > 14) {
                trace.remove(at);
            }
            trace.insert(
                at,
                (rng.below(3) as u8, !rng.one_in(4), *rng.pick(&[0, 0, 1, 2, 4, 6, 9])),
            );
        }
        let outcome = replay(&mut engine, run, &trace);
        inspect(&trace, &outcome);
        let fired = outcome.fired.iter().map(|&count| count.min(4)).sum::<u64>();
        let score = 100 + 3 * fired - trace.len() as u64 / 2;
        if score >= best_score || rng.one_in(30) {
            (best, best_score) = (trace, score);
        }
    }
}

#[test]
#[ignore = "slow"]
fn the_engine_never_does_what_check_rules_out() {
    let (mut never_pass, mut may_pass, mut passed) = (0, 0, 0);
    for mut rng in Rng::cases(250) {
        let (text, suite) = random_suite(&mut rng);
        let checked = check(&suite.tests()[0], suite.fields()).unwrap();
        let mut has_passed = false;
        search_traces(&mut rng, &suite, |trace, outcome| {
            has_passed |= outcome.verdict == Verdict::Pass;
            // A frame may fire a step and break a `neg` with that: then it is the last firing.
            let is_fatal =
                |at: usize| outcome.verdict != Verdict::Pass && at + 1 == outcome.steps.len();
            let mut fired = outcome.steps.iter().enumerate().filter(|(at, _)| !is_fatal(*at));
            let is_wrong = has_passed && checked.can_pass != Some(true)
                || fired.any(|(_, one)| checked.dead_steps.contains(&one.step));
            assert!(
                !is_wrong,
                "{text}{trace:?}\n{:?} {:?}\n{checked:#?}",
                outcome.verdict, outcome.steps
            );
        });
        if checked.can_pass == Some(false) {
            never_pass += 1;
        } else {
            may_pass += 1;
        }
        passed += usize::from(has_passed);
    }
    println!("{never_pass} can never pass; of the other {may_pass}, {passed} did");
    assert!(never_pass * 10 > may_pass && passed * 10 > may_pass * 8);
}

#[test]
#[ignore = "slow"]
fn a_passing_witness_is_found_where_chance_finds_a_passing_trace() {
    let (mut passed, mut found) = (0, 0);
    for mut rng in Rng::cases(25) {
        let (text, suite) = random_suite(&mut rng);
        let mut has_passed = false;
        search_traces(&mut rng, &suite, |_, outcome| {
            has_passed |= outcome.verdict == Verdict::Pass
        });
        let captures = witnesses(&suite, 0).unwrap().captures;
        let is_found = captures.iter().any(|witness| witness.verdict == Verdict::Pass);
        if has_passed && !is_found {
            println!("none for:\n{text}");
        }
        passed += usize::from(has_passed);
        found += usize::from(has_passed && is_found);
    }
    println!("{found} of {passed}");
    assert!(passed > 10 && found * 10 >= passed * 9);
}
