//! Classifies frames as the messages that a learned scenario is made of. Other frames are ignored.

use std::sync::Arc;

use petriwire_scenario::{EvalContext, Loader, Suite};
use petriwire_wire::{FieldId, FieldTable, Packet, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum MessageRole {
    Request,
    Response,
    /// Nothing answers it.
    Notice,
    Cyclic,
}

/// A message of the `profinet` library.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct MessageKind {
    pub name: &'static str,
    pub role: MessageRole,
}

const fn request(name: &'static str) -> MessageKind {
    MessageKind { name, role: MessageRole::Request }
}

const fn response(name: &'static str) -> MessageKind {
    MessageKind { name, role: MessageRole::Response }
}

pub(super) const CYCLIC: MessageKind =
    MessageKind { name: "CyclicData", role: MessageRole::Cyclic };
pub(super) const ABORT: MessageKind = MessageKind { name: "Abort", role: MessageRole::Notice };
pub(super) const CONNECT: MessageKind = request("ConnectReq");
pub(super) const RELEASE: MessageKind = request("ReleaseReq");
pub(super) const READY: MessageKind = response("ApplicationReadyRes");

const MESSAGES: &[MessageKind] = &[
    CYCLIC,
    request("DcpIdentifyReq"),
    response("DcpIdentifyRes"),
    request("DcpGetReq"),
    response("DcpGetRes"),
    request("DcpSetReq"),
    response("DcpSetRes"),
    CONNECT,
    response("ConnectRes"),
    request("WriteReq"),
    response("WriteRes"),
    request("ReadReq"),
    response("ReadRes"),
    request("ReadImplicitReq"),
    response("ReadImplicitRes"),
    request("PrmBeginReq"),
    response("PrmBeginRes"),
    request("PrmEndReq"),
    response("PrmEndRes"),
    request("ApplicationReadyReq"),
    READY,
    RELEASE,
    response("ReleaseRes"),
    response("Reject"),
    response("Fault"),
    request("Alarm"),
    response("AlarmAck"),
    ABORT,
];

impl MessageKind {
    /// Engineering tools send these to every station, at any time.
    pub fn is_discovery(self) -> bool {
        self.name.starts_with("DcpIdentify") || self.name.starts_with("DcpGet")
    }

    /// In a start-up, it follows the previous message automatically.
    pub fn continues_startup(self) -> bool {
        matches!(self.name, "WriteReq" | "PrmEndReq" | "ApplicationReadyReq")
    }

    /// `None` if either side of a connection can send it.
    pub fn is_from_controller(self) -> Option<bool> {
        let is_reversed = self.name.starts_with("ApplicationReady");
        match self.role {
            _ if self.name.starts_with("Alarm") => None,
            MessageRole::Request => Some(!is_reversed),
            MessageRole::Response if self.name.ends_with("Res") => Some(is_reversed),
            _ => None,
        }
    }
}

/// The result that a message reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum MessageStatus {
    None,
    /// The first that is not zero, if there is one.
    Pnio(u32),
    DcpSet(u8),
}

impl MessageStatus {
    /// The abort that some devices send after a Release.
    pub const RELEASED: Self = Self::Pnio(0xcf81_fd0f);
}

/// The same in a request, its repeats and its response.
pub(super) type CallId = ([u8; 16], i128);

pub(super) struct MessageClassifier {
    /// A step for each of [`MESSAGES`], so that they mean here what they will mean in the draft.
    suite: Suite,
    activity: FieldId,
    call_numbers: [FieldId; 3],
    status: FieldId,
    block_error: FieldId,
}

impl MessageClassifier {
    pub fn new() -> Self {
        let steps: String = MESSAGES.iter().map(|one| format!("{}(*->*)\n", one.name)).collect();
        let text = format!("#import profinet\n{steps}");
        let suite = Loader::new().add_text("messages", &text).finish();
        let suite = suite.expect("the built-in library has these messages");
        let field = |name| crate::field(suite.fields(), name);
        Self {
            activity: field("dcerpc.dg_act_id"),
            call_numbers: ["dcerpc.dg_seqnum", "pn_dcp.xid", "pn_io.alarm_specifier.sequence"]
                .map(field),
            status: field("pn_io.status_code"),
            block_error: field("pn_dcp.block_error"),
            suite,
        }
    }

    pub fn table(&self) -> &Arc<FieldTable> {
        self.suite.fields()
    }

    pub fn fields(&self) -> impl Iterator<Item = FieldId> {
        let own = [self.activity, self.status, self.block_error];
        self.suite.tests()[0].fields().iter().copied().chain(own).chain(self.call_numbers)
    }

    pub fn message(&self, packet: &Packet) -> Option<MessageKind> {
        let scope = EvalContext::for_packet(packet);
        let position = self.suite.tests()[0].steps.iter().position(|step| {
            step.terms.iter().all(|term| term.condition.holds(&scope) == Some(true))
        })?;
        Some(MESSAGES[position])
    }

    pub fn call(&self, packet: &Packet) -> CallId {
        let activity = match packet.first(self.activity) {
            Some(Value::Uuid(uuid)) => uuid,
            _ => [0; 16],
        };
        let number = self.call_numbers.iter().find_map(|&field| packet.integers(field).next());
        (activity, number.unwrap_or(0))
    }

    pub fn status(&self, message: MessageKind, packet: &Packet) -> MessageStatus {
        let worst = |field| {
            let first =
                packet.integers(field).next().filter(|_| packet.is_field_complete(field))?;
            Some(packet.integers(field).find(|&status| status != 0).unwrap_or(first))
        };
        let status = match message.role {
            MessageRole::Request | MessageRole::Cyclic => None,
            _ if message.name == "DcpSetRes" => {
                worst(self.block_error).map(|error| MessageStatus::DcpSet(error as u8))
            }
            _ => worst(self.status).map(|status| MessageStatus::Pnio(status as u32)),
        };
        status.unwrap_or(MessageStatus::None)
    }
}
