//! The signals that `signal` lines, GSDML files and tag tables declare.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use petriwire_signals::{
    Address, DataType, Direction, Item, ModuleStart, SubmodulePart, gsdml_items, signal_name,
    tag_items,
};

use super::Settings;
use super::options::Options;
use crate::definitions::Namespace;
use crate::diagnostic::{Checked, Diagnostic, LoadError, Mistakes};
use crate::filter::{Checker, Expr, Type, Typed};
use crate::participant::{Participant, ParticipantId};
use crate::signal::{Signal, SignalSource, number_of};
use crate::source::Span;
use crate::syntax::ast::{self, Form, Meaning, Setting};
use crate::unit::Unit;

const OPTIONS: &[&str] = &[
    "from", "to", "slot", "subslot", "byte", "bit", "status", "item", "type", "line", "scale",
    "offset", "unit", "min", "max", "locked",
];

struct Declarer<'a, 'b> {
    checker: &'b mut Checker<'a>,
    participants: &'b [Participant],
    /// Those from files.
    items: Vec<Signal>,
}

/// The declared signals first, then those from files.
pub(super) fn declared(
    checker: &mut Checker,
    participants: &[Participant],
    settings: &Settings,
) -> Result<Vec<Signal>, LoadError> {
    let definitions = checker.definitions;
    let mut declarer = Declarer { checker, participants, items: Vec::new() };
    let mut mistakes = Mistakes::default();
    for (id, definition) in definitions.all(Namespace::Participant).enumerate() {
        if let Meaning::Participant(options) = &definition.meaning {
            mistakes.keep(declarer.read_files(ParticipantId(id), options));
        }
    }
    let mut signals = Vec::new();
    for definition in definitions.all(Namespace::Value) {
        if let Meaning::Signal(options) = &definition.meaning {
            signals.extend(mistakes.keep(declarer.signal(&definition.name, options)));
        }
    }
    signals.extend(declarer.items);
    unlock(&mut signals, &settings.unlocked);
    mistakes.or(signals)
}

/// Lifts the locks that the command line names. The engine looks again once it knows the layout.
fn unlock(signals: &mut [Signal], names: &[String]) {
    let named = signals.iter().filter(|signal| names.contains(&signal.name));
    let opened: Vec<_> = named.map(|signal| signal.source.clone()).collect();
    for signal in signals {
        signal.is_unlocked = opened.contains(&signal.source)
            || signal.submodule().is_some_and(|name| names.contains(&name));
        signal.is_locked &= !signal.is_unlocked;
    }
}

/// A file's name counts from the scenario that names it.
fn beside(site: &Span, name: &str) -> PathBuf {
    let folder = site.file.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
    folder.join(name)
}

impl<'a> Declarer<'a, '_> {
    fn read_files(&mut self, device: ParticipantId, settings: &'a [Setting]) -> Checked<()> {
        let options = Options::new(settings, super::participants::OPTIONS)?;
        for option in ["gsdml", "tags"] {
            let Some((site, name)) = options.text(option, self.checker)? else { continue };
            let path: Arc<Path> = beside(site, &name).into();
            let items = if option == "gsdml" {
                gsdml_items(&path)
            } else {
                tag_items(&path, &self.module_starts(device)?)
            };
            for Item { name, address, is_safety, .. } in
                items.map_err(|cause| Diagnostic::error(site, cause))?
            {
                let data_type = address.part.data_type();
                let signal =
                    Signal::new(&name, site, SignalSource::Cyclic { device, address }, data_type);
                self.items.push(Signal {
                    is_locked: is_safety,
                    is_safety,
                    file: Some(path.clone()),
                    ..signal
                });
            }
        }
        Ok(())
    }

    fn module_starts(&mut self, device: ParticipantId) -> Checked<Vec<ModuleStart>> {
        let mut starts = Vec::new();
        for (site, settings) in self.checker.definitions.modules() {
            let options =
                Options::new(settings, &["device", "slot", "subslot", "input", "output"])?;
            let owner =
                self.participant(&options, "device")?.ok_or_else(|| lacks(site, "device"))?;
            let start = ModuleStart {
                slot: options.integer("slot", self.checker)?.ok_or_else(|| lacks(site, "slot"))?,
                subslot: options.integer("subslot", self.checker)?.unwrap_or(1),
                input: options.integer("input", self.checker)?,
                output: options.integer("output", self.checker)?,
            };
            starts.extend((owner == device).then_some(start));
        }
        Ok(starts)
    }

    fn participant(&self, options: &Options, option: &str) -> Checked<Option<ParticipantId>> {
        let Some(name) = options.value(option)?.map(|value| &value.site) else { return Ok(None) };
        match self.participants.iter().position(|known| known.name == name.text()) {
            Some(id) => Ok(Some(ParticipantId(id))),
            None => Err(Diagnostic::unknown(
                name,
                "participant",
                self.participants.iter().map(|known| &*known.name),
            )),
        }
    }

    fn signal(&mut self, name: &Span, settings: &'a [Setting]) -> Checked<Signal> {
        let options = Options::new(settings, OPTIONS)?;
        let mut signal = match options.text("line", self.checker)? {
            Some((_, line)) => {
                options.refuse(&OPTIONS[..8], "a line")?;
                let usual = if options.value("unit")?.is_some() {
                    DataType::Float64
                } else {
                    DataType::Bool
                };
                Signal::new(
                    name.text(),
                    name,
                    SignalSource::Line(line),
                    self.data_type(&options)?.unwrap_or(usual),
                )
            }
            None => self.in_cyclic_data(name, &options)?,
        };
        signal.is_declared = true;
        signal.is_locked |= options.flag("locked")?;
        if signal.data_type == DataType::Bool {
            options.refuse(&["scale", "offset", "unit", "min", "max"], "a bool")?;
        }
        if let Some((site, unit)) = options.text("unit", self.checker)? {
            let unknown = || {
                Diagnostic::error(site, format!("unknown unit `{unit}`"))
                    .help("units are SI with prefixes, bar, %, rpm, l and °C, also as in m/s")
            };
            signal.measure = Some(Unit::parse(&unit).ok_or_else(unknown)?);
            signal.unit = Some(unit);
        }
        let mut number = |option| self.number(&options, option, &signal);
        let (scale, offset, min, max) =
            (number("scale")?, number("offset")?, number("min")?, number("max")?);
        if scale == Some(0.0) {
            return Err(Diagnostic::error(name, "its `scale` cannot be zero"));
        }
        if min.zip(max).is_some_and(|(min, max)| min > max) {
            return Err(Diagnostic::error(name, "its `min` is above its `max`"));
        }
        Ok(Signal {
            scale: scale.unwrap_or(1.0),
            offset: offset.unwrap_or(0.0),
            min,
            max,
            ..signal
        })
    }

    /// A constant in the signal's unit, which may be left out here.
    fn number(&mut self, options: &Options, option: &str, signal: &Signal) -> Checked<Option<f64>> {
        let Some(written) = options.value(option)? else { return Ok(None) };
        let number = Some(self.exact(written, signal)?).filter(|number| number.is_finite());
        number.map(Some).ok_or_else(|| Diagnostic::error(&written.site, "expected a number"))
    }

    /// Unlike in a filter, `10/27648` is not rounded down here, and `1e-3` is no subtraction.
    fn exact(&mut self, written: &ast::Expr, signal: &Signal) -> Checked<f64> {
        if let Ok(number) = written.site.text().parse() {
            return Ok(number);
        }
        let mut value = self.checker.value(written, None)?;
        if value.unit.is_some() || !value.kind.is_number() {
            value = value.in_unit_of(&written.site, &Typed::signal(0, signal))?;
        } else if value.kind == Type::Int || !written.site.text().contains(char::is_alphabetic) {
            match &written.form {
                Form::Minus(of) => return Ok(-self.exact(of, signal)?),
                Form::Arithmetic(left, operator, right) => {
                    let (left, right) = (self.exact(left, signal)?, self.exact(right, signal)?);
                    match operator.text() {
                        "+" => return Ok(left + right),
                        "-" => return Ok(left - right),
                        "*" => return Ok(left * right),
                        "/" => return Ok(left / right),
                        _ => {}
                    }
                }
                _ => {}
            }
        }
        let number = if let Expr::Constant(value) = &value.expr { number_of(value) } else { None };
        Ok(number.unwrap_or(f64::NAN))
    }

    fn in_cyclic_data(&mut self, name: &Span, options: &Options<'a>) -> Checked<Signal> {
        let (device, direction) =
            match (self.participant(options, "from")?, self.participant(options, "to")?) {
                (Some(device), None) => (device, Direction::Input),
                (None, Some(device)) => (device, Direction::Output),
                _ => {
                    return Err(Diagnostic::error(
                        name,
                        "a signal needs one of `from`, `to` and `line`",
                    )
                    .help("`from=Device` is an input, and `to=Device` an output"));
                }
            };
        let (slot, subslot) =
            (options.integer("slot", self.checker)?, options.integer("subslot", self.checker)?);
        let (address, is_locked) = match options.text("item", self.checker)? {
            Some((site, item)) => {
                options.refuse(&["byte", "bit", "type", "status"], "an `item`")?;
                let (address, is_locked) = self.item(site, &item, device, direction)?;
                (address.restricted_to(slot, subslot), is_locked)
            }
            None => {
                let slot = slot.ok_or_else(|| lacks(name, "slot"))?;
                (
                    Address::new(direction, slot, subslot.unwrap_or(1), self.part(name, options)?),
                    false,
                )
            }
        };
        let data_type = address.part.data_type();
        Ok(Signal {
            is_locked,
            ..Signal::new(name.text(), name, SignalSource::Cyclic { device, address }, data_type)
        })
    }

    fn item(
        &self,
        site: &Span,
        name: &str,
        owner: ParticipantId,
        direction: Direction,
    ) -> Checked<(Address, bool)> {
        let candidates = self.items.iter().filter_map(|item| match &item.source {
            SignalSource::Cyclic { device, address }
                if (*device, address.direction) == (owner, direction) =>
            {
                Some((item, address))
            }
            _ => None,
        });
        let wanted = signal_name(name);
        let found = candidates.clone().find(|(item, _)| item.name == wanted);
        found.map(|(item, address)| (address.clone(), item.is_locked)).ok_or_else(|| {
            Diagnostic::error(
                site,
                format!("the device's files have no item `{name}` in this direction"),
            )
            .suggest(name, candidates.map(|(item, _)| &*item.name))
        })
    }

    fn data_type(&self, options: &Options<'a>) -> Checked<Option<DataType>> {
        let Some((site, text)) = options.text("type", self.checker)? else { return Ok(None) };
        DataType::parse(&text).map(Some).ok_or_else(|| {
            Diagnostic::unknown(site, "type", [])
                .help(format!("the types are {}", DataType::NAMES.join(", ")))
        })
    }

    fn part(&mut self, name: &Span, options: &Options<'a>) -> Checked<SubmodulePart> {
        if let Some((site, status)) = options.text("status", self.checker)? {
            options.refuse(&["byte", "bit", "type"], "a status")?;
            return match &*status {
                "provider" | "iops" => Ok(SubmodulePart::ProviderStatus),
                "consumer" | "iocs" => Ok(SubmodulePart::ConsumerStatus),
                _ => Err(Diagnostic::error(site, "a status is `provider` or `consumer`")),
            };
        }
        let byte: u16 =
            options.integer("byte", self.checker)?.ok_or_else(|| lacks(name, "byte"))?;
        let bit: Option<u8> = options.integer("bit", self.checker)?;
        let data_type = match self.data_type(options)? {
            Some(data_type) => data_type,
            None if bit.is_some() => DataType::Bool,
            None => DataType::Unsigned { bytes: 1 },
        };
        match bit {
            Some(8..) => {
                Err(Diagnostic::error(name, "a `bit` is 0 to 7; go on in the next `byte`"))
            }
            Some(_) if data_type != DataType::Bool => {
                Err(Diagnostic::error(name, "only a bool has a `bit`"))
            }
            None if data_type == DataType::Bool => Err(lacks(name, "bit")),
            _ => Ok(SubmodulePart::Data { byte: byte.into(), bit: bit.unwrap_or(0), data_type }),
        }
    }
}

fn lacks(site: &Span, option: &str) -> Diagnostic {
    Diagnostic::error(site, format!("this needs the option `{option}`"))
}
