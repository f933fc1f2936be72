//! The net against the reference interpreter, on random nested scenarios and traces.

use std::cell::RefCell;

use proptest::collection::vec;
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::letters::{self, LetterFrame};
use super::reference::{self, Node, Step};

fn letter() -> impl Strategy<Value = char> + Clone {
    proptest::char::range('A', 'D')
}

fn step() -> impl Strategy<Value = Step> + Clone {
    let copies = prop_oneof![8 => Just(1), 2 => Just(0), 1 => Just(2)];
    (
        letter(),
        prop::bool::weighted(0.1),
        weighted(0.25, 0..8_i64),
        weighted(0.08, 1..4_i64),
        copies,
    )
        .prop_map(|(letter, expects_good, within, after, copies)| Step {
            number: 0,
            letter,
            expects_good,
            within,
            after,
            copies,
        })
}

pub fn scenario() -> impl Strategy<Value = Vec<Node>> {
    let flat = |parts: Vec<Vec<Node>>| parts.concat();
    let leaf = prop_oneof![
        12 => step().prop_map(|step| vec![Node::Step(step)]),
        1 => (1..4_i64).prop_map(|time| vec![Node::Wait(time)]),
        1 => (step(), vec(letter(), 1..3), step())
            .prop_map(|(a, forbidden, b)| vec![Node::Step(a), Node::Neg(forbidden, 0), Node::Step(b)]),
        1 => (step(), vec(step(), 1..3)).prop_map(|(a, steps)| vec![Node::Step(a), Node::Strict(steps, 0)]),
    ];
    let nested = leaf.prop_recursive(3, 10, 2, move |inner| {
        let body = vec(inner, 1..3).prop_map(flat);
        let fragment = prop_oneof![
            (0..3_u32, weighted(0.5, 0..3_u32), body.clone()).prop_map(|(min, more, body)| {
                Node::Loop { min, max: more.map(|more| min + more), body }
            }),
            body.clone().prop_map(Node::Opt),
            vec(body.clone(), 2..4).prop_map(Node::Alt),
            vec(body, 2..3).prop_map(Node::Par),
        ];
        fragment.prop_map(|node| vec![node])
    });
    vec(nested, 1..3).prop_map(flat)
}

pub fn trace() -> impl Strategy<Value = Vec<LetterFrame>> {
    vec((letter(), 0..3_i64, prop::bool::weighted(0.9)), 0..12).prop_map(|frames| {
        let timed = frames.into_iter().scan(0, |time, (letter, gap, is_good)| {
            *time += gap;
            Some(LetterFrame { letter, time: *time, is_good, from: 1, to: 2, is_copy: false })
        });
        timed.collect()
    })
}

/// Prints the nodes, and numbers their steps by line.
pub fn write(nodes: &mut [Node], lines: &mut Vec<String>) {
    let write_step = |step: &mut Step, lines: &mut Vec<String>| {
        step.number = lines.len();
        let options = [("within", step.within), ("after", step.after)];
        let options: Vec<String> = options
            .iter()
            .filter_map(|(name, time)| Some(format!("{name}={}ms", (*time)?)))
            .collect();
        let expect = if step.expects_good { "expect Good" } else { "" };
        let action = [": erase", "", ": duplicate"][step.copies];
        lines.push(format!("{}(*->*) {expect} [{}]{action}", step.letter, options.join(", ")));
    };
    let fragment =
        |name: &str, options: &str, branches: &mut [Vec<Node>], lines: &mut Vec<String>| {
            for (index, branch) in branches.iter_mut().enumerate() {
                lines.push(if index == 0 {
                    format!("{name}_begin {options}")
                } else {
                    format!("{name}_next")
                });
                write(branch, lines);
            }
            lines.push(format!("{name}_end"));
        };
    for node in nodes {
        match node {
            Node::Step(step) => write_step(step, lines),
            Node::Wait(time) => lines.push(format!("wait {time}ms")),
            Node::Loop { min, max, body } => {
                let max = max.map(|max| format!(", max={max}")).unwrap_or_default();
                fragment("loop", &format!("[min={min}{max}]"), std::slice::from_mut(body), lines);
            }
            Node::Opt(body) => fragment("opt", "", std::slice::from_mut(body), lines),
            Node::Alt(branches) => fragment("alt", "", branches, lines),
            Node::Par(branches) => fragment("par", "", branches, lines),
            Node::Neg(letters, _) => {
                lines.push("neg_begin".into());
                lines.extend(letters.iter().map(|letter| format!("{letter}(*->*)")));
                lines.push("neg_end".into());
            }
            Node::Strict(steps, _) => {
                lines.push("strict_begin".into());
                steps.iter_mut().for_each(|step| write_step(step, lines));
                lines.push("strict_end".into());
            }
        }
    }
}

/// A runner with a fixed seed. `PROPTEST_CASES` changes the number of cases.
pub fn seeded_runner() -> TestRunner {
    let cases = std::env::var("PROPTEST_CASES").map_or(800, |cases| cases.parse().unwrap());
    TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })
}

#[test]
fn the_net_agrees_with_the_reference_interpreter() {
    let mut runner = seeded_runner();
    let cases = runner.config().cases;
    let verdicts = RefCell::new([0; 3]);
    let result = runner.run(&(scenario(), trace()), |(mut scenario, trace)| {
        let mut lines = Vec::new();
        write(&mut scenario, &mut lines);
        let result = letters::run_test(&letters::load(&lines.join("\n")), &trace);
        let actual = (result.outcome.verdict, result.copies);
        prop_assert_eq!(
            &actual,
            &reference::run(&scenario, &trace),
            "{}\n{}",
            lines.join("\n"),
            result.outcome.reason
        );
        verdicts.borrow_mut()[actual.0 as usize] += 1;
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(
        verdicts.borrow().iter().all(|&count| count > cases / 50),
        "too one-sided: {verdicts:?}"
    );
}
