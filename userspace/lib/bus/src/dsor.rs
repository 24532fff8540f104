//! The DSOR stop-and-wait protocol: a header frame, then body frames, each acknowledged in turn.
//!
//! Both machines are pure, and hold all that they need in themselves.

use vehicle_wire::Millis;

use crate::{Frame, Id, Kind};

/// How long a sender waits for an acknowledgement, and how often it sends one frame at most.
pub const RETRANSMIT_MS: Millis = 20;
pub const MAX_TRANSMISSIONS: u8 = 8;
/// A receiver forgets a message after this much silence, by when its sender has given up.
pub const REASSEMBLY_MS: Millis = 250;

/// The longest message that the kernel's sockets carry.
pub const MAX_MESSAGE: usize = 4096;

fn next(sequence: u8) -> u8 {
    (sequence + 1) & Id::TAG_MASK
}

/// What a header frame of 7 bytes says. Other lengths are for ports and UDP, which only the kernel has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Header {
    length: u16,
    /// Tells a new message from a repeated header.
    number: u8,
    id: u32,
}

impl Header {
    fn to_bytes(self) -> [u8; 7] {
        let ([l0, l1], [i0, i1, i2, i3]) = (self.length.to_le_bytes(), self.id.to_le_bytes());
        [l0, l1, self.number, i0, i1, i2, i3]
    }

    fn parse(data: &[u8]) -> Option<Self> {
        let [l0, l1, number, id @ ..] = <[u8; 7]>::try_from(data).ok()?;
        Some(Self { length: u16::from_le_bytes([l0, l1]), number, id: u32::from_le_bytes(id) })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// Put this frame on the bus.
    Send(Frame),
    Delivered,
    /// The receiver may or may not have the message.
    GaveUp,
}

/// Sends messages of up to `MAX` bytes to one node, one at a time.
pub struct Sender<const MAX: usize> {
    id: Id,
    header: Header,
    message: [u8; MAX],
    /// Where the frame that awaits its acknowledgement starts; `None` for the header.
    offset: Option<usize>,
    transmissions: u8,
    deadline: Option<Millis>,
}

impl<const MAX: usize> Sender<MAX> {
    pub fn new(priority: u8, source: u8, destination: u8) -> Self {
        let id = Id { priority, kind: Kind::Header, source, destination, tag: 0 };
        Self {
            id,
            header: Header::default(),
            message: [0; MAX],
            offset: None,
            transmissions: 0,
            deadline: None,
        }
    }

    /// When [`Self::poll`] next has something to do, unless the sender is idle.
    pub fn deadline(&self) -> Option<Millis> {
        self.deadline
    }

    /// Starts a message, dropping any that is unfinished. Gives `None` if it is too long.
    pub fn start(&mut self, id: u32, message: &[u8], now: Millis) -> Option<Step> {
        let length = message.len().try_into().ok()?;
        self.message.get_mut(..message.len())?.copy_from_slice(message);
        self.header = Header { length, number: self.header.number.wrapping_add(1), id };
        Some(self.advance(None, now))
    }

    fn advance(&mut self, offset: Option<usize>, now: Millis) -> Step {
        (self.offset, self.transmissions, self.id.tag) = (offset, 0, next(self.id.tag));
        self.transmit(now)
    }

    fn transmit(&mut self, now: Millis) -> Step {
        self.transmissions += 1;
        self.deadline = Some(now + RETRANSMIT_MS);
        Step::Send(match self.offset {
            None => Frame::new(self.id, &self.header.to_bytes()),
            Some(at) => Frame::new(
                Id { kind: Kind::Body, ..self.id },
                &self.message[at..self.header.length.into()],
            ),
        })
    }

    /// Takes any frame from the bus.
    pub fn receive(&mut self, frame: &Frame, now: Millis) -> Option<Step> {
        if self.deadline.is_none() || *frame != acknowledgement(self.id) {
            return None;
        }
        let offset = self.offset.map_or(0, |offset| offset + 8);
        if offset < self.header.length.into() {
            return Some(self.advance(Some(offset), now));
        }
        self.deadline = None;
        Some(Step::Delivered)
    }

    pub fn poll(&mut self, now: Millis) -> Option<Step> {
        self.deadline.take_if(|deadline| now >= *deadline)?;
        Some(if self.transmissions < MAX_TRANSMISSIONS { self.transmit(now) } else { Step::GaveUp })
    }
}

fn acknowledgement(of: Id) -> Frame {
    Frame::new(Id { kind: Kind::Ack, source: of.destination, destination: of.source, ..of }, &[])
}

#[derive(Debug, PartialEq, Eq)]
pub enum Received<'a> {
    /// Malformed, out of turn, too long, or from one sender too many. It gets no acknowledgement.
    Refused,
    /// Its acknowledgement was lost, and is to be sent again.
    Repeat(Frame),
    Part(Frame),
    Message {
        acknowledgement: Frame,
        id: u32,
        bytes: &'a [u8],
    },
}

/// One sender's latest message, finished or not.
#[derive(Clone, Copy)]
struct Transfer<const MAX: usize> {
    source: u8,
    header: Header,
    /// That of the last frame taken.
    sequence: u8,
    received: usize,
    /// Zero for a place that has never been used.
    expires: Millis,
    message: [u8; MAX],
}

/// Reassembles messages of up to `MAX` bytes from up to `SENDERS` nodes at once.
pub struct Receiver<const MAX: usize, const SENDERS: usize> {
    transfers: [Transfer<MAX>; SENDERS],
}

impl<const MAX: usize, const SENDERS: usize> Default for Receiver<MAX, SENDERS> {
    fn default() -> Self {
        let header = Header::default();
        Self {
            transfers: [Transfer {
                source: 0,
                header,
                sequence: 0,
                received: 0,
                expires: 0,
                message: [0; MAX],
            }; SENDERS],
        }
    }
}

impl<const MAX: usize, const SENDERS: usize> Receiver<MAX, SENDERS> {
    /// Takes a header or body frame that is addressed to this node.
    pub fn receive(&mut self, frame: &Frame, now: Millis) -> Received<'_> {
        let Id { kind, source, tag: sequence, .. } = frame.id;
        let (data, acknowledgement) = (frame.data(), acknowledgement(frame.id));
        let known = self.transfers.iter().position(|it| it.source == source && now < it.expires);
        let free = || self.transfers.iter().position(|it| now >= it.expires);
        let Some(index) = known.or_else(free) else { return Received::Refused };
        let transfer = &mut self.transfers[index];
        let is_last_taken = known.is_some() && sequence == transfer.sequence;
        let missing = usize::from(transfer.header.length) - transfer.received;

        let is_repeat = match (kind, Header::parse(data)) {
            (Kind::Header, Some(header)) if is_last_taken && header == transfer.header => true,
            (Kind::Header, Some(header)) if usize::from(header.length) <= MAX => {
                (transfer.source, transfer.header, transfer.received) = (source, header, 0);
                false
            }
            (Kind::Header, _) => {
                // Its sender has moved on, and its body frames must not pass for the last message's.
                transfer.expires = 0;
                return Received::Refused;
            }
            (Kind::Body, _) if is_last_taken && transfer.received > 0 => true,
            (Kind::Body, _)
                if known.is_some()
                    && sequence == next(transfer.sequence)
                    && missing > 0
                    && data.len() == missing.min(8) =>
            {
                transfer.message[transfer.received..][..data.len()].copy_from_slice(data);
                transfer.received += data.len();
                false
            }
            _ => return Received::Refused,
        };
        (transfer.sequence, transfer.expires) = (sequence, now + REASSEMBLY_MS);
        if is_repeat {
            Received::Repeat(acknowledgement)
        } else if transfer.received < transfer.header.length.into() {
            Received::Part(acknowledgement)
        } else {
            Received::Message {
                acknowledgement,
                id: transfer.header.id,
                bytes: &transfer.message[..transfer.received],
            }
        }
    }
}
