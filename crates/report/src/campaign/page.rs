//! A campaign as a page: its rows, the good cycle with each row at its step, and what each row saw.

use petriwire_campaign::{
    CycleStep, MachineCycle, RowResult, RowTest, SignalRecording, SignalSeries,
};

use super::{CampaignReport, finding, verdict};
use crate::html::{badge, code, facts, figure, link, page, section, table};
use crate::sequence::{DiagramRow, Note, SequenceDiagram};
use crate::timing::{Marker, TimingDiagram, TimingTrack, TrackSample};
use crate::{Tone, escape};

impl CampaignReport<'_> {
    pub fn html(&self) -> String {
        let cycles = self.campaign.cycles.iter().enumerate().filter(|it| !it.1.steps.is_empty());
        let cycles = cycles.map(|(index, cycle)| {
            let heading = format!("The good cycle in {}", escape(&cycle.scenario.source.name));
            section(&format!("cycle-{index}"), &heading, &figure(&self.diagram(index, cycle).svg()))
        });
        let rows = (0..self.rows.len()).map(|number| self.details(number));
        page(
            &self.name,
            &[self.overview()].into_iter().chain(cycles).chain(rows).collect::<String>(),
        )
    }

    fn overview(&self) -> String {
        let rows = self.rows.iter().enumerate().map(|(number, &(test, result))| {
            let risk = test.risk.map(|risk| risk.to_string()).unwrap_or_default();
            let id = link(&format!("row-{number}"), &test.id);
            vec![result_badge(result), id, self.place(number), risk, escape(self.reason(result))]
        });
        let skipped = self.campaign.skipped.iter().map(|row| {
            let badge = badge(Tone::Quiet, "skipped");
            vec![badge, escape(&row.id), String::new(), String::new(), escape(row.reason)]
        });
        let stop =
            self.stop.iter().map(|why| format!("<p>It stopped early: {}.</p>\n", escape(why)));
        let table = table(&["result", "row", "place", "risk", "reason"], rows.chain(skipped));
        section("rows", &escape(&self.totals()), &stop.chain([table]).collect::<String>())
    }

    fn place(&self, number: usize) -> String {
        let step = self.rows[number].0.step;
        let link = |step| link(&format!("place-{number}"), &format!("step\u{a0}{}", step + 1));
        step.map(link).unwrap_or_default()
    }

    fn diagram(&self, index: usize, cycle: &MachineCycle) -> SequenceDiagram {
        let mut diagram = SequenceDiagram::new(&cycle.scenario.source.name);
        diagram.margin_titles = vec!["step".into(), "line".into()];
        diagram.lifeline(CycleStep::CONTROLLER);
        for (at, step) in cycle.steps.iter().enumerate() {
            let arrow = diagram.arrow(&step.sender, &step.receiver, &step.text);
            arrow.margin = vec![(at + 1).to_string(), step.line.to_string()];
            arrow.details.extend((!step.limits.is_empty()).then(|| step.limits.join(", ")));
            for (number, &(test, result)) in self.rows.iter().enumerate() {
                if (test.cycle, test.step) == (index, Some(at)) {
                    diagram.rows.push(DiagramRow::Note(Note {
                        text: format!("{}: {}", test.id, finding(result)),
                        tone: verdict(result).into(),
                        attributes: vec![("id", format!("place-{number}"))],
                        ..Note::default()
                    }));
                }
            }
        }
        diagram
    }

    fn details(&self, number: usize) -> String {
        let (test, result) = self.rows[number];
        let mut known = vec![("reason", escape(self.reason(result)))];
        if let Some(result) = result {
            known.extend(result.notes.iter().map(|note| ("note", escape(note))));
            known.extend(result.unlocked.iter().map(|name| ("unlocked", escape(name))));
        }
        known.extend(test.step.map(|_| ("place", self.place(number))));
        known.extend(test.cells().map(|(column, text)| (column, code(text))));
        let picture = result.and_then(|result| Some(timing(test, result, result.trace.as_ref()?)));
        let picture = picture.map(|timing| figure(&timing.svg())).unwrap_or_default();
        let heading = format!("{} {}", result_badge(result), escape(&test.id));
        section(&format!("row-{number}"), &heading, &(facts(known) + &picture))
    }
}

fn result_badge(result: Option<&RowResult>) -> String {
    badge(verdict(result).into(), &finding(result))
}

fn timing(test: &RowTest, result: &RowResult, trace: &SignalRecording) -> TimingDiagram {
    let track = |lane: &SignalSeries| TimingTrack {
        name: lane.name.clone(),
        unit: lane.unit.clone(),
        is_bool: lane.is_bool,
        samples: lane
            .changes
            .iter()
            .map(|&(time, value, forced)| TrackSample { time, value, forced })
            .collect(),
    };
    let events = [
        ("injection", Some(0), Tone::Warning),
        ("reaction", result.reaction_time, Tone::Good),
        ("alarm", result.alarm_time, Tone::Good),
    ];
    let marks = events.into_iter().filter_map(|(label, delay, tone)| {
        Some(Marker {
            time: trace.injected? + delay?,
            label: label.into(),
            tone,
            ..Marker::default()
        })
    });
    TimingDiagram {
        title: test.id.clone(),
        // So that the last change is not lost in the edge.
        length: trace.length + trace.length / 30,
        tracks: trace.lanes.iter().map(track).collect(),
        marks: marks.collect(),
    }
}
