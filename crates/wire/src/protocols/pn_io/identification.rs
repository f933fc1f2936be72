//! Identification records: I&M data, and the lists of expected and plugged modules.

use super::block::LayoutItem::{Blocks, Each, Field, Fixed};
use super::block::{
    API, API_COUNT, BlockSpec, Layout, LayoutItem, MODULE, MODULE_COUNT, SLOT, SUBMODULE,
    SUBMODULE_COUNT, SUBSLOT, block,
};

fields! { Often in &[super::CALLS];
    SLOT_COUNT = dec(2, "pn_io.number_of_slots", "Number of slots");
    SUBSLOT_COUNT = dec(2, "pn_io.number_of_subslots", "Number of subslots");
    VENDOR_HIGH = hex(1, "pn_io.vendor_id_high", "Vendor ID, high byte");
    VENDOR_LOW = hex(1, "pn_io.vendor_id_low", "Vendor ID, low byte");
    ORDER_ID = text("pn_io.order_id", "Order number");
    SERIAL_NUMBER = text("pn_io.im_serial_number", "Serial number");
    HARDWARE = hex(2, "pn_io.im_hardware_revision", "Hardware revision");
    PREFIX = dec(1, "pn_io.im_revision_prefix", "The letter before the software revision").style(Style::Character);
    ENHANCEMENT = hex(1, "pn_io.im_sw_revision_functional_enhancement", "Software revision, first number");
    BUG_FIX = hex(1, "pn_io.im_revision_bugfix", "Software revision, second number");
    INTERNAL_CHANGE = hex(1, "pn_io.im_sw_revision_internal_change", "Software revision, third number");
    REVISION_COUNTER = hex(2, "pn_io.im_revision_counter", "Counts changes of parameters");
    PROFILE = hex(2, "pn_io.im_profile_id", "Profile");
    PROFILE_TYPE = hex(2, "pn_io.im_profile_specific_type", "Kind of device within the profile");
    MAJOR = hex(1, "pn_io.im_version_major", "Major version of I&M");
    MINOR = hex(1, "pn_io.im_version_minor", "Minor version of I&M");
    SUPPORTED = hex(2, "pn_io.im_supported", "Which other I&M records there are");
    FUNCTION = text("pn_io.im_tag_function", "What the device is for");
    LOCATION_TAG = text("pn_io.im_tag_location", "Where it is");
    DATE = text("pn_io.im_date", "When it was installed");
    DESCRIPTOR = text("pn_io.im_descriptor", "A note on it");
    ENTRY_COUNT = hex(2, "pn_io.im_numberofentries", "Number of I&M5 entries");
    ANNOTATION = text("pn_io.im_annotation", "A note on a communication module");
    MODULE_ORDER_ID = text("pn_io.im_order_id", "Order number of a communication module");
}

const SUBSLOTS: Layout = &[Field(SUBSLOT), Field(SUBMODULE)];
const SLOTS: LayoutItem =
    Each(SLOT_COUNT, &[Field(SLOT), Field(MODULE), Each(SUBSLOT_COUNT, SUBSLOTS)]);
const PLUGGED: &[Layout] = &[&[SLOTS], &[Each(API_COUNT, &[Field(API), SLOTS])]];
const MODULES: LayoutItem =
    Each(MODULE_COUNT, &[Field(SLOT), Field(MODULE), Each(SUBMODULE_COUNT, SUBSLOTS)]);
const FILTER: &[Layout] = &[&[Each(API_COUNT, &[Field(API), MODULES])]];

#[rustfmt::skip]
const IM0: Layout = &[
    Field(VENDOR_HIGH), Field(VENDOR_LOW), Fixed(ORDER_ID, 20), Fixed(SERIAL_NUMBER, 16), Field(HARDWARE), Field(PREFIX),
    Field(ENHANCEMENT), Field(BUG_FIX), Field(INTERNAL_CHANGE), Field(REVISION_COUNTER), Field(PROFILE), Field(PROFILE_TYPE),
    Field(MAJOR), Field(MINOR), Field(SUPPORTED),
];

#[rustfmt::skip]
const IM5_DATA: Layout = &[
    Fixed(ANNOTATION, 64), Fixed(MODULE_ORDER_ID, 64), Field(VENDOR_HIGH), Field(VENDOR_LOW), Fixed(SERIAL_NUMBER, 16),
    Field(HARDWARE), Field(PREFIX), Field(ENHANCEMENT), Field(BUG_FIX), Field(INTERNAL_CHANGE),
];

#[rustfmt::skip]
pub(super) const BLOCKS: &[BlockSpec] = &[
    block(0x0012, "ExpectedIdentificationData", PLUGGED),
    block(0x0013, "RealIdentificationData", PLUGGED),
    block(0x0020, "I&M0", &[IM0]),
    block(0x0021, "I&M1", &[&[Fixed(FUNCTION, 32), Fixed(LOCATION_TAG, 22)]]),
    block(0x0022, "I&M2", &[&[Fixed(DATE, 16)]]),
    block(0x0023, "I&M3", &[&[Fixed(DESCRIPTOR, 54)]]),
    block(0x0024, "I&M4", &[]),
    block(0x0025, "I&M5", &[&[Field(ENTRY_COUNT), Blocks]]),
    block(0x0030, "I&M0FilterDataSubmodule", FILTER),
    block(0x0031, "I&M0FilterDataModule", FILTER),
    block(0x0032, "I&M0FilterDataDevice", FILTER),
    block(0x0034, "I&M5Data", &[IM5_DATA]),
];
