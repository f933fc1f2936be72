//! GSDML reader: the data items of a PROFINET device description.

#[cfg(test)]
mod tests;
mod types;
mod unique_names;

use std::collections::HashMap;
use std::path::Path;

use petriwire_wire::printable;
use roxmltree::Node;

use self::types::{BYTE, ItemType};
use crate::address::ItemPosition;
use crate::text::{decode_xml, elements, line_of, parse_file, parse_xml};
use crate::{DataType, Direction, Item, signal_name};

const MAX_MIB: u64 = 64;

/// Reads every data item and bit of every submodule, each with a unique name. The file may have up
/// to 64 MiB. The error names the file and the cause.
pub fn gsdml_items(path: &Path) -> Result<Vec<Item>, String> {
    parse_file(path, MAX_MIB, items)
}

/// A number or a bit in one submodule.
struct DataItem {
    name: String,
    /// The item that it is a bit of.
    parent: Option<String>,
    data_type: DataType,
    direction: Direction,
    is_safety: bool,
    position: ItemPosition,
    /// The subslot, if the submodule fits only one.
    subslot: Option<u16>,
}

type Texts<'a> = HashMap<&'a str, &'a str>;

fn items(bytes: &[u8]) -> Result<Vec<Item>, String> {
    if bytes.starts_with(b"PK") {
        return Err("this is a ZIP archive; unpack it, and name the GSDML file in it".into());
    }
    let text = decode_xml(bytes)?;
    let document = parse_xml(&text)?;
    let process = elements(document.root(), "ApplicationProcess").next();
    let process = process.ok_or("this is not a GSDML file: it has no `ApplicationProcess`")?;
    let texts: Texts = elements(process, "PrimaryLanguage")
        .flat_map(|language| elements(language, "Text"))
        .filter_map(|text| Some((text.attribute("TextId")?, text.attribute("Value")?)))
        .collect();
    let pluggable: HashMap<_, _> =
        elements(process, "SubmoduleItem").map(|item| (item.attribute("ID"), item)).collect();

    let mut entries = Vec::new();
    for module in elements(process, "DeviceAccessPointItem").chain(elements(process, "ModuleItem"))
    {
        let plugged = elements(module, "SubmoduleItemRef")
            .filter_map(|link| pluggable.get(&link.attribute("SubmoduleItemTarget")).copied());
        for submodule in elements(module, "VirtualSubmoduleItem").chain(plugged) {
            for direction in [Direction::Input, Direction::Output] {
                let mut found = entries_of(module, submodule, direction, &texts)?;
                unique_names::rename_duplicates(&mut found);
                entries.extend(found);
            }
        }
    }
    Ok(unique_names::into_items(entries))
}

fn entries_of(
    module: Node,
    submodule: Node,
    direction: Direction,
    texts: &Texts,
) -> Result<Vec<DataItem>, String> {
    let side = if direction == Direction::Input { "Input" } else { "Output" };
    let sides = elements(submodule, "IOData").flat_map(|data| elements(data, side));
    let typed = sides.flat_map(|side| elements(side, "DataItem")).map(|item| {
        let length = item.attribute("Length").and_then(|length| length.trim().parse().ok());
        ItemType::of(type_name(item), length).map(|item_type| (item, item_type)).ok_or(item)
    });
    let typed: Vec<_> = match typed.collect() {
        Ok(typed) => typed,
        Err(item) => {
            let (line, name) = (line_of(item), printable(type_name(item).as_bytes()));
            tracing::warn!(
                "GSDML line {line}: the size of a `{name}` is unknown, \
                 so the items of that submodule are neither named nor locked"
            );
            return Ok(Vec::new());
        }
    };
    if typed.is_empty() {
        return Ok(Vec::new());
    }
    let position = ItemPosition {
        module_ident: number(module, "ModuleIdentNumber")?,
        submodule_ident: number(submodule, "SubmoduleIdentNumber")?,
        data_len: typed.iter().map(|(_, item_type)| item_type.len()).sum(),
        byte: 0,
        bit: 0,
    };
    let subslot = submodule.attribute("FixedInSubslots").and_then(|list| list.trim().parse().ok());
    let is_safety = is_safety(submodule);

    let (mut entries, mut start) = (Vec::new(), 0);
    for (item, item_type) in typed {
        let name = name_of(item, texts);
        let mut add = |name, parent, data_type, byte, bit| {
            let position = ItemPosition { byte: start + byte, bit, ..position };
            entries.push(DataItem {
                name,
                parent,
                data_type,
                direction,
                is_safety,
                position,
                subslot,
            });
        };
        match item_type {
            ItemType::Number(data_type) => add(name.clone(), None, data_type, 0, 0),
            ItemType::WithStatus(data_type) => {
                add(name.clone(), None, data_type, 0, 0);
                add(format!("{name}_status"), None, BYTE, item_type.len() - 1, 0);
            }
            ItemType::Bytes(1) => add(name.clone(), None, BYTE, 0, 0),
            ItemType::Bytes(len) => {
                (0..len).for_each(|byte| add(format!("{name}_byte{byte}"), None, BYTE, byte, 0));
            }
        }
        for (bit, bit_name) in bits_of(item, &item_type, &name, texts)? {
            let Some(byte) = item_type.byte_of(bit) else { continue };
            add(bit_name, Some(name.clone()), DataType::Bool, byte, (bit % 8) as u8);
        }
        start += item_type.len();
    }
    Ok(entries)
}

fn bits_of(
    item: Node,
    item_type: &ItemType,
    name: &str,
    texts: &Texts,
) -> Result<Vec<(usize, String)>, String> {
    if item.has_attribute("UseAsBits") && !is_set(item, "UseAsBits") {
        return Ok(Vec::new());
    }
    let named = elements(item, "BitDataItem")
        .map(|bit| Ok((number(bit, "BitOffset")? as usize, name_of(bit, texts))))
        .collect::<Result<Vec<_>, String>>()?;
    if named.is_empty() && is_set(item, "UseAsBits") {
        return Ok((0..item_type.len() * 8).map(|bit| (bit, format!("{name}_bit{bit}"))).collect());
    }
    Ok(named)
}

fn is_safety(submodule: Node) -> bool {
    is_set(submodule, "PROFIsafeSupported")
        || submodule.descendants().any(|node| {
            node.has_tag_name("F_ParameterRecordDataItem")
                || node.has_attribute("F_IO_StructureDescCRC")
                || type_name(node).starts_with("F_MessageTrailer")
        })
}

fn is_set(node: Node, attribute: &str) -> bool {
    matches!(node.attribute(attribute).map(str::trim), Some("true" | "1"))
}

fn type_name<'a>(item: Node<'a, '_>) -> &'a str {
    item.attribute("DataType").unwrap_or_default().trim()
}

fn name_of(node: Node, texts: &Texts) -> String {
    let id = node.attribute("TextId").unwrap_or("Item");
    signal_name(texts.get(id).filter(|text| text.contains(char::is_alphanumeric)).unwrap_or(&id))
}

fn number(node: Node, attribute: &str) -> Result<u32, String> {
    let text = node.attribute(attribute).unwrap_or_default().trim();
    let parsed = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16),
        None => text.parse(),
    };
    parsed.map_err(|_| {
        format!("line {}: `{attribute}` must be a number, not `{text}`", line_of(node))
    })
}
