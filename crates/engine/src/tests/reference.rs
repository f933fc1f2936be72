//! A second interpreter of the language, which shares no code with the product and has no net: a
//! candidate is simply what is left of the scenario.

use crate::Verdict;

use super::letters::LetterFrame;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step {
    /// The order in which the steps are written.
    pub number: usize,
    pub letter: char,
    pub expects_good: bool,
    pub within: Option<i64>,
    pub after: Option<i64>,
    /// 0 for `erase`, 1 for no action, 2 for `duplicate`.
    pub copies: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    Step(Step),
    Wait(i64),
    Loop {
        min: u32,
        max: Option<u32>,
        body: Vec<Node>,
    },
    Opt(Vec<Node>),
    Alt(Vec<Vec<Node>>),
    Par(Vec<Vec<Node>>),
    /// These letters must not come in this order; the number is how many have. It stands between
    /// two steps.
    Neg(Vec<char>, usize),
    /// These steps, all of whose letters are named. It stands behind a step.
    Strict(Vec<Step>, usize),
}

/// A token with what it has left to do; or several, with what follows once all are done.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Rest {
    Token { since: i64, todo: Vec<Node> },
    Split { branches: Vec<Rest>, then: Vec<Node> },
}

/// A step that silent moves lead to, and what is left once it has fired.
#[derive(Clone)]
struct Next {
    step: Step,
    opens: i64,
    since: i64,
    /// The fired token has the time `FIRED`.
    rest: Rest,
    /// What runs beside the step at that point.
    beside: Vec<Rest>,
}

const FIRED: i64 = i64::MAX;

#[derive(Default)]
struct Future {
    steps: Vec<Next>,
    /// When the end can be reached at the earliest, and the token's time then.
    ends: Vec<(i64, i64)>,
}

fn joined(first: &[Node], then: &[Node]) -> Vec<Node> {
    [first, then].concat()
}

/// Whether one can get through with no step and no wait. Then a loop's `min` demands nothing.
fn is_free(nodes: &[Node]) -> bool {
    nodes.iter().all(|node| match node {
        Node::Opt(_) => true,
        Node::Loop { min, body, .. } => *min == 0 || is_free(body),
        Node::Alt(branches) => branches.iter().any(|branch| is_free(branch)),
        Node::Par(branches) => branches.iter().all(|branch| is_free(branch)),
        Node::Step(_) | Node::Wait(_) | Node::Neg(..) | Node::Strict(..) => false,
    })
}

impl Future {
    fn of(rest: &Rest) -> Self {
        let mut future = Self::default();
        match rest {
            Rest::Token { since, todo } => future.walk(todo, i64::MIN, *since),
            Rest::Split { branches, then } => future.split(branches, then, i64::MIN),
        }
        future
    }

    fn walk(&mut self, todo: &[Node], opens: i64, since: i64) {
        let Some((first, then)) = todo.split_first() else { return self.ends.push((opens, since)) };
        let mut step = |step: &Step, todo| {
            let rest = Rest::Token { since: FIRED, todo };
            self.steps.push(Next { step: step.clone(), opens, since, rest, beside: Vec::new() });
        };
        match first {
            Node::Step(first) => step(first, then.to_vec()),
            Node::Strict(steps, done) if done + 1 == steps.len() => {
                step(&steps[*done], then.to_vec())
            }
            Node::Strict(steps, done) => {
                step(&steps[*done], joined(&[Node::Strict(steps.clone(), done + 1)], then))
            }
            Node::Neg(..) => self.walk(then, opens, since),
            Node::Wait(time) => self.walk(then, opens.max(since + time), since + time),
            Node::Opt(body) => [joined(body, then), then.to_vec()]
                .iter()
                .for_each(|todo| self.walk(todo, opens, since)),
            Node::Alt(branches) => {
                branches.iter().for_each(|branch| self.walk(&joined(branch, then), opens, since))
            }
            Node::Par(branches) => {
                let token = |todo: &Vec<Node>| Rest::Token { since, todo: todo.clone() };
                self.split(&branches.iter().map(token).collect::<Vec<_>>(), then, opens);
            }
            Node::Loop { min, max, body } => {
                let again = Node::Loop {
                    min: min.saturating_sub(1),
                    max: max.map(|max| max.saturating_sub(1)),
                    body: body.clone(),
                };
                let then_again = joined(&[again], then);
                if *min > 0 && !is_free(body) {
                    return self.walk(&joined(body, &then_again), opens, since);
                }
                self.walk(then, opens, since);
                if *max != Some(0) {
                    // An iteration that nothing demands has to fire a step.
                    let mut iteration = Self::default();
                    iteration.walk(body, opens, since);
                    for mut next in iteration.steps {
                        let (Rest::Token { todo, .. } | Rest::Split { then: todo, .. }) =
                            &mut next.rest;
                        todo.extend(then_again.clone());
                        self.steps.push(next);
                    }
                }
            }
        }
    }

    fn split(&mut self, branches: &[Rest], then: &[Node], opens: i64) {
        let mut ends = vec![(opens, i64::MIN)];
        for (index, branch) in branches.iter().enumerate() {
            let future = Self::of(branch);
            for mut next in future.steps {
                let mut others = branches.to_vec();
                others.remove(index);
                next.beside.extend(others.clone());
                others.insert(index, next.rest);
                let rest = Rest::Split { branches: others, then: then.to_vec() };
                self.steps.push(Next { rest, opens: next.opens.max(opens), ..next });
            }
            let pairs = ends
                .iter()
                .flat_map(|a| future.ends.iter().map(move |b| (a.0.max(b.0), a.1.max(b.1))));
            ends = pairs.collect();
            ends.sort_unstable();
            ends.dedup();
        }
        for (opens, since) in ends {
            self.walk(then, opens, since);
        }
    }
}

impl Next {
    fn is_in_time(&self, now: i64) -> bool {
        self.step.within.is_none_or(|within| now <= self.since + within)
    }
}

impl Rest {
    fn stamp(&mut self, now: i64) {
        match self {
            Self::Token { since, .. } if *since == FIRED => *since = now,
            Self::Token { .. } => {}
            Self::Split { branches, .. } => {
                branches.iter_mut().for_each(|branch| branch.stamp(now))
            }
        }
    }

    /// Whether every token can go on, through a step that `accepts` allows or to its end.
    fn can_go_on(&self, accepts: &impl Fn(&Next) -> bool) -> bool {
        let future = Future::of(self);
        let leads_on =
            |next: &Next| accepts(next) && next.beside.iter().all(|other| other.can_go_on(accepts));
        !future.ends.is_empty() || future.steps.iter().any(leads_on)
    }

    /// Shows a frame to the `neg`s and `strict`s that tokens stand at. False if it breaks one.
    fn watch(&mut self, letter: char) -> bool {
        let todo = match self {
            Self::Split { branches, .. } => {
                return branches.iter_mut().all(|branch| branch.watch(letter));
            }
            Self::Token { todo, .. } => todo,
        };
        match todo.first_mut() {
            Some(Node::Neg(letters, seen)) => {
                *seen += usize::from(letters[*seen] == letter);
                *seen < letters.len()
            }
            Some(Node::Strict(steps, done)) => {
                steps[*done].letter == letter || steps.iter().all(|step| step.letter != letter)
            }
            _ => true,
        }
    }

    fn can_end(&self, now: i64) -> bool {
        Future::of(self).ends.iter().any(|end| end.0 <= now)
    }

    fn is_done(&self, now: i64) -> bool {
        let is_pending = |Next { step, opens, .. }: &Next| {
            *opens <= now && (step.copies != 1 || step.within.or(step.after).is_some())
        };
        self.can_end(now) && !Future::of(self).steps.iter().any(is_pending)
    }
}

/// The candidates after a frame, and how many copies of it go on.
fn take_frame(candidates: Vec<Rest>, frame: &LetterFrame) -> (Vec<Rest>, usize) {
    let (mut kept, mut fired) = (Vec::new(), Vec::new());
    for mut candidate in candidates {
        if !candidate.watch(frame.letter) {
            continue;
        }
        let mut matches = Future::of(&candidate).steps;
        matches.retain(|next| next.step.letter == frame.letter && next.opens <= frame.time);
        if matches.is_empty() {
            kept.push(candidate);
        }
        fired.extend(matches.into_iter().filter(|next| {
            next.is_in_time(frame.time)
                && next.step.after.is_none_or(|after| frame.time >= next.since + after)
                && (frame.is_good || !next.step.expects_good)
        }));
    }
    let copies =
        fired.iter().min_by_key(|next| next.step.number).map_or(1, |first| first.step.copies);
    for mut next in fired.into_iter().filter(|next| next.step.copies == copies) {
        next.rest.stamp(frame.time);
        kept.push(next.rest);
    }
    kept.sort();
    kept.dedup();
    (kept, copies)
}

/// Goes through time one millisecond after the other.
pub fn run(scenario: &[Node], trace: &[LetterFrame]) -> (Verdict, Vec<usize>) {
    let mut candidates = vec![Rest::Token { since: 0, todo: scenario.to_vec() }];
    let mut copies = vec![1; trace.len()];
    let mut frames = trace.iter().enumerate().peekable();
    let end = trace.last().map_or(0, |frame| frame.time);
    let alive = |candidates: &mut Vec<Rest>, now| {
        candidates.retain(|candidate| candidate.can_go_on(&|next| next.is_in_time(now)))
    };
    let any_done =
        |candidates: &[Rest], now| candidates.iter().any(|candidate| candidate.is_done(now));
    if any_done(&candidates, 0) {
        return (Verdict::Pass, copies);
    }
    for now in 0..=end {
        while let Some((index, frame)) = frames.next_if(|(_, frame)| frame.time == now) {
            (candidates, copies[index]) = take_frame(candidates, frame);
            alive(&mut candidates, now);
            if any_done(&candidates, now) {
                return (Verdict::Pass, copies);
            }
        }
        if now < end {
            alive(&mut candidates, now + 1);
            if any_done(&candidates, now) {
                return (Verdict::Pass, copies);
            }
        }
    }
    let has_time =
        |next: &Next| next.is_in_time(end) && (next.step.within.is_some() || next.opens > end);
    let verdict = if candidates.iter().any(|candidate| candidate.can_end(end)) {
        Verdict::Pass
    } else if candidates.iter().any(|candidate| candidate.can_go_on(&has_time)) {
        Verdict::Inconclusive
    } else {
        Verdict::Fail
    };
    (verdict, copies)
}
