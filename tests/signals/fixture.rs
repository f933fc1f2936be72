//! Test fixture: builds a capture frame by frame, and runs `petriwire` on it.
//!
//! ```text
//! inputs:  0 slot 1 | 2..10 slot 2 | 11..16 slot 4 | 17 slot 5 | 19, 20 consumer statuses
//! outputs: 0..2 slot 3 | 3..8 slot 4 | 9..13 consumer statuses
//! ```
//! A provider status follows each slot's data. One frame ID serves both directions.

use std::path::{Path, PathBuf};
use std::process::Command;

use petriwire_ports::Record;
use petriwire_ports::capture::{Reader, Writer};
use petriwire_sim::{ControllerConfig, Side};
use petriwire_wire::build::connect::{AlarmCr, Ar, Connect, IoDirection, Iocr, Submodule};
use petriwire_wire::build::link::UdpEndpoints;
use petriwire_wire::build::{OK, StationAddress, rpc, rt, services};

use crate::support::{PETRIWIRE, Ran, Scratch, run};

pub const PASS: i32 = 0;
pub const FAIL: i32 = 1;
pub const BAD_INPUT: i32 = 2;
pub const INCONCLUSIVE: i32 = 3;

/// Where the data starts in a cyclic frame.
pub const DATA: usize = 20;
pub const DATA_STATUS: usize = DATA + 42;
const MILLISECOND: i64 = 1_000_000;
const START: i64 = 1_700_000_000_000 * MILLISECOND;
const AR: Ar = Ar { uuid: [7; 16], session_key: 1 };

const HEAD: &str = "#import profinet\nparticipant Controller [ip=192.0.2.1]\nparticipant Device\n";

pub struct Fixture {
    pub scratch: Scratch,
    /// Each with its time in milliseconds.
    pub frames: Vec<(i64, Vec<u8>)>,
    pub device: StationAddress,
    /// The capture keeps only so many bytes of a cyclic frame.
    pub snap_length: usize,
    /// What each scenario starts with.
    pub head: String,
}

impl Fixture {
    /// Starts with a Connect and its response, at time 0.
    pub fn new(definitions: &str) -> Self {
        let (device, head) = (Side::Device.default_address(), format!("{HEAD}{definitions}\n"));
        let mut fixture = Self {
            scratch: Scratch::new(),
            frames: Vec::new(),
            device,
            snap_length: usize::MAX,
            head,
        };
        fixture.connect(0, 8);
        fixture
    }

    /// Slots 1 and 5 hold the same kind of module.
    pub fn connect(&mut self, time: i64, bytes_in_slot_2: u16) -> &mut Self {
        let module = |(slot, module_ident, input_len, output_len)| Submodule {
            slot,
            subslot: 1,
            module_ident,
            submodule_ident: 1,
            input_len,
            output_len,
        };
        let modules =
            [(1, 1, 1, 0), (2, 2, bytes_in_slot_2, 0), (3, 3, 0, 2), (4, 4, 5, 5), (5, 1, 1, 0)];
        let (submodules, timing) =
            (modules.map(module).to_vec(), ControllerConfig::default().timing);
        let iocr =
            |direction| Iocr { frame_id: 0x8000, ..Iocr::packed(direction, &submodules, timing) };
        let connect = Connect {
            ar: AR,
            controller_mac: Side::Controller.default_address().mac,
            controller_object: rpc::object(1, 2, 3),
            controller_name: b"plc".into(),
            activity_timeout_factor: 100,
            input: iocr(IoDirection::Input),
            output: iocr(IoDirection::Output),
            alarms: AlarmCr { kind: 1, timeout_factor: 1, retries: 3, endpoint: 1 },
            submodules,
        };
        let call = self.call(rpc::CONNECT);
        let response = connect.response_blocks(self.device.mac, 2, &connect.submodules);
        self.frames.push((time, call.request(&connect.request_blocks())));
        self.frames.push((time, call.reversed().response(OK, 4096, &response)));
        self
    }

    /// Writes a parameter record to slot 4.
    pub fn parameterise(&mut self, data: &[u8]) -> &mut Self {
        let record = services::RecordHeader {
            sequence: 0,
            ar_uuid: AR.uuid,
            api: 0,
            slot: 4,
            subslot: 1,
            index: 256,
        };
        self.frames.push((0, self.call(rpc::WRITE).request(&record.write_request(data))));
        self
    }

    fn call(&self, opnum: u16) -> rpc::Call {
        let from = Side::Controller.default_address();
        rpc::Call {
            route: UdpEndpoints {
                from,
                from_port: 49152,
                to: self.device,
                to_port: rpc::SERVER_PORT,
            },
            little_endian: true,
            object: rpc::object(1, 2, 3),
            interface: rpc::DEVICE_INTERFACE,
            activity: [1; 16],
            sequence: self.frames.len() as u32,
            opnum,
            serial: 0,
        }
    }

    /// A healthy frame of the device, with these bytes at this place in its data.
    pub fn inputs(&mut self, time: i64, at: usize, bytes: &[u8]) -> &mut Self {
        let ends = [self.device.mac, Side::Controller.default_address().mac];
        self.cyclic(time, ends, &[1, 10, 16, 18, 19, 20], at, bytes)
    }

    pub fn outputs(&mut self, time: i64, at: usize, bytes: &[u8]) -> &mut Self {
        let ends = [Side::Controller.default_address().mac, self.device.mac];
        self.cyclic(time, ends, &[2, 8, 9, 10, 11, 12], at, bytes)
    }

    fn cyclic(
        &mut self,
        time: i64,
        [from, to]: [[u8; 6]; 2],
        statuses: &[usize],
        at: usize,
        bytes: &[u8],
    ) -> &mut Self {
        let mut data = [0; 40];
        statuses.iter().for_each(|&status| data[status] = rt::GOOD);
        data[at..at + bytes.len()].copy_from_slice(bytes);
        self.frames
            .push((time, rt::cyclic(from, to, 0x8000, &data, time as u16 * 32, rt::HEALTHY)));
        self
    }

    /// Frames in both directions, every 10 ms from 10 ms to 50 ms.
    pub fn idle(mut self) -> Self {
        for time in [10, 20, 30, 40, 50] {
            self.inputs(time, 0, &[]).outputs(time, 0, &[]);
        }
        self
    }

    pub fn last_frame(&mut self) -> &mut Vec<u8> {
        &mut self.frames.last_mut().unwrap().1
    }

    pub fn save(&self, name: &str) -> PathBuf {
        let path = self.scratch.path(name);
        let mut writer = Writer::create(&path).unwrap();
        for (time, frame) in &self.frames {
            let is_cyclic = frame[16..18] == [0x88, 0x92];
            let bytes =
                &frame[..if is_cyclic { self.snap_length.min(frame.len()) } else { frame.len() }];
            writer
                .write(&Record { bytes, ..Record::ethernet(START + time * MILLISECOND, frame) })
                .unwrap();
        }
        writer.finish().unwrap();
        path
    }

    /// Runs `petriwire` beside plant.pcap and test.seq. In `steps`, ` | ` starts a new line.
    pub fn petriwire(&self, steps: &str, line: &str) -> Ran {
        self.save("plant.pcap");
        self.scratch.write("test.seq", format!("{}{}\n", self.head, steps.replace(" | ", "\n")));
        run(Command::new(PETRIWIRE)
            .current_dir(self.scratch.path(""))
            .args(line.split_whitespace()))
    }

    /// Flags may follow the steps, after an `@`.
    pub fn replay(&self, steps: &str) -> Ran {
        let (steps, flags) = steps.split_once('@').unwrap_or((steps, ""));
        self.petriwire(steps, &format!("replay plant.pcap test.seq --write out.pcap {flags}"))
    }

    #[track_caller]
    pub fn expect(&self, steps: &str, status: i32, text: &str) {
        let ran = self.replay(steps);
        let has_text = ran.stdout.contains(text) || ran.stderr.contains(text);
        assert!(
            ran.status == status && has_text,
            "{steps}: expected {status} and `{text}`: {ran:#?}"
        );
    }

    /// What the last replay changed: each frame's time, the place in its data, and the new byte.
    pub fn changed_bytes(&self) -> Vec<(i64, usize, u8)> {
        let written = frames_of(&self.scratch.path("out.pcap"));
        assert_eq!(written.len(), self.frames.len());
        let mut changed = Vec::new();
        for ((time, sent), got) in self.frames.iter().zip(written) {
            assert_eq!(sent.len(), got.len());
            let differing = (0..sent.len()).filter(|&at| sent[at] != got[at]);
            changed.extend(differing.map(|at| (*time, at.wrapping_sub(DATA), got[at])));
        }
        changed
    }
}

pub fn frames_of(capture: &Path) -> Vec<Vec<u8>> {
    let mut reader = Reader::open(capture).unwrap();
    std::iter::from_fn(|| Some(reader.next_record().unwrap()?.bytes.to_vec())).collect()
}
