//! Reader of TIA Portal tag tables, which hold the PLC's names for its inputs and outputs.

mod plc_address;
mod sheets;
#[cfg(test)]
mod tests;
mod workbook;

use std::collections::BTreeMap;
use std::path::Path;

use itertools::Itertools;
use petriwire_wire::printable;

use self::plc_address::{PlcAddress, plc_type};
use self::sheets::SheetRow;
use crate::text::parse_file;
use crate::{Address, Direction, Item, ModuleStart, SubmodulePart, signal_name};

const MAX_MIB: u64 = 64;
/// No submodule has more data.
const MAX_DATA_BYTES: u32 = 1440;

const NAME_HEADINGS: &[&str] = &["name", "tagname", "tag", "symbol", "variable", "variablenname"];
const ADDRESS_HEADINGS: &[&str] = &["logicaladdress", "logischeadresse", "address", "adresse"];
const TYPE_HEADINGS: &[&str] = &["datatype", "datentyp", "type", "typ"];

/// Reads the tags of these modules from an XLSX, CSV, SDF or XML file of up to 64 MiB. A tag
/// belongs to the module with the nearest start address at or below its own. The error names the
/// file, the row and the cause.
pub fn tag_items(path: &Path, starts: &[ModuleStart]) -> Result<Vec<Item>, String> {
    parse_file(path, MAX_MIB, |bytes| items(bytes, starts))
}

fn items(bytes: &[u8], starts: &[ModuleStart]) -> Result<Vec<Item>, String> {
    check_module_starts(starts)?;
    let (mut found, mut has_tags) = (Vec::new(), false);
    for sheet in sheets::read(bytes)? {
        let mut header_columns = None;
        for row in &sheet {
            if let Some(columns) = Columns::from_headings(row) {
                header_columns = Some(columns);
            } else if let Some(columns) = header_columns.or_else(|| Columns::from_values(row)) {
                has_tags = true;
                let tag = columns.item(row, starts);
                found.extend(tag.map_err(|cause| format!("{}: {cause}", row.location))?);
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

fn check_module_starts(starts: &[ModuleStart]) -> Result<(), String> {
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
    fn from_headings(row: &SheetRow) -> Option<Self> {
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
    fn from_values(row: &SheetRow) -> Option<Self> {
        let address =
            (1..row.cells.len()).find(|&at| PlcAddress::parse(&row.cells[at]).is_some())?;
        let data_type = if address == 1 { 2 } else { address - 1 };
        Some(Self { name: 0, address, data_type: Some(data_type) })
    }

    /// `None` for a row that is not a tag of these modules.
    fn item(
        self,
        row: &SheetRow,
        starts: &[ModuleStart],
    ) -> Result<Option<(Item, String)>, String> {
        let cell = |column: usize| row.cells.get(column).map_or("", String::as_str);
        let (name, written) = (cell(self.name), cell(self.address));
        let Some(plc_address) = PlcAddress::parse(written) else {
            let area = written.trim_start_matches('%').chars().next().unwrap_or_default();
            let looks_like_io = "IEQA".contains(area) && !name.is_empty();
            let error = || format!("`{written}` is not an address such as %I0.3 or %QW64");
            return if looks_like_io { Err(error()) } else { Ok(None) };
        };
        let Some(direction) = plc_address.direction else { return Ok(None) };
        let offsets = starts.iter().filter_map(|module| {
            Some((plc_address.byte.checked_sub(start_of(module, direction)?)?, module))
        });
        let nearest =
            offsets.filter(|(byte, _)| *byte < MAX_DATA_BYTES).min_by_key(|(byte, _)| *byte);
        let Some((byte, module)) = nearest else { return Ok(None) };

        let type_name = self.data_type.map_or("", cell);
        let data_type = match plc_type(type_name) {
            _ if name.is_empty() => return Err(format!("the tag at {written} has no name")),
            Some(data_type) if plc_address.can_hold(data_type) => data_type,
            Some(_) => return Err(format!("a {type_name} does not fit the address {written}")),
            None if type_name.is_empty() => plc_address.data_type,
            None => {
                let tag = printable(format!("`{name}` of type {type_name}").as_bytes());
                tracing::warn!("the tag {tag} is not one number, so it is not a signal");
                return Ok(None);
            }
        };
        let part = SubmodulePart::Data { byte: byte as usize, bit: plc_address.bit, data_type };
        let address = Address::new(direction, module.slot, module.subslot, part);
        let item = Item { name: signal_name(name), address, is_safety: false };
        Ok(Some((item, signal_name(written))))
    }
}

fn heading(cell: &str) -> String {
    cell.to_lowercase().replace([' ', '_', '\u{a0}'], "")
}

fn is_address_or_heading(cell: &str) -> bool {
    let cell = cell.trim_matches('"');
    PlcAddress::parse(cell).is_some() || ADDRESS_HEADINGS.contains(&&*heading(cell))
}

/// Appends the address to the name of all tags that would share a name.
fn with_unique_names(tags: Vec<(Item, String)>) -> Vec<Item> {
    let identity = |(item, _): &(Item, String)| (item.name.clone(), item.address.clone());
    let kept = tags.into_iter().unique_by(identity).collect_vec();
    let counts = kept.iter().counts_by(|(item, _)| item.name.clone());
    let rename = |(item, written): (Item, String)| match counts[&item.name] {
        1 => item,
        _ => Item { name: format!("{}_{written}", item.name), ..item },
    };
    kept.into_iter().map(rename).collect()
}
