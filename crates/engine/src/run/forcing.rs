//! Handles a cyclic frame in a test with signals: reads them, fires steps, and writes forced
//! values.

use petriwire_signals::{BitField, CyclicDecoder, CyclicFrame, RawValue};
use petriwire_wire::Frame;
use smallvec::SmallVec;

use super::TestRun;
use super::locks::Locks;
use super::outbox::{Decision, Outbox, Transmit};
use super::signal_steps::{Force, SignalState};
use crate::intake::Stations;
use crate::matching::Incoming;
use crate::signals::ParticipantLookup;

/// The forced values for one frame, and the locks that a `modify` must respect.
#[derive(Default)]
struct CyclicRewrite {
    writes: SmallVec<[(BitField, RawValue); 2]>,
    /// With the data as it arrived.
    locks: Option<(Locks, Vec<u8>)>,
}

impl TestRun {
    fn lookup<'a>(&'a self, stations: &'a Stations) -> ParticipantLookup<'a> {
        let bindings = self.game.memory().map_or(&[][..], |memory| &memory.bindings);
        ParticipantLookup { participants: &self.participants, bindings, stations }
    }

    /// `None` if the frame is not cyclic data.
    pub(super) fn handle_cyclic(
        &mut self,
        signals: &mut SignalState,
        layouts: &mut CyclicDecoder,
        incoming: &Incoming,
        outbox: &mut Outbox,
    ) -> Option<Decision> {
        let (frame, stations) = (incoming.packet.frame(), &incoming.traffic.stations);
        let cyclic = layouts.read(frame)?;
        signals.values.update(&cyclic, self.lookup(stations));
        let has_changed = signals.note_changes(frame.number, incoming.now);
        if let Some(ambiguity) = signals.values.ambiguity.take() {
            return Some(self.refuse_action(None, &ambiguity, incoming, outbox));
        }
        let with_signals = Incoming { signals: Some(&signals.values), ..*incoming };
        let fired = self.fire_step(&with_signals);
        let resolved = self.actions_and_edits(fired, &with_signals);

        // A `force` does not apply to the frame that fired the step before it. It does apply to a
        // frame that only changed a signal, so that the receiver never sees that change.
        let earlier = signals.forces.clone();
        self.fire_signal_steps(signals, has_changed, incoming.now);
        let forces = if fired.is_some() || self.game.result().is_some() {
            earlier
        } else {
            signals.forces.clone()
        };

        let rewrite = resolved.and_then(|(actions, edited)| {
            let modified = edited.into_iter().next().map(|frame| frame.bytes);
            let rewrite =
                self.plan_rewrite(signals, &forces, modified.is_some(), &cyclic, stations)?;
            Ok((actions, modified, rewrite))
        });
        let rewritten = rewrite.and_then(|(actions, modified, rewrite)| {
            let bytes = modified.as_deref().unwrap_or(frame.bytes);
            let original_len =
                if modified.is_some() { bytes.len() as u32 } else { frame.original_len };
            let forced = self.rewrite(rewrite, layouts, Frame { bytes, original_len, ..frame })?;
            Ok((actions, forced.or(modified)))
        });
        let (actions, bytes) = match rewritten {
            Ok(rewritten) => rewritten,
            Err(cause) => return Some(self.refuse_action(fired, &cause, incoming, outbox)),
        };
        self.record(incoming, fired, &actions, outbox);
        if bytes.is_none() && actions.is_empty() {
            return Some(Decision::Forward);
        }
        let transmit = Transmit::new(incoming, bytes.unwrap_or_else(|| frame.bytes.to_vec()));
        self.send(transmit, &actions, incoming.now, outbox);
        Some(Decision::Withhold)
    }

    fn plan_rewrite(
        &self,
        signals: &mut SignalState,
        forces: &[Force],
        is_modified: bool,
        cyclic: &CyclicFrame,
        stations: &Stations,
    ) -> Result<CyclicRewrite, String> {
        let mut rewrite = CyclicRewrite::default();
        if forces.is_empty() && !is_modified {
            return Ok(rewrite);
        }
        let lookup = self.lookup(stations);
        let locks =
            Locks::new(&self.scenario, &signals.lock_signals, &signals.values, cyclic, lookup);
        for force in forces {
            let Some(field) = signals.values.bit_field(force.signal, cyclic, lookup) else {
                continue;
            };
            locks.allow(&self.scenario, field.bits.clone()).map_err(|cause| {
                format!("`{}` is refused: {cause}", self.scenario.title(force.step))
            })?;
            rewrite.writes.push((field, force.raw));
        }
        rewrite.locks = (is_modified && !locks.is_empty()).then(|| (locks, cyclic.data.to_vec()));
        Ok(rewrite)
    }

    /// The frame with its forced bits, if they differ.
    fn rewrite(
        &self,
        rewrite: CyclicRewrite,
        layouts: &mut CyclicDecoder,
        frame: Frame,
    ) -> Result<Option<Vec<u8>>, String> {
        if rewrite.writes.is_empty() && rewrite.locks.is_none() {
            return Ok(None);
        }
        let Some(cyclic) = layouts.read(frame) else { return Ok(None) };
        if let Some((locks, arrived)) = &rewrite.locks {
            let allowed = locks.allow(&self.scenario, Locks::differences(arrived, cyclic.data));
            allowed.map_err(|cause| format!("`modify` is refused: {cause}"))?;
        }
        let mut data = cyclic.data.to_vec();
        if !rewrite.writes.iter().all(|(field, raw)| field.write(&mut data, *raw)) {
            return Err("`force` cannot be applied: the frame is too short for the signal".into());
        }
        let forced = (data != cyclic.data).then(|| cyclic.with_data(data)).transpose();
        forced.map_err(|cause| format!("`force` cannot be applied: {cause}"))
    }
}
