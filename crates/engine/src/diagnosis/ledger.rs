//! The findings so far: occurrences with one cause are folded, and consequences tied to causes.

use std::collections::VecDeque;

use petriwire_petri::Time;
use petriwire_scenario::Severity;
use rustc_hash::FxHashMap;

use super::case::{Occurrence, Word, World, spell};
use super::report::{Finding, FindingUpdate};

/// For each rule and severity.
pub(super) const MAX_FINDINGS: usize = 1000;
const MAX_FRAMES: usize = 1000;
const MAX_SPANS: usize = 100;
/// A finding that recurs is news again after this long.
const RETELLING: Time = 10_000_000_000;
const MAX_NEWS: usize = 1000;

struct Entry {
    first: Occurrence,
    count: u64,
    frames: Vec<u64>,
    frames_omitted: u64,
    /// From when until when the first occurrences lasted.
    spans: Vec<(Time, Time)>,
    last: Time,
}

#[derive(Default)]
pub(super) struct Ledger {
    entries: Vec<Entry>,
    by_key: FxHashMap<u64, usize>,
    counts: FxHashMap<(String, Severity), usize>,
    /// Occurrences for whose findings there was no room.
    pub omitted: u64,
    pub news: Option<VecDeque<FindingUpdate>>,
    /// When each finding was last told.
    told: FxHashMap<u64, Time>,
}

impl Entry {
    fn new(first: Occurrence) -> Self {
        let (frames, spans) = (first.frames.clone(), vec![(first.since, first.until)]);
        Self { count: 1, frames, frames_omitted: 0, spans, last: first.since, first }
    }

    fn add(&mut self, next: Occurrence) {
        self.count += 1;
        self.last = self.last.max(next.since);
        let room = MAX_FRAMES.saturating_sub(self.frames.len()).min(next.frames.len());
        self.frames.extend(&next.frames[..room]);
        self.frames_omitted += (next.frames.len() - room) as u64;
        self.spans.extend((self.spans.len() < MAX_SPANS).then_some((next.since, next.until)));
        if next.since < self.first.since {
            self.first = next;
        }
    }

    fn finding(&self, world: &World) -> Finding {
        let (first, mut frames) = (&self.first, self.frames.clone());
        frames.sort_unstable();
        frames.dedup();
        let mut times: Vec<Time> =
            self.spans.iter().map(|span| span.0.saturating_sub(world.start)).collect();
        times.sort_unstable();
        Finding {
            rule: first.rule.reports.clone(),
            severity: first.severity,
            station: first
                .subject
                .as_ref()
                .map(|word| spell(std::slice::from_ref(word), world.plant)),
            frames,
            frames_omitted: self.frames_omitted,
            count: self.count,
            caused_by: None,
            text: spell(&first.text, world.plant),
            advice: spell(&first.advice, world.plant),
            times,
            last_time: self.last.saturating_sub(world.start),
            source: first.rule.name.to_string(),
        }
    }

    /// When the latest of its occurrences began that can have brought the other about.
    fn could_cause(&self, effect: &Occurrence, named: &str, within: Time) -> Option<Time> {
        let cause = &self.first;
        let is_related = match (cause.ends, effect.ends) {
            (Some(one), Some(other)) if cause.parties.len() > 1 => one == other,
            _ => {
                let is_party = |mac| effect.parties.contains(mac);
                cause.subject == effect.subject
                    || matches!(&cause.subject, Some(Word::Station(mac)) if is_party(mac))
                    || cause.ends.is_none()
                        && cause.parties.len() > 1
                        && cause.parties.iter().any(is_party)
            }
        };
        // Of two findings of one kind, only the earlier can be the cause.
        let latest = if named == effect.rule.reports { effect.since } else { effect.at };
        let is_near = |span: &&(Time, Time)| {
            span.0 <= latest && effect.since <= span.1.saturating_add(within)
        };
        is_related.then(|| self.spans.iter().filter(is_near).map(|span| span.0).max())?
    }
}

impl Ledger {
    pub fn tells_news(&self) -> bool {
        self.news.is_some()
    }

    /// Takes what an instance has come to. `told` is what it was said to be before.
    pub fn enter(&mut self, occurrences: Vec<Occurrence>, told: &[Finding], world: &World) {
        if occurrences.is_empty() {
            told.iter().for_each(|finding| self.push(FindingUpdate::Withdrawn(finding.clone())));
        }
        if told.iter().all(|old| occurrences.iter().all(|new| new.severity != old.severity)) {
            self.tell(&occurrences, world);
        }
        for occurrence in occurrences {
            if let Some(&at) = self.by_key.get(&occurrence.key) {
                self.entries[at].add(occurrence);
                continue;
            }
            let count = self
                .counts
                .entry((occurrence.rule.reports.clone(), occurrence.severity))
                .or_default();
            if *count == MAX_FINDINGS {
                self.omitted += 1;
                continue;
            }
            *count += 1;
            self.by_key.insert(occurrence.key, self.entries.len());
            self.entries.push(Entry::new(occurrence));
        }
    }

    /// Gives those that were news.
    pub fn tell(&mut self, occurrences: &[Occurrence], world: &World) -> Vec<Finding> {
        let mut told = Vec::new();
        for occurrence in occurrences.iter().take(if self.tells_news() { usize::MAX } else { 0 }) {
            if self.told.len() >= MAX_NEWS {
                self.told.retain(|_, &mut time| world.now.saturating_sub(time) < RETELLING);
            }
            let is_old = self
                .told
                .get(&occurrence.key)
                .is_some_and(|&time| world.now.saturating_sub(time) < RETELLING);
            if !is_old && self.told.len() < MAX_NEWS {
                self.told.insert(occurrence.key, world.now);
                let earlier =
                    self.by_key.get(&occurrence.key).map_or(0, |&at| self.entries[at].count);
                told.push(Finding {
                    count: earlier + 1,
                    ..Entry::new(occurrence.clone()).finding(world)
                });
            }
        }
        told.iter().for_each(|finding| self.push(FindingUpdate::Found(finding.clone())));
        told
    }

    fn push(&mut self, item: FindingUpdate) {
        self.news
            .iter_mut()
            .filter(|news| news.len() < MAX_NEWS)
            .for_each(|news| news.push_back(item.clone()));
    }

    pub fn findings(&self, world: &World) -> Vec<Finding> {
        let mut entries: Vec<&Entry> = self.entries.iter().collect();
        entries.sort_by_key(|entry| {
            (entry.first.since, entry.first.at, entry.frames.first(), entry.first.rule.name.text())
        });
        let mut by_rule = FxHashMap::<&str, Vec<usize>>::default();
        for (at, entry) in entries.iter().enumerate() {
            let (reports, name) = (&*entry.first.rule.reports, entry.first.rule.name.text());
            for called in std::iter::once(reports).chain((name != reports).then_some(name)) {
                by_rule.entry(called).or_default().push(at);
            }
        }
        let mut findings: Vec<Finding> = entries.iter().map(|entry| entry.finding(world)).collect();
        for (effect, entry) in entries.iter().enumerate() {
            let follows_from_it = |at| {
                std::iter::successors(Some(at), |&at: &usize| findings[at].caused_by)
                    .any(|at| at == effect)
            };
            let cause = entry.first.causes.iter().find_map(|(name, within)| {
                let dated = by_rule.get(&**name)?.iter().filter_map(|&at| {
                    Some((entries[at].could_cause(&entry.first, name, *within)?, at))
                });
                dated.filter(|&(_, at)| !follows_from_it(at)).max().map(|(_, at)| at)
            });
            findings[effect].caused_by = cause;
        }
        findings
    }
}
