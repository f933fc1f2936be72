//! The one table of all fields.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use crate::carriers::{Carrier, Carriers};
use crate::field::{Field, FieldId};
use crate::protocols::{GROUPS, ethernet, ipv4, pn_rt, vlan};
use crate::spec::{Group, Groups, Occurs, Spec};

/// Every field that can be matched or modified.
#[derive(Clone, Debug)]
pub struct FieldTable {
    /// The declared fields of [`GROUPS`] in their order, then their views.
    fields: Vec<Field>,
    by_name: FxHashMap<&'static str, FieldId>,
}

impl FieldTable {
    pub fn builtin() -> Self {
        let mut table = Self { fields: Vec::new(), by_name: FxHashMap::default() };
        for (position, group) in GROUPS.iter().enumerate() {
            for spec in group.specs {
                table.add(field_of(spec, group, Groups::at(position)));
            }
        }
        for index in 0..table.fields.len() {
            for view in table.fields[index].spec.views {
                table.add_view(FieldId(index as u16), view);
            }
        }
        table
    }

    fn add(&mut self, field: Field) -> FieldId {
        let id = FieldId(self.fields.len() as u16);
        for name in field.spec.aliases.iter().chain([&field.spec.name]) {
            if !name.is_empty() {
                let earlier = self.by_name.insert(name, id);
                debug_assert!(earlier.is_none(), "{name} is declared twice");
            }
        }
        self.fields.push(field);
        id
    }

    fn add_view(&mut self, parent_id: FieldId, view: &Spec) {
        let parent = self.get(parent_id).clone();
        let link = (parent_id, view.mask);
        if let Some(id) = self.find(view.name) {
            let shared = &mut self.fields[id.index()];
            shared.groups = shared.groups.and(parent.groups);
            shared.carriers = shared.carriers.union(&parent.carriers);
            shared.occurs = Occurs::Often;
            shared.parents.push(link);
            return;
        }
        let spec = Spec {
            size: if view.size == 0 { parent.spec.size } else { view.size },
            is_writable: view.is_writable && parent.is_writable(),
            ..*view
        };
        self.add(Field { name: view.name.into(), spec, parents: vec![link], ..parent });
    }

    /// The field with this name, in any release of Wireshark since 4.0.
    pub fn find(&self, name: &str) -> Option<FieldId> {
        self.by_name.get(name).copied()
    }

    #[inline]
    pub fn get(&self, id: FieldId) -> &Field {
        &self.fields[id.index()]
    }

    pub fn iter(&self) -> impl Iterator<Item = (FieldId, &Field)> {
        self.entries().filter(|(_, field)| !field.name.is_empty())
    }

    /// Also the words that only their views name.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (FieldId, &Field)> {
        (0..=u16::MAX).map(FieldId).zip(&self.fields)
    }

    /// One more than the highest [`FieldId::index`].
    pub fn id_count(&self) -> usize {
        self.fields.len()
    }

    /// The frames that can show this field.
    pub fn carriers(&self, id: FieldId) -> Carriers {
        self.get(id).carriers.clone()
    }

    /// The frames that can show this field with one of these values.
    pub fn carriers_where(&self, id: FieldId, values: RangeInclusive<i128>) -> Carriers {
        let (low, high) = (u16::try_from(*values.start().max(&0)), *values.end().min(&0xffff));
        let (Ok(low), Ok(high)) = (low, u16::try_from(high)) else { return self.carriers(id) };
        if id == pn_rt::FRAME_ID.id {
            [Carrier::profinet(low..=high)].into_iter().collect()
        } else if id == ipv4::PROTOCOL.id {
            ipv4::carriers_of(low..=high)
        } else if id == ethernet::TYPE.id || id == vlan::TYPE.id {
            ethernet::carriers_of(low..=high)
        } else {
            self.carriers(id)
        }
    }
}

fn field_of(spec: &Spec, group: &Group, groups: Groups) -> Field {
    let carriers = match group.carriers {
        [] => Carriers::any(),
        some => some.iter().cloned().collect(),
    };
    let (name, occurs) = (spec.name.into(), group.occurs);
    Field { name, spec: *spec, groups, occurs, carriers, parents: Vec::new() }
}
