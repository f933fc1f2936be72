//! `decode`: one line for each frame of a capture.

use std::io::{BufWriter, IsTerminal, Write};
use std::net::{Ipv4Addr, Ipv6Addr};
use std::path::PathBuf;

use petriwire_scenario::{Filter, nearest};
use petriwire_wire::{Decoder, FieldId, FieldTable, Packet, Value};

use super::fields::Protocols;
use crate::input::Input;
use crate::status::Status;

#[derive(clap::Args)]
pub struct Args {
    /// A pcap or pcapng file; - reads standard input
    capture: PathBuf,
    /// Print only the frames that match this display filter or message name
    #[arg(short = 'Y', long, value_name = "FILTER")]
    filter: Option<String>,
    /// Print this field in place of the summary, as `tshark -T fields` does; may be repeated
    #[arg(short = 'e', long = "field", value_name = "FIELD")]
    fields: Vec<String>,
    /// Print every field of each frame below its line, with the meaning of its value
    #[arg(short = 'V', long, conflicts_with = "fields")]
    all: bool,
    #[command(flatten)]
    protocols: Protocols,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let table = args.protocols.table()?;
    let filter = args.filter.as_deref().map(|text| Filter::parse(text, &table)).transpose()?;
    let columns = args.fields.iter().map(|name| find(&table, name));
    let columns = columns.collect::<anyhow::Result<Vec<_>>>()?;
    let headline = Headline::new(&table)?;

    let mut wanted = if columns.is_empty() { headline.fields() } else { columns.clone() };
    wanted.extend(filter.iter().flat_map(Filter::fields));
    wanted.extend(table.iter().filter(|_| args.all).map(|(id, _)| id));
    let mut decoder = Decoder::new(table.clone(), wanted);

    let mut input = Input::open(&args.capture)?;
    if std::io::stdout().is_terminal() {
        input = input.without_progress();
    }
    let mut out = BufWriter::new(std::io::stdout().lock());
    while let Some(frame) = input.next_frame()? {
        let packet = decoder.decode(frame);
        if filter.as_ref().is_some_and(|filter| !filter.matches(&packet)) {
            continue;
        }
        if columns.is_empty() {
            headline.write(&mut out, &table, &packet)?;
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

fn find(table: &FieldTable, name: &str) -> anyhow::Result<FieldId> {
    table.find(name).ok_or_else(|| {
        let advice = match nearest(name, table.iter().map(|(_, field)| field.name())) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "`petriwire fields` lists them".into(),
        };
        anyhow::anyhow!("unknown field `{}`: {advice}", name.escape_debug())
    })
}

fn write_columns(
    out: &mut impl Write,
    table: &FieldTable,
    packet: &Packet,
    columns: &[FieldId],
) -> std::io::Result<()> {
    for (column, &id) in columns.iter().enumerate() {
        out.write_all(if column == 0 { b"" } else { b"\t" })?;
        for (occurrence, value) in packet.values(id).enumerate() {
            out.write_all(if occurrence == 0 { b"" } else { b"," })?;
            out.write_all(table.get(id).format(&value).as_bytes())?;
        }
    }
    writeln!(out)
}

fn write_all(out: &mut impl Write, table: &FieldTable, packet: &Packet) -> std::io::Result<()> {
    for (id, value) in packet.fields() {
        let field = table.get(id);
        if field.kind() == petriwire_wire::FieldType::Protocol {
            writeln!(out, "  {}", field.name())?;
            continue;
        }
        let meaning = field.meaning(&value).map(|meaning| format!("  ({meaning})"));
        writeln!(
            out,
            "    {} = {}{}",
            field.name(),
            field.format(&value),
            meaning.unwrap_or_default()
        )?;
    }
    writeln!(out)
}

/// The line for a frame: number, time, sender, receiver, summary, and any problem.
struct Headline {
    time: FieldId,
    sources: [FieldId; 2],
    destinations: [FieldId; 2],
}

impl Headline {
    fn new(table: &FieldTable) -> anyhow::Result<Self> {
        Ok(Self {
            time: find(table, "frame.time_relative")?,
            sources: [find(table, "ip.src")?, find(table, "ipv6.src")?],
            destinations: [find(table, "ip.dst")?, find(table, "ipv6.dst")?],
        })
    }

    fn fields(&self) -> Vec<FieldId> {
        [self.time].into_iter().chain(self.sources).chain(self.destinations).collect()
    }

    fn write(
        &self,
        out: &mut impl Write,
        table: &FieldTable,
        packet: &Packet,
    ) -> std::io::Result<()> {
        let time = packet
            .first(self.time)
            .map(|time| table.get(self.time).format(&time))
            .unwrap_or_default();
        let microseconds = &time[..time.len().saturating_sub(3)];
        let from = address(packet, self.sources, packet.source());
        let to = address(packet, self.destinations, packet.destination());
        write!(
            out,
            "{:>6} {microseconds:>11}  {from:>17} -> {to:<17}  {}",
            packet.frame().number,
            packet.summary()
        )?;
        if packet.frame().bytes.len() < packet.frame().original_len as usize {
            write!(out, " [cut short]")?;
        }
        match packet.problem() {
            Some(problem) => writeln!(out, " [{problem}]"),
            None => writeln!(out),
        }
    }
}

fn address(packet: &Packet, ip_fields: [FieldId; 2], mac: Option<[u8; 6]>) -> String {
    match (ip_fields.into_iter().find_map(|id| packet.first(id)), mac) {
        (Some(Value::Ipv4(ip)), _) => Ipv4Addr::from(ip).to_string(),
        (Some(Value::Ipv6(ip)), _) => Ipv6Addr::from(ip).to_string(),
        (_, Some(mac)) => mac.map(|byte| format!("{byte:02x}")).join(":"),
        (_, None) => "?".into(),
    }
}
