//! Renders the `text` and `advice` templates of a rule.

use std::net::{Ipv4Addr, Ipv6Addr};

use petriwire_scenario::{
    EvalContext, Expr, Operand, ParticipantAttribute, ParticipantId, TemplatePart, format_duration,
};
use petriwire_wire::{Field, Value, printable};

use crate::diagnosis::inventory::Inventory;
use crate::diagnosis::rule_state::RuleState;
use crate::diagnosis::view::PlantView;
use crate::intake::{Mac, format_mac};
use crate::matching::{Memory, shortened};

const MAX_VALUES: usize = 16;
const MAX_CHARACTERS: usize = 300;

/// A part of a finding's text. Station names are inserted last, because a name may be learned
/// later.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TextPart {
    Text(String),
    Station(Mac),
}

pub(crate) fn render_text(parts: &[TextPart], inventory: &Inventory) -> String {
    let render = |part: &TextPart| match part {
        TextPart::Text(text) => text.clone(),
        TextPart::Station(mac) => inventory.display_name(*mac),
    };
    parts.iter().map(render).collect()
}

pub(super) struct TemplateRenderer<'a> {
    pub state: &'a RuleState,
    pub memory: &'a Memory,
    pub scope: EvalContext<'a>,
    pub view: &'a PlantView<'a>,
    pub subject: Option<TextPart>,
}

impl TemplateRenderer<'_> {
    /// Adds a sentence, unless a value in it is missing.
    pub fn render_sentence(&self, template: &[TemplatePart], parts: &mut Vec<TextPart>) {
        let mut sentence = Vec::from_iter((!parts.is_empty()).then(|| TextPart::Text(" ".into())));
        for template_part in template {
            let values = match template_part {
                TemplatePart::Text(text) => vec![TextPart::Text(text.clone())],
                TemplatePart::Operand(operand) => self.values_of(operand),
            };
            if values.is_empty() {
                return;
            }
            let more = (values.len() > MAX_VALUES)
                .then(|| TextPart::Text(format!("and {} more", values.len() - MAX_VALUES)));
            for (position, value) in values.into_iter().take(MAX_VALUES).chain(more).enumerate() {
                sentence.extend((position > 0).then(|| TextPart::Text(", ".into())));
                sentence.push(value);
            }
        }
        parts.append(&mut sentence);
    }

    /// The distinct values of an operand.
    pub fn values_of(&self, operand: &Operand) -> Vec<TextPart> {
        match operand {
            Operand::Subject => self.subject.iter().cloned().collect(),
            Operand::Participant(id, attribute) => Vec::from_iter(self.participant(*id, attribute)),
            Operand::Value(expr, field) => {
                let field = field.map(|id| self.view.traffic.table.get(id));
                let mut parts = Vec::new();
                expr.for_each(&self.scope, |value| {
                    let part = TextPart::Text(match expr {
                        Expr::Signal(at) => self.state.rule.scenario.signals[*at].format(value),
                        _ => shortened(format(value, field), MAX_CHARACTERS),
                    });
                    if !parts.contains(&part) {
                        parts.push(part);
                    }
                });
                parts
            }
        }
    }

    /// The same, but a MAC address is replaced by its station.
    pub fn stations(&self, operand: &Operand) -> Vec<TextPart> {
        match operand.expr().and_then(|expr| expr.first(&self.scope)) {
            Some(Value::Mac(mac)) => {
                vec![TextPart::Station(self.view.traffic.stations.station(mac))]
            }
            _ => self.values_of(operand),
        }
    }

    fn participant(&self, id: ParticipantId, attribute: &ParticipantAttribute) -> Option<TextPart> {
        let mac = self.state.participants.station(id, &self.memory.bindings)?;
        let mac = self.view.traffic.stations.station(mac);
        Some(match attribute {
            ParticipantAttribute::Name => TextPart::Station(mac),
            ParticipantAttribute::Mac => TextPart::Text(format_mac(mac)),
            ParticipantAttribute::Ip => {
                TextPart::Text(Ipv4Addr::from(self.view.inventory.ip_of(mac)?).to_string())
            }
        })
    }

    /// Describes a signal's value: "Pressure is 6.5bar".
    pub fn signal(&self, index: usize) -> String {
        let name = &self.state.rule.scenario.signals[index].name;
        match self.values_of(&Operand::Value(Expr::Signal(index), None)).first() {
            Some(TextPart::Text(value)) => format!("{name} is {value}"),
            _ => format!("{name} has no value"),
        }
    }
}

fn format(value: &Value, field: Option<&Field>) -> String {
    match (value, field) {
        (Value::Time(time), _) => format_duration(*time),
        (_, Some(field)) => {
            field.value_name(value).map_or_else(|| field.format(value), String::from)
        }
        (Value::Bool(set), _) => set.to_string(),
        (Value::Int(number), _) => number.to_string(),
        (Value::Float(number), _) => number.to_string(),
        (Value::Text(text), _) => printable(text),
        (Value::Mac(mac), _) => format_mac(*mac),
        (Value::Ipv4(ip), _) => Ipv4Addr::from(*ip).to_string(),
        (Value::Ipv6(ip), _) => Ipv6Addr::from(*ip).to_string(),
        (Value::Bytes(bytes), _) => in_hex(bytes),
        (Value::Uuid(bytes), _) => in_hex(bytes),
    }
}

fn in_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
