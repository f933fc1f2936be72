//! Builds the outcome of a test run.

use petriwire_petri::{Firing, GameResult, HaltReason, History, StepId};
use petriwire_scenario::{StationSelector, closest_match};

use super::TestRun;
use super::outcome::{FiredStep, Outcome, Verdict};
use super::reasons::explain_result;
use crate::intake::{Stations, Traffic};

impl TestRun {
    /// For a test that still runs, this is its current state.
    pub fn outcome(&self, traffic: &Traffic) -> Outcome {
        let (snapshot, no_history) = (self.game.snapshot(&self.scenario.net), History::default());
        let history = snapshot.as_ref().map_or(&no_history, |snapshot| snapshot.history);
        let awaited = snapshot.as_ref().map_or(&[][..], |snapshot| &snapshot.awaited);
        let bindings = snapshot.as_ref().map_or(&[][..], |snapshot| &snapshot.memory.bindings);
        let fired = |Firing { step, position, event, time, .. }| FiredStep {
            step,
            position,
            frame: event,
            time,
        };
        let steps: Vec<_> = history.firings().into_iter().map(fired).collect();
        let unread = self
            .unsupported
            .iter()
            .map(|one| format!("{} frame(s) could not be read: {}", one.count, one.what));
        let unlocked = self.scenario.unlocked.iter().map(|name| format!("`{name}` was unlocked"));
        let mut outcome = Outcome {
            name: self.scenario.name().to_owned(),
            verdict: Verdict::Inconclusive,
            reason: "it is still running".into(),
            scenario: self.scenario.clone(),
            fields: traffic.table.clone(),
            started: self.started,
            ended: self.ended.unwrap_or(traffic.clock.now()),
            steps_omitted: history.count() - steps.len() as u64,
            steps,
            fired: history.counts(self.scenario.steps.len()),
            signals: Vec::new(),
            culprit: None,
            awaited: awaited.iter().map(|one| one.step).collect(),
            near_miss: None,
            clues: Vec::new(),
            evidence: Vec::new(),
            marking: snapshot.as_ref().map(|snapshot| snapshot.marking.clone()).unwrap_or_default(),
            stations: self.participants.stations(bindings),
            notes: unread.chain(unlocked).collect(),
            trace: None,
            bridge: None,
        };

        let mut missed = Vec::new();
        match (&self.inconclusive_reason, self.game.result()) {
            (Some(reason), _) => outcome.mark_inconclusive(reason),
            (None, Some(result)) => {
                missed = explain_result(&mut outcome, result, awaited, self.stop);
                self.add_details(&mut outcome, result, &missed, traffic);
            }
            (None, None) => {}
        }
        self.add_signals(&mut outcome, &missed);
        outcome.trace = self.trace_for(&outcome, &traffic.stations);
        outcome.notes.extend(traffic.clock.note());
        outcome
    }

    fn add_details(
        &self,
        outcome: &mut Outcome,
        result: &GameResult,
        missed: &[StepId],
        traffic: &Traffic,
    ) {
        self.analyse_failure(outcome, result, missed, traffic);
        if let GameResult::Halted(HaltReason::Undecided(_)) = result {
            outcome.reason = format!("frame {}: {}", self.last_frame, outcome.reason);
            outcome.evidence.push(self.last_frame);
        }
        outcome.evidence.extend(outcome.near_miss.as_ref().map(|miss| miss.frame));
        outcome.evidence.sort_unstable();
        outcome.evidence.dedup();
        self.note_unseen_participants(outcome, missed, &traffic.stations);

        let saw_nothing = outcome.steps.is_empty()
            && outcome.evidence.is_empty()
            && outcome.verdict == Verdict::Fail;
        if let Some(unread) = self.unsupported.iter().find(|one| one.from_awaited && saw_nothing) {
            outcome.verdict = Verdict::Inconclusive;
            outcome.reason =
                format!("{}, but frames that we cannot read did: {}", outcome.reason, unread.what);
        }
    }

    /// Adds a note for each participant that selects no station, because its steps can never fire.
    fn note_unseen_participants(
        &self,
        outcome: &mut Outcome,
        missed: &[StepId],
        stations: &Stations,
    ) {
        let parties = missed
            .iter()
            .map(|&step| self.scenario.step(step))
            .flat_map(|step| [step.sender, step.receiver]);
        for id in parties.flatten().filter(|id| outcome.stations[id.0].is_none()) {
            let participant = &self.scenario.participants[id.0];
            for selector in &participant.selectors {
                let similar = match selector {
                    StationSelector::Name(name) => closest_match(name, stations.names()),
                    _ => None,
                };
                let hint = similar
                    .map(|name| format!("; there is one named {name:?}"))
                    .unwrap_or_default();
                let note = format!(
                    "no station was seen with {selector}, which {} has{hint}",
                    participant.name
                );
                if !outcome.notes.contains(&note) {
                    outcome.notes.push(note);
                }
            }
        }
    }
}
