//! The blocks that set up ring and system redundancy.

use super::block::LayoutItem::{Blocks, Counted, Field, Gap, Padded};
use super::block::{BlockSpec, Layout, LayoutItem, block};

fields! { Often in &[super::CALLS];
    HOLD_FACTOR = hex(2, "pn_io.RedundancyDataHoldFactor", "Time for the backup controller to take over, in milliseconds");
    SYSTEM_PROPERTIES = hex(4, "pn_io.sr_properties", "Properties of system redundancy");
    DOMAIN = uuid("pn_io.mrp_domain_uuid", "The ring's domain");
    ROLE = hex(2, "pn_io.mrp_role", "0 off, 1 client, 2 manager");
    NAME_LENGTH = dec(1, "pn_io.mrp_length_domain_name", "Length of the ring's name");
    NAME = text("pn_io.mrp_domain_name", "The ring's name");
    INSTANCE_COUNT = dec(1, "pn_io.mrp_Number_MrpInstances", "Number of rings");
    INSTANCE = dec(1, "pn_io.mrp_MrpInstance", "Which ring");
    CHECK = hex(4, "pn_io.mrp_check", "What to check of the ring").views(&[
        hex_bits(1, "pn_io.mrp_check.mrm", "That it has one manager"),
        hex_bits(2, "pn_io.mrp_check.domainUUID", "The neighbours' domain"),
    ]);
    VERSION = dec(2, "pn_io.mrp_version", "Version of MRP");
    PRIORITY = hex(2, "pn_io.mrp_prio", "Priority of the manager");
    CHANGE_TIME = dec(2, "pn_io.mrp_topchgt", "Time between topology change frames, in steps of 10 ms");
    CHANGE_COUNT = dec(2, "pn_io.mrp_topnrmax", "Number of topology change frames");
    SHORT_TEST_TIME = dec(2, "pn_io.mrp_tstshortt", "Short time between test frames, in milliseconds");
    TEST_TIME = dec(2, "pn_io.mrp_tstdefaultt", "Usual time between test frames, in milliseconds");
    TEST_COUNT = dec(2, "pn_io.mrp_tstnrmax", "Lost test frames until the ring counts as open");
    DOWN_TIME = hex(2, "pn_io.mrp_lnkdownt", "Time between link-down frames, in milliseconds");
    UP_TIME = hex(2, "pn_io.mrp_lnkupt", "Time between link-up frames, in milliseconds");
    LINK_COUNT = hex(2, "pn_io.mrp_lnknrmax", "Number of link change frames");
    RING_STATE = hex(2, "pn_io.mrp_ring_state", "0 is open, 1 closed");
}

const INSTANCES: Layout = &[Gap(1), Field(INSTANCE_COUNT), Blocks];
const PORT: &[Layout] = &[&[Gap(2), Field(DOMAIN)], &[Gap(1), Field(INSTANCE), Field(DOMAIN)]];
const RING_NAME: LayoutItem = Padded(&[Counted(NAME_LENGTH, NAME)]);

#[rustfmt::skip]
const REAL_INTERFACE: &[Layout] = &[
    &[Gap(2), Field(DOMAIN), Padded(&[Counted(NAME_LENGTH, NAME), Field(ROLE), Field(VERSION)]), Blocks],
    &[Gap(2), Field(DOMAIN), Field(ROLE), Padded(&[Counted(NAME_LENGTH, NAME), Field(VERSION)]), Blocks],
    INSTANCES,
];

const MANAGER: Layout = &[
    Field(PRIORITY),
    Field(CHANGE_TIME),
    Field(CHANGE_COUNT),
    Field(SHORT_TEST_TIME),
    Field(TEST_TIME),
    Field(TEST_COUNT),
];

#[rustfmt::skip]
pub(super) const BLOCKS: &[BlockSpec] = &[
    block(0x010a, "SRInfoBlock", &[&[Field(HOLD_FACTOR), Field(SYSTEM_PROPERTIES)]]),
    block(0x0211, "PDInterfaceMrpDataAdjust", &[&[Gap(2), Field(DOMAIN), Field(ROLE), Gap(2), RING_NAME, Blocks], INSTANCES]),
    block(0x0212, "PDInterfaceMrpDataReal", REAL_INTERFACE),
    block(0x0213, "PDInterfaceMrpDataCheck", &[&[Gap(2), Field(DOMAIN), Field(CHECK)], INSTANCES]),
    block(0x0214, "PDPortMrpDataAdjust", PORT),
    block(0x0215, "PDPortMrpDataReal", PORT),
    block(0x0216, "MrpManagerParams", &[MANAGER]),
    block(0x0217, "MrpClientParams", &[&[Field(DOWN_TIME), Field(UP_TIME), Field(LINK_COUNT)]]),
    block(0x0219, "MrpRingStateData", &[&[Field(RING_STATE)]]),
    block(0x0231, "MrpInstanceDataAdjust", &[&[Gap(1), Field(INSTANCE), Field(DOMAIN), Field(ROLE), Gap(2), RING_NAME, Blocks]]),
    block(0x0232, "MrpInstanceDataReal", &[&[Gap(1), Field(INSTANCE), Field(DOMAIN), Field(ROLE), Field(VERSION), RING_NAME, Blocks]]),
    block(0x0233, "MrpInstanceDataCheck", &[&[Gap(1), Field(INSTANCE), Field(DOMAIN), Field(CHECK)]]),
];
