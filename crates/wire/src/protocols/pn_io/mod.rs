//! PROFINET IO: calls, alarms and cyclic data, and the blocks that the first two carry.

pub(crate) mod alarm;
pub(crate) mod block;
pub(crate) mod call;
pub(crate) mod connect;
pub(crate) mod connections;
pub(crate) mod cyclic;
pub(crate) mod diagnosis;
pub(crate) mod differences;
pub(crate) mod identification;
pub(crate) mod isochronous;
pub(crate) mod port;
pub(crate) mod record;
pub(crate) mod redundancy;
pub(crate) mod status;
pub(crate) mod status_text;

use super::pn_rt::{IRT_IDS, RT_IDS};
use crate::carriers::Carrier;
use crate::checksum::UDP;

const CALLS: Carrier = Carrier::ipv4(UDP);
const HIGH_ALARMS: Carrier = Carrier::profinet(alarm::HIGH..=alarm::HIGH);
const LOW_ALARMS: Carrier = Carrier::profinet(alarm::LOW..=alarm::LOW);
/// The frames that can hold blocks.
const BLOCK_CARRIERS: &[Carrier] = &[CALLS, HIGH_ALARMS, LOW_ALARMS];

fields! { Once in &[HIGH_ALARMS, LOW_ALARMS, Carrier::profinet(IRT_IDS), Carrier::profinet(RT_IDS)];
    PN_IO = protocol("pn_io", "An alarm or cyclic data; a call is pn_io_device or pn_io_controller");
}
