//! Tests of the token game, with letters as events.

use std::sync::Arc;

use super::context::Context;
use super::{Game, MAX_ATTEMPTS};
use crate::tests::nets::Block::{self, Alt, Given, Loop, Neg, Par, Strict, Wait};
use crate::tests::nets::{acting, after, net, step, steps, within};
use crate::{
    AwaitedStep, Evaluator, Event, Failure, FailureCause, GameContext, GameResult, HaltReason,
    Match, Net, QuantityId, StepId, Time, WatchId,
};

const NO_VALUE: u32 = u32::MAX;

struct IdAsValue;

impl Evaluator for IdAsValue {
    /// The number of the last `m` event.
    type Memory = u64;

    fn quantity(&self, id: QuantityId, _: &u64) -> Option<i64> {
        (id.0 != NO_VALUE).then_some(id.0.into())
    }
}

/// A capital letter matches the step but not its `expect`; `?` cannot be decided.
struct Letter {
    net: Arc<Net>,
    letter: char,
    number: u64,
    time: Time,
}

impl Event<u64> for Letter {
    fn number(&self) -> u64 {
        self.number
    }

    fn time(&self) -> Time {
        self.time
    }

    fn test(&mut self, step: StepId, memory: &u64) -> Match<u64> {
        match self.is_named_by(step, memory) {
            None => Match::Unknown,
            Some(false) => Match::No,
            Some(true) => Match::Yes {
                as_expected: self.letter.is_lowercase(),
                memory: (self.letter == 'm').then_some(self.number),
            },
        }
    }

    fn is_named_by(&mut self, step: StepId, _: &u64) -> Option<bool> {
        let letter = u32::from(self.letter.to_ascii_lowercase());
        (self.letter != '?').then(|| self.net.step_transition(step).origin == letter)
    }
}

/// A game that started at time 0.
struct Fixture {
    net: Arc<Net>,
    ctx: GameContext<IdAsValue>,
    game: Game<u64>,
    events: u64,
}

impl Fixture {
    fn new(blocks: &[Block]) -> Self {
        let net = Arc::new(net(blocks));
        let mut ctx = GameContext::new(net.clone(), IdAsValue);
        Self { game: Game::new(&mut ctx, 0, 0), net, ctx, events: 0 }
    }

    /// Sends the letters at the times 1, 2, 3 and so on.
    fn run(blocks: &[Block], letters: &str) -> Self {
        let mut fixture = Self::new(blocks);
        for (letter, time) in letters.chars().zip(1..) {
            fixture.send(letter, time);
        }
        fixture
    }

    fn send(&mut self, letter: char, time: Time) -> Option<StepId> {
        self.events += 1;
        let mut event = Letter { net: self.net.clone(), letter, number: self.events, time };
        self.game.handle_event(&mut self.ctx, &mut event)
    }

    fn advance(&mut self, time: Time) {
        self.game.advance(&mut self.ctx, time);
    }

    fn is_running(&self) -> bool {
        self.game.result().is_none()
    }

    fn has_passed(&self) -> bool {
        matches!(self.game.result(), Some(GameResult::Passed))
    }

    fn failure(&self) -> &Failure {
        let Some(GameResult::Failed(failure)) = self.game.result() else {
            panic!("{:?} is no failure", self.game.result());
        };
        failure
    }

    fn halt_reason(&self) -> Option<HaltReason> {
        match self.game.result()? {
            GameResult::Halted(reason) => Some(*reason),
            _ => None,
        }
    }
}

#[test]
fn steps_fire_in_order_and_other_events_are_ignored() {
    let mut run = Fixture::new(&steps("ab"));
    let fired = [('b', 1), ('x', 2), ('a', 3)].map(|(letter, time)| run.send(letter, time));
    assert_eq!(fired, [None, None, Some(StepId(0))]);
    assert!(run.is_running());
    run.send('b', 4);
    assert!(run.has_passed());
    assert_eq!(run.send('b', 5), None);
}

#[test]
fn parallel_branches_interleave() {
    let blocks = [Par(vec![steps("ab"), steps("c")]), step('d')];
    let passes = |letters| Fixture::run(&blocks, letters).has_passed();
    assert_eq!(
        ["abcd", "acbd", "cabd", "abdc", "bacd"].map(passes),
        [true, true, true, false, false]
    );
}

#[test]
fn an_ambiguous_event_keeps_both_candidates_until_they_merge() {
    let blocks = [Alt(vec![steps("ab"), steps("ac"), steps("ab")]), step('d')];
    assert_eq!(Fixture::run(&blocks, "a").game.candidates.len(), 3);
    assert_eq!(Fixture::run(&blocks, "ab").game.candidates.len(), 2);
    assert!(Fixture::run(&blocks, "abd").has_passed() && Fixture::run(&blocks, "acd").has_passed());
}

#[test]
fn of_steps_with_different_actions_the_first_wins() {
    let blocks = [Alt(vec![vec![acting('a', 1), step('b')], vec![acting('a', 2), step('c')]])];
    let mut run = Fixture::new(&blocks);
    assert_eq!([run.send('a', 1), run.send('c', 2)], [Some(StepId(0)), None]);
    run.send('b', 3);
    assert!(run.has_passed());
}

#[test]
fn an_event_wins_a_tie_with_a_deadline() {
    let mut run = Fixture::new(&[step('a'), within('b', 10)]);
    run.send('a', 5);
    assert_eq!(run.game.next_wakeup(), Some(15));
    run.advance(15);
    run.send('b', 15);
    assert!(run.has_passed());
}

#[test]
fn a_missed_deadline_fails_at_the_deadline() {
    let mut run = Fixture::run(&[step('a'), within('b', 10)], "a");
    assert_eq!(run.send('b', 12), None);
    let Failure { cause, event, time, in_precondition } = run.failure();
    assert_eq!(*cause, FailureCause::Missed { step: StepId(1), since: 1, deadline: 11 });
    assert_eq!((*event, *time, *in_precondition), (None, 11, false));
}

#[test]
fn an_optional_step_may_be_missing_but_not_late() {
    let blocks = [Alt(vec![vec![within('a', 10)], vec![]]), step('b')];
    let [mut missing, mut late] = [(); 2].map(|()| Fixture::new(&blocks));
    missing.send('b', 20);
    late.send('a', 20);
    assert!(missing.has_passed());
    assert_eq!(
        late.failure().cause,
        FailureCause::TooLate { step: StepId(0), since: 0, deadline: 10 }
    );
}

#[test]
fn an_early_event_fails_after_but_is_ignored_during_a_wait() {
    let early = Fixture::run(&[after('a', 2)], "a");
    assert_eq!(
        early.failure().cause,
        FailureCause::TooSoon { step: StepId(0), since: 0, earliest: 2 }
    );
    assert!(Fixture::run(&[after('a', 2)], "xa").has_passed());
    assert!(Fixture::run(&[Wait(2), step('a')], "a").is_running());
    assert!(Fixture::run(&[Wait(2), step('a')], "aa").has_passed());
}

#[test]
fn each_parallel_branch_has_its_own_clock() {
    let blocks = [Par(vec![vec![step('a'), within('b', 10)], vec![within('c', 5)]])];
    let mut run = Fixture::run(&blocks, "xxa");
    run.advance(100);
    assert_eq!(
        run.failure().cause,
        FailureCause::Missed { step: StepId(2), since: 0, deadline: 5 }
    );
}

#[test]
fn a_failed_precondition_is_reported_before_other_causes() {
    let other = vec![step('a'), step('b')];
    let run = Fixture::run(&[Alt(vec![other, vec![step('a'), Given(steps("b"))]])], "aB");
    assert_eq!(run.failure().cause, FailureCause::NotAsExpected { step: StepId(3) });
    assert_eq!((run.failure().in_precondition, run.failure().event), (true, Some(2)));
}

#[test]
fn the_end_of_the_input_gives_the_best_result() {
    let finish = |blocks: &[Block]| {
        let mut run = Fixture::new(blocks);
        run.game.finish(&mut run.ctx, 5);
        format!("{:?}", run.game.result().unwrap())
    };
    assert_eq!(finish(&steps("a")), "NeverCame");
    assert_eq!(finish(&[Given(steps("a"))]), "AwaitsPrecondition");
    assert_eq!(finish(&[Alt(vec![steps("a"), vec![within('b', 10)]])]), "HadTimeLeft");
    assert_eq!(finish(&[Neg(None, steps("x"))]), "Passed");
}

#[test]
fn a_neg_is_watched_only_between_its_neighbours() {
    let blocks = [step('a'), Neg(None, steps("xy")), step('b')];
    for letters in ["xyab", "xayb", "axb", "ayxb"] {
        assert!(Fixture::run(&blocks, letters).has_passed(), "{letters}");
    }
    let run = Fixture::run(&blocks, "axzyb");
    let FailureCause::Forbidden { firings, .. } = &run.failure().cause else { panic!() };
    assert_eq!(firings.iter().map(|firing| firing.event).collect::<Vec<_>>(), [2, 4]);
}

#[test]
fn a_neg_wins_a_tie_with_the_step_after_it() {
    let run = Fixture::run(&[Neg(None, steps("a")), step('a')], "a");
    assert!(matches!(run.failure().cause, FailureCause::Forbidden { .. }));
}

#[test]
fn attempts_at_a_neg_overlap() {
    let blocks = [Neg(None, vec![step('x'), within('y', 2)]), step('b')];
    assert!(Fixture::run(&blocks, "x..yb").has_passed());
    assert_eq!(Fixture::run(&blocks, "x.xyb").failure().event, Some(4));
}

#[test]
fn a_neg_with_a_period_includes_its_last_instant() {
    let blocks = [Neg(Some(3), steps("x"))];
    assert_eq!(Fixture::run(&blocks, "..x").failure().time, 3);
    assert!(Fixture::run(&blocks, "...x").has_passed());
}

#[test]
fn a_violated_neg_blocks_only_its_own_alternative() {
    let blocks = [Alt(vec![vec![Neg(None, steps("x")), step('a')], steps("b")])];
    assert!(Fixture::run(&blocks, "xb").has_passed());
    assert!(matches!(Fixture::run(&blocks, "xa").failure().cause, FailureCause::Forbidden { .. }));
}

#[test]
fn strict_rejects_its_own_events_out_of_turn() {
    let blocks = [Strict(steps("abc"))];
    assert!(Fixture::run(&blocks, "axbc").has_passed());
    let cause = FailureCause::OutOfTurn { watch: WatchId(0), step: StepId(2) };
    assert_eq!(Fixture::run(&blocks, "ac").failure().cause, cause);
}

#[test]
fn what_cannot_be_decided_halts_the_game() {
    let undecided = Fixture::run(&steps("a"), "?");
    assert_eq!(undecided.halt_reason(), Some(HaltReason::Undecided(StepId(0))));
    let no_value = Fixture::new(&[within('a', NO_VALUE)]);
    assert_eq!(no_value.halt_reason(), Some(HaltReason::NoValue(QuantityId(NO_VALUE))));
}

#[test]
fn too_many_attempts_halt_the_game() {
    let body = Alt(vec![steps("xy"); MAX_ATTEMPTS + 1]);
    let run = Fixture::run(&[Neg(None, vec![body]), step('a')], "x");
    assert_eq!(run.halt_reason(), Some(HaltReason::TooManyAttempts(WatchId(0))));
}

#[test]
fn a_firing_stores_its_memory() {
    let run = Fixture::run(&steps("ma"), "xm");
    assert_eq!([1, 2].map(|event| run.game.memory_after(event)), [None, Some(&2)]);
    assert_eq!(run.game.enabled(2).collect::<Vec<_>>(), [(StepId(1), &2)]);
}

#[test]
fn a_deferred_pass_waits_for_its_time() {
    let mut run = Fixture::run(&steps("a"), "a");
    run.game.defer_pass_until(10);
    run.advance(10);
    assert!(run.is_running());
    run.advance(11);
    assert!(run.has_passed());
}

#[test]
fn a_snapshot_lists_the_awaited_steps() {
    let run = Fixture::new(&[Alt(vec![steps("a"), vec![]]), Wait(5), within('b', 10)]);
    let a = AwaitedStep { step: StepId(0), is_needed: false, opens: Time::MIN, deadline: None };
    let b = AwaitedStep { step: StepId(1), is_needed: true, opens: 5, deadline: Some(15) };
    assert_eq!(run.game.snapshot(&run.net).unwrap().awaited, [a, b]);
}

#[test]
fn the_history_of_a_long_loop_keeps_its_ends_and_counts_the_rest() {
    let run = Fixture::run(&[Loop(1000, 1000, steps("a")), step('b')], &("a".repeat(1000) + "b"));
    let history = run.game.furthest_candidate().unwrap().0;
    let events: Vec<u64> = history.firings().iter().map(|firing| firing.event).collect();
    assert!(run.has_passed());
    assert_eq!(events, (1..=100).chain(901..=1001).collect::<Vec<_>>());
    assert_eq!((history.count(), history.counts(2)), (1001, vec![1000, 1]));
}

/// Sends every word of up to `length` letters through both paths, and compares the whole state.
fn assert_paths_agree(
    run: &mut Fixture,
    fast: &Game<u64>,
    slow: &Game<u64>,
    word: &str,
    length: usize,
) {
    if word.len() == length || fast.result().is_some() {
        return;
    }
    for letter in "abxA".chars() {
        let (mut fast, mut slow, word) = (fast.clone(), slow.clone(), format!("{word}{letter}"));
        let (number, time) = (word.len() as u64, word.len() as Time);
        let mut event = Letter { net: run.net.clone(), letter, number, time };
        let fired = fast.handle_event(&mut run.ctx, &mut event);
        slow.advance(&mut run.ctx, time);
        run.ctx.reset_work();
        let expected = slow.run_guarded(|game| game.take_slow_path(&mut run.ctx, &mut event));
        assert_eq!(fired, expected.flatten(), "{word}");
        assert_eq!(format!("{fast:?}"), format!("{slow:?}"), "{word}");
        assert_paths_agree(run, &fast, &slow, &word, length);
    }
}

#[test]
fn the_fast_path_agrees_with_the_slow_path() {
    for blocks in [
        vec![Loop(4, 4, steps("a")), step('b')],
        vec![Loop(0, 4, steps("a")), step('b')],
        vec![Loop(1, 9, steps("a")), within('b', 1)],
        vec![Loop(3, 9, vec![within('a', 2)]), after('b', 2)],
        vec![Loop(0, 9, steps("a")), step('a'), step('b')],
        vec![Par(vec![vec![Loop(4, 9, steps("a"))], vec![Wait(2), step('b')]])],
        vec![Loop(1, 9, steps("a")), Neg(None, vec![step('x'), within('x', 1)]), step('b')],
        vec![Neg(Some(2), steps("x")), Strict(steps("aab"))],
    ] {
        let mut run = Fixture::new(&blocks);
        let game = run.game.clone();
        assert_paths_agree(&mut run, &game, &game, "", 5);
    }
}

#[test]
fn a_loop_of_one_step_is_a_self_loop() {
    let mut run = Fixture::run(&[Loop(9, 9, steps("a"))], "a");
    assert!(run.game.candidates[0].try_self_loop(0, StepId(0), 2, 2));
}

#[test]
fn games_that_share_a_cache_stay_independent() {
    let mut first = Fixture::run(&steps("ab"), "a");
    let mut ctx = first.ctx.with_evaluator(IdAsValue);
    let game = Game::new(&mut ctx, 0, 0);
    let mut second = Fixture { net: first.net.clone(), ctx, game, events: 0 };
    assert_eq!([first.send('b', 2), second.send('b', 2)], [Some(StepId(1)), None]);
}

#[test]
fn the_relevant_steps_include_those_of_watches() {
    let relevant = |letters| {
        let run = Fixture::run(&[Neg(None, steps("xy")), step('a'), Strict(steps("bc"))], letters);
        let mut steps = std::collections::BTreeSet::new();
        run.game.for_each_relevant_step(&run.net, |step, _| {
            steps.insert(step.0);
        });
        Vec::from_iter(steps)
    };
    assert_eq!(["", "x", "a"].map(relevant), [vec![0, 2], vec![0, 1, 2], vec![3, 4]]);
}

#[test]
fn only_a_single_token_without_watches_is_steady() {
    let is_steady = |blocks: &[Block]| {
        let run = Fixture::new(blocks);
        run.game.steady_place(&run.net) == Some(run.net.start())
    };
    assert!(is_steady(&[within('a', 5)]));
    assert!(!is_steady(&[after('a', 5)]) && !is_steady(&[Neg(None, steps("x")), step('a')]));
}

#[test]
fn fast_forward_restarts_the_deadline_and_records_one_firing() {
    let mut run = Fixture::run(&[Loop(9, 9, vec![within('a', 10)])], "a");
    run.game.fast_forward(&mut run.ctx, StepId(0), 50, 400);
    assert_eq!(run.game.next_wakeup(), Some(410));
    let firings = run.game.furthest_candidate().unwrap().0.firings();
    assert_eq!(
        firings.iter().map(|one| (one.event, one.time)).collect::<Vec<_>>(),
        [(1, 1), (50, 400)]
    );
}

#[test]
fn only_a_game_that_timed_out_can_resume() {
    let mut unexpected = Fixture::run(&[within('a', 10)], "A");
    assert!(unexpected.game.resume_after_timeout(&mut unexpected.ctx, 50).is_none());

    let mut run = Fixture::new(&[within('a', 10)]);
    run.advance(50);
    run.game = run.game.resume_after_timeout(&mut run.ctx, 50).unwrap();
    assert_eq!(run.game.next_wakeup(), Some(60));
    run.send('a', 60);
    assert!(run.has_passed());
}
