//! The decoded fields of a frame, in the tab-separated form that `select.js` reads.

use petriwire_engine::FieldChange;
use petriwire_wire::{Field, FieldTable, FieldType, Packet, Value};

use crate::format::{one_line, truncate};

const MAX_FIELDS: usize = 1000;
const MAX_VALUE_CHARS: usize = 128;

/// One line for each field: its name, its value, the value's meaning and the modified value,
/// separated by tabs. A line without a tab is a heading.
pub fn listing(table: &FieldTable, packet: &Packet, changes: &[FieldChange]) -> String {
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
        let new = change.map(|change| short_value(field, &change.new)).unwrap_or_default();
        let value_name = one_line(field.value_name(&value).unwrap_or_default());
        let line = [field.name(), &short_value(field, &value), &value_name, &new].join("\t");
        format!("{}\t", line.trim_end_matches('\t'))
    }));
    let more = fields.count();
    lines.extend((more > 0).then(|| format!("{more} more fields")));
    lines.extend(packet.problem().map(|problem| one_line(&problem.to_string())));
    lines.join("\n")
}

pub fn short_value(field: &Field, value: &Value) -> String {
    truncate(&field.format(value), MAX_VALUE_CHARS)
}
