//! TCP reassembly.

use super::support::*;
use crate::{Frame, MessageDelivery, Problem};

#[test]
fn each_message_is_delivered_once_for_any_segmentation_and_order() {
    let (mut random, values) = (Random(8), (1..=12).collect::<Vec<u16>>());
    let stream = writes(&values);
    for round in 0..150 {
        let link = TcpLink { is_v6: round % 2 == 1, ..MODBUS };
        let (mut parts, mut at) = (Vec::new(), 0);
        while at < stream.len() {
            let end = stream.len().min(at + 1 + random.below(40));
            parts.insert(parts.len().saturating_sub(random.below(3)), at..end);
            if random.below(3) == 0 {
                parts.insert(random.below(parts.len() + 1), random.below(end)..end);
            }
            at = end;
        }
        let (mut decoder, mut found) = (decoder(), Vec::new());
        decoder.set_message_delivery(MessageDelivery::Apart);
        decoder.decode(Frame::ethernet(1, 0, &link.syn()));
        for bytes in parts.iter().map(|part| link.client(&stream, part.clone())) {
            let frame = Frame::ethernet(1, 0, &bytes);
            let mut packet = decoder.decode(frame);
            loop {
                assert_eq!(packet.problem(), None);
                found.extend(formatted(&packet, "modbus.regval_uint16").parse::<u16>());
                if !packet.has_more() {
                    break;
                }
                packet = decoder.next_message(frame);
            }
        }
        assert_eq!(found, values, "{parts:?}");
    }
}

#[test]
fn reassembly_has_limits() {
    let (stream, mut decoder) = (vec![0; 3000], decoder());
    decoder.decode(Frame::ethernet(1, 0, &MODBUS.syn()));
    let mut problems = (1..1400).filter_map(|index| {
        let bytes = MODBUS.client(&stream, 2 * index..2 * index + 1);
        decoder.decode(Frame::ethernet(1, 0, &bytes)).problem().map(|problem| (index, problem))
    });
    assert!(matches!(problems.next(), Some((1025, Problem::Limit { .. }))));
}
