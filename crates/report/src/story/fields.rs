//! A frame's decoded fields, as the page's script reads them.

use petriwire_engine::Change;
use petriwire_wire::{Field, FieldTable, FieldType, Packet, Value};

use crate::markup::one_line;

const MAX_FIELDS: usize = 1000;
const MAX_VALUE_CHARS: usize = 128;

/// A line for each field, with tabs between its name, its value, what that means, and what it was
/// modified to. A heading is a line without tabs.
pub fn listing(table: &FieldTable, packet: &Packet, changes: &[Change]) -> String {
    // Times between frames would be wrong here, as the trace does not hold every frame.
    let is_shown = |name: &str| !name.starts_with("frame") || name.ends_with("len");
    let mut fields = packet.fields().filter(|(id, _)| is_shown(table.get(*id).name()));
    let mut lines =
        vec![one_line(&format!("Frame {}: {}", packet.frame().number, packet.summary()))];
    lines.extend(fields.by_ref().take(MAX_FIELDS).map(|(id, value)| {
        let field = table.get(id);
        if field.kind() == FieldType::Protocol {
            return field.name().to_owned();
        }
        let change = changes.iter().find(|change| change.field == id && change.old == value);
        let new = change.map(|change| brief(field, &change.new)).unwrap_or_default();
        let meaning = one_line(field.meaning(&value).unwrap_or_default());
        let line = [field.name(), &brief(field, &value), &meaning, &new].join("\t");
        format!("{}\t", line.trim_end_matches('\t'))
    }));
    lines.extend(
        Some(fields.count()).filter(|&more| more > 0).map(|more| format!("{more} more fields")),
    );
    lines.extend(packet.problem().map(|problem| one_line(&problem.to_string())));
    lines.join("\n")
}

pub fn brief(field: &Field, value: &Value) -> String {
    crate::markup::shortened(&field.format(value), MAX_VALUE_CHARS)
}
