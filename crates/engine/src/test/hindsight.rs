//! Looks back from a failure for the frames that explain it.

use std::ops::RangeInclusive;

use petriwire_petri::{AwaitedStep, Failure, FailureCause, GameResult, Match, StepId};
use petriwire_scenario::{ParticipantId, ParticipantRef, Term, format_duration};
use petriwire_wire::{Decoder, FieldTable, Packet, Value};

use super::Test;
use crate::judge::{Arrival, Memory};
use crate::miss::{Miss, Obstacle, in_words};
use crate::outcome::{NearMiss, Outcome};
use crate::stations::{Mac, Stations, format_mac};
use crate::trace::Trace;

/// Fields that tell of an error, and the values that do.
const STATUSES: [(&str, RangeInclusive<i128>); 4] = [
    ("pn_io.status_code", 1..=i128::MAX),
    ("pn_dcp.block_error", 1..=i128::MAX),
    ("dcerpc.pkt_type", 3..=3),
    ("dcerpc.pkt_type", 6..=6),
];

struct Hindsight<'a> {
    test: &'a Test,
    outcome: &'a Outcome,
    stations: &'a Stations,
    memory: &'a Memory,
    awaited: &'a [AwaitedStep],
}

impl Test {
    /// Fills in the near miss and the clues, for the steps that were missed.
    pub(super) fn look_back(
        &self,
        outcome: &mut Outcome,
        ending: &GameResult,
        missed: &[StepId],
        stations: &Stations,
    ) {
        let Some(standing) = self.game.snapshot(&self.scenario.net) else { return };
        let look = Hindsight {
            test: self,
            outcome,
            stations,
            memory: standing.memory,
            awaited: &standing.awaited,
        };
        let kept = missed.iter().rev().filter_map(|&step| Some((step, self.misses.of(step)?)));
        let nearest = kept
            .filter(|&(step, miss)| !look.is_beside_the_point(step, miss))
            .max_by_key(|(_, miss)| miss.obstacle.nearness().0);
        let is_misaddressed = nearest.is_some_and(|(_, miss)| is_misaddressed(miss));
        let nearest = nearest.map(|(step, miss)| look.describe(step, miss));
        let is_culprit = matches!(ending, GameResult::Failed(Failure { event: Some(_), .. }))
            && nearest.as_ref().is_some_and(|miss| outcome.evidence.contains(&miss.frame));
        let (early, clue) = if is_culprit { (None, None) } else { look.search(missed) };

        let late = look.late(ending);
        let by_nearness =
            if is_misaddressed { [late, early, nearest] } else { [late, nearest, early] };
        let mut found = by_nearness.into_iter().flatten();
        outcome.near_miss = found.next();
        outcome.clues = found.collect();
        let is_known =
            |frame| outcome.near_miss.iter().chain(&outcome.clues).any(|one| one.frame == frame);
        let clue = clue.filter(|clue| !is_known(clue.frame));
        outcome.clues.extend(clue);
    }

    /// The trace, in which the frames that an explanation names stand on their own.
    pub(super) fn traced(&self, outcome: &Outcome, stations: &Stations) -> Option<Trace> {
        let tracer = self.trace.as_ref()?;
        let mut wanted = outcome.evidence.clone();
        wanted.extend(outcome.clues.iter().map(|clue| clue.frame));
        wanted.extend(
            outcome.steps.last().filter(|_| outcome.culprit.is_some()).map(|last| last.frame),
        );
        wanted.retain(|&frame| frame > 0);
        Some(tracer.trace(&wanted, &self.misses, stations))
    }
}

fn is_misaddressed(miss: &Miss) -> bool {
    matches!(miss.obstacle, Obstacle::Selection { is_misaddressed: true, .. })
}

fn reports_error(packet: &Packet, fields: &FieldTable) -> bool {
    STATUSES.iter().any(|(name, errors)| {
        let mut values = fields.find(name).into_iter().flat_map(|field| packet.values(field));
        values.any(|value| matches!(value, Value::Int(code) if errors.contains(&code)))
    })
}

impl Hindsight<'_> {
    fn station(&self, party: ParticipantRef) -> Option<Mac> {
        self.outcome.stations[party?.0]
    }

    fn is_reversed(&self, step: StepId, miss: &Miss) -> bool {
        let step = self.outcome.scenario.step(step);
        let ends = [miss.ends.destination, miss.ends.source];
        ends == [step.sender, step.receiver].map(|party| self.station(party))
            && !ends.contains(&None)
    }

    /// Other stations' traffic says nothing about a step that has fired before, and cyclic data
    /// always flows the other way too.
    fn is_beside_the_point(&self, step: StepId, miss: &Miss) -> bool {
        is_misaddressed(miss)
            && (self.outcome.fired[step.index()] > 0
                || miss.is_periodic && self.is_reversed(step, miss))
    }

    fn describe(&self, step: StepId, miss: &Miss) -> NearMiss {
        let term = miss.obstacle.term(&self.outcome.scenario, step);
        let mut parts =
            Vec::from_iter(is_misaddressed(miss).then(|| self.wrong_station(step, miss)));
        if let Some(term) = term {
            let mut values = miss.values_in_words(term, &self.outcome.fields);
            values.extend(self.labels_in_words(term, miss.frame));
            parts.extend((!values.is_empty()).then(|| values.join(", ")));
        }
        parts.extend(miss.summary.as_deref().map(without_repetition).map(str::to_owned));
        let term = term.map(|term| term.site.text().to_owned());
        NearMiss { frame: miss.frame, time: miss.time, step, text: parts.join("; "), term }
    }

    /// "call.dcerpc.dg_seqnum is 0", for the labels in a term that still stand for the same frames.
    fn labels_in_words(&self, term: &Term, frame: u64) -> Vec<String> {
        let (scenario, mut words) = (&self.outcome.scenario, Vec::new());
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
                if let Some(kept) =
                    self.memory.labels.get(slot).filter(|_| names.any(|one| one == name))
                {
                    words.push(in_words(&name, field, kept.values()));
                }
            }
        }
        words
    }

    fn wrong_station(&self, id: StepId, miss: &Miss) -> String {
        let (scenario, step) = (&self.outcome.scenario, self.outcome.scenario.step(id));
        let [source, destination] =
            [miss.ends.source, miss.ends.destination].map(|end| self.name(end));
        if self.is_reversed(id, miss) {
            return format!("wrong station: it went the other way, from {source} to {destination}");
        }
        let wanted = |party: ParticipantRef| match self.station(party) {
            Some(mac) => format!("{} ({})", scenario.participant_name(party), format_mac(mac)),
            None => scenario.participant_name(party).to_owned(),
        };
        let fits = |parties| {
            self.test.cast.fit(parties, &miss.ends, &self.memory.bindings, self.stations).is_some()
        };
        let (sender, receiver) = (wanted(step.sender), wanted(step.receiver));
        let has_selectors = |id: &ParticipantId| !scenario.participants[id.0].selectors.is_empty();
        let described = [step.sender, step.receiver].into_iter().flatten().filter(has_selectors);
        let described: Vec<&str> =
            described.map(|id| scenario.participant_name(Some(id))).collect();
        match (fits([step.sender, None]), fits([None, step.receiver])) {
            (true, true) if !described.is_empty() => format!(
                "wrong station: it came before {} had shown the address or name that picks it out",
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
        match self.stations.names().filter(|name| self.stations.with_name(name) == station).min() {
            Some(name) => format!("{name:?} ({})", format_mac(mac)),
            None => format_mac(mac),
        }
    }

    fn late(&self, ending: &GameResult) -> Option<NearMiss> {
        let &GameResult::Failed(Failure {
            cause: FailureCause::Missed { step, deadline, .. }, ..
        }) = ending
        else {
            return None;
        };
        let (frame, time) = self.test.late_frame?;
        let text = format!("it came {} too late", format_duration(time.saturating_sub(deadline)));
        Some(NearMiss { frame, time, step, text, term: None })
    }

    /// Finds two of the latest frames: one that would have fired a step had it been its turn; and,
    /// since the last firing, the first that reports an error, or else the awaited sender's last.
    fn search(&self, missed: &[StepId]) -> (Option<NearMiss>, Option<NearMiss>) {
        let (scenario, fields) = (&self.outcome.scenario, &self.outcome.fields);
        let Some(&step) = missed.first() else { return (None, None) };
        let (sender, receiver) = (scenario.step(step).sender, scenario.step(step).receiver);
        let statuses = STATUSES.iter().filter_map(|status| fields.find(status.0));
        let mut decoder =
            Decoder::new(fields.clone(), scenario.fields().iter().copied().chain(statuses));
        let (mut early, mut error, mut last_heard) = (None, None, None);
        for traced in self.test.misses.recent() {
            let (frame, time, ends) = (traced.number, traced.time, traced.ends());
            let packet = decoder.decode(traced.frame());
            if self.outcome.steps.iter().any(|fired| fired.frame == frame) {
                (error, last_heard) = (None, None);
                continue;
            }
            if packet.fragment().is_some_and(|fragment| !fragment.completes) {
                continue;
            }
            let found = |step, text| Some(NearMiss { frame, time, step, text, term: None });
            let arrival = Arrival {
                packet: &packet,
                port: 0,
                now: time,
                ends,
                stations: self.stations,
                signals: None,
            };
            if let Some(&step) = missed.iter().find(|&&step| self.would_fire(step, &arrival)) {
                early = found(step, format!("{}; {}", self.too_early(frame), packet.summary()));
            }
            let fits = |parties| {
                self.test.cast.fit(parties, &ends, &self.memory.bindings, self.stations).is_some()
            };
            let words = |verb| format!("{} {verb} {}", self.name(ends.source), packet.summary());
            if error.is_none()
                && reports_error(&packet, fields)
                && (fits([sender, receiver]) || fits([receiver, sender]))
            {
                error = found(step, words("sent"));
            } else if self.station(sender).is_some() && fits([sender, receiver]) {
                last_heard = found(step, words("last sent"));
            }
        }
        (
            early,
            error.or(last_heard
                .filter(|_| missed.iter().all(|&step| self.test.misses.of(step).is_none()))),
        )
    }

    /// Of a step that has fired before, earlier frames are only earlier rounds; one of several ways
    /// on may be to start over; and from a step's miss on, it was its turn.
    fn would_fire(&self, step: StepId, arrival: &Arrival) -> bool {
        let frame = arrival.packet.frame().number;
        self.outcome.fired[step.index()] == 0
            && self.awaited.iter().all(|one| one.step != step || one.is_needed)
            && self.outcome.scenario.step(step).is_message()
            && self.outcome.scenario.step(step).signals.is_empty()
            && !self.outcome.evidence.contains(&frame)
            && self.test.misses.of(step).is_none_or(|miss| frame < miss.frame)
            && matches!(self.test.peek(step, self.memory, arrival), Match::Yes { .. })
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

/// "Connect response, Connect refused, …" need not say twice what it is.
fn without_repetition(summary: &str) -> &str {
    let first_word = |text| str::split(text, ' ').next();
    match summary.split_once(", ") {
        Some((kind, rest)) if first_word(kind) == first_word(rest) => rest,
        _ => summary,
    }
}
