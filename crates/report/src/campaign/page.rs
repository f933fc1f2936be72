//! The HTML report of a campaign: an overview, each good cycle with the rows at their steps, and
//! one section for each row.

use maud::{Markup, html};
use petriwire_campaign::{CycleStep, RowResult, SignalRecording, SignalSeries};

use super::{CampaignReport, result_name, verdict};
use crate::Tone;
use crate::html::components::{badge, definition, figure, link, page, section, table};
use crate::sequence::{DiagramRow, Note, SequenceDiagram};
use crate::timing::{Marker, TimingDiagram, TimingTrack, TrackSample};

impl CampaignReport<'_> {
    /// A complete HTML page.
    pub fn html(&self) -> String {
        let cycles = self.campaign.cycles.iter().enumerate();
        let body = html! {
            (self.overview())
            @for (index, cycle) in cycles.filter(|(_, cycle)| !cycle.steps.is_empty()) {
                @let heading = format!("The good cycle in {}", cycle.scenario.source.name);
                (section(&format!("cycle-{index}"), heading, figure(&self.cycle_diagram(index).svg())))
            }
            @for index in 0..self.rows.len() { (self.row_section(index)) }
        };
        page(&self.name, body)
    }

    fn overview(&self) -> Markup {
        let rows = self.rows.iter().enumerate().map(|(index, &(test, result))| {
            html! {
                td { (result_badge(result)) }
                td { (link(&format!("row-{index}"), &test.id)) }
                td { (self.step_link(index).unwrap_or_default()) }
                td { @if let Some(risk) = test.risk { (risk) } }
                td { (self.reason(result)) }
            }
        });
        let skipped = self.campaign.skipped.iter().map(|row| html! {
            td { (badge(Tone::Quiet, "skipped")) } td { (row.id) } td {} td {} td { (row.reason) }
        });
        let body = html! {
            @if let Some(reason) = &self.stop { p { "It stopped early: " (reason) "." } }
            (table(["result", "row", "place", "risk", "reason"], rows.chain(skipped)))
        };
        section("rows", self.totals(), body)
    }

    /// A link to the row's note in the cycle diagram. `None` if the row belongs to no step.
    fn step_link(&self, row: usize) -> Option<Markup> {
        Some(link(&format!("place-{row}"), &format!("step\u{a0}{}", self.rows[row].0.step? + 1)))
    }

    fn cycle_diagram(&self, cycle_index: usize) -> SequenceDiagram {
        let cycle = &self.campaign.cycles[cycle_index];
        let mut diagram = SequenceDiagram::new(&cycle.scenario.source.name);
        diagram.margin_titles = vec!["step".into(), "line".into()];
        diagram.lifeline(CycleStep::CONTROLLER);
        for (step_index, step) in cycle.steps.iter().enumerate() {
            let arrow = diagram.arrow(&step.sender, &step.receiver, &step.text);
            arrow.margin = vec![(step_index + 1).to_string(), step.line.to_string()];
            arrow.details.extend((!step.limits.is_empty()).then(|| step.limits.join(", ")));
            for (row, &(test, result)) in self.rows.iter().enumerate() {
                if (test.cycle, test.step) == (cycle_index, Some(step_index)) {
                    let text = format!("{}: {}", test.id, result_name(result));
                    let attributes = vec![("id", format!("place-{row}"))];
                    let note = Note { attributes, ..Note::new(text, verdict(result).into()) };
                    diagram.rows.push(DiagramRow::Note(note));
                }
            }
        }
        diagram
    }

    fn row_section(&self, row: usize) -> Markup {
        let (test, result) = self.rows[row];
        let body = html! {
            dl {
                (definition("reason", self.reason(result)))
                @if let Some(result) = result {
                    @for note in &result.notes { (definition("note", note)) }
                    @for name in &result.unlocked { (definition("unlocked", name)) }
                }
                @if let Some(link) = self.step_link(row) { (definition("place", link)) }
                @for (column, text) in test.cells() { dt { (column) } dd { code { (text) } } }
            }
            @if let Some(diagram) = result.and_then(timing_diagram) { (figure(&diagram.svg())) }
        };
        section(&format!("row-{row}"), html! { (result_badge(result)) " " (test.id) }, body)
    }
}

fn result_badge(result: Option<&RowResult>) -> Markup {
    badge(verdict(result).into(), &result_name(result))
}

/// `None` if no signals were recorded for the row.
fn timing_diagram(result: &RowResult) -> Option<TimingDiagram> {
    let SignalRecording { length, injected, lanes } = result.trace.clone()?;
    let sample = |(time, value, forced)| TrackSample { time, value, forced };
    let tracks = lanes.into_iter().map(|SignalSeries { name, unit, is_bool, changes }| {
        TimingTrack { name, unit, is_bool, samples: changes.into_iter().map(sample).collect() }
    });
    let events = [
        ("injection", Some(0), Tone::Warning),
        ("reaction", result.reaction_time, Tone::Good),
        ("alarm", result.alarm_time, Tone::Good),
    ];
    let marks = events.into_iter().filter_map(|(label, delay, tone)| {
        Some(Marker { time: injected? + delay?, label: label.into(), tone, ..Marker::default() })
    });
    // The extra length keeps the last change away from the right edge.
    let (title, length) = (result.id.clone(), length + length / 30);
    Some(TimingDiagram { title, length, tracks: tracks.collect(), marks: marks.collect() })
}
