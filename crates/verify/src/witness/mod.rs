//! Witness generation: small captures that together fire every step of a scenario and violate each
//! `neg`.
//!
//! The engine replays each capture before it counts, so its verdict is that of a replay.

mod events;
mod frame_solver;
mod neg_violation;
mod search;
mod setup;
mod signal_map;
mod templates;
mod trace_builder;

use petriwire_engine::{Engine, StopReason, Verdict};
use petriwire_petri::{StepId, Time};
use petriwire_scenario::{LoadError, Span, Suite};
use petriwire_wire::Frame;

use self::search::{MAX_FRAMES, Objective, WitnessSearch};
use self::setup::WitnessSetup;
use crate::check::check;
use crate::coverage::has_violated;
use crate::scenario_parts::{main_steps, outer_negs, watch_span};

/// The witnesses of one scenario.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Witnesses {
    /// The name of the scenario's file.
    pub source: String,
    /// The passing ones first, and those that violate a `neg` last.
    pub captures: Vec<Witness>,
    /// Each step that none fires and each `neg` that none violates, with the reason.
    pub gaps: Vec<(Span, String)>,
}

/// A generated capture, and what it does to its scenario.
#[derive(Debug)]
#[non_exhaustive]
pub struct Witness {
    /// `None` until the caller saves it and sets this.
    pub file: Option<std::path::PathBuf>,
    /// In the order of their times. There is at least one.
    pub frames: Vec<WitnessFrame>,
    /// What the engine says when it replays the frames.
    pub verdict: Verdict,
    /// The steps that it fires, each once.
    pub fires: Vec<Span>,
    /// The `neg` that it was built to violate.
    pub breaks: Option<Span>,
    steps: Vec<StepId>,
}

/// One Ethernet frame of a [`Witness`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WitnessFrame {
    /// Nanoseconds since the Unix epoch. Every witness starts at the same time.
    pub time: Time,
    /// From the destination address on, without a checksum at the end.
    pub bytes: Vec<u8>,
    /// Why the frame is there, for the capture file.
    pub comment: String,
}

/// Generates the witnesses of the test with this index in [`Suite::tests`], and panics if there is
/// no such test. The error is a mistake in one of its properties.
pub fn witnesses(suite: &Suite, test: usize) -> Result<Witnesses, LoadError> {
    let scenario = &suite.tests()[test];
    let checked = check(scenario, suite.fields())?;
    let setup = WitnessSetup::new(scenario, suite.fields());
    let replay = |frames, objective| confirm(suite, test, frames, objective);
    let mut search = WitnessSearch::new(&setup, &replay);
    let is_alive = |step: &StepId| !checked.dead_steps.contains(step);
    let alive: Vec<StepId> = main_steps(&scenario.net).filter(is_alive).collect();
    if checked.can_pass != Some(false) && search.meet(Objective::Pass(None)) {
        for &step in &alive {
            search.meet(Objective::Pass(Some(step)));
        }
    }
    for &step in alive.iter().rev() {
        search.meet(Objective::Reach(step));
    }
    remove_redundant(&mut search.captures);
    let mut gaps = Vec::new();
    for step in main_steps(&scenario.net).filter(|step| !search.covered[step.index()]) {
        let reason = match search.is_buildable[step.index()] {
            _ if !is_alive(&step) => "it can never fire".to_owned(),
            Some(false) => "no frame could be built for it".to_owned(),
            _ if search.is_too_long => format!("it takes more than {MAX_FRAMES} frames"),
            _ => "no capture was found that fires it".to_owned(),
        };
        gaps.push((scenario.step(step).site.clone(), reason));
    }
    for watch in outer_negs(&scenario.net).filter(|&watch| !search.meet(Objective::Violate(watch)))
    {
        gaps.push((
            watch_span(scenario, watch).clone(),
            "no capture was found that breaks it".into(),
        ));
    }
    Ok(Witnesses { source: scenario.source.name.clone(), captures: search.captures, gaps })
}

/// Drops each capture whose steps all fire in others with the same verdict.
fn remove_redundant(captures: &mut Vec<Witness>) {
    for at in (0..captures.len()).rev() {
        let one = captures.remove(at);
        let peers = || captures.iter().filter(|other| other.verdict == one.verdict);
        let is_elsewhere = |step| peers().any(|other| other.steps.binary_search(step).is_ok());
        if peers().next().is_none() || !one.steps.iter().all(is_elsewhere) {
            captures.insert(at, one);
        }
    }
}

/// Replays the frames through the engine. They are a witness if that meets the objective.
fn confirm(
    suite: &Suite,
    test: usize,
    frames: Vec<WitnessFrame>,
    objective: Objective,
) -> Option<Witness> {
    let (scenario, mut engine) = (&suite.tests()[test], Engine::new(suite));
    engine.start(test, frames.first()?.time);
    for (frame, number) in frames.iter().zip(1..) {
        engine.handle_frame(Frame::ethernet(number, frame.time, &frame.bytes), 0);
        while engine.poll_transmit().is_some() {}
    }
    engine.stop(test, frames.last()?.time, StopReason::InputEnded);
    let outcome = engine.take_outcome(test)?;
    let has_fired = |step: &StepId| outcome.fired[step.index()] > 0;
    let mut breaks = None;
    let is_met = match objective {
        Objective::Pass(step) => outcome.verdict == Verdict::Pass && step.iter().all(has_fired),
        Objective::Reach(step) => has_fired(&step),
        Objective::Violate(watch) => {
            breaks = Some(watch_span(scenario, watch).clone());
            has_violated(&outcome, watch)
        }
    };
    let steps: Vec<StepId> = main_steps(&scenario.net).filter(has_fired).collect();
    let fires = steps.iter().map(|&step| scenario.step(step).site.clone()).collect();
    is_met.then_some(Witness { file: None, frames, verdict: outcome.verdict, fires, breaks, steps })
}
