//! Validation of Connect requests.

use super::ErrorCodes;
use crate::{MILLISECOND, Misbehaviour};
use petriwire_wire::build::connect::{Connect, CycleTiming, Iocr, IocrEntry, MIN_DATA_LEN};

const AR_BLOCK: u8 = 1;
const IOCR_BLOCK: u8 = 2;
const ALARM_CR_BLOCK: u8 = 4;

/// The refusal names the first block and field that is wrong.
pub fn check(connect: &Connect, misbehaviour: Option<Misbehaviour>) -> Result<(), ErrorCodes> {
    require(AR_BLOCK, [(10, (1..=1000).contains(&connect.activity_timeout_factor))])?;
    for iocr in [&connect.input, &connect.output] {
        require(IOCR_BLOCK, [(8, (MIN_DATA_LEN..=1440).contains(&iocr.data_len))])?;
        if misbehaviour != Some(Misbehaviour::AcceptAnyClock) {
            check_timing(iocr.timing)?;
        }
        check_offsets(iocr, connect)?;
    }
    let alarms = connect.alarms;
    let (has_timeout, retries) = (alarms.timeout_factor > 0, (3..=15).contains(&alarms.retries));
    require(ALARM_CR_BLOCK, [(4, alarms.kind == 1), (7, has_timeout), (8, retries)])
}

fn check_timing(timing: CycleTiming) -> Result<(), ErrorCodes> {
    let CycleTiming { send_clock_factor: clock, reduction_ratio: ratio, data_hold_factor } = timing;
    let fields = [
        (10, clock.is_power_of_two() && clock <= 128),
        (11, ratio.is_power_of_two() && ratio <= 512 && timing.cycle() >= MILLISECOND),
        (16, data_hold_factor > 0 && timing.data_hold() <= CycleTiming::MAX_DATA_HOLD),
    ];
    require(IOCR_BLOCK, fields)
}

fn check_offsets(iocr: &Iocr, connect: &Connect) -> Result<(), ErrorCodes> {
    let data_fits = |entry: &IocrEntry| {
        let submodule = connect.submodules.iter().find(|s| s.is_at(entry.slot, entry.subslot));
        let len = submodule.and_then(|submodule| submodule.provides(iocr.direction));
        len.is_some_and(|len| entry.offset.saturating_add(len) < iocr.data_len)
    };
    let statuses_fit = iocr.consumer_statuses.iter().all(|entry| entry.offset < iocr.data_len);
    require(IOCR_BLOCK, [(24, iocr.data.iter().all(data_fits)), (28, statuses_fit)])
}

/// `fields` has the index of each field in the block, and whether it is valid.
fn require<const N: usize>(block: u8, fields: [(u8, bool); N]) -> Result<(), ErrorCodes> {
    match fields.into_iter().find(|(_, is_valid)| !is_valid) {
        Some((field, _)) => Err([0x81, block, field]),
        None => Ok(()),
    }
}
