//! The findings so far. Equal violations are merged, and each finding is linked to its cause.

use std::collections::VecDeque;

use petriwire_petri::Time;
use petriwire_scenario::Severity;
use rustc_hash::FxHashMap;

use super::finding_builder::{TextPart, Violation, render_text};
use super::report::{Finding, FindingUpdate};
use super::view::PlantView;

/// For each rule and severity.
pub(super) const MAX_FINDINGS: usize = 1000;
const MAX_FRAMES: usize = 1000;
const MAX_SPANS: usize = 100;
/// A finding that recurs is announced again after this time.
const REANNOUNCE_AFTER: Time = 10_000_000_000;
const MAX_UPDATES: usize = 1000;

struct StoredFinding {
    first: Violation,
    count: u64,
    frames: Vec<u64>,
    frames_omitted: u64,
    /// The start and end of the first violations.
    spans: Vec<(Time, Time)>,
    last: Time,
}

#[derive(Default)]
pub(super) struct FindingStore {
    entries: Vec<StoredFinding>,
    by_key: FxHashMap<u64, usize>,
    counts: FxHashMap<(String, Severity), usize>,
    /// How many violations were dropped because of [`MAX_FINDINGS`].
    pub omitted: u64,
    pub updates: Option<VecDeque<FindingUpdate>>,
    /// When each finding was last announced.
    announced: FxHashMap<u64, Time>,
}

impl StoredFinding {
    fn new(first: Violation) -> Self {
        let (frames, spans) = (first.frames.clone(), vec![(first.since, first.until)]);
        Self { count: 1, frames, frames_omitted: 0, spans, last: first.since, first }
    }

    fn add(&mut self, next: Violation) {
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

    fn finding(&self, view: &PlantView) -> Finding {
        let (first, mut frames) = (&self.first, self.frames.clone());
        frames.sort_unstable();
        frames.dedup();
        let mut times: Vec<Time> =
            self.spans.iter().map(|span| span.0.saturating_sub(view.start())).collect();
        times.sort_unstable();
        Finding {
            rule: first.rule.reports.clone(),
            severity: first.severity,
            station: first.subject.clone().map(|part| render_text(&[part], view.inventory)),
            frames,
            frames_omitted: self.frames_omitted,
            count: self.count,
            caused_by: None,
            text: render_text(&first.text, view.inventory),
            advice: render_text(&first.advice, view.inventory),
            times,
            last_time: self.last.saturating_sub(view.start()),
            source: first.rule.name.to_string(),
        }
    }

    /// The start of its latest violation that can have caused `effect`.
    fn could_cause(&self, effect: &Violation, named: &str, within: Time) -> Option<Time> {
        let cause = &self.first;
        let is_related = match (cause.pair, effect.pair) {
            (Some(one), Some(other)) if cause.parties.len() > 1 => one == other,
            _ => {
                let is_party = |mac| effect.parties.contains(mac);
                cause.subject == effect.subject
                    || matches!(&cause.subject, Some(TextPart::Station(mac)) if is_party(mac))
                    || cause.pair.is_none()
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

impl FindingStore {
    pub fn is_announcing(&self) -> bool {
        self.updates.is_some()
    }

    /// Adds the final result of an instance. `announced` is what was reported while it was open.
    pub fn add_result(
        &mut self,
        violations: Vec<Violation>,
        announced: &[Finding],
        view: &PlantView,
    ) {
        if violations.is_empty() {
            for finding in announced {
                self.push(FindingUpdate::Withdrawn(finding.clone()));
            }
        }
        if announced.iter().all(|old| violations.iter().all(|new| new.severity != old.severity)) {
            self.announce(&violations, view);
        }
        for violation in violations {
            if let Some(&at) = self.by_key.get(&violation.key) {
                self.entries[at].add(violation);
                continue;
            }
            let kind = (violation.rule.reports.clone(), violation.severity);
            let count = self.counts.entry(kind).or_default();
            if *count == MAX_FINDINGS {
                self.omitted += 1;
                continue;
            }
            *count += 1;
            self.by_key.insert(violation.key, self.entries.len());
            self.entries.push(StoredFinding::new(violation));
        }
    }

    /// Queues an update for each violation that was not announced recently, and returns those.
    pub fn announce(&mut self, violations: &[Violation], view: &PlantView) -> Vec<Finding> {
        let mut announced = Vec::new();
        if !self.is_announcing() {
            return announced;
        }
        let is_recent = |time: Time| view.now().saturating_sub(time) < REANNOUNCE_AFTER;
        for violation in violations {
            if self.announced.len() >= MAX_UPDATES {
                self.announced.retain(|_, time| is_recent(*time));
            }
            let is_old = self.announced.get(&violation.key).is_some_and(|&time| is_recent(time));
            if !is_old && self.announced.len() < MAX_UPDATES {
                self.announced.insert(violation.key, view.now());
                let earlier =
                    self.by_key.get(&violation.key).map_or(0, |&at| self.entries[at].count);
                announced.push(Finding {
                    count: earlier + 1,
                    ..StoredFinding::new(violation.clone()).finding(view)
                });
            }
        }
        announced.iter().for_each(|finding| self.push(FindingUpdate::Found(finding.clone())));
        announced
    }

    fn push(&mut self, item: FindingUpdate) {
        if let Some(updates) = self.updates.as_mut().filter(|updates| updates.len() < MAX_UPDATES) {
            updates.push_back(item);
        }
    }

    pub fn findings(&self, view: &PlantView) -> Vec<Finding> {
        let mut entries: Vec<&StoredFinding> = self.entries.iter().collect();
        entries.sort_by_key(|entry| {
            (entry.first.since, entry.first.at, entry.frames.first(), entry.first.rule.name.text())
        });
        let mut by_rule = FxHashMap::<&str, Vec<usize>>::default();
        for (at, entry) in entries.iter().enumerate() {
            let (reports, name) = (&*entry.first.rule.reports, entry.first.rule.name.text());
            for name in std::iter::once(reports).chain((name != reports).then_some(name)) {
                by_rule.entry(name).or_default().push(at);
            }
        }
        let mut findings: Vec<Finding> = entries.iter().map(|entry| entry.finding(view)).collect();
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
