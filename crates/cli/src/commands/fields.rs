//! `fields`: what can be matched and modified.

use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::sync::Arc;

use petriwire_scenario::{Loader, nearest};
use petriwire_wire::{Field, FieldTable, Value};
use serde_json::json;

use crate::status::Status;

/// A longer list shows no named values, which would drown it.
const SHORT_LIST: usize = 12;

#[derive(clap::Args)]
pub struct Args {
    /// List only the fields whose name or description holds this word
    word: Option<String>,
    /// Print JSON in place of the text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    protocols: Protocols,
}

#[derive(clap::Args)]
pub struct Protocols {
    /// Also know the protocols that this .seq file and its imports declare
    #[arg(long = "protocols", value_name = "FILE")]
    file: Option<PathBuf>,
}

impl Protocols {
    pub fn table(&self) -> anyhow::Result<Arc<FieldTable>> {
        let mut loader = Loader::new();
        if let Some(file) = &self.file {
            loader.add_path(file);
        }
        Ok(loader.finish()?.fields().clone())
    }
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let table = args.protocols.table()?;
    let word = args.word.unwrap_or_default();
    let lower = word.to_lowercase();
    let mut fields: Vec<_> =
        table.iter().map(|(_, field)| field).filter(|field| mentions(field, &lower)).collect();
    fields.sort_by_key(|field| field.name());
    if fields.is_empty() {
        let near = nearest(&word, table.iter().map(|(_, field)| field.name()));
        let advice = near.map(|near| format!(": did you mean `{near}`?")).unwrap_or_default();
        tracing::warn!("no field mentions `{}`{advice}", word.escape_debug());
    }
    let mut out = BufWriter::new(std::io::stdout().lock());
    if args.json {
        let fields: Vec<_> = fields.into_iter().map(to_json).collect();
        writeln!(out, "{:#}", json!({ "format": 1, "fields": fields }))?;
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
        write!(
            out,
            "{:width$}  {:8}  {access:6}  {}",
            field.name(),
            field.kind(),
            field.description()
        )?;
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

fn to_json(field: &Field) -> serde_json::Value {
    let values: serde_json::Map<_, _> =
        field.named_values().map(|(number, name)| (number.to_string(), name.into())).collect();
    json!({
        "name": field.name(),
        "aliases": field.aliases(),
        "type": field.kind().to_string(),
        "writable": field.is_writable(),
        "description": field.description(),
        "values": values,
    })
}
