//! The boat's end: decides which commands count.

use vehicle_wire::{Buffer, Millis, Wire};

use crate::packet::{self, COMMAND, STATUS};
use crate::{Command, Details, Key, Report, Status};

/// How far a command's stamp may lie behind the boat's clock, and ahead of it.
const MAX_AGE_MS: Millis = 2000;
const MAX_LEAD_MS: Millis = 500;
/// Recorded commands get an answer this often at most, so that they cannot fill the radio.
const STALE_ANSWER_MS: Millis = 200;

pub struct Request<'a> {
    pub command: Command,
    /// A chunk of a mission, or nothing.
    pub chunk: &'a [u8],
    /// A stale command is answered, since that is how a console learns the session and the
    /// clock, but it is not obeyed.
    pub is_fresh: bool,
}

pub struct Server {
    key: Key,
    session: u64,
    newest_stamp: Millis,
    next_stale_answer: Millis,
}

impl Server {
    /// `session` must differ from that of every earlier start.
    pub fn new(key: Key, session: u64) -> Self {
        Self { key, session: session.max(1), newest_stamp: 0, next_stale_answer: 0 }
    }

    /// Gives `None` for a packet that deserves no answer.
    pub fn receive<'a>(&mut self, packet: &'a [u8], now: Millis) -> Option<Request<'a>> {
        let mut chunk = packet::open(&self.key, COMMAND, packet)?;
        let command = Command::get(&mut chunk)?;
        let oldest = now.saturating_sub(MAX_AGE_MS).max(self.newest_stamp + 1);
        let is_fresh = command.session == self.session
            && (oldest..=now + MAX_LEAD_MS).contains(&command.stamp);
        if is_fresh {
            self.newest_stamp = command.stamp;
        } else if now >= self.next_stale_answer {
            self.next_stale_answer = now + STALE_ANSWER_MS;
        } else {
            return None;
        }
        Some(Request { command, chunk, is_fresh })
    }

    /// A status with no details, as release f27ea75 sends it.
    pub fn answer(&self, probe: u64, report: Report, now: Millis) -> Buffer {
        self.answer_with(probe, report, None, now)
    }

    pub fn answer_with(
        &self,
        probe: u64,
        report: Report,
        details: Option<Details>,
        now: Millis,
    ) -> Buffer {
        let status = Status { probe, session: self.session, clock: now, report };
        packet::seal(&self.key, STATUS, &|out| {
            status.put(out);
            details.iter().for_each(|details| details.put(out));
        })
    }
}
