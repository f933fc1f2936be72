//! Random nets: CTL and composition against a naive checker that shares no code with the product.

use std::collections::HashMap;
use std::path::Path;

use super::pnml;
use super::rng::Rng;
use crate::{Budget, Claim, Component, Composition, CtlProperty, RunEnd};

const MAX_STATES: usize = 150;

#[derive(Clone, Debug, Default)]
struct TestTransition {
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    inhibitor: Option<usize>,
    reset: Option<usize>,
}

#[derive(Debug)]
struct TestNet {
    tokens: Vec<u32>,
    transitions: Vec<TestTransition>,
}

#[derive(Clone, Debug)]
enum TestFormula {
    AtLeast(usize, u32),
    SumBelow(usize, usize, usize),
    Enabled(usize),
    /// Only about transition 0, as is `Last`.
    Fired,
    Last,
    Deadlock,
    Unary(&'static str, Box<TestFormula>),
    Binary(&'static str, Box<TestFormula>, Box<TestFormula>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct TestState {
    tokens: Vec<u32>,
    has_fired: bool,
    was_last: bool,
}

impl TestTransition {
    /// Between places from `first` on; what it puts may go a little further.
    fn random(rng: &mut Rng, first: usize, places: usize, output_places: usize) -> Self {
        let count = 1 + usize::from(rng.one_in(4));
        let puts = if rng.one_in(6) { rng.below(3) } else { count };
        Self {
            inputs: (0..count).map(|_| first + rng.below(places)).collect(),
            outputs: (0..puts).map(|_| first + rng.below(output_places)).collect(),
            inhibitor: rng.one_in(8).then(|| first + rng.below(places)),
            reset: rng.one_in(12).then(|| first + rng.below(output_places)),
        }
    }

    fn fire(&self, tokens: &[u32]) -> Option<Vec<u32>> {
        let mut next = tokens.to_vec();
        if self.inhibitor.is_some_and(|place| tokens[place] > 0) {
            return None;
        }
        for &place in &self.inputs {
            next[place] = next[place].checked_sub(1)?;
        }
        self.reset.into_iter().for_each(|place| next[place] = 0);
        self.outputs.iter().for_each(|&place| next[place] += 1);
        Some(next)
    }
}

impl TestNet {
    fn start(&self) -> TestState {
        TestState { tokens: self.tokens.clone(), has_fired: false, was_last: false }
    }

    fn fire(&self, state: &TestState, transition: usize) -> Option<TestState> {
        let tokens = self.transitions[transition].fire(&state.tokens)?;
        Some(TestState {
            tokens,
            has_fired: state.has_fired || transition == 0,
            was_last: transition == 0,
        })
    }

    /// A file with some of its places and transitions.
    fn component(
        &self,
        places: std::ops::Range<usize>,
        transitions: std::ops::Range<usize>,
    ) -> String {
        let names = |sign: &str, places: &[usize]| -> String {
            places.iter().map(|place| format!(" {sign}p{place}")).collect()
        };
        let mut text: String = places.map(|at| format!(" p{at}={}", self.tokens[at])).collect();
        for (number, one) in transitions.map(|number| (number, &self.transitions[number])) {
            let special = names("!", one.inhibitor.as_slice()) + &names("~", one.reset.as_slice());
            text += &format!(
                "; t{number}:{}{special} ->{}",
                names("", &one.inputs),
                names("", &one.outputs)
            );
        }
        text
    }
}

impl TestFormula {
    fn random(rng: &mut Rng, net: &TestNet, depth: usize, operators: &[&'static str]) -> Self {
        let places = net.tokens.len();
        if depth == 0 {
            return match rng.below(16) {
                0 => Self::Deadlock,
                1 => Self::Last,
                2 | 3 => Self::Fired,
                4..=6 => Self::Enabled(rng.below(net.transitions.len())),
                7 | 8 => Self::SumBelow(rng.below(places), rng.below(places), rng.below(places)),
                _ => Self::AtLeast(rng.below(places), 1 + rng.below(2) as u32),
            };
        }
        let operator = *rng.pick(operators);
        let mut part = |depth| Box::new(Self::random(rng, net, depth, operators));
        match operator {
            "&&" | "||" | "->" | "A" | "E" => {
                Self::Binary(operator, part(depth - 1), part(depth / 2))
            }
            _ => Self::Unary(operator, part(depth - 1)),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::AtLeast(place, count) => format!("p{place} >= {count}"),
            Self::SumBelow(a, b, c) => format!("p{a} + 2*p{b} < p{c} + 2"),
            Self::Enabled(transition) => format!("enabled(t{transition})"),
            Self::Fired => "fired(t0)".into(),
            Self::Last => "last(t0)".into(),
            Self::Deadlock => "deadlock".into(),
            Self::Unary(operator, inner) => format!("{operator} {}", inner.text()),
            Self::Binary(path @ ("A" | "E"), a, b) => {
                format!("{path}[{} U {}]", a.text(), b.text())
            }
            Self::Binary(operator, a, b) => format!("({} {operator} {})", a.text(), b.text()),
        }
    }
}

struct ReferenceChecker<'a> {
    net: &'a TestNet,
    states: Vec<TestState>,
    depths: Vec<usize>,
    successors: Vec<Vec<usize>>,
}

impl<'a> ReferenceChecker<'a> {
    fn explore(net: &'a TestNet) -> Option<Self> {
        let mut reference =
            Self { net, states: vec![net.start()], depths: vec![0], successors: Vec::new() };
        let mut numbers = HashMap::from([(net.start(), 0)]);
        while let Some(state) = reference.states.get(reference.successors.len()).cloned() {
            let depth = reference.depths[reference.successors.len()] + 1;
            let next =
                (0..net.transitions.len()).filter_map(|one| net.fire(&state, one)).map(|next| {
                    *numbers.entry(next.clone()).or_insert_with(|| {
                        reference.states.push(next);
                        reference.depths.push(depth);
                        reference.states.len() - 1
                    })
                });
            let next = next.collect();
            reference.successors.push(next);
            if reference.states.len() > MAX_STATES {
                return None;
            }
        }
        Some(reference)
    }

    /// Applies `rule` to each state, its successors and the answers so far, until nothing changes.
    fn fixpoint(&self, start: bool, rule: impl Fn(usize, &[bool]) -> bool) -> Vec<bool> {
        let mut truth = vec![start; self.states.len()];
        loop {
            let at = |state: usize| {
                rule(
                    state,
                    &self.successors[state].iter().map(|&next| truth[next]).collect::<Vec<_>>(),
                )
            };
            let next: Vec<bool> = (0..truth.len()).map(at).collect();
            if next == truth {
                return truth;
            }
            truth = next;
        }
    }

    fn truth(&self, formula: &TestFormula) -> Vec<bool> {
        let each = |test: &dyn Fn(usize, &TestState) -> bool| -> Vec<bool> {
            self.states.iter().enumerate().map(|(at, state)| test(at, state)).collect()
        };
        let any = |next: &[bool]| next.contains(&true);
        let all = |next: &[bool]| !next.contains(&false);
        match *formula {
            TestFormula::AtLeast(place, count) => each(&|_, state| state.tokens[place] >= count),
            TestFormula::SumBelow(a, b, c) => {
                each(&|_, at| at.tokens[a] + 2 * at.tokens[b] < at.tokens[c] + 2)
            }
            TestFormula::Enabled(transition) => {
                each(&|_, state| self.net.fire(state, transition).is_some())
            }
            TestFormula::Fired => each(&|_, state| state.has_fired),
            TestFormula::Last => each(&|_, state| state.was_last),
            TestFormula::Deadlock => each(&|at, _| self.successors[at].is_empty()),
            TestFormula::Unary(operator, ref inner) => {
                let p = self.truth(inner);
                match operator {
                    "!" => each(&|at, _| !p[at]),
                    "EX" => each(&|at, _| self.successors[at].iter().any(|&next| p[next])),
                    "AX" => each(&|at, _| self.successors[at].iter().all(|&next| p[next])),
                    "EF" => self.fixpoint(false, |at, next| p[at] || any(next)),
                    "AF" => self.fixpoint(false, |at, next| p[at] || any(next) && all(next)),
                    "EG" => self.fixpoint(true, |at, next| p[at] && (any(next) || next.is_empty())),
                    _ => self.fixpoint(true, |at, next| p[at] && all(next)),
                }
            }
            TestFormula::Binary(operator, ref left, ref right) => {
                let (p, q) = (self.truth(left), self.truth(right));
                match operator {
                    "&&" => each(&|at, _| p[at] && q[at]),
                    "||" => each(&|at, _| p[at] || q[at]),
                    "->" => each(&|at, _| !p[at] || q[at]),
                    "E" => self.fixpoint(false, |at, next| q[at] || p[at] && any(next)),
                    _ => self.fixpoint(false, |at, next| q[at] || p[at] && any(next) && all(next)),
                }
            }
        }
    }

    /// The run must be one of the net, and show what it claims to.
    fn check_counterexample(&self, formula: &TestFormula, claim: &Claim) {
        let Some(trace) = &claim.counterexample else { return };
        let mut run = vec![self.net.start()];
        for firing in &trace.firings {
            let transition = firing.name.rsplit_once('t').unwrap().1.parse().unwrap();
            run.push(self.net.fire(run.last().unwrap(), transition).expect("it is not enabled"));
        }
        let number = |state| self.states.iter().position(|known| known == state).unwrap();
        let last = run.last().unwrap();
        match trace.end {
            RunEnd::Stops => assert!(self.successors[number(last)].is_empty()),
            RunEnd::Repeats(from) => assert_eq!(run[from].tokens, last.tokens),
            RunEnd::Open => {}
        }
        match formula {
            TestFormula::Unary("AG", inner) => {
                let truth = self.truth(inner);
                let nearest =
                    (0..truth.len()).filter(|&at| !truth[at]).map(|at| self.depths[at]).min();
                assert_eq!(run.iter().position(|state| !truth[number(state)]), nearest);
            }
            TestFormula::Unary("AF", inner) => {
                let truth = self.truth(inner);
                assert!(trace.end != RunEnd::Open && run.iter().all(|state| !truth[number(state)]));
            }
            _ => {}
        }
    }
}

fn composition(files: &[String], formulas: &[TestFormula]) -> Composition {
    let read = |(text, number): (&String, u32)| {
        Component::parse(Path::new(&format!("c{number}")), &pnml(text)).unwrap()
    };
    let properties: Vec<_> =
        formulas.iter().map(|one| CtlProperty::new(&one.text(), &one.text(), "")).collect();
    Composition::new(files.iter().zip(0..).flat_map(read).collect(), &properties).unwrap()
}

const OPERATORS: &[&str] = &["AG", "EF", "E", "!", "&&", "||", "->", "AX", "EX", "AF", "EG", "A"];

#[test]
fn ctl_agrees_with_a_naive_evaluator() {
    let (mut answers, mut decided_early) = ([0; 2], 0);
    for mut rng in Rng::cases(400) {
        let transitions =
            (0..3 + rng.below(5)).map(|_| TestTransition::random(&mut rng, 0, 5, 5)).collect();
        let net =
            TestNet { tokens: (0..5).map(|_| rng.below(5) as u32 / 2).collect(), transitions };
        let Some(reference) = ReferenceChecker::explore(&net) else { continue };
        let formulas: Vec<_> =
            (0..9).map(|at| TestFormula::random(&mut rng, &net, 1 + at / 3, OPERATORS)).collect();
        let composition = composition(&[net.component(0..5, 0..net.transitions.len())], &formulas);
        let (whole, part) =
            (composition.verify(Budget::of(10_000)), composition.verify(Budget::of(4)));
        let markings: std::collections::HashSet<_> =
            reference.states.iter().map(|one| &one.tokens).collect();
        let space = whole.space.unwrap();
        assert_eq!(space.states, markings.len(), "{net:?}");
        assert_eq!(
            space.has_deadlock(),
            Some(reference.successors.iter().any(Vec::is_empty)),
            "{net:?}"
        );
        for ((formula, claim), early) in formulas.iter().zip(&whole.claims).zip(&part.claims) {
            let expected = reference.truth(formula)[0];
            assert_eq!(claim.holds, Some(expected), "{} on {net:?}", claim.formula);
            assert_ne!(early.holds, Some(!expected), "{} on a part of {net:?}", claim.formula);
            reference.check_counterexample(formula, claim);
            answers[usize::from(expected)] += 1;
            decided_early += usize::from(space.states > 10 && early.holds.is_some());
        }
    }
    assert!(
        answers.iter().all(|&count| count > 800) && decided_early > 100,
        "{answers:?} {decided_early}"
    );
}

/// Three components in a row, each with three places. Some can take from the next, and not just give.
fn chain(rng: &mut Rng) -> TestNet {
    let transition = |number: usize| {
        let places = if number < 6 && rng.one_in(10) { 4 } else { 3 };
        TestTransition::random(rng, number / 3 * 3, places, if number < 6 { 4 } else { 3 })
    };
    let transitions = (0..9).map(transition).collect();
    TestNet { transitions, tokens: (0..9).map(|_| rng.below(2) as u32).collect() }
}

fn files_of(net: &TestNet) -> Vec<String> {
    [0, 3, 6].map(|first| net.component(first..9.min(first + 4), first..first + 3)).into()
}

#[test]
fn a_property_has_the_same_result_on_its_components_as_on_all() {
    let (mut on_fewer, mut untouched) = (0, 0);
    for mut rng in Rng::cases(300) {
        let (mut net, changed) = (chain(&mut rng), rng.below(3));
        let Some(reference) = ReferenceChecker::explore(&net) else { continue };
        let operators = |at: usize| &OPERATORS[..if at < 6 { 7 } else { OPERATORS.len() }];
        let formulas: Vec<_> = (0..8)
            .map(|at| TestFormula::random(&mut rng, &net, 1 + at % 3, operators(at)))
            .collect();
        let before = composition(&files_of(&net), &formulas).verify(Budget::of(10_000));
        for (formula, claim) in formulas.iter().zip(&before.claims) {
            assert_eq!(
                claim.holds,
                Some(reference.truth(formula)[0]),
                "{} on {net:?}",
                claim.formula
            );
            reference.check_counterexample(formula, claim);
            on_fewer += usize::from(claim.components.len() < 3);
        }

        let other = chain(&mut rng);
        net.transitions[changed * 3..][..3]
            .clone_from_slice(&other.transitions[changed * 3..][..3]);
        let Some(reference) = ReferenceChecker::explore(&net) else { continue };
        let is_changed = |path: &Path| path == Path::new(&format!("c{changed}"));
        let after =
            composition(&files_of(&net), &formulas).verify_changed(&is_changed, Budget::of(10_000));
        for (formula, old) in formulas.iter().zip(&before.claims) {
            let claim = after.claims.iter().find(|claim| claim.name == old.name).unwrap_or(old);
            assert_eq!(
                claim.holds,
                Some(reference.truth(formula)[0]),
                "{} on {net:?}",
                claim.formula
            );
        }
        untouched += after.untouched.len();
    }
    assert!(on_fewer > 300 && untouched > 100, "{on_fewer} {untouched}");
}
