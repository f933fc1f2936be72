//! The blocks that set up synchronisation and IRT.

use super::block::LayoutItem::{Blocks, Counted, Each, Field, Gap, Many, Padded};
use super::block::{BlockSpec, Layout, LayoutItem, SLOT, SUBSLOT, block};
use super::connect::{
    DATA_LENGTH, FRAME_ID, IOCR_REFERENCE, PHASE, REDUCTION_RATIO, SEND_CLOCK, SEND_OFFSET,
};

fields! { Often in &[super::CALLS];
    PLAN_UUID = uuid("pn_io.IRData_uuid", "The IRT plan that a connection needs");
    IOCR_COUNT = dec(2, "pn_io.number_of_iocrs", "Number of IOCRs");
    SUBFRAME_OFFSET = dec(2, "pn_io.subframe_offset", "Where a subframe lies");
    SUBFRAME = hex(4, "pn_io.subframe_data", "Position and length of a subframe");
    SUBFRAME_BLOCKS = dec(2, "pn_io.NumberOfSubframeBlocks", "Number of subframe blocks");
    SUBFRAME_PROPERTIES = hex(4, "pn_io.SFIOCRProperties", "Properties of a packed frame");
    DOMAIN = uuid("pn_io.ptcp_subdomain_id", "The sync domain");
    INTERVAL_BEGIN = dec(4, "pn_io.reserved_interval_begin", "Start of the reserved interval, in nanoseconds");
    INTERVAL_END = dec(4, "pn_io.reserved_interval_end", "End of the reserved interval, in nanoseconds");
    PLL_WINDOW = dec(4, "pn_io.pllwindow", "Allowed deviation, in nanoseconds");
    SYNC_FACTOR = dec(4, "pn_io.sync_send_factor", "Time between sync frames, in steps of 31.25 µs");
    TIMEOUT = dec(2, "pn_io.ptcp_timeout_factor", "Missed sync frames until sync is lost");
    TAKEOVER = dec(2, "pn_io.ptcp_takeover_timeout_factor", "Missed sync frames until another master takes over");
    STARTUP_TIME = dec(2, "pn_io.ptcp_master_startup_time", "Start-up time of the master, in seconds");
    SYNC_PROPERTIES = hex(2, "pn_io.sync_properties", "Role in the sync domain");
    PRIORITY_1 = dec(1, "pn_io.ptcp_master_priority_1", "First priority of the master");
    PRIORITY_2 = dec(1, "pn_io.ptcp_master_priority_2", "Second priority of the master");
    DOMAIN_NAME_LENGTH = dec(1, "pn_io.ptcp_length_subdomain_name", "Length of the sync domain's name");
    DOMAIN_NAME = text("pn_io.ptcp_subdomain_name", "The sync domain's name");
    APPLICATION_CYCLE = dec(2, "pn_io.controller_appl_cycle_factor", "Data cycles in a cycle of the controller's program");
    DATA_CYCLE = dec(2, "pn_io.time_data_cycle", "Data cycle, in steps of 31.25 µs");
    INPUT_TIME = dec(4, "pn_io.time_io_input", "When inputs are read, in nanoseconds");
    OUTPUT_TIME = dec(4, "pn_io.time_io_output", "When outputs are set, in nanoseconds");
    INPUT_VALID = dec(4, "pn_io.time_io_input_valid", "When inputs are ready, in nanoseconds");
    OUTPUT_VALID = dec(4, "pn_io.time_io_output_valid", "When outputs have arrived, in nanoseconds");
    PLAN_ID = uuid("pn_io.ir_data_id", "The IRT plan");
    BRIDGE_DELAY = dec(4, "pn_io.max_bridge_delay", "Longest delay through the switch, in nanoseconds");
    PORT_COUNT = dec(4, "pn_io.number_of_ports", "Number of ports");
    TX_DELAY = dec(4, "pn_io.max_port_tx_delay", "Longest delay in sending, in nanoseconds");
    RX_DELAY = dec(4, "pn_io.max_port_rx_delay", "Longest delay in receiving, in nanoseconds");
    LINE_DELAY = dec(4, "pn_io.max_line_rx_delay", "Longest delay of the line, in nanoseconds");
    YELLOW_TIME = dec(4, "pn_io.yellowtime", "Guard time before the reserved interval, in nanoseconds");
    FRAME_PROPERTIES = hex(4, "pn_io.frame_data_properties", "How IRT frames are forwarded");
    ETHER_TYPE = hex(2, "pn_io.ethertype", "EtherType of an IRT frame");
    RX_PORT = dec(1, "pn_io.rx_port", "Where it comes in");
    FRAME_DETAILS = hex(1, "pn_io.frame_details", "What its send offset means");
    TX_GROUP_COUNT = dec(1, "pn_io.nr_of_tx_port_groups", "Number of groups of ports");
    TX_PORTS = hex(1, "pn_io.tx_port_properties", "Where it goes out");
    FIRST_RED = hex(2, "pn_io.start_of_red_frame_id", "First IRT frame ID");
    LAST_RED = hex(2, "pn_io.end_of_red_frame_id", "Last IRT frame ID");
}

#[rustfmt::skip]
const SYNC: LayoutItem = Padded(&[
    Gap(2), Field(DOMAIN), Field(INTERVAL_BEGIN), Field(INTERVAL_END), Field(PLL_WINDOW), Field(SYNC_FACTOR), Field(SEND_CLOCK),
    Field(TIMEOUT), Field(TAKEOVER), Field(STARTUP_TIME), Field(SYNC_PROPERTIES), Field(PRIORITY_1), Field(PRIORITY_2),
    Counted(DOMAIN_NAME_LENGTH, DOMAIN_NAME),
]);

#[rustfmt::skip]
const ISOCHRONOUS_MODE: Layout = &[
    Gap(2), Field(SLOT), Field(SUBSLOT), Field(APPLICATION_CYCLE), Field(DATA_CYCLE), Field(INPUT_TIME), Field(OUTPUT_TIME),
    Field(INPUT_VALID), Field(OUTPUT_VALID),
];

const PLAN: Layout = &[Gap(2), Field(SLOT), Field(SUBSLOT), Blocks];

#[rustfmt::skip]
const GLOBAL: &[Layout] = &[
    &[Gap(2), Field(PLAN_ID)],
    &[Gap(2), Field(PLAN_ID), Field(BRIDGE_DELAY), Each(PORT_COUNT, &[Field(TX_DELAY), Field(RX_DELAY)])],
    &[Gap(2), Field(PLAN_ID), Field(BRIDGE_DELAY), Each(PORT_COUNT, &[Field(TX_DELAY), Field(RX_DELAY), Field(LINE_DELAY), Field(YELLOW_TIME)])],
];

#[rustfmt::skip]
const FRAMES: LayoutItem = Many(&[Padded(&[
    Field(SEND_OFFSET), Field(DATA_LENGTH), Field(REDUCTION_RATIO), Field(PHASE), Field(FRAME_ID), Field(ETHER_TYPE),
    Field(RX_PORT), Field(FRAME_DETAILS), Each(TX_GROUP_COUNT, &[Field(TX_PORTS)]),
])]);

#[rustfmt::skip]
pub(super) const BLOCKS: &[BlockSpec] = &[
    block(0x0109, "IRInfoBlock", &[&[
        Gap(2), Field(PLAN_UUID), Gap(2), Each(IOCR_COUNT, &[Field(IOCR_REFERENCE), Field(SUBFRAME_OFFSET), Field(SUBFRAME)]),
    ]]),
    block(0x0203, "PDSyncData", &[&[], &[], &[SYNC]]),
    block(0x0204, "IsochronousModeData", &[ISOCHRONOUS_MODE]),
    block(0x0205, "PDIRData", &[PLAN, PLAN]),
    block(0x0206, "PDIRGlobalData", GLOBAL),
    block(0x0207, "PDIRFrameData", &[&[Gap(2), FRAMES], &[Gap(2), Field(FRAME_PROPERTIES), FRAMES]]),
    block(0x0208, "PDIRBeginEndData", &[&[Gap(2), Field(FIRST_RED), Field(LAST_RED), Field(PORT_COUNT)]]),
    block(0x022a, "PDIRSubframeData", &[&[Field(SUBFRAME_BLOCKS), Blocks]]),
    block(0x022b, "SubframeBlock", &[&[Field(FRAME_ID), Field(SUBFRAME_PROPERTIES), Many(&[Field(SUBFRAME)])]]),
];
