//! One connection, which carries one request and its answer.

use crate::status::Status;
use crate::{now_s, request, response};
use alloc::vec::Vec;
use vehicle_sys::poll::Watch;
use vehicle_sys::stream::Socket;
use vehicle_sys::{Errno, Result};

const SENDING_S: u32 = 60;
const LEAVING_S: u32 = 2;

#[derive(PartialEq)]
enum Stage {
    Reading,
    Sending,
    /// Closing with input unread would reset the connection and lose the answer, so input is
    /// dropped for a moment first.
    Leaving,
}

pub struct Client {
    socket: Socket,
    stage: Stage,
    /// The request so far, and then what is left to send.
    bytes: Vec<u8>,
    pub deadline_s: u32,
}

impl Client {
    pub fn new(socket: Socket, timeout_s: u32) -> Self {
        let deadline_s = now_s().saturating_add(timeout_s);
        Self { socket, stage: Stage::Reading, bytes: Vec::new(), deadline_s }
    }

    pub fn watch(&self) -> Watch {
        let sending = self.stage == Stage::Sending;
        Watch::new(self.socket.fd(), !sending, sending)
    }

    /// Does what can be done without waiting, and gives false when the connection is over.
    pub fn advance(&mut self, status: &Status) -> bool {
        let outcome = if self.stage == Stage::Sending { self.send() } else { self.read(status) };
        matches!(outcome, Ok(()) | Err(Errno::AGAIN)) && now_s() <= self.deadline_s
    }

    fn read(&mut self, status: &Status) -> Result<()> {
        let mut buffer = [0; request::MAX_BYTES];
        let count = self.socket.fd().read(&mut buffer)?;
        if count == 0 {
            return Err(Errno::PIPE);
        } else if self.stage == Stage::Leaving {
            return Ok(());
        }
        self.bytes.extend_from_slice(&buffer[..count]);
        let Some(request) = request::parse(&self.bytes) else { return Ok(()) };
        self.bytes = response::answer(request, status);
        (self.stage, self.deadline_s) = (Stage::Sending, now_s() + SENDING_S);
        self.send()
    }

    fn send(&mut self) -> Result<()> {
        let count = self.socket.send(&self.bytes)?;
        self.bytes = self.bytes.get(count..).unwrap_or_default().into();
        if self.bytes.is_empty() {
            (self.stage, self.deadline_s) = (Stage::Leaving, now_s() + LEAVING_S);
            self.socket.finish_sending()?;
        }
        Ok(())
    }
}
