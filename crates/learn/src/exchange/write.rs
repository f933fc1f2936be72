//! Writes conversations as the text of a scenario.

use std::collections::HashMap;

use petriwire_engine::{Mac, Stations};
use petriwire_scenario::format_duration;
use petriwire_wire::status_text;

use super::conversation::{Conversation, FlowDirection};
use super::fold::{FoldedItem, are_equivalent, fold, merge_times};
use super::messages::MessageStatus;
use crate::Margin;
use crate::selectors::{name_of, selectors};
use crate::text::{NameGenerator, ScenarioText, comment};

/// A shorter deadline would test the scheduler of a PC and not the station.
const SHORTEST_DEADLINE: i64 = 100_000_000;
/// Fewer items are clearer in place than behind a `ref`.
const MIN_SEQUENCE_ITEMS: usize = 3;

/// The steps of one conversation, or of several equivalent ones.
struct Exchange {
    items: Vec<FoldedItem>,
    sequence: Option<String>,
}

pub(super) fn scenario(
    source: &str,
    conversations: &[Conversation],
    known: &Stations,
    timing: Option<Margin>,
) -> String {
    let mut out = ScenarioText::default();
    out.comment(format!("Learned from {source}."));
    out.line("#import profinet");
    let names = declare_participants(&mut out, conversations, known);
    let (exchanges, chosen) = exchanges(conversations);
    for exchange in &exchanges {
        let Some(name) = &exchange.sequence else { continue };
        out.blank_line();
        out.begin(format!("sequence_begin {name}(C, D)"));
        write_items(&mut out, &exchange.items, ["C", "D"], timing);
        out.end("sequence_end");
    }
    out.blank_line();
    let branches: Vec<_> = conversations.iter().zip(chosen).collect();
    out.par(&branches, |out, &(conversation, exchange)| {
        let sides = [conversation.controller, conversation.device].map(|mac| &*names[&mac]);
        match &exchanges[exchange].sequence {
            Some(name) => out.line(format!("ref {name}({})", sides.join(", "))),
            None => write_items(out, &exchanges[exchange].items, sides, timing),
        }
    });
    out.finish()
}

/// The only controller and the only device are named as in the library; others by station name.
fn declare_participants(
    out: &mut ScenarioText,
    conversations: &[Conversation],
    known: &Stations,
) -> HashMap<Mac, String> {
    let mut first_frames: HashMap<Mac, u64> = HashMap::new();
    let mut roles = [("Controller", Vec::new()), ("Device", Vec::new())];
    for Conversation { controller, device, steps } in conversations {
        for (side, &station) in [controller, device].into_iter().enumerate() {
            if !first_frames.contains_key(&station) {
                roles[side].1.push(station);
            }
            let named = steps
                .iter()
                .find(|step| side == 0 || step.pattern.direction != FlowDirection::ToAll);
            let first = first_frames.entry(station).or_insert(u64::MAX);
            *first = named.map_or(*first, |step| step.frame.min(*first));
        }
    }
    let (mut taken, mut names) = (NameGenerator::default(), HashMap::new());
    for (role, stations) in roles {
        for (position, &station) in stations.iter().enumerate() {
            let name = match name_of(known, station) {
                _ if stations.len() == 1 => taken.generate(role),
                Some(name) => taken.generate(name),
                None => taken.generate(&format!("{role}{}", position + 1)),
            };
            let selectors = selectors(known, station, first_frames[&station]);
            out.line(format!("participant {name} [{selectors}]"));
            names.insert(station, name);
        }
    }
    names
}

/// The distinct exchanges, and the position of each conversation's exchange.
fn exchanges(conversations: &[Conversation]) -> (Vec<Exchange>, Vec<usize>) {
    let (mut exchanges, mut chosen) = (Vec::<Exchange>::new(), Vec::new());
    let mut names = NameGenerator::default();
    for conversation in conversations {
        let items = fold(&conversation.steps);
        let known = exchanges.iter().position(|exchange| {
            items.len() >= MIN_SEQUENCE_ITEMS && are_equivalent(&exchange.items, &items)
        });
        chosen.push(known.unwrap_or(exchanges.len()));
        match known.map(|known| &mut exchanges[known]) {
            Some(exchange) => {
                merge_times(&mut exchange.items, &items);
                exchange.sequence.get_or_insert_with(|| names.generate("Exchange"));
            }
            None => exchanges.push(Exchange { items, sequence: None }),
        }
    }
    (exchanges, chosen)
}

fn write_items(
    out: &mut ScenarioText,
    items: &[FoldedItem],
    sides: [&str; 2],
    timing: Option<Margin>,
) {
    let [controller, device] = sides;
    for item in items {
        let (pattern, time) = match item {
            FoldedItem::Step(pattern, time) => (pattern, time),
            FoldedItem::Loop(count, body) => {
                out.begin(format!("loop_begin [min={count}, max={count}]"));
                write_items(out, body, sides, timing);
                out.end("loop_end");
                continue;
            }
        };
        let directions: &[_] = match pattern.direction {
            FlowDirection::ToDevice => &[(controller, device)],
            FlowDirection::ToController => &[(device, controller)],
            FlowDirection::ToAll => &[(controller, "*")],
            FlowDirection::Both => &[(controller, device), (device, controller)],
        };
        let (expectation, meaning) = expectation(pattern.status);
        let remark = meaning.or(pattern.is_unanswered.then(|| "not answered".into()));
        let remark = remark.map(|text| format!("  {}", comment(text))).unwrap_or_default();
        let limit =
            timing.zip(*time).map(|(margin, time)| margin.above(time, 0).max(SHORTEST_DEADLINE));
        let deadline = limit.map(|limit| format!(" [within={}]", format_duration(limit)));
        let (name, deadline) = (pattern.message.name, deadline.unwrap_or_default());
        out.par(directions, |out, (sender, receiver)| {
            out.line(format!("{name}({sender}->{receiver}){expectation}{deadline}{remark}"));
        });
    }
}

/// The `expect` for a status, and the meaning of a bad one.
fn expectation(status: MessageStatus) -> (String, Option<String>) {
    match status {
        MessageStatus::None => (String::new(), None),
        MessageStatus::Pnio(0) => (" expect Ok".into(), None),
        MessageStatus::Pnio(code) => (
            format!(" expect pn_io.status_code == {code:#010x}"),
            Some(status_text(code.to_be_bytes())),
        ),
        MessageStatus::DcpSet(0) => (" expect pn_dcp.block_error === 0".into(), None),
        MessageStatus::DcpSet(error) => {
            (format!(" expect pn_dcp.block_error == {error}"), Some("refused".into()))
        }
    }
}
