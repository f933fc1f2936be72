//! A file uses one text many times. Here each name comes to mean one thing in any submodule.

use std::collections::{HashMap, HashSet};

use super::Entry;
use crate::address::ItemPosition;
use crate::{Address, Direction, Item, SubmodulePart};

/// Within one side of a submodule: repeated bits get their item's name before them, and what is
/// still alike gets a number.
pub fn tell_apart(entries: &mut [Entry]) {
    for repeated in groups(entries).into_iter().filter(|group| group.len() > 1) {
        let has_one_parent =
            repeated.iter().all(|&at| entries[at].parent == entries[repeated[0]].parent);
        for at in repeated.into_iter().filter(|_| !has_one_parent) {
            if let Some(parent) = &entries[at].parent {
                entries[at].name = format!("{parent}_{}", entries[at].name);
            }
        }
    }
    let mut taken: HashSet<_> = entries.iter().map(|entry| entry.name.clone()).collect();
    for repeated in groups(entries).into_iter().filter(|group| group.len() > 1) {
        for (count, at) in (1..).zip(repeated) {
            entries[at].name = unused(format!("{}_{count}", entries[at].name), &mut taken);
        }
    }
}

/// Submodules share a name where it has the same direction, safety and type.
pub fn into_items(mut entries: Vec<Entry>) -> Vec<Item> {
    let endings: [fn(&Entry) -> String; 3] = [
        |entry| if entry.direction == Direction::Input { "_in" } else { "_out" }.into(),
        |entry| if entry.is_safety { "_safe" } else { "" }.into(),
        |entry| format!("_{}", entry.data_type),
    ];
    let mut taken: HashSet<_> = entries.iter().map(|entry| entry.name.clone()).collect();
    for ending in endings {
        for group in groups(&entries) {
            let first = ending(&entries[group[0]]);
            if group.iter().all(|&at| ending(&entries[at]) == first) {
                continue;
            }
            let mut names = HashMap::from([(String::new(), entries[group[0]].name.clone())]);
            for at in group {
                let name = names.entry(ending(&entries[at])).or_insert_with_key(|ending| {
                    unused(format!("{}{ending}", entries[at].name), &mut taken)
                });
                entries[at].name.clone_from(name);
            }
        }
    }
    let item = |group: Vec<usize>| item(&group.iter().map(|&at| &entries[at]).collect::<Vec<_>>());
    groups(&entries).into_iter().filter_map(item).collect()
}

fn item(entries: &[&Entry]) -> Option<Item> {
    let Entry { name, data_type, direction, is_safety, subslot, .. } = *entries.first()?;
    let identity =
        |model: &ItemPosition| (model.module_ident, model.submodule_ident, model.data_len);
    let mut models: Vec<_> = entries.iter().map(|entry| entry.model).collect();
    models.sort_by_key(|model| (identity(model), model.byte, model.bit));
    models.dedup();
    // If submodules that look alike on the wire have it in different places, we cannot tell.
    let alike = models.chunk_by(|a, b| identity(a) == identity(b));
    let models: Vec<_> = alike.filter(|alike| alike.len() == 1).map(|alike| alike[0]).collect();
    let &ItemPosition { byte, bit, .. } = models.first()?;
    let address = Address {
        direction: *direction,
        slot: None,
        subslot: subslot.filter(|_| entries.iter().all(|entry| entry.subslot == *subslot)),
        part: SubmodulePart::Data { byte, bit, data_type: *data_type },
        models,
    };
    Some(Item { name: name.clone(), address, is_safety: *is_safety })
}

/// The positions of the entries with one name, in the file's order.
fn groups(entries: &[Entry]) -> Vec<Vec<usize>> {
    let (mut groups, mut known) = (Vec::new(), HashMap::new());
    for (at, entry) in entries.iter().enumerate() {
        let group = *known.entry(&entry.name).or_insert_with(|| {
            groups.push(Vec::new());
            groups.len() - 1
        });
        groups[group].push(at);
    }
    groups
}

fn unused(mut name: String, taken: &mut HashSet<String>) -> String {
    while !taken.insert(name.clone()) {
        name.push('_');
    }
    name
}
