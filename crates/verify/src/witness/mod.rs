//! Small captures that together fire every step of a scenario, and break each `neg`.
//!
//! Each is judged by the engine before it counts, so its verdict is that of a replay.

mod breach;
mod rehearsal;
mod repair;
mod search;
mod stage;
mod templates;
mod wiring;

use petriwire_engine::{Engine, Outcome, Stop, Verdict};
use petriwire_petri::{StepId, Time};
use petriwire_scenario::{LoadError, Site, Suite};
use petriwire_wire::Frame;

use self::rehearsal::Rehearsal;
use self::search::{Aim, MAX_FRAMES, Search};
use self::stage::Stage;
use crate::check::check;
use crate::coverage::{has_broken, own_negs};
use crate::orders::own_steps;

#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Witnesses {
    /// The name of the scenario's file.
    pub source: String,
    pub captures: Vec<Witness>,
    /// Each step that none fires and each `neg` that none breaks, with the reason.
    pub gaps: Vec<(Site, String)>,
}

#[derive(Debug)]
#[non_exhaustive]
pub struct Witness {
    /// Where it has been saved.
    pub file: Option<std::path::PathBuf>,
    pub frames: Vec<WitnessFrame>,
    pub verdict: Verdict,
    /// The steps that it fires, each once.
    pub fires: Vec<Site>,
    /// The `neg` that it breaks.
    pub breaks: Option<Site>,
    steps: Vec<StepId>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WitnessFrame {
    pub time: Time,
    pub bytes: Vec<u8>,
    /// Why it is there.
    pub comment: String,
}

/// `test` is a position in [`Suite::tests`].
pub fn witnesses(suite: &Suite, test: usize) -> Result<Witnesses, LoadError> {
    let scenario = &suite.tests()[test];
    let findings = check(scenario, suite.fields())?;
    let stage = Stage::new(scenario, suite.fields());
    let found = Witnesses { source: scenario.source.name.clone(), ..Witnesses::default() };
    let mut author = Author { suite, test, search: Search::new(&stage), found };
    let steps: Vec<StepId> = own_steps(&scenario.net).collect();
    let alive: Vec<StepId> =
        steps.iter().copied().filter(|step| !findings.dead_steps.contains(step)).collect();
    if findings.can_pass != Some(false) && author.add(Aim::Pass(None)) {
        for &step in &alive {
            author.add(Aim::Pass(Some(step)));
        }
    }
    for &step in alive.iter().rev() {
        author.add(Aim::Reach(step));
    }
    author.drop_needless();
    for step in steps.into_iter().filter(|step| !author.search.covered[step.index()]) {
        let reason = match () {
            () if findings.dead_steps.contains(&step) => "it can never fire".to_owned(),
            () if author.search.is_buildable[step.index()] == Some(false) => {
                "no frame could be built for it".to_owned()
            }
            () if author.search.is_too_long => format!("it takes more than {MAX_FRAMES} frames"),
            () => "no capture was found that fires it".to_owned(),
        };
        author.found.gaps.push((scenario.step(step).site.clone(), reason));
    }
    for watch in own_negs(&scenario.net) {
        if !author.add(Aim::Break(watch)) {
            let site = scenario.origin(scenario.net.watch(watch).origin).clone();
            author.found.gaps.push((site, "no capture was found that breaks it".into()));
        }
    }
    Ok(author.found)
}

struct Author<'a> {
    suite: &'a Suite,
    test: usize,
    search: Search<'a>,
    found: Witnesses,
}

impl Author<'_> {
    /// Gives whether the aim is met now.
    fn add(&mut self, aim: Aim) -> bool {
        let (suite, test) = (self.suite, self.test);
        if let Aim::Pass(Some(step)) | Aim::Reach(step) = aim
            && self.search.covered[step.index()]
        {
            return true;
        }
        let found = self.search.find(aim, &|rehearsal| confirm(suite, test, rehearsal, aim));
        let Some(witness) = found else { return false };
        witness.steps.iter().for_each(|step| self.search.covered[step.index()] = true);
        self.found.captures.push(witness);
        true
    }

    /// Drops each capture whose steps all fire in others with the same verdict.
    fn drop_needless(&mut self) {
        let captures = &mut self.found.captures;
        for at in (0..captures.len()).rev() {
            let one = captures.remove(at);
            let peers = || captures.iter().filter(|other| other.verdict == one.verdict);
            let is_elsewhere = |step| peers().any(|other| other.steps.binary_search(step).is_ok());
            if peers().next().is_none() || !one.steps.iter().all(is_elsewhere) {
                captures.insert(at, one);
            }
        }
    }
}

fn confirm(suite: &Suite, test: usize, rehearsal: &Rehearsal, aim: Aim) -> Option<Witness> {
    let (scenario, frames) = (&suite.tests()[test], rehearsal.capture());
    let outcome = replay(suite, test, &frames)?;
    let has_fired = |step: &StepId| outcome.fired[step.index()] > 0;
    let mut breaks = None;
    let is_met = match aim {
        Aim::Pass(step) => outcome.verdict == Verdict::Pass && step.iter().all(has_fired),
        Aim::Reach(step) => has_fired(&step),
        Aim::Break(watch) => {
            breaks = Some(scenario.origin(scenario.net.watch(watch).origin).clone());
            has_broken(&outcome, watch)
        }
    };
    let steps: Vec<StepId> = own_steps(&scenario.net).filter(has_fired).collect();
    let fires = steps.iter().map(|&step| scenario.step(step).site.clone()).collect();
    is_met.then_some(Witness { file: None, frames, verdict: outcome.verdict, fires, breaks, steps })
}

fn replay(suite: &Suite, test: usize, frames: &[WitnessFrame]) -> Option<Outcome> {
    let mut engine = Engine::new(suite);
    engine.start(test, frames.first()?.time);
    for (frame, number) in frames.iter().zip(1..) {
        engine.handle_frame(Frame::ethernet(number, frame.time, &frame.bytes), 0);
        while engine.poll_transmit().is_some() {}
    }
    engine.stop(test, frames.last()?.time, Stop::InputEnded);
    engine.take_outcome(test)
}
