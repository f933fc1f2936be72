//! Text for PNIO status codes.

use crate::spec::Names;
use crate::value::name_of;

/// Describes a PNIO status: ErrorCode, ErrorDecode, ErrorCode1, ErrorCode2.
pub fn status_text(status: [u8; 4]) -> String {
    let [code, decode, class, detail] = status;
    let what = match code {
        0 if status == [0; 4] => return "OK".into(),
        0xcf => "connection aborted",
        0xda => "alarm refused",
        0xdb => "Connect refused",
        0xdc => "Release refused",
        0xdd => "Control refused",
        0xde => "Read refused",
        0xdf => "Write refused",
        _ => "error",
    };
    let why = match decode {
        0x80 => name_of(RECORD_ERRORS, class).map(String::from),
        0x81 => faulty_block(class, detail).or_else(|| protocol_error(class, detail)),
        _ => None,
    };
    let why = why.unwrap_or_else(|| format!("status {:08X}", u32::from_be_bytes(status)));
    format!("{what}, {why}")
}

/// `detail` is the index of the faulty field in the block, counted from its header.
fn faulty_block(class: u8, detail: u8) -> Option<String> {
    const HEADER: &str = "BlockType BlockLength BlockVersionHigh BlockVersionLow";
    const CONTROL: &str = "Padding ARUUID SessionKey Padding ControlCommand ControlBlockProperties";
    const PLUG: &str =
        "Padding ARUUID SessionKey AlarmSequenceNumber ControlCommand ControlBlockProperties";
    let (block, fields) = match class {
        1 => (
            "ARBlockReq",
            "ARType ARUUID SessionKey CMInitiatorMacAdd CMInitiatorObjectUUID ARProperties \
            CMInitiatorActivityTimeoutFactor InitiatorUDPRTPort StationNameLength CMInitiatorStationName",
        ),
        2 => (
            "IOCRBlockReq",
            "IOCRType IOCRReference LT IOCRProperties DataLength FrameID SendClockFactor \
            ReductionRatio Phase Sequence FrameSendOffset WatchdogFactor DataHoldFactor IOCRTagHeader \
            IOCRMulticastMACAdd NumberOfAPIs API NumberOfIODataObjects SlotNumber SubslotNumber \
            IODataObjectFrameOffset NumberOfIOCS SlotNumber SubslotNumber IOCSFrameOffset",
        ),
        3 => (
            "ExpectedSubmoduleBlockReq",
            "NumberOfAPIs API SlotNumber ModuleIdentNumber ModuleProperties \
            NumberOfSubmodules SubslotNumber SubmoduleIdentNumber SubmoduleProperties DataDescription \
            SubmoduleDataLength LengthIOPS LengthIOCS",
        ),
        4 => (
            "AlarmCRBlockReq",
            "AlarmCRType LT AlarmCRProperties RTATimeoutFactor RTARetries \
            LocalAlarmReference MaxAlarmDataLength AlarmCRTagHeaderHigh AlarmCRTagHeaderLow",
        ),
        5 => (
            "PrmServerBlock",
            "ParameterServerObjectUUID ParameterServerProperties \
            CMInitiatorActivityTimeoutFactor StationNameLength ParameterServerStationName",
        ),
        6 => (
            "MCRBlockReq",
            "IOCRReference AddressResolutionProperties MCITimeoutFactor \
            StationNameLength ProviderStationName",
        ),
        7 => ("ARRPCBlockReq", "InitiatorRPCServerPort"),
        8 => (
            "the record header",
            "SeqNumber ARUUID API SlotNumber SubslotNumber Padding Index \
            RecordDataLength TargetARUUID",
        ),
        9 => ("IRInfoBlock", ""),
        10 => ("SRInfoBlock", ""),
        11 => ("ARFSUBlock", ""),
        12 => ("ARVendorBlockReq", ""),
        13 => ("RSInfoBlock", "Padding RSProperties"),
        20 => ("the PrmEnd block", CONTROL),
        21 => ("the PrmEnd block after a plug", PLUG),
        22 => ("the ApplicationReady block", CONTROL),
        23 => ("the ApplicationReady block after a plug", PLUG),
        24 => ("the PrmBegin block", CONTROL),
        25 => ("SubmoduleListBlock", ""),
        40 => ("ReleaseBlock", CONTROL),
        50 => ("ARBlockRes", ""),
        51 => ("IOCRBlockRes", ""),
        52 => ("AlarmCRBlockRes", ""),
        53 => ("ModuleDiffBlock", ""),
        54 => ("ARRPCBlockRes", ""),
        55 => ("ARServerBlockRes", ""),
        56 => ("ARVendorBlockRes", ""),
        _ => return None,
    };
    Some(match HEADER.split(' ').chain(fields.split_whitespace()).nth(detail.into()) {
        Some(field) => format!("bad {field} in {block}"),
        None => format!("bad field {detail} in {block}"),
    })
}

fn protocol_error(class: u8, detail: u8) -> Option<String> {
    const STATE: &str = "state conflict";
    let (part, details): (&str, Names) = match class {
        0x3c => (
            "alarm",
            &[(0, "alarm type not supported"), (1, "wrong submodule state"), (2, "backup AR")],
        ),
        0x3d => ("device", &[(0, STATE), (1, "no resources")]),
        0x3e => ("controller", &[(0, STATE), (1, "timeout"), (2, "no data sent")]),
        0x3f => ("name resolution", NAME_ERRORS),
        0x40 => ("RPC", CALL_ERRORS),
        0x41 | 0x42 => ("alarm", &[(0, STATE), (1, "wrong alarm PDU")]),
        0x46 | 0x47 => ("alarm transport", &[(0, STATE), (1, "sending failed"), (2, "timeout")]),
        0x48 | 0x49 => ("cyclic data", &[(1, STATE)]),
        0xfd => ("abort", ABORTS),
        0xff => ("vendor", &[(0xff, "the application aborted")]),
        _ => return None,
    };
    Some(name_of(details, detail).map_or_else(|| format!("{part} error {detail}"), String::from))
}

const NAME_ERRORS: Names = &[
    (0, "DCP is not active"),
    (1, "DNS does not know the name"),
    (2, "no station has that name"),
    (3, "several stations have that name"),
    (4, "the station has no name"),
    (5, "the station has no IP address"),
    (6, "DCP Set failed"),
    (7, "several stations have that IP address"),
];

const CALL_ERRORS: Names = &[
    (0, "bad ArgsLength"),
    (1, "unknown blocks"),
    (2, "an IOCR is missing"),
    (3, "wrong number of AlarmCR blocks"),
    (4, "no AR resources"),
    (5, "unknown AR"),
    (6, "state conflict"),
    (7, "no provider, consumer or alarm resources"),
    (8, "out of memory"),
    (9, "another controller owns the physical device"),
    (10, "state conflict in the AR set"),
    (11, "parameter conflict in the AR set"),
    (12, "ports without their interface"),
];

const ABORTS: Names = &[
    (0x01, "alarm sequence numbers are out of step"),
    (0x02, "instance closed"),
    (0x03, "out of memory"),
    (0x04, "cyclic data could not be set up"),
    (0x05, "data hold time expired"),
    (0x06, "the controller fell silent during start-up (CMI timeout)"),
    (0x07, "the alarm channel could not be opened"),
    (0x08, "an alarm could not be sent"),
    (0x09, "an alarm acknowledgement could not be sent"),
    (0x0a, "alarm data too long"),
    (0x0b, "the peer sent an alarm error"),
    (0x0c, "an RPC call failed"),
    (0x0d, "abort requested"),
    (0x0e, "a new Connect replaces it"),
    (0x0f, "released"),
    (0x10, "device deactivated"),
    (0x11, "AR removed"),
    (0x12, "protocol violation"),
    (0x13, "the name could not be resolved"),
    (0x14, "RPC bind failed"),
    (0x15, "Connect failed"),
    (0x16, "Read failed"),
    (0x17, "Write failed"),
    (0x18, "Control failed"),
    (0x19, "a module was pulled or plugged during start-up"),
    (0x1a, "application process removed"),
    (0x1b, "link down"),
    (0x1c, "a multicast address could not be registered"),
    (0x1d, "not synchronised"),
    (0x1e, "wrong topology"),
    (0x1f, "station name changed"),
    (0x20, "reset to factory settings"),
    (0x21, "the companion AR cannot start"),
    (0x22, "no IRT data yet"),
    (0x23, "fault of the physical device"),
    (0x24, "no port has the required speed and duplex"),
    (0x25, "IP settings changed"),
    (0x26, "redundancy data hold time expired"),
    (0x27, "the redundant physical device cannot be parameterised"),
    (0x28, "ApplicationReady timeout"),
    (0x29, "redundant interface lost"),
    (0x2a, "redundancy switch-over timed out"),
    (0x2b, "redundancy protocol violation"),
    (0x2c, "a port was plugged without a combined object container"),
    (0x2d, "the network is not configured, or wrongly"),
    (0xff, "the application aborted"),
];

const RECORD_ERRORS: Names = &[
    (0xa0, "the application could not read it"),
    (0xa1, "the application could not write it"),
    (0xa2, "module failure"),
    (0xa7, "the application is busy"),
    (0xa8, "version conflict"),
    (0xa9, "feature not supported"),
    (0xb0, "invalid index"),
    (0xb1, "wrong length"),
    (0xb2, "invalid slot or subslot"),
    (0xb3, "type conflict"),
    (0xb4, "invalid API"),
    (0xb5, "state conflict"),
    (0xb6, "access denied"),
    (0xb7, "invalid range"),
    (0xb8, "invalid parameter"),
    (0xb9, "invalid type"),
    (0xba, "backup AR"),
    (0xc0, "read constraint conflict"),
    (0xc1, "write constraint conflict"),
    (0xc2, "resource busy"),
    (0xc3, "resource unavailable"),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statuses_name_their_cause() {
        let text = |status: u32| status_text(status.to_be_bytes());
        assert_eq!(text(0), "OK");
        assert_eq!(text(0xdb81_4004), "Connect refused, no AR resources");
        assert_eq!(text(0xdb81_020a), "Connect refused, bad SendClockFactor in IOCRBlockReq");
        assert_eq!(text(0xdb81_0210), "Connect refused, bad DataHoldFactor in IOCRBlockReq");
        assert_eq!(text(0xcf81_fd05), "connection aborted, data hold time expired");
        assert_eq!(text(0xdf80_b000), "Write refused, invalid index");
        assert_eq!(text(0xde80_aa01), "Read refused, status DE80AA01");
    }
}
