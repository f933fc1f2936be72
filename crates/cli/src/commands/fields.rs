//! `fields`: lists the fields that can be matched and modified.

use std::io::{BufWriter, Write};

use petriwire_wire::{Field, Value};
use serde::Serialize;

use crate::args::{ProtocolArgs, hint};
use crate::output::Status;

/// A longer list leaves out the named values, to stay readable.
const SHORT_LIST: usize = 12;

#[derive(clap::Args)]
pub struct Args {
    /// List only the fields whose name or description contains this word
    word: Option<String>,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    protocols: ProtocolArgs,
}

#[derive(Serialize)]
struct Document<'a> {
    format: u32,
    fields: Vec<FieldEntry<'a>>,
}

#[derive(Serialize)]
struct FieldEntry<'a> {
    name: &'a str,
    aliases: &'a [&'a str],
    r#type: String,
    writable: bool,
    description: &'a str,
    /// The name of each value, by its number.
    values: serde_json::Map<String, serde_json::Value>,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let table = args.protocols.table()?;
    let word = args.word.unwrap_or_default();
    let lower = word.to_lowercase();
    let mut fields: Vec<_> =
        table.iter().map(|(_, field)| field).filter(|field| mentions(field, &lower)).collect();
    fields.sort_by_key(|field| field.name());
    if fields.is_empty() {
        let hint = hint(&word, table.iter().map(|(_, field)| field.name()), "");
        tracing::warn!("no field mentions `{}`{hint}", word.escape_debug());
    }
    let mut out = BufWriter::new(std::io::stdout().lock());
    if args.json {
        let document = Document { format: 1, fields: fields.into_iter().map(to_json).collect() };
        writeln!(out, "{}", serde_json::to_string_pretty(&document)?)?;
    } else {
        write_text(&mut out, &fields)?;
    }
    out.flush()?;
    Ok(Status::Passed)
}

fn mentions(field: &Field, word: &str) -> bool {
    let mut texts =
        [field.name(), field.description()].into_iter().chain(field.aliases().iter().copied());
    texts.any(|text| text.to_lowercase().contains(word))
}

fn write_text(out: &mut impl Write, fields: &[&Field]) -> std::io::Result<()> {
    let width = fields.iter().map(|field| field.name().len()).max().unwrap_or(0).min(44);
    for field in fields {
        let access = if field.is_writable() { "modify" } else { "match" };
        let (name, kind, description) = (field.name(), field.kind(), field.description());
        write!(out, "{name:width$}  {kind:8}  {access:6}  {description}")?;
        match field.aliases() {
            [] => writeln!(out)?,
            aliases => writeln!(out, " (also {})", aliases.join(", "))?,
        }
        for (number, name) in field.named_values().filter(|_| fields.len() <= SHORT_LIST) {
            writeln!(out, "    {:>6}  {name}", field.format(&Value::Int(number)))?;
        }
    }
    Ok(())
}

fn to_json(field: &Field) -> FieldEntry<'_> {
    FieldEntry {
        name: field.name(),
        aliases: field.aliases(),
        r#type: field.kind().to_string(),
        writable: field.is_writable(),
        description: field.description(),
        values: field.named_values().map(|(key, name)| (key.to_string(), name.into())).collect(),
    }
}
