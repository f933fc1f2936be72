//! Field metadata: name, type and formatting.

use std::borrow::Cow;
use std::net::{Ipv4Addr, Ipv6Addr};

use crate::checksum;
use crate::protocols::tcp;
use crate::spec::{FieldSpec, Groups, Occurs, Style};
use crate::traffic_class::{TrafficClasses, ether_type};
use crate::value::{self, Value};

/// Identifies a field within the [`FieldTable`](crate::FieldTable) that gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FieldId(pub(crate) u16);

impl FieldId {
    /// A dense index below [`FieldTable::id_count`](crate::FieldTable::id_count), for arrays.
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// Which kind of [`Value`] a field has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldType {
    /// A whole layer. Its value is [`Value::Bytes`].
    Protocol,
    /// A flag, or a marker that is only present or absent.
    Bool,
    /// A [`Value::Int`] from 0 up.
    Unsigned {
        /// The width of the value, which limits its range.
        bits: u8,
    },
    /// A [`Value::Int`] in two's complement.
    Signed {
        /// The width of the value, with the sign.
        bits: u8,
    },
    /// IEEE 754, with 32 or 64 bits on the wire.
    Float,
    /// A string in no fixed encoding. It ends before the first zero byte.
    Text,
    /// A byte string.
    Bytes,
    /// A MAC address.
    Mac,
    /// An IPv4 address.
    Ipv4,
    /// An IPv6 address.
    Ipv6,
    /// A UUID, in either byte order on the wire.
    Uuid,
    /// A point in time or a duration.
    Time,
}

impl std::fmt::Display for FieldType {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Unsigned { bits } => out.pad(&format!("uint{bits}")),
            Self::Signed { bits } => out.pad(&format!("int{bits}")),
            other => out.pad(&format!("{other:?}").to_lowercase()),
        }
    }
}

/// An entry of the [`FieldTable`](crate::FieldTable).
#[derive(Clone, Debug)]
pub struct Field {
    pub(crate) name: Cow<'static, str>,
    pub(crate) spec: FieldSpec,
    /// The description of a field that a user has declared.
    pub(crate) declared_as: Option<String>,
    /// The groups whose decoders can emit it.
    pub(crate) groups: Groups,
    pub(crate) occurs: Occurs,
    pub(crate) traffic_classes: TrafficClasses,
    /// The fields that it is a view of, each with the mask of its bits.
    pub(crate) parents: Vec<(FieldId, u64)>,
}

impl Field {
    /// The name that filters use. It is Wireshark's, where Wireshark has the field.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its names in other releases of Wireshark.
    pub fn aliases(&self) -> &[&str] {
        self.spec.aliases
    }

    /// The type of its values.
    pub fn kind(&self) -> FieldType {
        self.spec.kind
    }

    /// One line for users, without a full stop.
    pub fn description(&self) -> &str {
        self.declared_as.as_deref().unwrap_or(self.spec.description)
    }

    /// True if a frame has at most one value of it. ICMP errors are an exception: they quote a
    /// second header.
    pub fn occurs_once(&self) -> bool {
        self.occurs == Occurs::Once && !self.spec.is_repeated
    }

    /// True if it is in the messages of a TCP stream, which may span segments.
    pub fn is_in_stream(&self) -> bool {
        self.groups.intersects(tcp::PAYLOADS)
            && self.traffic_classes.contains(ether_type::IPV4, checksum::TCP.into())
    }

    /// False for a computed field, which no [`Edit`](crate::Edit) can change.
    pub fn is_writable(&self) -> bool {
        self.spec.is_writable
    }

    /// The value as `tshark -T fields` prints it, with control characters escaped.
    pub fn format(&self, value: &Value) -> String {
        match (value, self.spec.style) {
            _ if self.kind() == FieldType::Protocol => self.name.to_string(),
            (Value::Bool(set), _) => u8::from(*set).to_string(),
            (Value::Int(number), Style::Hex) => {
                format!("0x{number:0digits$x}", digits = usize::from(self.spec.size) * 2)
            }
            (Value::Int(number), Style::Character) => value::character(*number as u8),
            (Value::Int(number), _) => number.to_string(),
            (Value::Float(number), _) => number.to_string(),
            (Value::Text(text), _) => value::printable(text),
            (Value::Bytes(bytes), Style::ObjectId) => value::object_id(bytes),
            (Value::Bytes(bytes), _) => value::hex(bytes, ""),
            (Value::Mac(mac), _) => value::hex(mac, ":"),
            (Value::Ipv4(ip), _) => Ipv4Addr::from(*ip).to_string(),
            (Value::Ipv6(ip), _) => Ipv6Addr::from(*ip).to_string(),
            (Value::Uuid(uuid), _) => value::uuid(uuid),
            (Value::Time(time), Style::Date) => value::date(*time),
            (Value::Time(time), _) => value::seconds(*time),
        }
    }

    /// The name of an enumerated value; `None` if it has none.
    pub fn value_name(&self, value: &Value) -> Option<&str> {
        let Value::Int(number) = value else { return None };
        self.named_values().find(|(named, _)| named == number).map(|(_, name)| name)
    }

    /// The enumerated value with this name. Upper and lower case are the same.
    pub fn value_named(&self, name: &str) -> Option<i128> {
        self.named_values().find(|(_, known)| known.eq_ignore_ascii_case(name)).map(|(n, _)| n)
    }

    /// Every value that has a name.
    pub fn named_values(&self) -> impl Iterator<Item = (i128, &str)> {
        self.spec.names.iter().map(|&(number, name)| (i128::from(number), name))
    }
}
