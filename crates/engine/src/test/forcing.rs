//! A cyclic frame in a test with signals: it is read, judged, and then forced.

use std::sync::LazyLock;

use petriwire_signals::{BitField, CyclicDecoder, CyclicFrame, RawValue};
use petriwire_wire::Frame;
use smallvec::SmallVec;

use super::signals::{Force, Signals};
use super::{Output, Test};
use crate::cast::Bindings;
use crate::engine::Decision;
use crate::judge::Arrival;
use crate::outbox::Transmit;
use crate::signals::{Locks, Owners};
use crate::stations::Stations;

/// What is to be written into a frame, and what must not be.
#[derive(Default)]
struct Rewrite {
    writes: SmallVec<[(BitField, RawValue); 2]>,
    /// With the data as it arrived.
    locks: Option<(Locks, Vec<u8>)>,
}

static UNBOUND: LazyLock<Bindings> = LazyLock::new(Bindings::new);

impl Test {
    fn owners<'a>(&'a self, stations: &'a Stations) -> Owners<'a> {
        let bindings = self.game.memory().map_or(&*UNBOUND, |memory| &memory.bindings);
        Owners { cast: &self.cast, bindings, stations }
    }

    /// `None` if the frame is no cyclic data.
    pub(super) fn handle_cyclic(
        &mut self,
        signals: &mut Signals,
        layouts: &mut CyclicDecoder,
        arrival: &Arrival,
        output: &mut Output,
    ) -> Option<Decision> {
        let frame = arrival.packet.frame();
        let cyclic = layouts.read(frame)?;
        signals.values.take_frame(&cyclic, self.owners(arrival.stations));
        let has_changed = signals.note_changes(frame.number, arrival.now);
        if let Some(ambiguity) = signals.values.ambiguity.take() {
            return Some(self.give_up(None, &ambiguity, arrival, output));
        }
        let informed = Arrival { signals: Some(&signals.values), ..*arrival };
        let fired = self.offer(&informed);
        let treated =
            fired.map_or_else(|| Ok(Default::default()), |step| self.treat(step, &informed));

        // A step's own frame comes before the steps after it; a change does not, so that a `force`
        // can keep it from ever being seen.
        let earlier = signals.forces.clone();
        self.fire_signal_steps(signals, has_changed, arrival.now);
        let forces = if fired.is_some() || self.game.result().is_some() {
            earlier
        } else {
            signals.forces.clone()
        };

        let rewrite = treated.and_then(|(treatment, edited)| {
            let modified = edited.into_iter().next().map(|frame| frame.bytes);
            let rewrite =
                self.plan_rewrite(signals, &forces, modified.is_some(), &cyclic, arrival.stations)?;
            Ok((treatment, modified, rewrite))
        });
        let rewritten = rewrite.and_then(|(treatment, modified, rewrite)| {
            let bytes = modified.as_deref().unwrap_or(frame.bytes);
            let original_len =
                if modified.is_some() { bytes.len() as u32 } else { frame.original_len };
            let forced = self.rewrite(rewrite, layouts, Frame { bytes, original_len, ..frame })?;
            Ok((treatment, forced.or(modified)))
        });
        let (treatment, bytes) = match rewritten {
            Ok(rewritten) => rewritten,
            Err(cause) => return Some(self.give_up(fired, &cause, arrival, output)),
        };
        self.record(arrival, fired, &treatment, output);
        if bytes.is_none() && treatment == Default::default() {
            return Some(Decision::Forward);
        }
        let transmit = Transmit::new(arrival, bytes.unwrap_or_else(|| frame.bytes.to_vec()));
        let sent = output.outbox.send(transmit, &treatment, arrival.now);
        self.mind_delay(sent, &treatment, arrival);
        Some(Decision::Withhold)
    }

    fn plan_rewrite(
        &self,
        signals: &mut Signals,
        forces: &[Force],
        is_modified: bool,
        cyclic: &CyclicFrame,
        stations: &Stations,
    ) -> Result<Rewrite, String> {
        let mut rewrite = Rewrite::default();
        if forces.is_empty() && !is_modified {
            return Ok(rewrite);
        }
        let owners = self.owners(stations);
        let locks = Locks::new(&self.scenario, &signals.guarded, &signals.values, cyclic, owners);
        for force in forces {
            let Some(place) = signals.values.place(force.signal, cyclic, owners) else { continue };
            locks.allow(&self.scenario, place.bits.clone()).map_err(|cause| {
                format!("`{}` is refused: {cause}", self.scenario.title(force.step))
            })?;
            rewrite.writes.push((place, force.raw));
        }
        rewrite.locks = (is_modified && !locks.is_empty()).then(|| (locks, cyclic.data.to_vec()));
        Ok(rewrite)
    }

    /// The frame with its forced bits, if they differ.
    fn rewrite(
        &self,
        rewrite: Rewrite,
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
        if !rewrite.writes.iter().all(|(place, raw)| place.write(&mut data, *raw)) {
            return Err("`force` cannot be applied: the frame is too short for the signal".into());
        }
        let forced = (data != cyclic.data).then(|| cyclic.with_data(data)).transpose();
        forced.map_err(|cause| format!("`force` cannot be applied: {cause}"))
    }
}
