//! Call tracking: the latest call of each activity, so that its other packets can be attributed to
//! it.

use rustc_hash::FxHashMap;

use super::{FAULT, Header, PING, REJECT, REQUEST, REQUEST_IN, RESPONSE, TIME};
use crate::cursor::Cursor;
use crate::problem::Problem;
use crate::protocols::frame::FrameClock;
use crate::protocols::pn_io::call::{self, RpcInterface};
use crate::value::SECOND;

const MAX_ACTIVITIES: usize = 16_384;
/// How long after its request a call may still be answered.
const ANSWER_TIMEOUT: i64 = 60 * SECOND;

#[derive(Clone, Copy)]
pub(super) struct CallState {
    sequence: u32,
    pub interface: Option<RpcInterface>,
    pub opnum: u16,
    pub service: Option<u8>,
    /// The number and time of its latest request.
    request: Option<(u64, i64)>,
    is_answered: bool,
}

#[derive(Default)]
pub(crate) struct CallTracker {
    by_activity: FxHashMap<[u8; 16], CallState>,
    /// Until when an evicted call may still get its response.
    evicted_open_until: Option<i64>,
}

impl CallTracker {
    pub(super) fn contains(&self, activity: &[u8; 16]) -> bool {
        self.by_activity.contains_key(activity)
    }

    /// The call that a packet belongs to. `c` is at its body.
    pub(super) fn track(
        &mut self,
        c: &mut Cursor,
        header: &Header,
        clock: &FrameClock,
    ) -> Option<CallState> {
        let known = self
            .by_activity
            .get_mut(&header.activity)
            .filter(|call| call.sequence == header.sequence);
        match (header.kind, known) {
            (REQUEST, Some(call)) if header.fragment_number > 0 => {
                call.request = Some((clock.number, clock.now));
                Some(*call)
            }
            (REQUEST, _) => {
                let request = Some((clock.number, clock.now));
                let call = CallState { request, ..CallState::from_packet(c, header) };
                self.insert(header.activity, call);
                Some(call)
            }
            (kind, Some(call)) => {
                if let (PING | RESPONSE | FAULT | REJECT, Some((number, time))) =
                    (kind, call.request)
                {
                    call.is_answered |= kind != PING;
                    c.emit(REQUEST_IN, number);
                    c.emit(TIME, clock.now.saturating_sub(time) as u64);
                }
                Some(*call)
            }
            (kind, None) => {
                if self.evicted_open_until.is_some_and(|until| clock.now <= until) {
                    c.out.report(Problem::Limit { what: "over 16384 RPC calls are open" });
                }
                (kind == RESPONSE).then(|| CallState::from_packet(c, header))
            }
        }
    }

    fn insert(&mut self, activity: [u8; 16], call: CallState) {
        if self.by_activity.len() >= MAX_ACTIVITIES && !self.contains(&activity) {
            let mut numbers: Vec<_> = self.by_activity.values().map(|call| call.request).collect();
            let median = *numbers.select_nth_unstable(MAX_ACTIVITIES / 2).1;
            for (_, old) in self.by_activity.extract_if(|_, call| call.request <= median) {
                let unanswered = old.request.filter(|_| !old.is_answered);
                let until = unanswered.map(|(_, time)| time.saturating_add(ANSWER_TIMEOUT));
                self.evicted_open_until = self.evicted_open_until.max(until);
            }
        }
        self.by_activity.insert(activity, call);
    }
}

impl CallState {
    /// The call as far as this one request or response shows it.
    fn from_packet(c: &Cursor, header: &Header) -> Self {
        let Header { sequence, interface, opnum, .. } = *header;
        let body =
            if header.fragment_number == 0 || !header.is_fragment() { c.rest() } else { &[] };
        let service = interface.and_then(|interface| call::service(interface, opnum, body));
        Self { sequence, interface, opnum, service, request: None, is_answered: false }
    }
}
