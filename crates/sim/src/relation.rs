//! The part of an established connection that both sides share: cyclic data and alarms.

use crate::alarms::{AlarmChannel, AlarmEndpoint};
use crate::cyclic::{Consumer, ImageLayout, Provider};
use crate::message::{Received, RtaBody};
use crate::plant::Program;
use crate::{Misbehaviour, PeerEvent, PeerOutput, Side, earliest};
use petriwire_wire::build::connect::{Connect, Submodule};
use petriwire_wire::build::rt::{Alarm, Priority};
use petriwire_wire::build::{Mac, PnioStatus};

/// The reason for an abort. The value is the last byte of the status.
#[derive(Clone, Copy)]
pub enum AbortReason {
    Closed = 0x02,
    DataHoldExpired = 0x05,
    StartupTimedOut = 0x06,
    AlarmUnconfirmed = 0x08,
    Requested = 0x0d,
    ProtocolViolation = 0x12,
    ApplicationReadyFailed = 0x18,
}

/// The connection has ended. The reason has been reported as an event.
pub struct Disconnected;

/// `Err` ends the session.
pub type SessionResult = Result<(), Disconnected>;

pub struct Relation {
    own: Mac,
    peer: Mac,
    provider: Provider,
    consumer: Consumer,
    /// High priority, then low.
    channels: [AlarmChannel; 2],
    provides_data: bool,
}

impl Relation {
    /// `connect` holds the frame IDs that were agreed on.
    pub fn new(
        side: Side,
        connect: &Connect,
        device: AlarmEndpoint,
        plugged: &[Submodule],
        misbehaviour: Option<Misbehaviour>,
        now: i64,
    ) -> Self {
        let controller =
            AlarmEndpoint { mac: connect.controller_mac, endpoint: connect.alarms.endpoint };
        let (own, peer, provided, consumed) = match side {
            Side::Controller => (controller, device, &connect.output, &connect.input),
            Side::Device => (device, controller, &connect.input, &connect.output),
        };
        let data_hold = match misbehaviour {
            Some(Misbehaviour::NoWatchdog) => None,
            Some(Misbehaviour::EarlyWatchdog) => Some(consumed.timing.data_hold() / 2),
            _ => Some(consumed.timing.data_hold()),
        };
        let layout = |iocr| ImageLayout::new(iocr, &connect.submodules, plugged);
        Self {
            own: own.mac,
            peer: peer.mac,
            provider: Provider::new(layout(provided), now),
            consumer: Consumer::new(layout(consumed), data_hold),
            channels: [Priority::High, Priority::Low]
                .map(|priority| AlarmChannel::new(priority, own, peer, connect.alarms)),
            provides_data: false,
        }
    }

    /// Starts to send the program's data, with good statuses.
    pub fn provide_data(&mut self) {
        self.provides_data = true;
    }

    /// The watchdog starts now, even if no cyclic frame has arrived.
    pub fn finish_startup(&mut self, now: i64, out: &mut PeerOutput) {
        self.consumer.start_watchdog(now);
        out.events.push(PeerEvent::Running);
    }

    pub fn channel(&mut self, priority: Priority) -> &mut AlarmChannel {
        &mut self.channels[usize::from(priority == Priority::Low)]
    }

    pub fn abort(&self, reason: AbortReason, out: &mut PeerOutput) -> Disconnected {
        let status: PnioStatus = [0xcf, 0x81, 0xfd, reason as u8];
        let [_, low] = &self.channels;
        low.abort(status, out);
        out.events.push(PeerEvent::Aborted(status));
        Disconnected
    }

    pub fn handle(&mut self, message: &Received, now: i64, out: &mut PeerOutput) -> SessionResult {
        match message {
            Received::Cyclic { from, frame_id, payload } if *from == self.peer => {
                self.consumer.consume(*frame_id, payload, now);
            }
            Received::Rta { from, header, body }
                if *from == self.peer && self.channel(header.priority).accepts(header) =>
            {
                if let RtaBody::Abort(status) = body {
                    out.events.push(PeerEvent::AbortReceived(*status));
                    return Err(Disconnected);
                }
                let channel = self.channel(header.priority);
                let is_new = channel.handle(header, now, out);
                match body {
                    RtaBody::Notification(alarm @ Alarm { slot, subslot, .. }) if is_new => {
                        out.events
                            .push(PeerEvent::AlarmReceived { slot: *slot, subslot: *subslot });
                        channel.send(alarm.ack_block(), now, out);
                    }
                    RtaBody::AlarmAck if is_new => out.events.push(PeerEvent::AlarmAcknowledged),
                    _ => {}
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub fn handle_time(
        &mut self,
        program: &mut dyn Program,
        now: i64,
        out: &mut PeerOutput,
    ) -> SessionResult {
        if self.consumer.expiry().is_some_and(|expiry| expiry <= now) {
            return Err(self.abort(AbortReason::DataHoldExpired, out));
        }
        if self.channels.iter_mut().any(|channel| channel.handle_time(now, out)) {
            return Err(self.abort(AbortReason::AlarmUnconfirmed, out));
        }
        if self.provider.next_deadline() <= now {
            let image = self
                .provides_data
                .then(|| program.cycle(self.consumer.image(), now, &mut out.events));
            out.frames.push(self.provider.provide(self.own, self.peer, image.as_deref(), now));
        }
        Ok(())
    }

    pub fn next_deadline(&self) -> Option<i64> {
        let [high, low] = self.channels.each_ref().map(AlarmChannel::next_deadline);
        earliest([Some(self.provider.next_deadline()), self.consumer.expiry(), high, low])
    }
}
