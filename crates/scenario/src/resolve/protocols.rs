//! Resolves the protocols that `protocol_begin` declares.

use petriwire_wire::{Declaration, FieldLayout, FieldTable, FieldType, Framing, Transport};

use super::options::Options;
use crate::definitions::{Definitions, Namespace};
use crate::diagnostic::{Checked, Diagnostic, ErrorList, LoadError};
use crate::filter::TypeChecker;
use crate::imports::ImportedFile;
use crate::source::Span;
use crate::syntax::ast::{DefinitionKind, Setting};

const TRANSPORTS: [&str; 3] = ["udp", "tcp", "ethertype"];
const FRAMINGS: [&str; 3] = ["size", "length", "plus"];

/// Each type with its size in bytes, if that is fixed.
const TYPES: &[(&str, FieldType, Option<usize>)] = &[
    ("uint8", FieldType::Unsigned { bits: 8 }, Some(1)),
    ("uint16", FieldType::Unsigned { bits: 16 }, Some(2)),
    ("uint24", FieldType::Unsigned { bits: 24 }, Some(3)),
    ("uint32", FieldType::Unsigned { bits: 32 }, Some(4)),
    ("uint64", FieldType::Unsigned { bits: 64 }, Some(8)),
    ("int8", FieldType::Signed { bits: 8 }, Some(1)),
    ("int16", FieldType::Signed { bits: 16 }, Some(2)),
    ("int24", FieldType::Signed { bits: 24 }, Some(3)),
    ("int32", FieldType::Signed { bits: 32 }, Some(4)),
    ("int64", FieldType::Signed { bits: 64 }, Some(8)),
    ("float32", FieldType::Float, Some(4)),
    ("float64", FieldType::Float, Some(8)),
    ("bool", FieldType::Bool, Some(1)),
    ("mac", FieldType::Mac, Some(6)),
    ("ipv4", FieldType::Ipv4, Some(4)),
    ("ipv6", FieldType::Ipv6, Some(16)),
    ("text", FieldType::Text, None),
    ("bytes", FieldType::Bytes, None),
];

enum DeclaredProtocol {
    Own(Declaration),
    ModbusOn(u16),
}

/// Adds the protocols of these files to the table, and hides the names of those from other files.
pub(crate) fn declare(files: &[ImportedFile], table: &mut FieldTable) -> Result<(), LoadError> {
    table.hide_declared();
    let (definitions, mut errors) = (Definitions::new(files)?, ErrorList::default());
    for definition in definitions.all(Namespace::Value) {
        let DefinitionKind::Protocol { options, fields } = &definition.kind else { continue };
        let name = &definition.name;
        let read = protocol(name, options, fields, &mut TypeChecker::new(table, &definitions));
        errors.record(read.and_then(|declared| {
            let added = match declared {
                DeclaredProtocol::Own(declaration) => table.declare(declaration),
                DeclaredProtocol::ModbusOn(port) => table.declare_modbus_port(port),
            };
            added.map_err(|cause| name.error(cause))
        }));
    }
    errors.into_result(())
}

fn protocol<'a>(
    name: &Span,
    settings: &'a [Setting],
    written: &'a [(Span, Vec<Setting>)],
    checker: &mut TypeChecker<'a>,
) -> Checked<DeclaredProtocol> {
    let options = Options::new(settings, &[&TRANSPORTS[..], &FRAMINGS, &["order"]].concat())?;
    let mut given = Vec::new();
    for transport in TRANSPORTS {
        given.extend(options.integer::<u16>(transport, checker)?.map(|number| (transport, number)));
    }
    let [(transport, number)] = given[..] else {
        let error = name.error("a protocol needs exactly one transport");
        return Err(error.help("write `udp=PORT`, `tcp=PORT` or `ethertype=NUMBER`"));
    };
    if matches!(name.text(), "mbtcp" | "modbus") && transport == "tcp" && written.is_empty() {
        options.reject(&["size", "length", "plus", "order"], "Modbus")?;
        return Ok(DeclaredProtocol::ModbusOn(number));
    }
    let little_endian = order(&options, checker)?.unwrap_or(false);
    let mut fields: Vec<(String, FieldLayout)> = Vec::new();
    for (site, settings) in written {
        if fields.iter().any(|earlier| earlier.0 == site.text()) {
            return Err(site.error(format!("`{}` is defined twice", site.text())));
        }
        fields.push((site.text().into(), layout(site, settings, little_endian, checker)?));
    }
    if transport != "tcp" {
        options.reject(&FRAMINGS, "a protocol that is not on TCP")?;
    }
    let transport = match transport {
        "udp" => Transport::Udp(number),
        "tcp" => Transport::Tcp(number, framing(name, &options, &fields, checker)?),
        _ => Transport::EtherType(number),
    };
    Ok(DeclaredProtocol::Own(Declaration { name: name.text().into(), transport, fields }))
}

/// True for little-endian.
fn order<'a>(options: &Options<'a>, checker: &TypeChecker<'a>) -> Checked<Option<bool>> {
    let read = |(site, text): (&Span, String)| match text.as_str() {
        "big" => Ok(false),
        "little" => Ok(true),
        _ => Err(site.error("expected `big` or `little`")),
    };
    options.text("order", checker)?.map(read).transpose()
}

fn framing<'a>(
    name: &Span,
    options: &Options<'a>,
    fields: &[(String, FieldLayout)],
    checker: &mut TypeChecker<'a>,
) -> Checked<Framing> {
    let Some((site, counter)) = options.text("length", checker)? else {
        let size = positive(options, "size", checker)?.ok_or_else(|| {
            name.error("on TCP, a protocol must say where its messages end").help(
                "write `size=BYTES`, or `length=FIELD, plus=BYTES` with the bytes that the field does not count",
            )
        })?;
        options.reject(&["plus"], "a protocol with a `size`")?;
        return Ok(Framing::Fixed(size));
    };
    options.reject(&["size"], "a protocol with a `length`")?;
    let Some((_, layout)) = fields.iter().find(|field| field.0 == counter) else {
        let known = fields.iter().map(|field| field.0.as_str());
        return Err(Diagnostic::unknown(site, "field", known));
    };
    if !matches!(layout.kind, FieldType::Unsigned { .. }) {
        return Err(site.error("a length must be an unsigned number"));
    }
    Ok(Framing::Counted(*layout, options.integer::<u16>("plus", checker)?.unwrap_or(0).into()))
}

fn positive(options: &Options, name: &str, checker: &mut TypeChecker) -> Checked<Option<usize>> {
    match (options.integer::<u16>(name, checker)?, options.value(name)?) {
        (Some(0), Some(written)) => Err(written.site.error(format!("`{name}` cannot be 0"))),
        (number, _) => Ok(number.map(usize::from)),
    }
}

fn layout<'a>(
    name: &Span,
    settings: &'a [Setting],
    little_endian: bool,
    checker: &mut TypeChecker<'a>,
) -> Checked<FieldLayout> {
    let options = Options::new(settings, &["byte", "type", "bit", "bits", "size", "order"])?;
    let offset = options.integer::<u16>("byte", checker)?.ok_or_else(|| {
        name.error("a field must say where it lies").help("write `byte=OFFSET`, counted from 0")
    })?;
    let (site, wanted) = options.text("type", checker)?.unwrap_or((name, "uint8".into()));
    let Some(&(_, mut kind, mut len)) = TYPES.iter().find(|known| known.0 == wanted) else {
        let names: Vec<_> = TYPES.iter().map(|known| known.0).collect();
        let help = format!("the types are `{}`", names.join("`, `"));
        return Err(Diagnostic::unknown(site, "type", names).or_help(help));
    };
    let what = format!("a field of type `{wanted}`");
    match len {
        Some(_) => options.reject(&["size"], &what)?,
        None => len = positive(&options, "size", checker)?,
    }
    if !matches!(kind, FieldType::Unsigned { .. } | FieldType::Signed { .. }) {
        options
            .reject(if kind == FieldType::Bool { &["bits"] } else { &["bit", "bits"] }, &what)?;
    }
    let (first, count) =
        (options.integer::<u8>("bit", checker)?, positive(&options, "bits", checker)?);
    let mut mask = 0;
    if first.is_some() || count.is_some() {
        let (first, bits, width) =
            (usize::from(first.unwrap_or(0)), count.unwrap_or(1), 8 * len.unwrap_or(0));
        if first + bits > width {
            let error = name.error(format!("{what} has only the bits 0 to {}", width - 1));
            return Err(error.help("give it a wider `type`"));
        }
        mask = u64::MAX >> (64 - bits) << first;
        kind = match kind {
            _ if count.is_none() => FieldType::Bool,
            FieldType::Signed { .. } => FieldType::Signed { bits: bits as u8 },
            _ => FieldType::Unsigned { bits: bits as u8 },
        };
    }
    let little_endian = order(&options, checker)?.unwrap_or(little_endian);
    Ok(FieldLayout { kind, offset: offset.into(), len, mask, little_endian })
}
