//! Fills in a rule's texts.

use std::net::{Ipv4Addr, Ipv6Addr};

use petriwire_scenario::{
    EvalContext, Expr, Operand, ParticipantAttribute, TemplatePart, format_duration,
};
use petriwire_wire::{Field, Value, printable};

use super::World;
use crate::diagnosis::monitor::Runner;
use crate::diagnosis::plant::Plant;
use crate::judge::Memory;
use crate::stations::{Mac, format_mac};

const MAX_VALUES: usize = 16;
const MAX_CHARACTERS: usize = 300;

/// A station's name is put in last, because it may become known only later.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::diagnosis) enum Word {
    Text(String),
    Station(Mac),
}

pub(in crate::diagnosis) fn spell(words: &[Word], plant: &Plant) -> String {
    let spell = |word: &Word| match word {
        Word::Text(text) => text.clone(),
        Word::Station(mac) => plant.called(*mac),
    };
    words.iter().map(spell).collect()
}

pub(super) struct Speaker<'a> {
    pub runner: &'a Runner,
    pub memory: &'a Memory,
    pub scope: EvalContext<'a>,
    pub world: &'a World<'a>,
    pub subject: Option<Word>,
}

impl Speaker<'_> {
    /// Adds a sentence, unless a value in it is missing.
    pub fn say(&self, pieces: &[TemplatePart], words: &mut Vec<Word>) {
        let mut sentence = Vec::from_iter((!words.is_empty()).then(|| Word::Text(" ".into())));
        for piece in pieces {
            let values = match piece {
                TemplatePart::Text(text) => vec![Word::Text(text.clone())],
                TemplatePart::Operand(operand) => self.each(operand),
            };
            if values.is_empty() {
                return;
            }
            let more = (values.len() > MAX_VALUES)
                .then(|| Word::Text(format!("and {} more", values.len() - MAX_VALUES)));
            for (position, value) in values.into_iter().take(MAX_VALUES).chain(more).enumerate() {
                sentence.extend((position > 0).then(|| Word::Text(", ".into())));
                sentence.push(value);
            }
        }
        words.append(&mut sentence);
    }

    /// Its different values.
    pub fn each(&self, operand: &Operand) -> Vec<Word> {
        match operand {
            Operand::Subject => self.subject.iter().cloned().collect(),
            Operand::Participant(id, aspect) => {
                let station = self.runner.cast.station(*id, &self.memory.bindings);
                let word =
                    station.map(|mac| self.world.stations.station(mac)).and_then(
                        |mac| match aspect {
                            ParticipantAttribute::Name => Some(Word::Station(mac)),
                            ParticipantAttribute::Mac => Some(Word::Text(format_mac(mac))),
                            ParticipantAttribute::Ip => Some(Word::Text(
                                Ipv4Addr::from(self.world.plant.ip_of(mac)?).to_string(),
                            )),
                        },
                    );
                word.into_iter().collect()
            }
            Operand::Value(expr, field) => {
                let mut words = Vec::new();
                expr.for_each(&self.scope, |value| {
                    let word = Word::Text(match expr {
                        Expr::Signal(signal) => {
                            self.runner.rule.scenario.signals[*signal].format(value)
                        }
                        _ => shortened(format(value, field.map(|id| self.world.table.get(id)))),
                    });
                    words.extend((!words.contains(&word)).then_some(word));
                });
                words
            }
        }
    }

    /// Its values, with a MAC address standing for its station.
    pub fn stations(&self, operand: &Operand) -> Vec<Word> {
        match operand.expr().and_then(|expr| expr.first(&self.scope)) {
            Some(Value::Mac(mac)) => vec![Word::Station(self.world.stations.station(mac))],
            _ => self.each(operand),
        }
    }

    /// "Pressure is 6.5bar".
    pub fn signal(&self, index: usize) -> String {
        let name = &self.runner.rule.scenario.signals[index].name;
        match self.each(&Operand::Value(Expr::Signal(index), None)).first() {
            Some(Word::Text(value)) => format!("{name} is {value}"),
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
