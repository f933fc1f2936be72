//! The intake: everything that is known about the traffic before any scenario looks at it.
//!
//! Tests, rules, `learn` and `signals` all get their frames through an [`Intake`]. It decodes each
//! frame, gives it a time that never runs backwards, learns the stations and the layouts of cyclic
//! data, drops what no receiver would act on, and notes what the capture lacks.

mod clock;
mod duplicates;
mod gaps;
mod names;
mod stations;
#[cfg(test)]
mod tests;
mod topology;
mod traffic;

use std::sync::Arc;

use petriwire_petri::Time;
use petriwire_scenario::PlannedStructure;
use petriwire_signals::{CyclicDecoder, CyclicFrame};
use petriwire_wire::{
    Decoder, FieldId, FieldTable, Frame, MessageDelivery, Packet, Problem, Value,
};

use self::duplicates::DuplicateFilter;
pub(crate) use self::duplicates::StreamPosition;
pub(crate) use self::stations::{Endpoints, MAX_STATION_ENTRIES, is_multicast, mac_to_u64, pair};
pub use self::stations::{Mac, Stations, format_mac};
use self::topology::ExpectedTopology;
pub(crate) use self::traffic::Traffic;

pub(crate) const IPV4: u16 = 0x0800;
pub(crate) const PROFINET: u16 = 0x8892;
pub(crate) const LLDP: u16 = 0x88cc;
const MRP: u16 = 0x88e3;

/// The settings in which the users of the intake differ.
#[derive(Clone, Copy)]
pub(crate) struct IntakeSettings {
    /// An early fragment shows the fields of its message so far.
    previews_fragments: bool,
    delivery: MessageDelivery,
    /// Second copies, as from a mirror port, are dropped.
    drops_duplicates: bool,
    /// The times without any frame are recorded.
    records_pauses: bool,
}

impl IntakeSettings {
    /// A test must decide on an action at a message's first fragment, and must repeat its action
    /// on a TCP retransmission.
    pub const TESTS: Self = Self {
        previews_fragments: true,
        delivery: MessageDelivery::ApartWithRepeats,
        ..Self::READING
    };
    /// Rules often run on a mirror port, and ask whether the capture itself paused.
    pub const RULES: Self = Self {
        delivery: MessageDelivery::Apart,
        drops_duplicates: true,
        records_pauses: true,
        ..Self::READING
    };
    /// For `learn` and `signals`. `learn` must get the same copies as the test that it writes.
    const READING: Self = Self {
        previews_fragments: false,
        delivery: MessageDelivery::Together,
        drops_duplicates: false,
        records_pauses: false,
    };
}

/// Decodes the frames of one cable or capture, and learns who is who from them.
///
/// Give it every frame, in order. Frames with a wrong frame check sequence are dropped.
pub struct Intake {
    settings: IntakeSettings,
    wanted: Vec<FieldId>,
    decoder: Decoder,
    /// An earlier capture has its own calls and fragments, so it needs its own decoder.
    earlier_decoder: Option<Decoder>,
    duplicates: Option<DuplicateFilter>,
    /// Each follows the Connects that it is given. They are apart from `decoder`, because a test
    /// may rewrite a Connect, and then the rewritten one counts.
    pub(crate) layouts: Vec<CyclicDecoder>,
    pub(crate) traffic: Traffic,
}

/// A decoded frame, or one of the messages in a TCP segment, with what the intake knows about it.
#[derive(Clone, Copy)]
pub struct Observation<'a> {
    pub(crate) packet: &'a Packet<'a>,
    /// The frame's time on the intake's clock.
    pub(crate) now: Time,
    pub(crate) endpoints: &'a Endpoints,
    pub(crate) traffic: &'a Traffic,
    /// False for the second and later messages of one frame.
    pub(crate) is_first: bool,
    /// Set for cyclic data if duplicates are dropped.
    pub(crate) stream: Option<StreamPosition>,
}

impl Intake {
    /// An intake whose packets have the `wanted` fields.
    pub fn new(table: &Arc<FieldTable>, wanted: impl IntoIterator<Item = FieldId>) -> Self {
        Self::with_settings(table, wanted, IntakeSettings::READING)
    }

    /// An intake for [`Intake::receive_cyclic`].
    pub fn for_cyclic_data(table: &Arc<FieldTable>) -> Self {
        Self::new(table, []).with_layouts(1)
    }

    pub(crate) fn with_settings(
        table: &Arc<FieldTable>,
        wanted: impl IntoIterator<Item = FieldId>,
        settings: IntakeSettings,
    ) -> Self {
        let traffic = Traffic::new(table);
        let duplicates = settings.drops_duplicates.then(|| DuplicateFilter::new(table));
        let mut wanted: Vec<FieldId> =
            wanted.into_iter().chain(traffic.stations.ip_fields).collect();
        wanted.extend(duplicates.iter().flat_map(DuplicateFilter::fields));
        Self {
            decoder: new_decoder(table, &wanted, settings),
            settings,
            wanted,
            earlier_decoder: None,
            duplicates,
            layouts: Vec::new(),
            traffic,
        }
    }

    pub(crate) fn with_layouts(mut self, count: usize) -> Self {
        self.layouts.resize_with(count, || CyclicDecoder::new(&self.traffic.table));
        self
    }

    pub(crate) fn with_topology(mut self, structure: &PlannedStructure) -> Self {
        self.traffic.topology = ExpectedTopology::new(structure);
        self
    }

    /// The stations of all frames so far.
    pub fn stations(&self) -> &Stations {
        &self.traffic.stations
    }

    /// Learns stations and layouts from a frame of an earlier capture. Time does not pass.
    pub fn learn_layout(&mut self, frame: Frame) {
        let Traffic { table, stations, .. } = &mut self.traffic;
        let decoder = self
            .earlier_decoder
            .get_or_insert_with(|| Decoder::new(table.clone(), stations.ip_fields));
        // What an earlier capture shows is known before frame 1.
        stations.learn(&decoder.decode(Frame { number: 0, ..frame }));
        for layouts in &mut self.layouts {
            layouts.read(frame);
        }
    }

    /// Takes the next frame, and calls `visit` unless the frame is dropped.
    #[inline]
    pub fn receive(&mut self, frame: Frame, mut visit: impl FnMut(&Observation)) {
        self.advance_to(&frame);
        self.decode(frame, |observation, _| visit(observation));
    }

    /// Takes the next frame, and returns it if it is cyclic data. The intake must come from
    /// [`Intake::for_cyclic_data`].
    pub fn receive_cyclic<'a>(
        &'a mut self,
        frame: Frame<'a>,
    ) -> Option<(CyclicFrame<'a>, &'a Stations)> {
        self.receive(frame, |_| {});
        Some((self.layouts.first_mut()?.read(frame)?, &self.traffic.stations))
    }

    /// Moves the clock to a time of the caller's, and returns that time on the intake's clock.
    #[inline]
    pub(crate) fn advance_clock(&mut self, now: Time) -> Time {
        self.traffic.clock.advance(now)
    }

    /// The first half of `receive`: moves the clock to the frame, and returns its time. Deadlines
    /// before that time must be handled now, before anything is learned from the frame.
    #[inline]
    pub(crate) fn advance_to(&mut self, frame: &Frame) -> Time {
        let now = self.traffic.clock.stamp(frame.time);
        self.traffic.start.get_or_insert(now);
        if self.settings.records_pauses {
            self.traffic.gaps.note_frame(now);
        }
        now
    }

    /// The second half: calls `visit` for each message in the frame, unless the frame is dropped.
    /// Returns its stations, also for a duplicate.
    #[inline(always)]
    pub(crate) fn decode(
        &mut self,
        frame: Frame,
        mut visit: impl FnMut(&Observation, &mut [CyclicDecoder]),
    ) -> Option<Endpoints> {
        let traffic = &mut self.traffic;
        traffic.last_frame = frame.number;
        traffic.frames += 1;
        let mut packet = self.decoder.decode(frame);
        match packet.problem() {
            Some(Problem::BadFcs) => return None,
            Some(limit @ Problem::Limit { .. }) => traffic.gaps.decoder_limit = Some(limit),
            _ => {}
        }
        let (now, endpoints) = (traffic.clock.now(), &traffic.learn(&packet));
        let mut stream = None;
        if let Some(duplicates) = &mut self.duplicates
            && duplicates.is_duplicate(&packet, now, &mut stream)
        {
            traffic.duplicates += 1;
            return Some(*endpoints);
        }
        let mut is_first = true;
        loop {
            let observation =
                Observation { packet: &packet, now, endpoints, traffic, is_first, stream };
            visit(&observation, &mut self.layouts);
            if !packet.has_more() {
                return Some(*endpoints);
            }
            packet = self.decoder.next_message(frame);
            is_first = false;
        }
    }

    /// Whether there were more streams of cyclic data than can be followed.
    pub(crate) fn has_too_many_streams(&self) -> bool {
        self.duplicates.as_ref().is_some_and(|duplicates| duplicates.is_full)
    }

    /// Forgets open fragments, calls and TCP streams. Stations and layouts stay.
    pub(crate) fn reset_decoder(&mut self) {
        self.decoder = new_decoder(&self.traffic.table, &self.wanted, self.settings);
    }
}

fn new_decoder(table: &Arc<FieldTable>, wanted: &[FieldId], settings: IntakeSettings) -> Decoder {
    let mut decoder = Decoder::new(table.clone(), wanted.iter().copied());
    decoder.preview_fragments(settings.previews_fragments);
    decoder.set_message_delivery(settings.delivery);
    decoder
}

impl<'a> Observation<'a> {
    /// The frame with its wanted fields.
    pub fn packet(&self) -> &'a Packet<'a> {
        self.packet
    }

    /// Nanoseconds since the first frame. It never decreases, even if the capture's times do.
    pub fn elapsed(&self) -> Time {
        self.now.saturating_sub(self.traffic.start.unwrap_or(self.now))
    }

    /// The interface address of the sending station. `None` if the frame has no such address.
    pub fn sender(&self) -> Option<Mac> {
        self.packet.source().filter(|&mac| !is_multicast(mac)).and(self.endpoints.source)
    }

    /// The interface address of the receiving station. `None` for a multicast, and if the capture
    /// has not shown the address.
    pub fn receiver(&self) -> Option<Mac> {
        self.endpoints.destination.filter(|_| !self.endpoints.has_placeholder_destination())
    }

    /// Whether this is a whole message: no fragment, or the one that completes the message.
    pub fn is_whole(&self) -> bool {
        is_whole(self.packet)
    }
}

/// See [`Observation::is_whole`].
#[inline]
pub(crate) fn is_whole(packet: &Packet) -> bool {
    packet.fragment().is_none_or(|fragment| fragment.completes)
}

/// Whether a timer sends the frame: PROFINET's cyclic data and clock frames, LLDP and MRP.
#[inline]
pub(crate) fn is_periodic(packet: &Packet) -> bool {
    matches!(packet.traffic_class(), (PROFINET, ..=0xfbff | 0xff00..=0xff43) | (LLDP | MRP, _))
}

/// The ID of a field that every table has.
pub(crate) fn builtin_field(table: &FieldTable, name: &str) -> FieldId {
    table.find(name).expect("every table has the built-in fields")
}

/// A string as the result of a filter function.
pub(crate) fn text_value(text: impl Into<Vec<u8>>) -> Value<'static> {
    Value::Text(text.into().into())
}
