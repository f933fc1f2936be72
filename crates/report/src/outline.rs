//! A scenario as it is written, as a sequence diagram.

use petriwire_petri::StepId;
use petriwire_scenario::{Action, Block, Fragment, Scenario, Site, Step};

use crate::Tone;
use crate::sequence::{DiagramRow, SequenceDiagram};

impl SequenceDiagram {
    pub fn of_scenario(scenario: &Scenario) -> Self {
        let mut sequence = Self::new(scenario.name());
        for (id, participant) in scenario.participants.iter().enumerate() {
            let mut parties = scenario.steps.iter().flat_map(|step| [step.sender, step.receiver]);
            if parties.any(|party| party.is_some_and(|party| party.0 == id))
                && let Some(at) = sequence.lifeline(&participant.name)
            {
                let selectors = participant.selectors.iter().map(ToString::to_string);
                sequence.lifelines[at].details = selectors.collect();
            }
        }
        sequence.add_blocks(scenario, &scenario.outline);
        sequence
    }

    fn add_blocks(&mut self, scenario: &Scenario, blocks: &[Block]) {
        for block in blocks {
            match block {
                Block::Step(id) => self.add_step(scenario, *id),
                Block::Wait(site, _) => self.note(site.text(), Tone::Plain),
                Block::Fragment(site, fragment, branches) => {
                    let (keyword, guard) = heading(site);
                    let tone = match fragment {
                        Fragment::Neg { .. } => Tone::Bad,
                        Fragment::Given | Fragment::Ref => Tone::Quiet,
                        _ => Tone::Accent,
                    };
                    self.rows.push(DiagramRow::Open {
                        keyword: keyword.into(),
                        guard: guard.into(),
                        tone,
                    });
                    for (at, branch) in branches.iter().enumerate() {
                        self.rows.extend((at > 0).then_some(DiagramRow::Next));
                        self.add_blocks(scenario, branch);
                    }
                    self.rows.push(DiagramRow::Close);
                }
            }
        }
    }

    fn add_step(&mut self, scenario: &Scenario, id: StepId) {
        let step = scenario.step(id);
        if !step.is_message() {
            return self.note(step.site.text(), tone(step));
        }
        let [from, to] = [step.sender, step.receiver].map(|party| scenario.party_name(party));
        let arrow = self.arrow(from, to, &step.message);
        (arrow.details, arrow.tone, arrow.is_lost) = (details(step), tone(step), erases(step));
    }
}

fn erases(step: &Step) -> bool {
    step.actions.iter().any(|(_, action)| *action == Action::Erase)
}

pub(crate) fn tone(step: &Step) -> Tone {
    match () {
        () if erases(step) => Tone::Bad,
        () if step.acts() => Tone::Warning,
        () => Tone::Plain,
    }
}

/// What follows a message's participants: its conditions in one line, then each action.
pub(crate) fn details(step: &Step) -> Vec<String> {
    let end = step.actions.first().map_or(step.site.range.end, |(site, _)| site.range.start);
    let head = step.site.file.text.get(step.site.range.start..end).unwrap_or_default();
    let conditions = head.split_once(')').map_or("", |(_, rest)| rest);
    let conditions = conditions.trim().trim_end_matches([':', ';']).trim_end();
    let lines = std::iter::once(conditions).chain(step.actions.iter().map(|(site, _)| site.text()));
    lines.filter(|line| !line.is_empty()).map(str::to_owned).collect()
}

/// "loop" and "min=1, max=2", from a fragment's first line.
pub(crate) fn heading(site: &Site) -> (&str, &str) {
    let line = site.text().lines().next().unwrap_or_default().trim_end_matches([' ', ';']);
    let (keyword, rest) = line.split_at(line.find([' ', '\t', '[']).unwrap_or(line.len()));
    let options = rest.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    (keyword.trim_end_matches("_begin"), options.unwrap_or(rest).trim())
}
