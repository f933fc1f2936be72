//! Fast path for cyclic frames, which are nearly all of a plant's traffic.
//!
//! Cyclic frames with the same length and VLAN tagging have their fields at the same offsets. The
//! first is decoded in full. For the later ones, only the values are read again.

use crate::cursor::number;
use crate::decoded::{Buffer, DecodedFields};
use crate::decoder::Frame;
use crate::packet::array;
use crate::protocols::frame::per_frame_value;
use crate::protocols::pn_io::cyclic::IOXS;
use crate::protocols::{DecoderState, link, pn_rt, vlan};
use crate::traffic_class::ether_type;

/// Frames with further layouts are decoded in full.
const MAX_LAYOUTS: usize = 32;

/// Everything that determines the offsets of a cyclic frame's fields.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct LayoutKey {
    len: u32,
    frame_id_at: u32,
}

impl LayoutKey {
    /// `None` unless it is a complete cyclic frame with at most one tag and no sign of a trailer.
    #[inline]
    pub fn of(frame: &Frame, state: &DecoderState) -> Option<Self> {
        let head: &[u8; 20] = frame.bytes.first_chunk()?;
        let word = |at: usize| u16::from_be_bytes([head[at], head[at + 1]]);
        let at = if word(12) == vlan::TAGS[0] { 18 } else { 14 };
        let is_plain = frame.link_type == link::ETHERNET
            && frame.bytes.len() == frame.original_len as usize
            && word(at - 2) == ether_type::PROFINET
            && pn_rt::is_plain_cyclic(word(at), &frame.bytes[at + 2..], state);
        is_plain.then_some(Self { len: frame.original_len, frame_id_at: at as u32 })
    }
}

/// The decoded fields of the latest frame of each layout.
#[derive(Default)]
pub(crate) struct LayoutCache(Vec<(LayoutKey, DecodedFields)>);

impl LayoutCache {
    #[inline]
    pub fn find(&self, key: LayoutKey) -> Option<usize> {
        self.0.iter().position(|entry| entry.0 == key)
    }

    /// Decodes a frame with the layout at `index`, which [`Self::find`] gave.
    #[inline]
    pub fn apply(&mut self, index: usize, frame: &Frame, times: (i64, i64)) -> &DecodedFields {
        let bytes = frame.bytes;
        let (key, decoded) = &mut self.0[index];
        decoded.info.destination = Some(array(bytes));
        decoded.info.source = Some(array(&bytes[6..]));
        decoded.info.traffic_class.1 =
            u16::from_be_bytes(array(&bytes[key.frame_id_at as usize..]));
        for occurrence in &mut decoded.occurrences {
            let location = &occurrence.location;
            occurrence.raw = if location.buffer == Buffer::Derived {
                per_frame_value(occurrence.field, frame, times).unwrap_or_default()
            } else if location.len == 1 {
                // Most fields are flags in one status byte.
                bytes.get(location.start as usize).map_or(0, |&byte| byte.into())
            } else {
                match bytes.get(location.range()) {
                    Some(&[high, low]) => u16::from_be_bytes([high, low]).into(),
                    Some(longer) if location.is_fixed => number(longer, false),
                    _ => 0,
                }
            };
        }
        decoded
    }

    /// Caches a frame's fields, unless they depend on more than its layout, bytes and time.
    pub fn insert(&mut self, key: LayoutKey, frame: &Frame, decoded: &DecodedFields) {
        let is_self_contained = !decoded.wants(IOXS.id)
            && decoded.info.problem.is_none()
            && decoded.occurrences.iter().all(|it| {
                it.location.buffer == Buffer::Frame
                    || per_frame_value(it.field, frame, (0, 0)).is_some()
            });
        if is_self_contained && self.0.len() < MAX_LAYOUTS {
            let (wanted, info) = (decoded.wanted.clone(), decoded.info);
            let occurrences = decoded.occurrences.clone();
            let copy = DecodedFields { wanted, info, occurrences, ..DecodedFields::default() };
            self.0.push((key, copy));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use crate::{Decoder, FieldId, FieldTable, Frame};

    /// Three layouts in turn, whose other bytes all vary. Some do not end in a valid status.
    fn cyclic(serial: u8) -> Vec<u8> {
        let noise = |len| (0..len).map(move |at: u8| serial.wrapping_mul(at | 1).wrapping_add(at));
        let tag = [0x81, 0, serial, 7].into_iter().filter(|_| serial % 3 == 1);
        let data = noise(if serial % 3 == 2 { 44 } else { 40 });
        let status = [serial, 3, serial & !0x40, 0];
        noise(12).chain(tag).chain([0x88, 0x92, 0x80, serial]).chain(data).chain(status).collect()
    }

    #[test]
    fn a_cached_layout_gives_the_same_as_a_full_decode() {
        let table = Arc::new(FieldTable::builtin());
        let fields = |prefixes: &[&str]| -> Vec<FieldId> {
            let is_wanted = |name: &str| prefixes.iter().any(|prefix| name.starts_with(prefix));
            table.iter().filter(|entry| is_wanted(entry.1.name())).map(|entry| entry.0).collect()
        };
        for wanted in [fields(&["eth", "vlan", "pn_rt"]), fields(&["pn_rt", "frame.number"])] {
            let new_decoder = || Decoder::new(table.clone(), wanted.iter().copied());
            let mut used = new_decoder();
            for serial in 0..72 {
                let (bytes, mut fresh) = (cyclic(serial), new_decoder());
                let frame = Frame::ethernet(serial.into(), 0, &bytes);
                let [quick, full] = [&mut used, &mut fresh].map(|decoder| {
                    let packet = decoder.decode(frame);
                    let ends = (packet.source(), packet.destination(), packet.traffic_class());
                    (packet.fields().collect::<Vec<_>>(), ends, packet.summary())
                });
                assert_eq!(quick, full);
            }
        }
    }

    #[test]
    fn times_follow_each_frame() {
        let table = Arc::new(FieldTable::builtin());
        let fields = ["frame.time_relative", "frame.time_delta", "frame.time_epoch"];
        let fields = fields.map(|name| table.find(name).unwrap());
        let (mut decoder, bytes) = (Decoder::new(table, fields), cyclic(0));
        for (time, expected) in [(100, [0, 0, 100]), (130, [30, 30, 130]), (150, [50, 20, 150])] {
            let packet = decoder.decode(Frame::ethernet(1, time, &bytes));
            assert_eq!(fields.map(|field| packet.integers(field).next()), expected.map(Some));
        }
    }
}
