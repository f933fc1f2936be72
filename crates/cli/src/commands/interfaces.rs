//! `interfaces`: lists the network interfaces, and whether each can be bridged.

use std::io::Write;

use petriwire_engine::format_mac;
use petriwire_ports::live::Interface;
use petriwire_wire::printable;
use serde::Serialize;

use crate::output::Status;

#[derive(clap::Args)]
pub struct Args {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Document {
    format: u32,
    interfaces: Vec<InterfaceEntry>,
}

#[derive(Serialize)]
struct InterfaceEntry {
    name: String,
    mac: String,
    link: String,
    mtu: u32,
    addresses: Vec<String>,
    /// Why it cannot be bridged.
    obstacle: Option<String>,
}

impl InterfaceEntry {
    fn new(interface: &Interface) -> Self {
        Self {
            name: interface.name.clone(),
            mac: format_mac(interface.mac),
            link: interface.state(),
            mtu: interface.mtu,
            addresses: interface.addresses().iter().map(ToString::to_string).collect(),
            obstacle: interface.obstacle(),
        }
    }

    fn cells(&self) -> [String; 5] {
        let address = self.addresses.first().map_or("-", String::as_str);
        let usable = self.obstacle.as_ref().map_or("yes".into(), |why| format!("no: it {why}"));
        [&self.name, &self.mac, &self.link, address, &usable].map(|cell| printable(cell.as_bytes()))
    }
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let mut rows: Vec<_> = Interface::all()?.iter().map(InterfaceEntry::new).collect();
    rows.sort_by_key(|row| row.obstacle.is_some());
    let mut out = std::io::stdout().lock();
    if args.json {
        let document = Document { format: 1, interfaces: rows };
        writeln!(out, "{}", serde_json::to_string_pretty(&document)?)?;
        return Ok(Status::Passed);
    }
    let heading = ["NAME", "MAC", "LINK", "ADDRESS", "CAN BE BRIDGED"].map(String::from);
    let lines: Vec<_> =
        [heading].into_iter().chain(rows.iter().map(InterfaceEntry::cells)).collect();
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
    for line in &lines {
        let cells =
            line.iter().enumerate().map(|(at, cell)| format!("{cell:0$}", width(at).unwrap_or(0)));
        writeln!(out, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(Status::Passed)
}
