//! PROFINET IO: calls, alarms and cyclic data, and the blocks that the first two carry.

pub(crate) mod alarm;
pub(crate) mod block;
pub(crate) mod call;
pub(crate) mod connect;
pub(crate) mod connections;
pub(crate) mod cyclic;
pub(crate) mod diagnosis;
pub(crate) mod identification;
pub(crate) mod isochronous;
pub(crate) mod module_diff;
pub(crate) mod port;
pub(crate) mod record;
pub(crate) mod redundancy;
pub(crate) mod status;
pub(crate) mod status_text;

use super::pn_rt::{IRT_IDS, RT_IDS};
use crate::checksum::UDP;
use crate::traffic_class::TrafficClass;

const CALLS: TrafficClass = TrafficClass::ipv4(UDP);
const HIGH_ALARMS: TrafficClass = TrafficClass::profinet(alarm::HIGH..=alarm::HIGH);
const LOW_ALARMS: TrafficClass = TrafficClass::profinet(alarm::LOW..=alarm::LOW);
/// The frames that can hold blocks.
const BLOCK_TRAFFIC: &[TrafficClass] = &[CALLS, HIGH_ALARMS, LOW_ALARMS];

fields! { Once in &[HIGH_ALARMS, LOW_ALARMS, TrafficClass::profinet(IRT_IDS), TrafficClass::profinet(RT_IDS)];
    PN_IO = protocol("pn_io", "An alarm or cyclic data; a call is pn_io_device or pn_io_controller");
}
