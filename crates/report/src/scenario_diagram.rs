//! Builds the sequence diagram of a scenario's source.

use itertools::chain;
use petriwire_petri::StepId;
use petriwire_scenario::{Action, Block, Fragment, Scenario, Span, Step};

use crate::Tone;
use crate::sequence::{DiagramRow, SequenceDiagram};

impl SequenceDiagram {
    /// One arrow for each message step, one note for each other step, and one box for each
    /// fragment.
    pub fn of_scenario(scenario: &Scenario) -> Self {
        let mut diagram = Self::new(scenario.name());
        for (id, participant) in scenario.participants.iter().enumerate() {
            let mut endpoints = scenario.steps.iter().flat_map(|step| [step.sender, step.receiver]);
            if endpoints.any(|endpoint| endpoint.is_some_and(|endpoint| endpoint.0 == id))
                && let Some(index) = diagram.lifeline(&participant.name)
            {
                let selectors = participant.selectors.iter().map(ToString::to_string);
                diagram.lifelines[index].details = selectors.collect();
            }
        }
        diagram.add_blocks(scenario, &scenario.outline);
        diagram
    }

    fn add_blocks(&mut self, scenario: &Scenario, blocks: &[Block]) {
        for block in blocks {
            match block {
                Block::Step(id) => self.add_step(scenario, *id),
                Block::Wait(site, _) => self.note(site.text(), Tone::Plain),
                Block::Fragment(site, fragment, branches) => {
                    let (keyword, guard) = fragment_header(site);
                    let tone = match fragment {
                        Fragment::Neg { .. } => Tone::Bad,
                        Fragment::Given | Fragment::Ref => Tone::Quiet,
                        _ => Tone::Accent,
                    };
                    self.rows.push(DiagramRow::Open { keyword, guard, tone });
                    for (index, branch) in branches.iter().enumerate() {
                        self.rows.extend((index > 0).then_some(DiagramRow::Next));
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
            self.note(step.site.text(), tone(step));
            return;
        }
        let [from, to] =
            [step.sender, step.receiver].map(|endpoint| scenario.participant_name(endpoint));
        let arrow = self.arrow(from, to, &step.message);
        (arrow.details, arrow.tone, arrow.is_lost) = (details(step), tone(step), erases(step));
    }
}

fn erases(step: &Step) -> bool {
    step.actions.iter().any(|(_, action)| *action == Action::Erase)
}

pub(crate) fn tone(step: &Step) -> Tone {
    if erases(step) {
        return Tone::Bad;
    }
    if step.changes_traffic() { Tone::Warning } else { Tone::Plain }
}

/// The source text after a message's participants: one line with its conditions, then one for each
/// action.
pub(crate) fn details(step: &Step) -> Vec<String> {
    let end = step.actions.first().map_or(step.site.range.end, |(site, _)| site.range.start);
    let head = step.site.file.text.get(step.site.range.start..end).unwrap_or_default();
    let conditions = head.split_once(')').map_or("", |(_, rest)| rest);
    let conditions = conditions.trim().trim_end_matches([':', ';']).trim_end();
    let lines = chain!([conditions], step.actions.iter().map(|(site, _)| site.text()));
    lines.filter(|line| !line.is_empty()).map(str::to_owned).collect()
}

/// The keyword and the guard in a fragment's first line, such as "loop" and "min=1, max=2".
fn fragment_header(site: &Span) -> (String, String) {
    let line = site.text().lines().next().unwrap_or_default().trim_end_matches([' ', ';']);
    let (keyword, rest) = line.split_at(line.find([' ', '\t', '[']).unwrap_or(line.len()));
    let options = rest.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    (keyword.trim_end_matches("_begin").into(), options.unwrap_or(rest).trim().into())
}
