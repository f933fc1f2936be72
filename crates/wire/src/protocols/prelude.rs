//! What most protocol decoders import.

pub(crate) use itertools::Itertools;

pub(crate) use super::DecoderState;
pub(crate) use crate::cursor::{Cursor, DecodeResult, number};
pub(crate) use crate::decoded::IpLayer;
pub(crate) use crate::field::FieldType;
pub(crate) use crate::length_scope::{LastItem, LengthField};
pub(crate) use crate::packet::{IdentityClaim, Packet, array};
pub(crate) use crate::problem::Problem;
pub(crate) use crate::spec::{FieldRef, FieldSpec, Groups, Names};
pub(crate) use crate::traffic_class::{TrafficClass, ether_type};
pub(crate) use crate::value::name_of;
