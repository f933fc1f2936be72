//! Gathers what a test has found into its outcome.

use std::sync::Arc;

use petriwire_petri::{GameResult, HaltReason, History, StepId, Time};
use petriwire_scenario::{ParticipantId, StationSelector, closest_match};
use petriwire_wire::FieldTable;

use super::Test;
use crate::explain;
use crate::outcome::{FiredStep, Outcome, Verdict};
use crate::stations::Stations;

impl Test {
    /// For a test that still runs, how it stands at `now`.
    pub fn outcome(&self, fields: &Arc<FieldTable>, stations: &Stations, now: Time) -> Outcome {
        let standing = self.game.snapshot(&self.scenario.net);
        let firings =
            standing.as_ref().map(|standing| standing.history.firings()).unwrap_or_default();
        let awaited = standing.as_ref().map_or(&[][..], |standing| &standing.awaited);
        let bindings =
            standing.as_ref().map(|standing| standing.memory.bindings.clone()).unwrap_or_default();
        let participants = (0..self.scenario.participants.len()).map(ParticipantId);
        let mut outcome = Outcome {
            name: self.scenario.name().to_owned(),
            verdict: Verdict::Inconclusive,
            reason: "it is still running".into(),
            scenario: self.scenario.clone(),
            fields: fields.clone(),
            started: self.started,
            ended: self.ended.unwrap_or(now),
            steps_omitted: standing.as_ref().map_or(0, |standing| standing.history.count())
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
            fired: standing
                .as_ref()
                .map_or(&History::default(), |standing| standing.history)
                .counts(self.scenario.steps.len()),
            signals: Vec::new(),
            culprit: None,
            awaited: awaited.iter().map(|one| one.step).collect(),
            near_miss: None,
            clues: Vec::new(),
            evidence: Vec::new(),
            marking: standing.as_ref().map(|standing| standing.marking.clone()).unwrap_or_default(),
            stations: participants.map(|id| self.cast.station(id, &bindings)).collect(),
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
        match (&self.spoiled, self.game.result()) {
            (Some(reason), _) => outcome.mark_inconclusive(reason),
            (None, Some(ending)) => {
                missed = explain::ending(&mut outcome, ending, awaited, self.stop);
                self.add_details(&mut outcome, ending, &missed, stations);
            }
            (None, None) => {}
        }
        self.add_signals(&mut outcome, &missed);
        outcome.trace = self.traced(&outcome, stations);
        outcome
    }

    fn add_details(
        &self,
        outcome: &mut Outcome,
        ending: &GameResult,
        missed: &[StepId],
        stations: &Stations,
    ) {
        self.look_back(outcome, ending, missed, stations);
        if let GameResult::Halted(HaltReason::Undecided(_)) = ending {
            outcome.reason = format!("frame {}: {}", self.last_frame, outcome.reason);
            outcome.evidence.push(self.last_frame);
        }
        outcome.evidence.extend(outcome.near_miss.as_ref().map(|miss| miss.frame));
        outcome.evidence.sort_unstable();
        outcome.evidence.dedup();
        self.note_strangers(outcome, missed, stations);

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
    fn note_strangers(&self, outcome: &mut Outcome, missed: &[StepId], stations: &Stations) {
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
