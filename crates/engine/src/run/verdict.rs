//! Gathers what a test has found into its outcome.

use petriwire_petri::{GameResult, HaltReason, History, StepId};
use petriwire_scenario::{StationSelector, closest_match};

use super::TestRun;
use super::outcome::{FiredStep, Outcome, Verdict};
use super::reasons::explain_result;
use crate::intake::{Stations, Traffic};

impl TestRun {
    /// For a test that still runs, how it stands at `now`.
    pub fn outcome(&self, traffic: &Traffic) -> Outcome {
        let snapshot = self.game.snapshot(&self.scenario.net);
        let firings =
            snapshot.as_ref().map(|snapshot| snapshot.history.firings()).unwrap_or_default();
        let awaited = snapshot.as_ref().map_or(&[][..], |snapshot| &snapshot.awaited);
        let bindings = snapshot.as_ref().map_or(&[][..], |snapshot| &snapshot.memory.bindings);
        let mut outcome = Outcome {
            name: self.scenario.name().to_owned(),
            verdict: Verdict::Inconclusive,
            reason: "it is still running".into(),
            scenario: self.scenario.clone(),
            fields: traffic.table.clone(),
            started: self.started,
            ended: self.ended.unwrap_or(traffic.clock.now()),
            steps_omitted: snapshot.as_ref().map_or(0, |snapshot| snapshot.history.count())
                - firings.len() as u64,
            steps: firings
                .iter()
                .map(|one| FiredStep {
                    step: one.step,
                    position: one.position,
                    frame: one.event,
                    time: one.time,
                })
                .collect(),
            fired: snapshot
                .as_ref()
                .map_or(&History::default(), |snapshot| snapshot.history)
                .counts(self.scenario.steps.len()),
            signals: Vec::new(),
            culprit: None,
            awaited: awaited.iter().map(|one| one.step).collect(),
            near_miss: None,
            clues: Vec::new(),
            evidence: Vec::new(),
            marking: snapshot.as_ref().map(|snapshot| snapshot.marking.clone()).unwrap_or_default(),
            stations: self.participants.stations(bindings),
            notes: self
                .unsupported
                .iter()
                .map(|one| format!("{} frame(s) could not be read: {}", one.count, one.what))
                .collect(),
            trace: None,
            bridge: None,
        };
        outcome
            .notes
            .extend(self.scenario.unlocked.iter().map(|name| format!("`{name}` was unlocked")));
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

    /// A participant that no station answers to explains a step that never fires.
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
