//! The field table.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::field::{Field, FieldId, FieldType};
use crate::protocols::declared::{
    self, Declaration, Declarations, FieldLayout, Framing, Transport,
};
use crate::protocols::{GROUPS, ethernet, ipv4, pn_rt, vlan};
use crate::spec::{FieldSpec, Group, Groups, Occurs, protocol, typed};
use crate::traffic_class::{TrafficClass, TrafficClasses};

/// Every field that can be matched or modified.
#[derive(Clone, Debug)]
pub struct FieldTable {
    /// The declared fields of [`GROUPS`] in their order, then their views.
    fields: Vec<Field>,
    by_name: FxHashMap<Cow<'static, str>, FieldId>,
    pub(crate) declared: Declarations,
}

impl FieldTable {
    /// The fields of all built-in protocols. Build it once and share it.
    pub fn builtin() -> Self {
        let (by_name, declared) = Default::default();
        let mut table = Self { fields: Vec::new(), by_name, declared };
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
        for &name in field.spec.aliases.iter().chain([&field.spec.name]) {
            if !name.is_empty() {
                let earlier = self.by_name.insert(name.into(), id);
                debug_assert!(earlier.is_none(), "{name} is declared twice");
            }
        }
        self.fields.push(field);
        id
    }

    fn add_view(&mut self, parent_id: FieldId, view: &FieldSpec) {
        let parent = self.get(parent_id).clone();
        let link = (parent_id, view.mask);
        if let Some(id) = self.find(view.name) {
            let shared = &mut self.fields[id.index()];
            shared.groups = shared.groups.union(parent.groups);
            shared.traffic_classes = shared.traffic_classes.union(&parent.traffic_classes);
            shared.occurs = Occurs::Often;
            shared.parents.push(link);
            return;
        }
        let spec = FieldSpec {
            size: if view.size == 0 { parent.spec.size } else { view.size },
            is_writable: view.is_writable && parent.is_writable(),
            ..*view
        };
        self.add(Field { name: view.name.into(), spec, parents: vec![link], ..parent });
    }

    /// Adds a user's protocol and its fields. The error is a message for the user.
    pub fn declare(&mut self, declaration: Declaration) -> Result<(), String> {
        let name = &declaration.name;
        let is_taken = |known: &str| known.split('.').next() == Some(name);
        if self.by_name.keys().any(|known| is_taken(known)) {
            return Err(format!("there is a protocol `{name}` already"));
        }
        match declaration.transport {
            Transport::EtherType(value) if ethernet::is_known_type(value) => {
                return Err(format!("{value:#06x} is no free EtherType"));
            }
            Transport::Tcp(port, framing) => self.check_port(port, framing)?,
            _ => {}
        }
        let known =
            self.declared.all.iter().find(|known| *known.1 == declaration).map(|known| known.0);
        let first = known.map_or_else(|| self.add_declared(&declaration), Ok)?;
        for id in (first.0..).map(FieldId).take(1 + declaration.fields.len()) {
            self.by_name.insert(self.get(id).name.clone(), id);
        }
        Ok(())
    }

    /// Decodes Modbus/TCP on this port too. It fails if the port has another framing.
    pub fn declare_modbus_port(&mut self, port: u16) -> Result<(), String> {
        self.check_port(port, Framing::Modbus)?;
        self.declared.modbus_ports.push(port);
        Ok(())
    }

    /// Frees the names of the declared protocols for the next scenario. Their IDs stay valid.
    pub fn hide_declared(&mut self) {
        self.by_name.retain(|_, id| self.fields[id.index()].declared_as.is_none());
    }

    fn check_port(&self, port: u16, framing: Framing) -> Result<(), String> {
        match self.declared.framing_on(port).filter(|known| *known != framing) {
            Some(Framing::Modbus) => Err(format!("TCP port {port} carries Modbus")),
            Some(_) => Err(format!(
                "another declaration cuts TCP port {port} into messages in another way"
            )),
            None => Ok(()),
        }
    }

    fn add_declared(&mut self, declaration: &Declaration) -> Result<FieldId, String> {
        if self.fields.len() + declaration.fields.len() >= usize::from(u16::MAX) {
            return Err(format!("the limit is {} fields in all", u16::MAX));
        }
        let (first, name) = (FieldId(self.fields.len() as u16), &declaration.name);
        let field = |name: String, spec, description| Field {
            name: name.into(),
            declared_as: Some(description),
            traffic_classes: declaration.transport.traffic_classes(),
            ..field_of(&spec, &declared::FIELDS, declared::GROUP)
        };
        self.fields.push(field(name.clone(), protocol("", ""), "A declared protocol".into()));
        for (own, FieldLayout { kind, offset, len, .. }) in &declaration.fields {
            let size = len.filter(|_| *kind == FieldType::Float).unwrap_or(0) as u8;
            let spec = FieldSpec { filler: 0, ..typed(*kind, size, "", "") };
            let description = format!("Declared at byte {offset}");
            self.fields.push(field(format!("{name}.{own}"), spec, description));
        }
        self.declared.all.push((first, Arc::new(declaration.clone())));
        Ok(first)
    }

    /// The field with this name, in any release of Wireshark since 4.0.
    pub fn find(&self, name: &str) -> Option<FieldId> {
        self.by_name.get(name).copied()
    }

    /// Panics if the ID is from a table with more fields.
    #[inline]
    pub fn get(&self, id: FieldId) -> &Field {
        &self.fields[id.index()]
    }

    /// Every field that [`Self::find`] can find, in the order of their IDs.
    pub fn iter(&self) -> impl Iterator<Item = (FieldId, &Field)> {
        let is_named = |id, field: &Field| match field.declared_as {
            Some(_) => self.find(&field.name) == Some(id),
            None => !field.name.is_empty(),
        };
        self.entries().filter(move |&(id, field)| is_named(id, field))
    }

    /// Like [`Self::iter`], but with unnamed and hidden fields.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (FieldId, &Field)> {
        (0..=u16::MAX).map(FieldId).zip(&self.fields)
    }

    /// One more than the highest [`FieldId::index`].
    pub fn id_count(&self) -> usize {
        self.fields.len()
    }

    /// The frames that can show this field.
    pub fn traffic_classes(&self, id: FieldId) -> TrafficClasses {
        self.get(id).traffic_classes.clone()
    }

    /// The frames that can show this field with one of these values.
    pub fn traffic_classes_where(
        &self,
        id: FieldId,
        values: RangeInclusive<i128>,
    ) -> TrafficClasses {
        let (low, high) = (u16::try_from(*values.start().max(&0)), *values.end().min(&0xffff));
        let (Ok(low), Ok(high)) = (low, u16::try_from(high)) else {
            return self.traffic_classes(id);
        };
        if id == pn_rt::FRAME_ID.id {
            [TrafficClass::profinet(low..=high)].into_iter().collect()
        } else if id == ipv4::PROTOCOL.id {
            ipv4::traffic_classes_of(low..=high)
        } else if id == ethernet::TYPE.id || id == vlan::TYPE.id {
            ethernet::traffic_classes_of(low..=high)
        } else {
            self.traffic_classes(id)
        }
    }
}

fn field_of(spec: &FieldSpec, group: &Group, groups: Groups) -> Field {
    let traffic_classes = match group.traffic_classes {
        [] => TrafficClasses::any(),
        some => some.iter().cloned().collect(),
    };
    let (name, occurs) = (spec.name.into(), group.occurs);
    Field {
        name,
        spec: *spec,
        declared_as: None,
        groups,
        occurs,
        traffic_classes,
        parents: Vec::new(),
    }
}
