//! Failure analysis: searches the earlier frames for those that explain a failure.

use std::ops::RangeInclusive;

use petriwire_petri::{AwaitedStep, Failure, FailureCause, GameResult, Match, StepId};
use petriwire_scenario::{ParticipantId, ParticipantRef, Term, format_duration};
use petriwire_wire::{Decoder, FieldTable, Packet, Value};

use super::TestRun;
use super::outcome::{NearMiss, Outcome};
use super::trace::Trace;
use crate::intake::{Endpoints, Mac, Stations, Traffic, format_mac, is_whole};
use crate::matching::{Incoming, Memory, Mismatch, NearMatch, describe_field};

/// Status fields, each with the values that mean an error.
const STATUSES: [(&str, RangeInclusive<i128>); 4] = [
    ("pn_io.status_code", 1..=i128::MAX),
    ("pn_dcp.block_error", 1..=i128::MAX),
    ("dcerpc.pkt_type", 3..=3),
    ("dcerpc.pkt_type", 6..=6),
];

struct FailureAnalysis<'a> {
    test: &'a TestRun,
    outcome: &'a Outcome,
    traffic: &'a Traffic,
    memory: &'a Memory,
    awaited: &'a [AwaitedStep],
}

impl TestRun {
    /// Fills in the near miss and the clues, for the steps that were missed.
    pub(super) fn analyse_failure(
        &self,
        outcome: &mut Outcome,
        result: &GameResult,
        missed: &[StepId],
        traffic: &Traffic,
    ) {
        let Some(snapshot) = self.game.snapshot(&self.scenario.net) else { return };
        let analysis = FailureAnalysis {
            test: self,
            outcome,
            traffic,
            memory: snapshot.memory,
            awaited: &snapshot.awaited,
        };
        let closest =
            missed.iter().rev().filter_map(|&step| Some((step, self.near_matches.of(step)?)));
        let nearest = closest
            .filter(|&(step, miss)| !analysis.is_irrelevant(step, miss))
            .max_by_key(|(_, miss)| miss.mismatch.closeness().0);
        let is_misaddressed = nearest.is_some_and(|(_, miss)| is_misaddressed(miss));
        let nearest = nearest.map(|(step, miss)| analysis.describe(step, miss));
        let is_culprit = matches!(result, GameResult::Failed(Failure { event: Some(_), .. }))
            && nearest.as_ref().is_some_and(|miss| outcome.evidence.contains(&miss.frame));
        let (early, clue) = if is_culprit { (None, None) } else { analysis.search(missed) };

        let late = analysis.late(result);
        let by_closeness =
            if is_misaddressed { [late, early, nearest] } else { [late, nearest, early] };
        let mut found = by_closeness.into_iter().flatten();
        outcome.near_miss = found.next();
        outcome.clues = found.collect();
        let is_known =
            |frame| outcome.near_miss.iter().chain(&outcome.clues).any(|one| one.frame == frame);
        let clue = clue.filter(|clue| !is_known(clue.frame));
        outcome.clues.extend(clue);
    }

    /// The trace, with a separate entry for each frame that the explanation names.
    pub(super) fn trace_for(&self, outcome: &Outcome, stations: &Stations) -> Option<Trace> {
        let recorder = self.trace.as_ref()?;
        let mut wanted = outcome.evidence.clone();
        wanted.extend(outcome.clues.iter().map(|clue| clue.frame));
        wanted.extend(
            outcome.steps.last().filter(|_| outcome.culprit.is_some()).map(|last| last.frame),
        );
        wanted.retain(|&frame| frame > 0);
        Some(recorder.trace(&wanted, &self.recent, stations))
    }
}

fn is_misaddressed(miss: &NearMatch) -> bool {
    matches!(miss.mismatch, Mismatch::Selection { is_misaddressed: true, .. })
}

fn reports_error(packet: &Packet, fields: &FieldTable) -> bool {
    STATUSES.iter().any(|(name, errors)| {
        let mut values = fields.find(name).into_iter().flat_map(|field| packet.values(field));
        values.any(|value| matches!(value, Value::Int(code) if errors.contains(&code)))
    })
}

impl FailureAnalysis<'_> {
    fn station(&self, participant: ParticipantRef) -> Option<Mac> {
        self.outcome.stations[participant?.0]
    }

    fn goes_between(&self, parties: [ParticipantRef; 2], endpoints: &Endpoints) -> bool {
        let (bindings, stations) = (&self.memory.bindings, &self.traffic.stations);
        self.test.participants.match_endpoints(parties, endpoints, bindings, stations).is_some()
    }

    fn is_reversed(&self, step: StepId, miss: &NearMatch) -> bool {
        let step = self.outcome.scenario.step(step);
        let endpoints = [miss.endpoints.destination, miss.endpoints.source];
        endpoints == [step.sender, step.receiver].map(|participant| self.station(participant))
            && !endpoints.contains(&None)
    }

    /// A frame between other stations says nothing about a step that has fired before. Neither does
    /// cyclic data in the opposite direction, which always exists.
    fn is_irrelevant(&self, step: StepId, miss: &NearMatch) -> bool {
        is_misaddressed(miss)
            && (self.outcome.fired[step.index()] > 0
                || miss.is_periodic && self.is_reversed(step, miss))
    }

    fn describe(&self, step: StepId, miss: &NearMatch) -> NearMiss {
        let term = miss.mismatch.term(&self.outcome.scenario, step);
        let mut parts =
            Vec::from_iter(is_misaddressed(miss).then(|| self.wrong_station(step, miss)));
        if let Some(term) = term {
            let mut values = miss.describe_values(term, &self.outcome.fields);
            values.extend(self.describe_labels(term, miss.frame));
            parts.extend((!values.is_empty()).then(|| values.join(", ")));
        }
        parts.extend(miss.summary.as_deref().map(without_repetition).map(str::to_owned));
        let term = term.map(|term| term.site.text().to_owned());
        NearMiss { frame: miss.frame, time: miss.time, step, text: parts.join("; "), term }
    }

    /// "call.dcerpc.dg_seqnum is 0", for each label in a term that has not changed since `frame`.
    fn describe_labels(&self, term: &Term, frame: u64) -> Vec<String> {
        let (scenario, mut texts) = (&self.outcome.scenario, Vec::new());
        let mut seen = Vec::new();
        for fired in self.outcome.steps.iter().rev() {
            let step = scenario.step(fired.step);
            let Some(label) = step.label.as_ref().filter(|label| !seen.contains(label)) else {
                continue;
            };
            seen.push(label);
            for &slot in step.fills.iter().filter(|_| fired.frame < frame) {
                let field = self.outcome.fields.get(scenario.slots[slot].field);
                let name = format!("{label}.{}", field.name());
                let mut names =
                    term.site.text().split(|c: char| !c.is_alphanumeric() && !"._".contains(c));
                if let Some(values) =
                    self.memory.labels.get(slot).filter(|_| names.any(|one| one == name))
                {
                    texts.push(describe_field(&name, field, values.values()));
                }
            }
        }
        texts
    }

    fn wrong_station(&self, id: StepId, miss: &NearMatch) -> String {
        let (scenario, step) = (&self.outcome.scenario, self.outcome.scenario.step(id));
        let [source, destination] = miss.endpoints.stations().map(|end| self.name(end));
        if self.is_reversed(id, miss) {
            return format!("wrong station: it went the other way, from {source} to {destination}");
        }
        let wanted = |participant: ParticipantRef| match self.station(participant) {
            Some(mac) => {
                format!("{} ({})", scenario.participant_name(participant), format_mac(mac))
            }
            None => scenario.participant_name(participant).to_owned(),
        };
        let fits = |parties| self.goes_between(parties, &miss.endpoints);
        let (sender, receiver) = (wanted(step.sender), wanted(step.receiver));
        let has_selectors = |id: &ParticipantId| !scenario.participants[id.0].selectors.is_empty();
        let described = [step.sender, step.receiver].into_iter().flatten().filter(has_selectors);
        let described: Vec<&str> =
            described.map(|id| scenario.participant_name(Some(id))).collect();
        match (fits([step.sender, None]), fits([None, step.receiver])) {
            (true, true) if !described.is_empty() => format!(
                "wrong station: it came before {} had shown the address or name that identifies it",
                described.join(" or ")
            ),
            (true, false) => format!("wrong station: it went to {destination}, not to {receiver}"),
            (false, true) => format!("wrong station: it came from {source}, not from {sender}"),
            _ => format!(
                "wrong station: it went from {source} to {destination}, not from {sender} to {receiver}"
            ),
        }
    }

    fn name(&self, station: Option<Mac>) -> String {
        let Some(mac) = station else { return "everyone".into() };
        if let Some(id) = self.outcome.stations.iter().position(|known| *known == station) {
            return self.outcome.scenario.participants[id].name.clone();
        }
        match self.traffic.stations.first_name_of(mac) {
            Some(name) => format!("{name:?} ({})", format_mac(mac)),
            None => format_mac(mac),
        }
    }

    fn late(&self, result: &GameResult) -> Option<NearMiss> {
        let &GameResult::Failed(Failure {
            cause: FailureCause::Missed { step, deadline, .. }, ..
        }) = result
        else {
            return None;
        };
        let (frame, time) = self.test.late_frame?;
        let text = format!("it came {} too late", format_duration(time.saturating_sub(deadline)));
        Some(NearMiss { frame, time, step, text, term: None })
    }

    /// Searches the recent frames for two. The first matches a missed step, but came before that
    /// step was enabled. The second came after the last firing, and is the first frame that reports
    /// an error, or else the last frame of the awaited sender.
    fn search(&self, missed: &[StepId]) -> (Option<NearMiss>, Option<NearMiss>) {
        let (scenario, fields) = (&self.outcome.scenario, &self.outcome.fields);
        let Some(&step) = missed.first() else { return (None, None) };
        let (sender, receiver) = (scenario.step(step).sender, scenario.step(step).receiver);
        let statuses = STATUSES.iter().filter_map(|status| fields.find(status.0));
        let mut decoder =
            Decoder::new(fields.clone(), scenario.fields().iter().copied().chain(statuses));
        let (mut early, mut error, mut last_sent) = (None, None, None);
        for traced in self.test.recent.iter() {
            let (frame, time, endpoints) = (traced.number, traced.time, traced.endpoints());
            let packet = decoder.decode(traced.frame());
            if self.outcome.steps.iter().any(|fired| fired.frame == frame) {
                (error, last_sent) = (None, None);
                continue;
            }
            if !is_whole(&packet) {
                continue;
            }
            let found = |step, text| Some(NearMiss { frame, time, step, text, term: None });
            let incoming = Incoming {
                packet: &packet,
                port: 0,
                now: time,
                endpoints: &endpoints,
                traffic: self.traffic,
                signals: None,
            };
            if let Some(&step) = missed.iter().find(|&&step| self.would_fire(step, &incoming)) {
                early = found(step, format!("{}; {}", self.too_early(frame), packet.summary()));
            }
            let fits = |parties| self.goes_between(parties, &endpoints);
            let text =
                |verb| format!("{} {verb} {}", self.name(endpoints.source), packet.summary());
            if error.is_none()
                && reports_error(&packet, fields)
                && (fits([sender, receiver]) || fits([receiver, sender]))
            {
                error = found(step, text("sent"));
            } else if self.station(sender).is_some() && fits([sender, receiver]) {
                last_sent = found(step, text("last sent"));
            }
        }
        let has_near_match = missed.iter().any(|&step| self.test.near_matches.of(step).is_some());
        (early, error.or(last_sent.filter(|_| !has_near_match)))
    }

    /// Whether a frame came too early for a step. That is not claimed if the step has fired before
    /// (the frame belongs to an earlier round), if the step is only one of several choices, or if
    /// the frame came after a near match (the step was enabled by then).
    fn would_fire(&self, step: StepId, incoming: &Incoming) -> bool {
        let frame = incoming.number();
        self.outcome.fired[step.index()] == 0
            && self.awaited.iter().all(|one| one.step != step || one.is_needed)
            && self.outcome.scenario.step(step).is_message()
            && self.outcome.scenario.step(step).signals.is_empty()
            && !self.outcome.evidence.contains(&frame)
            && self.test.near_matches.of(step).is_none_or(|miss| frame < miss.frame)
            && matches!(self.test.match_step(step, self.memory, incoming), Match::Yes { .. })
    }

    fn too_early(&self, frame: u64) -> String {
        match self.outcome.steps.iter().find(|fired| fired.frame > frame) {
            Some(next) => format!(
                "it came too early, before {} in frame {}",
                self.outcome.scenario.title(next.step),
                next.frame
            ),
            None => "it came too early, before it was awaited".into(),
        }
    }
}

/// Drops the repeated word from a summary such as "Connect response, Connect refused, …".
fn without_repetition(summary: &str) -> &str {
    let first_word = |text| str::split(text, ' ').next();
    match summary.split_once(", ") {
        Some((kind, rest)) if first_word(kind) == first_word(rest) => rest,
        _ => summary,
    }
}
