//! Resolves signals from `signal` lines, GSDML files and tag tables.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use petriwire_signals::{
    Address, DataType, Direction, Item, ModuleStart, SubmodulePart, gsdml_items, signal_name,
    tag_items,
};

use super::Overrides;
use super::options::Options;
use crate::definitions::Namespace;
use crate::diagnostic::{Checked, Diagnostic, ErrorList, LoadError};
use crate::filter::{Expr, Type, TypeChecker, TypedExpr, number_of};
use crate::participant::{Participant, ParticipantId};
use crate::signal::{Signal, SignalSource};
use crate::source::Span;
use crate::syntax::ast::{self, DefinitionKind, ExprKind, Setting};
use crate::unit::Unit;

const CYCLIC_OPTIONS: &[&str] = &["from", "to", "slot", "subslot", "byte", "bit", "status", "item"];
const COMMON_OPTIONS: &[&str] =
    &["type", "line", "scale", "offset", "unit", "min", "max", "locked"];

struct SignalBuilder<'a, 'b> {
    checker: &'b mut TypeChecker<'a>,
    participants: &'b [Participant],
    /// The signals from GSDML files and tag tables.
    items: Vec<Signal>,
}

/// The declared signals first, then those from files.
pub(super) fn declared(
    checker: &mut TypeChecker,
    participants: &[Participant],
    overrides: &Overrides,
) -> Result<Vec<Signal>, LoadError> {
    let definitions = checker.definitions;
    let mut builder = SignalBuilder { checker, participants, items: Vec::new() };
    let mut errors = ErrorList::default();
    for (id, definition) in definitions.all(Namespace::Participant).enumerate() {
        if let DefinitionKind::Participant(options) = &definition.kind {
            errors.record(builder.read_files(ParticipantId(id), options));
        }
    }
    let mut signals = Vec::new();
    for definition in definitions.all(Namespace::Value) {
        if let DefinitionKind::Signal(options) = &definition.kind {
            signals.extend(errors.record(builder.signal(&definition.name, options)));
        }
    }
    signals.extend(builder.items);
    unlock(&mut signals, &overrides.unlocked);
    errors.into_result(signals)
}

/// Applies `--unlock`. The engine checks the locks again once it knows the layout.
fn unlock(signals: &mut [Signal], names: &[String]) {
    let named = signals.iter().filter(|signal| names.contains(&signal.name));
    let unlocked: Vec<_> = named.map(|signal| signal.source.clone()).collect();
    for signal in signals {
        signal.is_unlocked = unlocked.contains(&signal.source)
            || signal.submodule().is_some_and(|name| names.contains(&name));
        signal.is_locked &= !signal.is_unlocked;
    }
}

/// A path is relative to the scenario that names it.
fn relative_path(site: &Span, name: &str) -> PathBuf {
    let folder = site.file.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
    folder.join(name)
}

impl<'a> SignalBuilder<'a, '_> {
    fn read_files(&mut self, device: ParticipantId, settings: &'a [Setting]) -> Checked<()> {
        let options = Options::new(settings, super::participants::OPTIONS)?;
        for option in ["gsdml", "tags"] {
            let Some((site, name)) = options.text(option, self.checker)? else { continue };
            let path: Arc<Path> = relative_path(site, &name).into();
            let items = if option == "gsdml" {
                gsdml_items(&path)
            } else {
                tag_items(&path, &self.module_starts(device)?)
            };
            for Item { name, address, is_safety, .. } in items.map_err(|cause| site.error(cause))? {
                let data_type = address.part.data_type();
                let source = SignalSource::Cyclic { device, address };
                let signal = Signal::new(&name, site, source, data_type);
                let file = Some(path.clone());
                self.items.push(Signal { is_locked: is_safety, is_safety, file, ..signal });
            }
        }
        Ok(())
    }

    fn module_starts(&mut self, device: ParticipantId) -> Checked<Vec<ModuleStart>> {
        let mut starts = Vec::new();
        for (site, settings) in self.checker.definitions.modules() {
            let options =
                Options::new(settings, &["device", "slot", "subslot", "input", "output"])?;
            let missing = |option| missing_option(site, option);
            let owner = self.participant(&options, "device")?.ok_or_else(|| missing("device"))?;
            let start = ModuleStart {
                slot: options.integer("slot", self.checker)?.ok_or_else(|| missing("slot"))?,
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
        let known = self.participants.iter().map(|known| &*known.name);
        match known.clone().position(|known| known == name.text()) {
            Some(id) => Ok(Some(ParticipantId(id))),
            None => Err(Diagnostic::unknown(name, "participant", known)),
        }
    }

    fn signal(&mut self, name: &Span, settings: &'a [Setting]) -> Checked<Signal> {
        let options = Options::new(settings, &[CYCLIC_OPTIONS, COMMON_OPTIONS].concat())?;
        let mut signal = match options.text("line", self.checker)? {
            Some((_, line)) => {
                options.reject(CYCLIC_OPTIONS, "a line")?;
                let default = if options.value("unit")?.is_some() {
                    DataType::Float64
                } else {
                    DataType::Bool
                };
                let data_type = self.data_type(&options)?.unwrap_or(default);
                Signal::new(name.text(), name, SignalSource::Line(line), data_type)
            }
            None => self.in_cyclic_data(name, &options)?,
        };
        signal.is_declared = true;
        signal.is_locked |= options.flag("locked")?;
        if signal.data_type == DataType::Bool {
            options.reject(&["scale", "offset", "unit", "min", "max"], "a bool")?;
        }
        if let Some((site, unit)) = options.text("unit", self.checker)? {
            let unknown = || {
                site.error(format!("unknown unit `{unit}`"))
                    .help("units are SI with prefixes, bar, %, rpm, l and °C, also as in m/s")
            };
            signal.parsed_unit = Some(Unit::parse(&unit).ok_or_else(unknown)?);
            signal.unit = Some(unit);
        }
        let mut number = |option| self.number(&options, option, &signal);
        let (scale, offset, min, max) =
            (number("scale")?, number("offset")?, number("min")?, number("max")?);
        if scale == Some(0.0) {
            return Err(name.error("its `scale` cannot be zero"));
        }
        if min.zip(max).is_some_and(|(min, max)| min > max) {
            return Err(name.error("its `min` is above its `max`"));
        }
        Ok(Signal {
            scale: scale.unwrap_or(1.0),
            offset: offset.unwrap_or(0.0),
            min,
            max,
            ..signal
        })
    }

    /// A constant in the signal's unit. The unit need not be written.
    fn number(&mut self, options: &Options, option: &str, signal: &Signal) -> Checked<Option<f64>> {
        let Some(written) = options.value(option)? else { return Ok(None) };
        let number = Some(self.float_value(written, signal)?).filter(|number| number.is_finite());
        number.map(Some).ok_or_else(|| written.site.error("expected a number"))
    }

    /// Unlike in a filter, `10/27648` is not rounded down here, and `1e-3` is not a subtraction.
    fn float_value(&mut self, written: &ast::Expr, signal: &Signal) -> Checked<f64> {
        if let Ok(number) = written.site.text().parse() {
            return Ok(number);
        }
        let mut value = self.checker.value(written, None)?;
        if value.unit.is_some() || !value.kind.is_number() {
            value = value.in_unit_of(&written.site, &TypedExpr::signal(0, signal))?;
        } else if value.kind == Type::Int || !written.site.text().contains(char::is_alphabetic) {
            match &written.kind {
                ExprKind::Minus(of) => return Ok(-self.float_value(of, signal)?),
                ExprKind::Arithmetic(left, operator, right) => {
                    let (left, right) =
                        (self.float_value(left, signal)?, self.float_value(right, signal)?);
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
                    let error = name.error("a signal needs one of `from`, `to` and `line`");
                    return Err(error.help("`from=Device` is an input, and `to=Device` an output"));
                }
            };
        let (slot, subslot) =
            (options.integer("slot", self.checker)?, options.integer("subslot", self.checker)?);
        let (address, is_locked) = match options.text("item", self.checker)? {
            Some((site, item)) => {
                options.reject(&["byte", "bit", "type", "status"], "an `item`")?;
                let (address, is_locked) = self.item(site, &item, device, direction)?;
                (address.restricted_to(slot, subslot), is_locked)
            }
            None => {
                let slot = slot.ok_or_else(|| missing_option(name, "slot"))?;
                let part = self.part(name, options)?;
                (Address::new(direction, slot, subslot.unwrap_or(1), part), false)
            }
        };
        let data_type = address.part.data_type();
        let source = SignalSource::Cyclic { device, address };
        Ok(Signal { is_locked, ..Signal::new(name.text(), name, source, data_type) })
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
            site.error(format!("the device's files have no item `{name}` in this direction"))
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
            options.reject(&["byte", "bit", "type"], "a status")?;
            return match &*status {
                "provider" | "iops" => Ok(SubmodulePart::ProviderStatus),
                "consumer" | "iocs" => Ok(SubmodulePart::ConsumerStatus),
                _ => Err(site.error("a status is `provider` or `consumer`")),
            };
        }
        let byte: u16 =
            options.integer("byte", self.checker)?.ok_or_else(|| missing_option(name, "byte"))?;
        let bit: Option<u8> = options.integer("bit", self.checker)?;
        let data_type = match self.data_type(options)? {
            Some(data_type) => data_type,
            None if bit.is_some() => DataType::Bool,
            None => DataType::Unsigned { bytes: 1 },
        };
        match bit {
            Some(8..) => Err(name.error("a `bit` is 0 to 7; for higher bits, use the next `byte`")),
            Some(_) if data_type != DataType::Bool => Err(name.error("only a bool has a `bit`")),
            None if data_type == DataType::Bool => Err(missing_option(name, "bit")),
            _ => Ok(SubmodulePart::Data { byte: byte.into(), bit: bit.unwrap_or(0), data_type }),
        }
    }
}

fn missing_option(site: &Span, option: &str) -> Diagnostic {
    site.error(format!("this needs the option `{option}`"))
}
