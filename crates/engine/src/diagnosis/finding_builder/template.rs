//! Fills in a rule's texts.

use std::net::{Ipv4Addr, Ipv6Addr};

use petriwire_scenario::{
    EvalContext, Expr, Operand, ParticipantAttribute, TemplatePart, format_duration,
};
use petriwire_wire::{Field, Value, printable};

use crate::diagnosis::inventory::Inventory;
use crate::diagnosis::monitor::RuleState;
use crate::diagnosis::view::DiagnosisView;
use crate::intake::{Mac, format_mac};
use crate::matching::RunMemory;

const MAX_VALUES: usize = 16;
const MAX_CHARACTERS: usize = 300;

/// A station's name is put in last, because it may become known only later.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::diagnosis) enum TextPart {
    Text(String),
    Station(Mac),
}

pub(in crate::diagnosis) fn render_text(parts: &[TextPart], inventory: &Inventory) -> String {
    let render_text = |part: &TextPart| match part {
        TextPart::Text(text) => text.clone(),
        TextPart::Station(mac) => inventory.display_name(*mac),
    };
    parts.iter().map(render_text).collect()
}

pub(super) struct TemplateRenderer<'a> {
    pub state: &'a RuleState,
    pub memory: &'a RunMemory,
    pub scope: EvalContext<'a>,
    pub view: &'a DiagnosisView<'a>,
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

    /// Its different values.
    pub fn values_of(&self, operand: &Operand) -> Vec<TextPart> {
        match operand {
            Operand::Subject => self.subject.iter().cloned().collect(),
            Operand::Participant(id, aspect) => {
                let station = self.state.participants.station(*id, &self.memory.bindings);
                let part =
                    station.map(|mac| self.view.traffic.stations.station(mac)).and_then(|mac| {
                        match aspect {
                            ParticipantAttribute::Name => Some(TextPart::Station(mac)),
                            ParticipantAttribute::Mac => Some(TextPart::Text(format_mac(mac))),
                            ParticipantAttribute::Ip => Some(TextPart::Text(
                                Ipv4Addr::from(self.view.inventory.ip_of(mac)?).to_string(),
                            )),
                        }
                    });
                part.into_iter().collect()
            }
            Operand::Value(expr, field) => {
                let mut parts = Vec::new();
                expr.for_each(&self.scope, |value| {
                    let part = TextPart::Text(match expr {
                        Expr::Signal(signal) => {
                            self.state.rule.scenario.signals[*signal].format(value)
                        }
                        _ => shortened(format(
                            value,
                            field.map(|id| self.view.traffic.table.get(id)),
                        )),
                    });
                    parts.extend((!parts.contains(&part)).then_some(part));
                });
                parts
            }
        }
    }

    /// Its values, with a MAC address standing for its station.
    pub fn stations(&self, operand: &Operand) -> Vec<TextPart> {
        match operand.expr().and_then(|expr| expr.first(&self.scope)) {
            Some(Value::Mac(mac)) => {
                vec![TextPart::Station(self.view.traffic.stations.station(mac))]
            }
            _ => self.values_of(operand),
        }
    }

    /// "Pressure is 6.5bar".
    pub fn signal(&self, index: usize) -> String {
        let name = &self.state.rule.scenario.signals[index].name;
        match self.values_of(&Operand::Value(Expr::Signal(index), None)).first() {
            Some(TextPart::Text(value)) => format!("{name} is {value}"),
            _ => format!("{name} has no value"),
        }
    }
}

fn shortened(text: String) -> String {
    text.char_indices()
        .nth(MAX_CHARACTERS)
        .map(|(cut, _)| format!("{}…", &text[..cut]))
        .unwrap_or(text)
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
