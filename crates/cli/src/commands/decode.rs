//! `decode`: one line for each frame of a capture.

use std::io::{BufWriter, IsTerminal, Result, Write};
use std::net::{Ipv4Addr, Ipv6Addr};
use std::path::PathBuf;

use petriwire_engine::format_mac;
use petriwire_scenario::Filter;
use petriwire_wire::{Decoder, FieldId, FieldTable, Packet, Value};

use crate::args::{ProtocolArgs, hint};
use crate::input::Input;
use crate::output::Status;

/// The fields that the summary line of a frame needs.
const SUMMARY_FIELDS: [&str; 5] =
    ["frame.time_relative", "ip.src", "ipv6.src", "ip.dst", "ipv6.dst"];

#[derive(clap::Args)]
pub struct Args {
    /// A pcap or pcapng file, or - for standard input
    capture: PathBuf,
    /// Print only the frames that match this display filter or message name
    #[arg(short = 'Y', long, value_name = "FILTER")]
    filter: Option<String>,
    /// Print this field instead of the summary, like `tshark -T fields`; may be repeated
    #[arg(short = 'e', long = "field", value_name = "FIELD")]
    fields: Vec<String>,
    /// Print every field of each frame below its line, with the meaning of its value
    #[arg(short = 'V', long, conflicts_with = "fields")]
    all: bool,
    #[command(flatten)]
    protocols: ProtocolArgs,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let table = args.protocols.table()?;
    let filter = args.filter.as_deref().map(|text| Filter::parse(text, &table)).transpose()?;
    let columns = find_all(&table, &args.fields)?;
    let summary = find_all(&table, &SUMMARY_FIELDS)?;

    let mut wanted = if columns.is_empty() { summary.clone() } else { columns.clone() };
    wanted.extend(filter.iter().flat_map(Filter::fields));
    wanted.extend(table.iter().filter(|_| args.all).map(|(id, _)| id));
    let mut decoder = Decoder::new(table.clone(), wanted);

    let mut input = Input::open(&args.capture)?;
    if std::io::stdout().is_terminal() {
        input.progress = None;
    }
    let mut out = BufWriter::new(std::io::stdout().lock());
    while let Some(frame) = input.next_frame()? {
        let packet = decoder.decode(frame);
        if filter.as_ref().is_some_and(|filter| !filter.matches(&packet)) {
            continue;
        }
        if columns.is_empty() {
            write_summary(&mut out, &table, &packet, &summary)?;
        } else {
            write_columns(&mut out, &table, &packet, &columns)?;
        }
        if args.all {
            write_all(&mut out, &table, &packet)?;
        }
    }
    out.flush()?;
    Ok(Status::Passed)
}

fn find_all(table: &FieldTable, names: &[impl AsRef<str>]) -> anyhow::Result<Vec<FieldId>> {
    let find = |name: &str| {
        table.find(name).ok_or_else(|| {
            let known = table.iter().map(|(_, field)| field.name());
            let hint = hint(name, known, "; `petriwire fields` lists them");
            anyhow::anyhow!("unknown field `{}`{hint}", name.escape_debug())
        })
    };
    names.iter().map(|name| find(name.as_ref())).collect()
}

/// Separates fields with tabs, and the occurrences of one field with commas.
fn write_columns(
    out: &mut impl Write,
    table: &FieldTable,
    packet: &Packet,
    ids: &[FieldId],
) -> Result<()> {
    for (column, &id) in ids.iter().enumerate() {
        out.write_all(if column == 0 { b"" } else { b"\t" })?;
        for (occurrence, value) in packet.values(id).enumerate() {
            out.write_all(if occurrence == 0 { b"" } else { b"," })?;
            out.write_all(table.get(id).format(&value).as_bytes())?;
        }
    }
    writeln!(out)
}

fn write_all(out: &mut impl Write, table: &FieldTable, packet: &Packet) -> Result<()> {
    for (id, value) in packet.fields() {
        let field = table.get(id);
        if field.kind() == petriwire_wire::FieldType::Protocol {
            writeln!(out, "  {}", field.name())?;
            continue;
        }
        let meaning = field.value_name(&value).map(|meaning| format!("  ({meaning})"));
        let (name, text) = (field.name(), field.format(&value));
        writeln!(out, "    {name} = {text}{}", meaning.unwrap_or_default())?;
    }
    writeln!(out)
}

/// Number, time, sender, receiver, summary, and any problem. `ids` are the [`SUMMARY_FIELDS`].
fn write_summary(
    out: &mut impl Write,
    table: &FieldTable,
    packet: &Packet,
    ids: &[FieldId],
) -> Result<()> {
    let [time, ip_src, ipv6_src, ip_dst, ipv6_dst] = std::array::from_fn(|index| ids[index]);
    let time = packet.first(time).map(|value| table.get(time).format(&value)).unwrap_or_default();
    let microseconds = &time[..time.len().saturating_sub(3)];
    let from = address(packet, [ip_src, ipv6_src], packet.source());
    let to = address(packet, [ip_dst, ipv6_dst], packet.destination());
    let (number, summary) = (packet.frame().number, packet.summary());
    write!(out, "{number:>6} {microseconds:>11}  {from:>17} -> {to:<17}  {summary}")?;
    if packet.frame().bytes.len() < packet.frame().original_len as usize {
        write!(out, " [cut short]")?;
    }
    match packet.problem() {
        Some(problem) => writeln!(out, " [{problem}]"),
        None => writeln!(out),
    }
}

fn address(packet: &Packet, ip_fields: [FieldId; 2], mac: Option<[u8; 6]>) -> String {
    match ip_fields.into_iter().find_map(|id| packet.first(id)) {
        Some(Value::Ipv4(ip)) => Ipv4Addr::from(ip).to_string(),
        Some(Value::Ipv6(ip)) => Ipv6Addr::from(ip).to_string(),
        _ => mac.map_or("?".into(), format_mac),
    }
}
