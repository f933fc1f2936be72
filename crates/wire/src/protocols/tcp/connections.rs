//! The table of TCP connections, with bounded memory.

use etherparse::TcpHeaderSlice;
use rustc_hash::FxHashMap;

use super::stream::TcpStream;
use crate::protocols::declared::{Declarations, Framing};
use crate::protocols::modbus;

const MAX_CONNECTIONS: usize = 4096;
const MAX_BYTES: usize = 8 << 20;

/// The IP address and the port of each end. The lower end comes first.
pub(super) type ConnectionKey = [(u128, u16); 2];

#[derive(Default)]
pub(super) struct TcpConnection {
    pub number: u64,
    last_used: u64,
    /// From each end of the key.
    pub streams: [TcpStream; 2],
    /// If the protocol is known: the index of the server in the key, its port, and the framing.
    pub service: Option<(usize, u16, Framing)>,
    pub requests: modbus::Requests,
    held_bytes: usize,
}

#[derive(Default)]
pub(crate) struct TcpConnections {
    by_ends: FxHashMap<ConnectionKey, TcpConnection>,
    opened: u64,
    uses: u64,
    held_bytes: usize,
}

impl TcpConnections {
    /// Finds or creates a segment's connection. Returns its key, and the sender's index in the key.
    pub(super) fn find(
        &mut self,
        addresses: &[u8],
        header: &TcpHeaderSlice,
        known: &Declarations,
    ) -> (ConnectionKey, usize) {
        let address = |bytes: &[u8]| bytes.iter().fold(0, |sum, &byte| sum << 8 | u128::from(byte));
        let (source, destination) = addresses.split_at(addresses.len() / 2);
        let from = (address(source), header.source_port());
        let to = (address(destination), header.destination_port());
        let (key, sender) = if from <= to { ([from, to], 0) } else { ([to, from], 1) };
        let is_opening = header.syn() && !header.ack();
        let continues = |old: &TcpConnection| {
            !is_opening || old.streams[sender].origin == Some(header.sequence_number())
        };
        if !self.by_ends.get(&key).is_some_and(continues) {
            let is_answer = header.syn() && header.ack();
            let servers = if is_answer { [sender, 1 - sender] } else { [1 - sender, sender] };
            let service = servers
                .into_iter()
                .find_map(|end| Some((end, key[end].1, known.framing_on(key[end].1)?)));
            let new = TcpConnection { number: self.opened, service, ..TcpConnection::default() };
            self.held_bytes -= self.by_ends.insert(key, new).map_or(0, |old| old.held_bytes);
            self.opened += 1;
        }
        (key, sender)
    }

    pub(super) fn get(&mut self, key: &ConnectionKey) -> &mut TcpConnection {
        self.by_ends.entry(*key).or_default()
    }

    /// Call this after each segment. True if an incomplete message was evicted.
    pub(super) fn enforce_limits(&mut self, key: &ConnectionKey) -> bool {
        self.uses += 1;
        let connection = self.by_ends.entry(*key).or_default();
        self.held_bytes -= connection.held_bytes;
        connection.held_bytes = connection.streams.iter().map(TcpStream::held_bytes).sum();
        connection.last_used = self.uses;
        self.held_bytes += connection.held_bytes;
        let mut lost_message = false;
        while self.by_ends.len() > MAX_CONNECTIONS || self.held_bytes > MAX_BYTES {
            let mut uses: Vec<_> = self.by_ends.values().map(|other| other.last_used).collect();
            let median = *uses.select_nth_unstable((self.by_ends.len() - 1) / 2).1;
            for (_, old) in self.by_ends.extract_if(|_, other| other.last_used <= median) {
                self.held_bytes -= old.held_bytes;
                lost_message |= old.service.is_some() && old.streams.iter().any(TcpStream::is_open);
            }
        }
        lost_message
    }
}
