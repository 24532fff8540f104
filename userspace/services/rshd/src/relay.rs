//! Moving bytes one way between a socket and a pipe, holding no more than one read of them.

use alloc::vec::Vec;
use vehicle_sys::io::Fd;
use vehicle_sys::poll::Watch;
use vehicle_sys::{Errno, Result};

const CHUNK_BYTES: usize = 4096;

pub struct Relay {
    /// It is closed when the relay has ended.
    pipe: Option<Fd>,
    held: Vec<u8>,
    /// How much more will be read from the pipe, once that has been limited.
    allowance: Option<usize>,
}

impl Relay {
    pub fn new(pipe: Fd, held: Vec<u8>) -> Self {
        Self { pipe: Some(pipe), held, allowance: None }
    }

    pub fn has_ended(&self) -> bool {
        self.pipe.is_none()
    }

    /// What [`Self::feed`] is waiting for.
    pub fn watch_feed(&self, socket: &Fd) -> Watch {
        match &self.pipe {
            Some(pipe) if !self.held.is_empty() => Watch::new(pipe, false, true),
            Some(_) => Watch::read(socket),
            None => Watch::NONE,
        }
    }

    /// What [`Self::drain`] is waiting for.
    pub fn watch_drain(&self, socket: &Fd) -> Watch {
        match &self.pipe {
            Some(_) if !self.held.is_empty() => Watch::new(socket, false, true),
            Some(pipe) => Watch::read(pipe),
            None => Watch::NONE,
        }
    }

    /// Moves bytes from the socket to the pipe. An error is the socket's.
    pub fn feed(&mut self, socket: &Fd) -> Result<()> {
        let Some(pipe) = &self.pipe else { return Ok(()) };
        if !fill(&mut self.held, socket, CHUNK_BYTES)? || flush(&mut self.held, pipe).is_err() {
            self.pipe = None;
        }
        Ok(())
    }

    /// Moves bytes from the pipe to the socket. An error is the socket's.
    pub fn drain(&mut self, socket: &Fd) -> Result<()> {
        let Some(pipe) = &self.pipe else { return Ok(()) };
        let before = self.held.len();
        let open = fill(&mut self.held, pipe, self.allowance.unwrap_or(CHUNK_BYTES))?;
        self.allowance = self.allowance.map(|bytes| bytes - (self.held.len() - before));
        flush(&mut self.held, socket)?;
        if !open || self.allowance == Some(0) && self.held.is_empty() {
            self.pipe = None;
        }
        Ok(())
    }

    /// Has the relay end after what is in the pipe now, whoever else still writes to it.
    pub fn limit_to_written(&mut self) {
        if let (Some(pipe), None) = (&self.pipe, self.allowance) {
            self.allowance = Some(pipe.unread_bytes().unwrap_or(0));
        }
    }
}

/// Reads if nothing is held, and gives false at the end.
fn fill(held: &mut Vec<u8>, source: &Fd, max_bytes: usize) -> Result<bool> {
    if held.is_empty() {
        let mut buffer = [0; CHUNK_BYTES];
        match source.read(&mut buffer[..max_bytes.min(CHUNK_BYTES)]) {
            Ok(0) => return Ok(false),
            Ok(count) => held.extend_from_slice(&buffer[..count]),
            Err(Errno::AGAIN) => {}
            Err(errno) => return Err(errno),
        }
    }
    Ok(true)
}

fn flush(held: &mut Vec<u8>, sink: &Fd) -> Result<()> {
    if !held.is_empty() {
        match sink.write(held) {
            Ok(count) => *held = held.get(count..).unwrap_or_default().into(),
            Err(Errno::AGAIN) => {}
            Err(errno) => return Err(errno),
        }
    }
    Ok(())
}
