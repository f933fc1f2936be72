//! CTL and composition against a naive evaluator, which shares no code with the product.

use std::collections::HashMap;
use std::path::Path;

use petriwire_verify::{Budget, Claim, Component, Composition, CtlProperty, RunEnd};

use super::dice::Dice;
use super::pnml;

const MAX_STATES: usize = 150;

#[derive(Clone, Debug, Default)]
struct Transition {
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    inhibitor: Option<usize>,
    reset: Option<usize>,
}

#[derive(Debug)]
struct Net {
    tokens: Vec<u32>,
    transitions: Vec<Transition>,
}

#[derive(Clone, Debug)]
enum Formula {
    AtLeast(usize, u32),
    SumBelow(usize, usize, usize),
    Enabled(usize),
    /// Only about transition 0, as is `Last`.
    Fired,
    Last,
    Deadlock,
    Unary(&'static str, Box<Formula>),
    Binary(&'static str, Box<Formula>, Box<Formula>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct State {
    tokens: Vec<u32>,
    has_fired: bool,
    was_last: bool,
}

impl Transition {
    /// Between places from `first` on; what it puts may go a little further.
    fn random(dice: &mut Dice, first: usize, places: usize, reach: usize) -> Self {
        let count = 1 + usize::from(dice.one_in(4));
        let puts = if dice.one_in(6) { dice.below(3) } else { count };
        Self {
            inputs: (0..count).map(|_| first + dice.below(places)).collect(),
            outputs: (0..puts).map(|_| first + dice.below(reach)).collect(),
            inhibitor: dice.one_in(8).then(|| first + dice.below(places)),
            reset: dice.one_in(12).then(|| first + dice.below(reach)),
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

impl Net {
    fn start(&self) -> State {
        State { tokens: self.tokens.clone(), has_fired: false, was_last: false }
    }

    fn fire(&self, state: &State, transition: usize) -> Option<State> {
        let tokens = self.transitions[transition].fire(&state.tokens)?;
        Some(State {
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

impl Formula {
    fn random(dice: &mut Dice, net: &Net, depth: usize, operators: &[&'static str]) -> Self {
        let places = net.tokens.len();
        if depth == 0 {
            return match dice.below(16) {
                0 => Self::Deadlock,
                1 => Self::Last,
                2 | 3 => Self::Fired,
                4..=6 => Self::Enabled(dice.below(net.transitions.len())),
                7 | 8 => Self::SumBelow(dice.below(places), dice.below(places), dice.below(places)),
                _ => Self::AtLeast(dice.below(places), 1 + dice.below(2) as u32),
            };
        }
        let operator = *dice.pick(operators);
        let mut part = |depth| Box::new(Self::random(dice, net, depth, operators));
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

struct Naive<'a> {
    net: &'a Net,
    states: Vec<State>,
    depths: Vec<usize>,
    successors: Vec<Vec<usize>>,
}

impl<'a> Naive<'a> {
    fn explore(net: &'a Net) -> Option<Self> {
        let mut naive =
            Self { net, states: vec![net.start()], depths: vec![0], successors: Vec::new() };
        let mut numbers = HashMap::from([(net.start(), 0)]);
        while let Some(state) = naive.states.get(naive.successors.len()).cloned() {
            let depth = naive.depths[naive.successors.len()] + 1;
            let next =
                (0..net.transitions.len()).filter_map(|one| net.fire(&state, one)).map(|next| {
                    *numbers.entry(next.clone()).or_insert_with(|| {
                        naive.states.push(next);
                        naive.depths.push(depth);
                        naive.states.len() - 1
                    })
                });
            let next = next.collect();
            naive.successors.push(next);
            (naive.states.len() <= MAX_STATES).then_some(())?;
        }
        Some(naive)
    }

    /// Applies `rule` to each state, its successors and the answers so far, until nothing changes.
    fn settle(&self, start: bool, rule: impl Fn(usize, &[bool]) -> bool) -> Vec<bool> {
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

    fn truth(&self, formula: &Formula) -> Vec<bool> {
        let each = |test: &dyn Fn(usize, &State) -> bool| -> Vec<bool> {
            self.states.iter().enumerate().map(|(at, state)| test(at, state)).collect()
        };
        let any = |next: &[bool]| next.contains(&true);
        let all = |next: &[bool]| !next.contains(&false);
        match *formula {
            Formula::AtLeast(place, count) => each(&|_, state| state.tokens[place] >= count),
            Formula::SumBelow(a, b, c) => {
                each(&|_, at| at.tokens[a] + 2 * at.tokens[b] < at.tokens[c] + 2)
            }
            Formula::Enabled(transition) => {
                each(&|_, state| self.net.fire(state, transition).is_some())
            }
            Formula::Fired => each(&|_, state| state.has_fired),
            Formula::Last => each(&|_, state| state.was_last),
            Formula::Deadlock => each(&|at, _| self.successors[at].is_empty()),
            Formula::Unary(operator, ref inner) => {
                let p = self.truth(inner);
                match operator {
                    "!" => each(&|at, _| !p[at]),
                    "EX" => each(&|at, _| self.successors[at].iter().any(|&next| p[next])),
                    "AX" => each(&|at, _| self.successors[at].iter().all(|&next| p[next])),
                    "EF" => self.settle(false, |at, next| p[at] || any(next)),
                    "AF" => self.settle(false, |at, next| p[at] || any(next) && all(next)),
                    "EG" => self.settle(true, |at, next| p[at] && (any(next) || next.is_empty())),
                    _ => self.settle(true, |at, next| p[at] && all(next)),
                }
            }
            Formula::Binary(operator, ref left, ref right) => {
                let (p, q) = (self.truth(left), self.truth(right));
                match operator {
                    "&&" => each(&|at, _| p[at] && q[at]),
                    "||" => each(&|at, _| p[at] || q[at]),
                    "->" => each(&|at, _| !p[at] || q[at]),
                    "E" => self.settle(false, |at, next| q[at] || p[at] && any(next)),
                    _ => self.settle(false, |at, next| q[at] || p[at] && any(next) && all(next)),
                }
            }
        }
    }

    /// The run must be one of the net, and show what it claims to.
    fn check_counterexample(&self, formula: &Formula, claim: &Claim) {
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
            Formula::Unary("AG", inner) => {
                let truth = self.truth(inner);
                let nearest =
                    (0..truth.len()).filter(|&at| !truth[at]).map(|at| self.depths[at]).min();
                assert_eq!(run.iter().position(|state| !truth[number(state)]), nearest);
            }
            Formula::Unary("AF", inner) => {
                let truth = self.truth(inner);
                assert!(trace.end != RunEnd::Open && run.iter().all(|state| !truth[number(state)]));
            }
            _ => {}
        }
    }
}

fn system(files: &[String], formulas: &[Formula]) -> Composition {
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
    let (mut answers, mut settled_early) = ([0; 2], 0);
    for mut dice in Dice::cases(400) {
        let transitions =
            (0..3 + dice.below(5)).map(|_| Transition::random(&mut dice, 0, 5, 5)).collect();
        let net = Net { tokens: (0..5).map(|_| dice.below(5) as u32 / 2).collect(), transitions };
        let Some(naive) = Naive::explore(&net) else { continue };
        let formulas: Vec<_> =
            (0..9).map(|at| Formula::random(&mut dice, &net, 1 + at / 3, OPERATORS)).collect();
        let system = system(&[net.component(0..5, 0..net.transitions.len())], &formulas);
        let (whole, part) = (system.verify(Budget::of(10_000)), system.verify(Budget::of(4)));
        let markings: std::collections::HashSet<_> =
            naive.states.iter().map(|one| &one.tokens).collect();
        let space = whole.space.unwrap();
        assert_eq!(space.states, markings.len(), "{net:?}");
        assert_eq!(
            space.has_deadlock(),
            Some(naive.successors.iter().any(Vec::is_empty)),
            "{net:?}"
        );
        for ((formula, claim), early) in formulas.iter().zip(&whole.claims).zip(&part.claims) {
            let expected = naive.truth(formula)[0];
            assert_eq!(claim.holds, Some(expected), "{} on {net:?}", claim.formula);
            assert_ne!(early.holds, Some(!expected), "{} on a part of {net:?}", claim.formula);
            naive.check_counterexample(formula, claim);
            answers[usize::from(expected)] += 1;
            settled_early += usize::from(space.states > 10 && early.holds.is_some());
        }
    }
    assert!(
        answers.iter().all(|&count| count > 800) && settled_early > 100,
        "{answers:?} {settled_early}"
    );
}

/// Three components in a row, each with three places. Some can take from the next, and not just give.
fn chain(dice: &mut Dice) -> Net {
    let transition = |number: usize| {
        let places = if number < 6 && dice.one_in(10) { 4 } else { 3 };
        Transition::random(dice, number / 3 * 3, places, if number < 6 { 4 } else { 3 })
    };
    let transitions = (0..9).map(transition).collect();
    Net { transitions, tokens: (0..9).map(|_| dice.below(2) as u32).collect() }
}

fn files_of(net: &Net) -> Vec<String> {
    [0, 3, 6].map(|first| net.component(first..9.min(first + 4), first..first + 3)).into()
}

#[test]
fn a_property_has_the_same_result_on_its_components_as_on_all() {
    let (mut on_fewer, mut untouched) = (0, 0);
    for mut dice in Dice::cases(300) {
        let (mut net, changed) = (chain(&mut dice), dice.below(3));
        let Some(naive) = Naive::explore(&net) else { continue };
        let operators = |at: usize| &OPERATORS[..if at < 6 { 7 } else { OPERATORS.len() }];
        let formulas: Vec<_> =
            (0..8).map(|at| Formula::random(&mut dice, &net, 1 + at % 3, operators(at))).collect();
        let before = system(&files_of(&net), &formulas).verify(Budget::of(10_000));
        for (formula, claim) in formulas.iter().zip(&before.claims) {
            assert_eq!(claim.holds, Some(naive.truth(formula)[0]), "{} on {net:?}", claim.formula);
            naive.check_counterexample(formula, claim);
            on_fewer += usize::from(claim.components.len() < 3);
        }

        let other = chain(&mut dice);
        net.transitions[changed * 3..][..3]
            .clone_from_slice(&other.transitions[changed * 3..][..3]);
        let Some(naive) = Naive::explore(&net) else { continue };
        let is_changed = |path: &Path| path == Path::new(&format!("c{changed}"));
        let after =
            system(&files_of(&net), &formulas).verify_changed(&is_changed, Budget::of(10_000));
        for (formula, old) in formulas.iter().zip(&before.claims) {
            let claim = after.claims.iter().find(|claim| claim.name == old.name).unwrap_or(old);
            assert_eq!(claim.holds, Some(naive.truth(formula)[0]), "{} on {net:?}", claim.formula);
        }
        untouched += after.untouched.len();
    }
    assert!(on_fewer > 300 && untouched > 100, "{on_fewer} {untouched}");
}
