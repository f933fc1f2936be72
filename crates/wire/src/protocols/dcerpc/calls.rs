//! The latest call of each activity, which tells what its other packets are about.

use rustc_hash::FxHashMap;

use super::{FAULT, Header, PING, REJECT, REQUEST, REQUEST_IN, RESPONSE, TIME};
use crate::problem::Problem;
use crate::protocols::frame::Clock;
use crate::protocols::pn_io::call::{self, Interface};
use crate::reader::Reader;
use crate::value::SECOND;

const MAX_ACTIVITIES: usize = 16_384;
/// How long after its request a call may still be answered.
const STILL_AWAITED: i64 = 60 * SECOND;

#[derive(Clone, Copy)]
pub(super) struct Call {
    sequence: u32,
    pub interface: Option<Interface>,
    pub opnum: u16,
    pub service: Option<u8>,
    /// The number and time of its latest request.
    request: Option<(u64, i64)>,
    is_answered: bool,
}

#[derive(Default)]
pub(crate) struct Calls {
    by_activity: FxHashMap<[u8; 16], Call>,
    /// Until when a call that had to be forgotten may still be answered.
    unsure_until: Option<i64>,
}

impl Calls {
    pub(super) fn knows(&self, activity: &[u8; 16]) -> bool {
        self.by_activity.contains_key(activity)
    }

    /// The call that a packet belongs to. `r` is at its body.
    pub(super) fn track(&mut self, r: &mut Reader, header: &Header, clock: &Clock) -> Option<Call> {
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
                let call = Call { request, ..Call::as_shown(r, header) };
                self.remember(header.activity, call);
                Some(call)
            }
            (kind, Some(call)) => {
                if let (PING | RESPONSE | FAULT | REJECT, Some((number, time))) =
                    (kind, call.request)
                {
                    call.is_answered |= kind != PING;
                    r.show(REQUEST_IN, number);
                    r.show(TIME, clock.now.saturating_sub(time) as u64);
                }
                Some(*call)
            }
            (kind, None) => {
                if self.unsure_until.is_some_and(|until| clock.now <= until) {
                    r.out.report(Problem::Limit { what: "over 16384 RPC calls are open" });
                }
                (kind == RESPONSE).then(|| Call::as_shown(r, header))
            }
        }
    }

    fn remember(&mut self, activity: [u8; 16], call: Call) {
        if self.by_activity.len() >= MAX_ACTIVITIES && !self.knows(&activity) {
            let mut numbers: Vec<_> = self.by_activity.values().map(|call| call.request).collect();
            let median = *numbers.select_nth_unstable(MAX_ACTIVITIES / 2).1;
            for (_, old) in self.by_activity.extract_if(|_, call| call.request <= median) {
                let asked = old.request.filter(|_| !old.is_answered);
                let until = asked.map(|(_, time)| time.saturating_add(STILL_AWAITED));
                self.unsure_until = self.unsure_until.max(until);
            }
        }
        self.by_activity.insert(activity, call);
    }
}

impl Call {
    /// The call as far as this request or response tells.
    fn as_shown(r: &Reader, header: &Header) -> Self {
        let Header { sequence, interface, opnum, .. } = *header;
        let body =
            if header.fragment_number == 0 || !header.is_fragment() { r.rest() } else { &[] };
        let service = interface.and_then(|interface| call::service(interface, opnum, body));
        Self { sequence, interface, opnum, service, request: None, is_answered: false }
    }
}
