//! A controller and a device, connected in memory, on a virtual clock.

use std::collections::VecDeque;

use crate::{
    Controller, ControllerConfig, Device, DeviceConfig, Peer, PeerEvent, PeerOutput, Side,
};

/// A controller and a device with the caller as the bridge between them. Take each frame with
/// [`Self::next_frame`], and forward it with [`Self::deliver`]. A frame that is not delivered is
/// lost.
pub struct Pair {
    controller: Controller,
    device: Device,
    now: i64,
    /// Sent frames, each with the time at which it reaches the bridge.
    in_flight: VecDeque<(i64, Side, Vec<u8>)>,
    events: Vec<(Side, PeerEvent)>,
}

impl Pair {
    /// The nanoseconds that a frame takes from its sender to the bridge.
    pub const LATENCY: i64 = 100_000;

    /// Starts the virtual clock at `now`.
    pub fn new(controller: ControllerConfig, device: DeviceConfig, now: i64) -> Self {
        Self {
            controller: Controller::new(controller, now),
            device: Device::new(device),
            now,
            in_flight: VecDeque::new(),
            events: Vec::new(),
        }
    }

    /// The virtual time. Only [`Self::next_frame`] advances it.
    pub fn now(&self) -> i64 {
        self.now
    }

    /// Advances the clock until a frame reaches the bridge, and returns it with its sender. `None`
    /// if none comes by the time `until`.
    pub fn next_frame(&mut self, until: i64) -> Option<(Side, Vec<u8>)> {
        loop {
            let arrival = self.in_flight.front().map(|(time, ..)| *time);
            let timers = [self.controller.next_deadline(), self.device.next_deadline()];
            let next = crate::earliest([arrival, timers[0], timers[1]]);
            self.now = self.now.max(next.map_or(until, |next| next.min(until)));
            let is_due = |time: Option<i64>| time.is_some_and(|time| time <= self.now);
            if is_due(arrival) {
                return self.in_flight.pop_front().map(|(_, sender, frame)| (sender, frame));
            }
            let side = match timers.map(is_due) {
                [true, _] => Side::Controller,
                [_, true] => Side::Device,
                _ => return None,
            };
            self.drive(side, |peer, now, out| peer.handle_time(now, out));
        }
    }

    /// Gives a frame to one side, without delay.
    pub fn deliver(&mut self, to: Side, frame: &[u8]) {
        self.drive(to, |peer, now, out| peer.handle_frame(frame, now, out));
    }

    /// Calls [`Peer::stop`] on one side. Continue to forward frames, so that it can finish.
    pub fn stop(&mut self, side: Side) {
        self.drive(side, |peer, now, out| peer.stop(now, out));
    }

    /// The events since the last call, in order.
    pub fn take_events(&mut self) -> Vec<(Side, PeerEvent)> {
        std::mem::take(&mut self.events)
    }

    fn drive(&mut self, side: Side, act: impl FnOnce(&mut dyn Peer, i64, &mut PeerOutput)) {
        let mut out = PeerOutput::default();
        match side {
            Side::Controller => act(&mut self.controller, self.now, &mut out),
            Side::Device => act(&mut self.device, self.now, &mut out),
        }
        let arrival = self.now + Self::LATENCY;
        self.in_flight.extend(out.frames.into_iter().map(|frame| (arrival, side, frame)));
        self.events.extend(out.events.into_iter().map(|event| (side, event)));
    }
}
