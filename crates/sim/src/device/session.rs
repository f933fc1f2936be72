//! The device's side of one connection, from the accepted Connect to the Release or abort.

use super::DeviceConfig;
use crate::alarms::AlarmEndpoint;
use crate::message::Rpc;
use crate::plant::Program;
use crate::relation::{AbortReason, Relation, SessionResult};
use crate::rpc_endpoints::{CallResult, Retry, RpcClient};
use crate::{MILLISECOND, Misbehaviour, PeerEvent, PeerOutput, SECOND, Side, earliest};
use petriwire_wire::build::OK;
use petriwire_wire::build::connect::{ANY_FRAME_ID, Ar, Connect, Submodule, module_diff};
use petriwire_wire::build::link::UdpEndpoints;
use petriwire_wire::build::rpc;
use petriwire_wire::build::rt::Alarm;
use petriwire_wire::build::services::ControlCommand;

const ALARM_ENDPOINT: u16 = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum DeviceState {
    /// Before PrmEnd. The controller must call again by the deadline.
    Parameterising,
    /// ApplicationReady is sent at the deadline, which is after the response to PrmEnd.
    Parameterised,
    /// ApplicationReady has been sent. After its response, the deadline is the time of the next
    /// alarm, if any.
    Ready,
}

pub struct DeviceSession {
    connect: Connect,
    /// The submodules that the device reports as plugged.
    reported: Vec<Submodule>,
    pub relation: Relation,
    client: RpcClient,
    state: DeviceState,
    state_deadline: Option<i64>,
    alarm_period: Option<i64>,
    alarms_sent: u16,
    misbehaviour: Option<Misbehaviour>,
}

impl DeviceSession {
    /// `route` has the endpoints of the Connect request. Also returns the blocks of the response.
    pub fn accept(
        config: &DeviceConfig,
        mut connect: Connect,
        route: UdpEndpoints,
        now: i64,
    ) -> (Self, Vec<u8>) {
        let DeviceConfig { address, alarm_period, misbehaviour, .. } = *config;
        if connect.output.frame_id == ANY_FRAME_ID {
            connect.output.frame_id = connect.input.frame_id ^ 1;
        }
        let plugged = config.plant.submodules();
        let reported = match misbehaviour {
            Some(Misbehaviour::AcceptAnyModule) => connect.submodules.clone(),
            _ => plugged.clone(),
        };
        let blocks = connect.response_blocks(address.mac, ALARM_ENDPOINT, &reported);
        let own = AlarmEndpoint { mac: address.mac, endpoint: ALARM_ENDPOINT };
        let relation = Relation::new(Side::Device, &connect, own, &plugged, misbehaviour, now);

        let never_retries = misbehaviour == Some(Misbehaviour::NeverRetry);
        let retry = if never_retries { Retry::WaitForever } else { Retry::Resend };
        let callee = (connect.controller_object, rpc::CONTROLLER_INTERFACE);
        let client = RpcClient::new([route.to, route.from], callee, retry, SECOND, now);
        let session = Self {
            state: DeviceState::Parameterising,
            state_deadline: Some(now + activity_timeout(&connect)),
            connect,
            reported,
            relation,
            client,
            alarm_period,
            alarms_sent: 0,
            misbehaviour,
        };
        (session, blocks)
    }

    pub fn ar(&self) -> Ar {
        self.connect.ar
    }

    pub fn restart_activity_timeout(&mut self, now: i64) {
        if self.state == DeviceState::Parameterising {
            self.state_deadline = Some(now + activity_timeout(&self.connect));
        }
    }

    pub fn end_parameters(&mut self, now: i64) {
        if self.state == DeviceState::Parameterising {
            (self.state, self.state_deadline) = (DeviceState::Parameterised, Some(now));
            self.relation.provide_data();
        }
    }

    pub fn handle_answer(&mut self, rpc: &Rpc, now: i64, out: &mut PeerOutput) -> SessionResult {
        let event = match self.client.handle(rpc, now, out) {
            Some(CallResult::Response(OK)) => {
                self.schedule_alarm(now);
                self.relation.finish_startup(now, out);
                return Ok(());
            }
            Some(CallResult::Response(status)) => PeerEvent::Refused(status),
            Some(CallResult::Rejected) => PeerEvent::Rejected { call: "ApplicationReady" },
            Some(CallResult::Late) | None => return Ok(()),
        };
        out.events.push(event);
        Err(self.relation.abort(AbortReason::ApplicationReadyFailed, out))
    }

    pub fn handle_time(
        &mut self,
        program: &mut dyn Program,
        now: i64,
        out: &mut PeerOutput,
    ) -> SessionResult {
        if self.client.handle_time(now, out) {
            out.events.push(PeerEvent::Unanswered { call: "ApplicationReady" });
            return Err(self.relation.abort(AbortReason::ApplicationReadyFailed, out));
        }
        if self.state_deadline.is_some_and(|deadline| deadline <= now) {
            match self.state {
                DeviceState::Parameterising => {
                    return Err(self.relation.abort(AbortReason::StartupTimedOut, out));
                }
                DeviceState::Parameterised => self.report_ready(now, out),
                DeviceState::Ready => self.raise_alarm(now, out),
            }
        }
        self.relation.handle_time(program, now, out)
    }

    pub fn next_deadline(&self) -> Option<i64> {
        earliest([self.state_deadline, self.client.next_deadline(), self.relation.next_deadline()])
    }

    fn schedule_alarm(&mut self, now: i64) {
        self.state_deadline = self.alarm_period.map(|period| now.saturating_add(period));
    }

    fn report_ready(&mut self, now: i64, out: &mut PeerOutput) {
        (self.state, self.state_deadline) = (DeviceState::Ready, None);
        let ready = ControlCommand::ApplicationReady.request_block(self.connect.ar);
        let blocks = [ready, module_diff(&self.connect.submodules, &self.reported)].concat();
        self.client.call(rpc::CONTROL, blocks, now, out);
    }

    /// An alarm is skipped if the previous one is not yet acknowledged.
    fn raise_alarm(&mut self, now: i64, out: &mut PeerOutput) {
        self.schedule_alarm(now);
        let Some(source) = self.reported.iter().find(|submodule| submodule.input_len > 0) else {
            return;
        };
        let alarm = Alarm::process(source, self.alarms_sent);
        let channel = self.relation.channel(alarm.priority);
        if channel.is_idle() {
            self.alarms_sent = self.alarms_sent.wrapping_add(1);
            channel.send(alarm.notification_block(source), now, out);
            out.events.push(PeerEvent::AlarmSent);
            if self.misbehaviour == Some(Misbehaviour::ForgetAlarms) {
                channel.stop_waiting();
            }
        }
    }
}

fn activity_timeout(connect: &Connect) -> i64 {
    i64::from(connect.activity_timeout_factor) * 100 * MILLISECOND
}
