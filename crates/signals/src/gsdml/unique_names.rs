//! Makes item names unique. A GSDML file uses the same text for many different items.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::DataItem;
use crate::address::ItemPosition;
use crate::{Address, Direction, Item, SubmodulePart};

/// For one direction of one submodule: prefixes repeated bit names with their item's name, and
/// numbers the duplicates that remain.
pub fn rename_duplicates(entries: &mut [DataItem]) {
    for repeated in groups(entries).into_iter().filter(|group| group.len() > 1) {
        let has_one_parent = repeated.iter().map(|&at| &entries[at].parent).all_equal();
        for at in repeated.into_iter().filter(|_| !has_one_parent) {
            if let Some(parent) = &entries[at].parent {
                entries[at].name = format!("{parent}_{}", entries[at].name);
            }
        }
    }
    let mut taken: HashSet<_> = entries.iter().map(|entry| entry.name.clone()).collect();
    for repeated in groups(entries).into_iter().filter(|group| group.len() > 1) {
        for (count, at) in (1..).zip(repeated) {
            entries[at].name = make_unique(format!("{}_{count}", entries[at].name), &mut taken);
        }
    }
}

/// Merges the items that have the same name, direction, safety and type. Others get a suffix.
pub fn into_items(mut entries: Vec<DataItem>) -> Vec<Item> {
    let suffixes: [fn(&DataItem) -> String; 3] = [
        |entry| if entry.direction == Direction::Input { "_in" } else { "_out" }.into(),
        |entry| if entry.is_safety { "_safe" } else { "" }.into(),
        |entry| format!("_{}", entry.data_type),
    ];
    let mut taken: HashSet<_> = entries.iter().map(|entry| entry.name.clone()).collect();
    for suffix in suffixes {
        for group in groups(&entries) {
            if group.iter().map(|&at| suffix(&entries[at])).all_equal() {
                continue;
            }
            let mut names = HashMap::from([(String::new(), entries[group[0]].name.clone())]);
            for at in group {
                let name = names.entry(suffix(&entries[at])).or_insert_with_key(|suffix| {
                    make_unique(format!("{}{suffix}", entries[at].name), &mut taken)
                });
                entries[at].name.clone_from(name);
            }
        }
    }
    let item = |group: Vec<usize>| item(&group.iter().map(|&at| &entries[at]).collect::<Vec<_>>());
    groups(&entries).into_iter().filter_map(item).collect()
}

fn item(entries: &[&DataItem]) -> Option<Item> {
    let DataItem { name, data_type, direction, is_safety, subslot, .. } = *entries.first()?;
    let identity = |at: &ItemPosition| (at.module_ident, at.submodule_ident, at.data_len);
    let mut positions: Vec<_> = entries.iter().map(|entry| entry.position).collect();
    positions.sort_by_key(|position| (identity(position), position.byte, position.bit));
    positions.dedup();
    // Drop submodule types that the Connect cannot distinguish but that differ in the position.
    let same_identity = positions.chunk_by(|a, b| identity(a) == identity(b));
    let positions: Vec<_> =
        same_identity.filter(|group| group.len() == 1).flatten().copied().collect();
    let &ItemPosition { byte, bit, .. } = positions.first()?;
    let address = Address {
        direction: *direction,
        slot: None,
        subslot: subslot.filter(|_| entries.iter().all(|entry| entry.subslot == *subslot)),
        part: SubmodulePart::Data { byte, bit, data_type: *data_type },
        positions,
    };
    Some(Item { name: name.clone(), address, is_safety: *is_safety })
}

/// The indices of the entries, grouped by name, in the file's order.
fn groups(entries: &[DataItem]) -> Vec<Vec<usize>> {
    let by_name = (0..entries.len()).into_group_map_by(|&at| &entries[at].name);
    by_name.into_values().sorted().collect()
}

fn make_unique(mut name: String, taken: &mut HashSet<String>) -> String {
    while !taken.insert(name.clone()) {
        name.push('_');
    }
    name
}
