//! From conversations to the text of a scenario.

use std::collections::HashMap;

use petriwire_scenario::format_duration;
use petriwire_wire::status_text;

use super::conversation::{Conversation, Way};
use super::fold::{Item, absorb, are_alike, fold};
use super::vocabulary::Status;
use crate::Margin;
use crate::roster::{Mac, Roster};
use crate::text::{Lines, Names, comment};

/// Below this, a deadline would judge the scheduler of a PC and not the station.
const SHORTEST_DEADLINE: i64 = 100_000_000;
/// Fewer items are clearer in place than behind a `ref`.
const LEAST_SEQUENCE: usize = 3;

/// What one or several conversations consist of.
struct Course {
    items: Vec<Item>,
    sequence: Option<String>,
}

pub(super) fn scenario(
    source: &str,
    conversations: &[Conversation],
    roster: &Roster,
    timing: Option<Margin>,
) -> String {
    let mut out = Lines::default();
    out.comment(format!("Learned from {source}."));
    out.line("#import profinet");
    let names = declare_participants(&mut out, conversations, roster);
    let (courses, chosen) = courses(conversations);
    for course in &courses {
        let Some(name) = &course.sequence else { continue };
        out.gap();
        out.begin(format!("sequence_begin {name}(C, D)"));
        write_items(&mut out, &course.items, ["C", "D"], timing);
        out.end("sequence_end");
    }
    out.gap();
    let branches: Vec<_> = conversations.iter().zip(chosen).collect();
    out.par(&branches, |out, &(conversation, course)| {
        let sides = [conversation.controller, conversation.device].map(|mac| &*names[&mac]);
        match &courses[course].sequence {
            Some(name) => out.line(format!("ref {name}({})", sides.join(", "))),
            None => write_items(out, &courses[course].items, sides, timing),
        }
    });
    out.finish()
}

/// The only controller and the only device are named as in the library; others by station name.
fn declare_participants(
    out: &mut Lines,
    conversations: &[Conversation],
    roster: &Roster,
) -> HashMap<Mac, String> {
    let mut first_frames: HashMap<Mac, u64> = HashMap::new();
    let mut cast = [("Controller", Vec::new()), ("Device", Vec::new())];
    for Conversation { controller, device, steps } in conversations {
        for (side, &station) in [controller, device].into_iter().enumerate() {
            if !first_frames.contains_key(&station) {
                cast[side].1.push(station);
            }
            let named = steps.iter().find(|step| side == 0 || step.shape.way != Way::ToAll);
            let first = first_frames.entry(station).or_insert(u64::MAX);
            *first = named.map_or(*first, |step| step.frame.min(*first));
        }
    }
    let (mut taken, mut names) = (Names::default(), HashMap::new());
    for (role, stations) in cast {
        for (position, &station) in stations.iter().enumerate() {
            let name = match roster.name(station) {
                _ if stations.len() == 1 => taken.fresh(role),
                Some(name) => taken.fresh(name),
                None => taken.fresh(&format!("{role}{}", position + 1)),
            };
            let selectors = roster.selectors(station, first_frames[&station]);
            out.line(format!("participant {name} [{selectors}]"));
            names.insert(station, name);
        }
    }
    names
}

/// The different courses, and the one that each conversation takes.
fn courses(conversations: &[Conversation]) -> (Vec<Course>, Vec<usize>) {
    let (mut courses, mut chosen) = (Vec::<Course>::new(), Vec::new());
    let mut names = Names::default();
    for conversation in conversations {
        let items = fold(&conversation.steps);
        let known = courses
            .iter()
            .position(|course| items.len() >= LEAST_SEQUENCE && are_alike(&course.items, &items));
        chosen.push(known.unwrap_or(courses.len()));
        match known.map(|known| &mut courses[known]) {
            Some(course) => {
                absorb(&mut course.items, &items);
                course.sequence.get_or_insert_with(|| names.fresh("Exchange"));
            }
            None => courses.push(Course { items, sequence: None }),
        }
    }
    (courses, chosen)
}

fn write_items(out: &mut Lines, items: &[Item], sides: [&str; 2], timing: Option<Margin>) {
    let [controller, device] = sides;
    for item in items {
        let (shape, time) = match item {
            Item::Step(shape, time) => (shape, time),
            Item::Loop(count, body) => {
                out.begin(format!("loop_begin [min={count}, max={count}]"));
                write_items(out, body, sides, timing);
                out.end("loop_end");
                continue;
            }
        };
        let ways: &[_] = match shape.way {
            Way::ToDevice => &[(controller, device)],
            Way::ToController => &[(device, controller)],
            Way::ToAll => &[(controller, "*")],
            Way::Both => &[(controller, device), (device, controller)],
        };
        let (expectation, meaning) = expectation(shape.status);
        let remark = meaning.or(shape.is_unanswered.then(|| "not answered".into()));
        let remark = remark.map(|text| format!("  {}", comment(text))).unwrap_or_default();
        let limit =
            timing.zip(*time).map(|(margin, time)| margin.above(time, 0).max(SHORTEST_DEADLINE));
        let deadline = limit.map(|limit| format!(" [within={}]", format_duration(limit)));
        let (name, deadline) = (shape.message.name, deadline.unwrap_or_default());
        out.par(ways, |out, (sender, receiver)| {
            out.line(format!("{name}({sender}->{receiver}){expectation}{deadline}{remark}"));
        });
    }
}

/// The `expect` for a status, and the meaning of a bad one.
fn expectation(status: Status) -> (String, Option<String>) {
    match status {
        Status::None => (String::new(), None),
        Status::Pnio(0) => (" expect Ok".into(), None),
        Status::Pnio(code) => (
            format!(" expect pn_io.status_code == {code:#010x}"),
            Some(status_text(code.to_be_bytes())),
        ),
        Status::DcpSet(0) => (" expect pn_dcp.block_error === 0".into(), None),
        Status::DcpSet(error) => {
            (format!(" expect pn_dcp.block_error == {error}"), Some("refused".into()))
        }
    }
}
