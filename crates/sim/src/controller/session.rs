//! One attempt of the controller, from its Connect to the Release or abort.

use super::{ControllerConfig, Found};
use crate::alarms::End;
use crate::calls::{Answer, Callee, Client, Retry};
use crate::message::{Accepted, Body, Message, Rpc};
use crate::plant::Program;
use crate::relation::{Cause, Ended, Relation};
use crate::{Misbehaviour, PeerEvent, PeerOutput, SECOND, Side, earliest};
use petriwire_wire::build::connect::{AlarmCr, Ar, Connect, IoDirection, Iocr};
use petriwire_wire::build::rpc;
use petriwire_wire::build::services::{ControlCommand, RecordHeader};
use petriwire_wire::build::{OK, PnioStatus, StationAddress};

/// How long PROFINET lets a device take from PrmEnd to ApplicationReady.
const READY_TIMEOUT: i64 = 300 * SECOND;

/// Named for what is awaited.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Connect,
    Write,
    PrmEnd,
    ApplicationReady,
    Running,
    Release,
}

pub struct Session {
    device: StationAddress,
    connect: Connect,
    client: Client,
    stage: Stage,
    /// Ends a stage that no retry of a call would end.
    stage_deadline: Option<i64>,
    relation: Option<Relation>,
    patience: i64,
    misbehaviour: Option<Misbehaviour>,
}

impl Session {
    pub fn open(
        config: &ControllerConfig,
        to: Found,
        ar: Ar,
        now: i64,
        output: &mut PeerOutput,
    ) -> Self {
        let ControllerConfig { address, patience, misbehaviour, .. } = *config;
        let never_retries = misbehaviour == Some(Misbehaviour::NeverRetry);
        let retry = if never_retries { Retry::WaitForever } else { Retry::Ping };
        let mut client =
            Client::new([address, to.address], Callee::Device(to.object), retry, patience, now);
        let connect = connect_request(config, ar);
        client.call(rpc::CONNECT, connect.request_blocks(), now, output);
        Self {
            device: to.address,
            connect,
            client,
            stage: Stage::Connect,
            stage_deadline: None,
            relation: None,
            patience,
            misbehaviour,
        }
    }

    pub fn is_with(&self, station: StationAddress) -> bool {
        station == self.device
    }

    pub fn is_accepted(&self) -> bool {
        self.relation.is_some()
    }

    pub fn is_releasing(&self) -> bool {
        self.stage == Stage::Release
    }

    pub fn release(&mut self, now: i64, output: &mut PeerOutput) {
        if !self.is_releasing() {
            let block = ControlCommand::Release.request_block(self.connect.ar);
            self.client.call(rpc::RELEASE, block, now, output);
            (self.stage, self.stage_deadline) = (Stage::Release, Some(now + self.patience));
        }
    }

    /// Carries out a call from the device.
    pub fn serve(
        &mut self,
        body: &Body,
        now: i64,
        output: &mut PeerOutput,
    ) -> (PnioStatus, Vec<u8>) {
        const UNKNOWN_AR: PnioStatus = [0xdd, 0x81, 0x40, 0x05];
        let (Body::Control(control @ ControlCommand::ApplicationReady, ar), Some(relation)) =
            (body, &mut self.relation)
        else {
            return (UNKNOWN_AR, Vec::new());
        };
        if *ar != self.connect.ar {
            return (UNKNOWN_AR, Vec::new());
        }
        // It can overtake the response to PrmEnd.
        if matches!(self.stage, Stage::PrmEnd | Stage::ApplicationReady) {
            (self.stage, self.stage_deadline) = (Stage::Running, None);
            relation.run(now, output);
        }
        (OK, control.response_block(*ar))
    }

    pub fn handle_answer(
        &mut self,
        rpc: &Rpc,
        now: i64,
        output: &mut PeerOutput,
    ) -> Result<(), Ended> {
        let event = match self.client.handle(rpc, now, output) {
            Some(Answer::Response(OK)) => return self.advance(&rpc.body, now, output),
            Some(Answer::Response(status)) => PeerEvent::Refused(status),
            Some(Answer::Rejected) => PeerEvent::Rejected { call: self.awaited() },
            Some(Answer::Late) if self.misbehaviour == Some(Misbehaviour::AbortOnLateResponse) => {
                return Err(self.abort(Cause::ProtocolViolation, output));
            }
            Some(Answer::Late) | None => return Ok(()),
        };
        output.events.push(event);
        Err(self.abort(Cause::Requested, output))
    }

    pub fn handle_real_time(
        &mut self,
        message: &Message,
        now: i64,
        output: &mut PeerOutput,
    ) -> Result<(), Ended> {
        match &mut self.relation {
            // Some devices follow a Release with an abort, even before they answer it.
            Some(relation) if self.stage != Stage::Release => relation.handle(message, now, output),
            _ => Ok(()),
        }
    }

    pub fn handle_time(
        &mut self,
        program: &mut dyn Program,
        now: i64,
        output: &mut PeerOutput,
    ) -> Result<(), Ended> {
        let is_over = self.stage_deadline.is_some_and(|deadline| deadline <= now);
        if is_over || self.client.handle_time(now, output) {
            output.events.push(PeerEvent::Unanswered { call: self.awaited() });
            return Err(self.abort(Cause::StartupTimedOut, output));
        }
        self.relation.as_mut().map_or(Ok(()), |relation| relation.handle_time(program, now, output))
    }

    pub fn next_deadline(&self) -> Option<i64> {
        let relation = self.relation.as_ref().and_then(Relation::next_deadline);
        earliest([self.stage_deadline, self.client.next_deadline(), relation])
    }

    /// The open call succeeded.
    fn advance(&mut self, body: &Body, now: i64, output: &mut PeerOutput) -> Result<(), Ended> {
        let ar = self.connect.ar;
        match (self.stage, body) {
            (Stage::Connect, Body::Accepted(accepted)) => {
                self.establish(accepted, now, output);
                let record = RecordHeader {
                    sequence: 0,
                    ar_uuid: ar.uuid,
                    api: 0,
                    slot: 1,
                    subslot: 1,
                    index: 123,
                };
                self.client.call(rpc::WRITE, record.write_request(&[0; 4]), now, output);
                self.stage = Stage::Write;
            }
            (Stage::Connect, _) => {
                output.events.push(PeerEvent::Rejected { call: self.awaited() });
                return Err(Ended);
            }
            (Stage::Write, _) => {
                self.client.call(
                    rpc::CONTROL,
                    ControlCommand::PrmEnd.request_block(ar),
                    now,
                    output,
                );
                self.stage = Stage::PrmEnd;
            }
            (Stage::PrmEnd, _) => {
                self.stage = Stage::ApplicationReady;
                self.stage_deadline = Some(now + READY_TIMEOUT);
            }
            (Stage::ApplicationReady | Stage::Running, _) => {}
            (Stage::Release, _) => {
                output.events.push(PeerEvent::Released);
                return Err(Ended);
            }
        }
        Ok(())
    }

    fn establish(&mut self, accepted: &Accepted, now: i64, output: &mut PeerOutput) {
        self.connect.input.frame_id = accepted.input_frame_id;
        self.connect.output.frame_id = accepted.output_frame_id;
        let (connect, timing) = (&self.connect, self.connect.input.timing);
        output.events.push(PeerEvent::Connected { peer: self.device.ip, timing });
        output.events.extend(accepted.modules_differ.then_some(PeerEvent::ModulesDiffer));
        let device = End { mac: self.device.mac, endpoint: accepted.alarm_endpoint };
        let plugged = &connect.submodules;
        let relation =
            Relation::new(Side::Controller, connect, device, plugged, self.misbehaviour, now);
        self.relation.insert(relation).provide_data();
    }

    fn abort(&self, cause: Cause, output: &mut PeerOutput) -> Ended {
        self.relation.as_ref().map_or(Ended, |relation| relation.abort(cause, output))
    }

    fn awaited(&self) -> &'static str {
        match self.stage {
            Stage::Connect => "Connect",
            Stage::Write => "Write",
            Stage::PrmEnd | Stage::ApplicationReady | Stage::Running => "PrmEnd",
            Stage::Release => "Release",
        }
    }
}

fn connect_request(config: &ControllerConfig, ar: Ar) -> Connect {
    let submodules = config.plant.submodules();
    Connect {
        ar,
        controller_mac: config.address.mac,
        controller_object: rpc::object(1, 0, crate::VENDOR_ID),
        controller_name: config.name.clone().into_bytes(),
        activity_timeout_factor: 100,
        input: Iocr::packed(IoDirection::Input, &submodules, config.timing),
        output: Iocr::packed(IoDirection::Output, &submodules, config.timing),
        alarms: AlarmCr { kind: 1, timeout_factor: 5, retries: 3, endpoint: 1 },
        submodules,
    }
}
