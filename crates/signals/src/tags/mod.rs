//! The tag tables of TIA Portal: the PLC's own names for its inputs and outputs.

mod operand;
mod sheets;
#[cfg(test)]
mod tests;
mod zip;

use std::collections::BTreeMap;
use std::path::Path;

use petriwire_wire::printable;

use self::operand::{Operand, plc_type};
use self::sheets::Row;
use crate::text::parse_file;
use crate::{Address, Direction, Item, ModuleStart, SubmodulePart, signal_name};

const MAX_MIB: u64 = 64;
/// No submodule has more data.
const MAX_DATA_BYTES: u32 = 1440;

const NAME_HEADINGS: &[&str] = &["name", "tagname", "tag", "symbol", "variable", "variablenname"];
const ADDRESS_HEADINGS: &[&str] = &["logicaladdress", "logischeadresse", "address", "adresse"];
const TYPE_HEADINGS: &[&str] = &["datatype", "datentyp", "type", "typ"];

/// The tags that lie in these modules. A tag belongs to the module that starts nearest below it.
pub fn tag_items(path: &Path, starts: &[ModuleStart]) -> Result<Vec<Item>, String> {
    parse_file(path, MAX_MIB, |bytes| items(bytes, starts))
}

fn items(bytes: &[u8], starts: &[ModuleStart]) -> Result<Vec<Item>, String> {
    check(starts)?;
    let (mut found, mut has_tags) = (Vec::new(), false);
    for sheet in sheets::read(bytes)? {
        let mut headed = None;
        for row in &sheet {
            if let Some(columns) = Columns::from_headings(row) {
                headed = Some(columns);
            } else if let Some(columns) = headed.or_else(|| Columns::from_values(row)) {
                has_tags = true;
                let tag = columns.item(row, starts);
                found.extend(tag.map_err(|cause| format!("{}: {cause}", row.place))?);
            }
        }
    }
    match (has_tags, found.is_empty()) {
        (false, _) => Err("this is not a tag table: it has no column `Logical Address`".into()),
        (true, true) => Err("none of its tags is an input or output of the device's modules; \
                             check the start addresses in the `module` lines"
            .into()),
        (true, false) => Ok(with_unique_names(found)),
    }
}

fn start_of(module: &ModuleStart, direction: Direction) -> Option<u32> {
    if direction == Direction::Input { module.input } else { module.output }
}

fn check(starts: &[ModuleStart]) -> Result<(), String> {
    if starts.is_empty() {
        return Err("a tag table does not say where the modules start; add a line for each, \
                    such as `module [device=Device, slot=1, input=0, output=0]`"
            .into());
    }
    for direction in [Direction::Input, Direction::Output] {
        let mut seen = BTreeMap::new();
        for module in starts {
            let Some(start) = start_of(module, direction) else { continue };
            if let Some(other) = seen.insert(start, module).filter(|other| *other != module) {
                let (one, other) = (other.slot, module.slot);
                return Err(format!(
                    "the modules in slots {one} and {other} both start at {start}"
                ));
            }
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Columns {
    name: usize,
    address: usize,
    data_type: Option<usize>,
}

impl Columns {
    fn from_headings(row: &Row) -> Option<Self> {
        let column = |headings: &[&str]| {
            headings
                .iter()
                .find_map(|wanted| row.cells.iter().position(|cell| heading(cell) == *wanted))
        };
        let (name, address) = (column(NAME_HEADINGS)?, column(ADDRESS_HEADINGS)?);
        Some(Self { name, address, data_type: column(TYPE_HEADINGS) })
    }

    /// Without headings the name comes first. An SDF file has the type after the address, and rows
    /// that were copied from the editor have it before.
    fn from_values(row: &Row) -> Option<Self> {
        let address = (1..row.cells.len()).find(|&at| Operand::parse(&row.cells[at]).is_some())?;
        let data_type = if address == 1 { 2 } else { address - 1 };
        Some(Self { name: 0, address, data_type: Some(data_type) })
    }

    /// `None` for a row that is not a tag of these modules.
    fn item(self, row: &Row, starts: &[ModuleStart]) -> Result<Option<(Item, String)>, String> {
        let cell = |column: usize| row.cells.get(column).map_or("", String::as_str);
        let (name, written) = (cell(self.name), cell(self.address));
        let Some(operand) = Operand::parse(written) else {
            let area = written.trim_start_matches('%').chars().next().unwrap_or_default();
            let is_meant = "IEQA".contains(area) && !name.is_empty();
            let mistake = || format!("`{written}` is not an address such as %I0.3 or %QW64");
            return if is_meant { Err(mistake()) } else { Ok(None) };
        };
        let Some(direction) = operand.direction else { return Ok(None) };
        let offsets = starts.iter().filter_map(|module| {
            Some((operand.byte.checked_sub(start_of(module, direction)?)?, module))
        });
        let nearest =
            offsets.filter(|(byte, _)| *byte < MAX_DATA_BYTES).min_by_key(|(byte, _)| *byte);
        let Some((byte, module)) = nearest else { return Ok(None) };

        let type_name = self.data_type.map_or("", cell);
        let data_type = match plc_type(type_name) {
            _ if name.is_empty() => return Err(format!("the tag at {written} has no name")),
            Some(data_type) if operand.can_hold(data_type) => data_type,
            Some(_) => return Err(format!("a {type_name} does not fit the address {written}")),
            None if type_name.is_empty() => operand.data_type,
            None => {
                let tag = printable(format!("`{name}` of type {type_name}").as_bytes());
                tracing::warn!("the tag {tag} is not one number, so it is not a signal");
                return Ok(None);
            }
        };
        let part = SubmodulePart::Data { byte: byte as usize, bit: operand.bit, data_type };
        let address = Address::new(direction, module.slot, module.subslot, part);
        Ok(Some((
            Item { name: signal_name(name), address, is_safety: false },
            signal_name(written),
        )))
    }
}

fn heading(cell: &str) -> String {
    cell.to_lowercase().replace([' ', '_', '\u{a0}'], "")
}

fn is_address_or_its_heading(cell: &str) -> bool {
    let cell = cell.trim_matches('"');
    Operand::parse(cell).is_some() || ADDRESS_HEADINGS.contains(&&*heading(cell))
}

/// Tags that would share a name all get their address after it, so that none is taken for another.
fn with_unique_names(tags: Vec<(Item, String)>) -> Vec<Item> {
    let mut by_name: BTreeMap<String, Vec<Address>> = BTreeMap::new();
    let mut kept = Vec::new();
    for (item, written) in tags {
        let known = by_name.entry(item.name.clone()).or_default();
        if !known.contains(&item.address) {
            known.push(item.address.clone());
            kept.push((item, written));
        }
    }
    let rename = |(item, written): (Item, String)| match by_name[&item.name].len() {
        1 => item,
        _ => Item { name: format!("{}_{written}", item.name), ..item },
    };
    kept.into_iter().map(rename).collect()
}
