//! UDP.

use super::{State, dcerpc};
use crate::carriers::Carrier;
use crate::reader::{Reader, Step};
use crate::spec::{Spec, dec};

const PORT: Spec = dec(2, "udp.port", "Either port");

fields! { Once in &[Carrier::ipv4(17)];
    UDP = protocol("udp", "User Datagram Protocol");
    SOURCE_PORT = dec(2, "udp.srcport", "Source port").views(&[PORT]).kept();
    DESTINATION_PORT = dec(2, "udp.dstport", "Destination port").views(&[PORT]).kept();
    LENGTH = dec(2, "udp.length", "Length, with the header");
    CHECKSUM = hex(2, "udp.checksum", "Checksum; 0 is none");
    PAYLOAD = bytes("udp.payload", "All that follows the header");
}

pub(crate) fn decode(r: &mut Reader, _state: &mut State) -> Step {
    r.enter("UDP", GROUP, dcerpc::GROUP);
    r.show_rest(UDP);
    r.read_all(&[SOURCE_PORT, DESTINATION_PORT, LENGTH, CHECKSUM])?;
    r.show_rest(PAYLOAD);
    dcerpc::decode(r)
}
