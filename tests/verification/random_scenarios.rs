//! What `check` calls impossible, the engine must never do.

use petriwire_engine::{Engine, Outcome, Stop, Verdict};
use petriwire_scenario::{Loader, Suite};
use petriwire_verify::{check, witnesses};
use petriwire_wire::Frame;

use super::dice::Dice;

const MILLISECOND: i64 = 1_000_000;
const DEFINITIONS: &str = "message A = eth.type == 0x7000\nmessage B = eth.type == 0x7001\n\
                           message C = eth.type == 0x7002\nmessage AB = A || B\n\
                           message Good = eth.dst == 02:00:00:00:00:02\n";

/// A frame's letter, whether it is `Good`, and the half milliseconds before it.
type Sent = (u8, bool, i64);

fn step(dice: &mut Dice, may_act: bool) -> String {
    let message = dice.pick(&["A", "A", "A", "B", "B", "C", "AB"]);
    let filters = ["where Good", "where !Good", "expect Good", "where B", "where !A", "expect A"];
    let filter = if dice.one_in(5) { dice.pick(&filters) } else { "" };
    let within = dice.one_in(6).then(|| format!("within={}ms", dice.below(4)));
    let after = dice.one_in(8).then(|| format!("after={}ms", 1 + dice.below(3)));
    let options: Vec<String> = within.into_iter().chain(after).collect();
    let action = if may_act && dice.one_in(5) {
        dice.pick(&[": erase", ": erase", ": delay 2ms"])
    } else {
        ""
    };
    format!("{message}(*->*) {filter} [{}]{action}\n", options.join(", "))
}

fn blocks(dice: &mut Dice, depth: usize, may_act: bool) -> String {
    (0..1 + dice.below(2) + usize::from(depth == 3)).map(|_| block(dice, depth, may_act)).collect()
}

fn block(dice: &mut Dice, depth: usize, may_act: bool) -> String {
    let kinds =
        ["neg", "neg", "neg", "loop", "loop", "par", "par", "alt", "opt", "strict", "given"];
    if depth == 0 || dice.below(4) >= depth.min(2) {
        return if dice.one_in(10) {
            format!("wait {}ms\n", 1 + dice.below(2))
        } else {
            step(dice, may_act)
        };
    }
    let kind = *dice.pick(&kinds);
    let mut options = Vec::new();
    if kind == "loop" {
        let min = dice.below(4);
        options.push(format!("min={min}"));
        options.extend(dice.one_in(2).then(|| format!("max={}", min + dice.below(2))));
    }
    if matches!(kind, "loop" | "neg") && dice.one_in(4) {
        options.push(format!("for={}ms", 1 + dice.below(4)));
    }
    let inner = if kind == "neg" && !dice.one_in(4) { 0 } else { depth - 1 };
    let mut body = blocks(dice, inner, may_act && kind != "neg");
    if matches!(kind, "par" | "alt") {
        let other = match dice.one_in(3) {
            true => format!("neg_begin\n{}neg_end\n", blocks(dice, 0, false)),
            false => blocks(dice, inner, may_act),
        };
        body += &format!("{kind}_next\n{other}");
    }
    format!("{kind}_begin [{}]\n{body}{kind}_end\n", options.join(", "))
}

fn random_suite(dice: &mut Dice) -> (String, Suite) {
    let text = blocks(dice, 3, true);
    let suite = Loader::new().add_text("random.seq", &format!("{text}{DEFINITIONS}")).finish();
    (text, suite.unwrap_or_else(|error| panic!("{error}")))
}

/// Each run starts a second after the one before.
fn play(engine: &mut Engine, run: i64, trace: &[Sent]) -> Outcome {
    let mut time = run * 1000 * MILLISECOND;
    engine.start(0, time);
    for (&(letter, is_good, pause), number) in trace.iter().zip(1..) {
        let mut bytes = [0; 60];
        bytes[..14].copy_from_slice(&[
            2,
            0,
            0,
            0,
            0,
            2 + u8::from(!is_good),
            2,
            0,
            0,
            0,
            0,
            1,
            0x70,
            letter,
        ]);
        time += pause * MILLISECOND / 2;
        engine.handle_frame(Frame::ethernet(number, time, &bytes), 0);
    }
    engine.stop(0, time + run % 2 * 20 * MILLISECOND, Stop::InputEnded);
    while engine.poll_transmit().is_some() {}
    engine.take_outcome(0).unwrap()
}

/// Tries traces, each a small change to the one that has got furthest.
fn attack(dice: &mut Dice, suite: &Suite, mut see: impl FnMut(&[Sent], &Outcome)) {
    let (mut engine, mut best, mut best_score) = (Engine::new(suite), Vec::new(), 0);
    for run in 0..100 {
        let mut trace = best.clone();
        for _ in 0..1 + dice.below(2) {
            let at = if dice.one_in(2) { trace.len() } else { dice.below(trace.len() + 1) };
            if at < trace.len() && (dice.one_in(2) || trace.len() > 14) {
                trace.remove(at);
            }
            trace.insert(
                at,
                (dice.below(3) as u8, !dice.one_in(4), *dice.pick(&[0, 0, 1, 2, 4, 6, 9])),
            );
        }
        let outcome = play(&mut engine, run, &trace);
        see(&trace, &outcome);
        let fired = outcome.fired.iter().map(|&count| count.min(4)).sum::<u64>();
        let score = 100 + 3 * fired - trace.len() as u64 / 2;
        if score >= best_score || dice.one_in(30) {
            (best, best_score) = (trace, score);
        }
    }
}

#[test]
#[ignore = "slow"]
fn the_engine_never_does_what_check_rules_out() {
    let (mut hopeless, mut hopeful, mut passed) = (0, 0, 0);
    for mut dice in Dice::cases(250) {
        let (text, suite) = random_suite(&mut dice);
        let findings = check(&suite.tests()[0], suite.fields()).unwrap();
        let mut has_passed = false;
        attack(&mut dice, &suite, |trace, outcome| {
            has_passed |= outcome.verdict == Verdict::Pass;
            // A frame may fire a step and break a `neg` with that: then it is the last firing.
            let is_fatal =
                |at: usize| outcome.verdict != Verdict::Pass && at + 1 == outcome.steps.len();
            let mut fired = outcome.steps.iter().enumerate().filter(|(at, _)| !is_fatal(*at));
            let is_wrong = has_passed && findings.can_pass != Some(true)
                || fired.any(|(_, one)| findings.dead_steps.contains(&one.step));
            assert!(
                !is_wrong,
                "{text}{trace:?}\n{:?} {:?}\n{findings:#?}",
                outcome.verdict, outcome.steps
            );
        });
        *if findings.can_pass == Some(false) { &mut hopeless } else { &mut hopeful } += 1;
        passed += usize::from(has_passed);
    }
    println!("{hopeless} can never pass; of the other {hopeful}, {passed} did");
    assert!(hopeless * 10 > hopeful && passed * 10 > hopeful * 8);
}

#[test]
#[ignore = "slow"]
fn a_passing_witness_is_found_where_chance_finds_a_passing_trace() {
    let (mut passed, mut found) = (0, 0);
    for mut dice in Dice::cases(25) {
        let (text, suite) = random_suite(&mut dice);
        let mut has_passed = false;
        attack(&mut dice, &suite, |_, outcome| has_passed |= outcome.verdict == Verdict::Pass);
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
