//! One connection, with a CAN socket of its own.

use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::say;
use vehicle_sys::can::{self, Filter, Stamped};
use vehicle_sys::interface::Interface;
use vehicle_sys::stream::{Setting, Socket};
use vehicle_sys::{Errno, bytes, time};

use crate::protocol::{self, Command};

/// What waits for a slow client. Further frames are lost, and its commands wait.
const OUTPUT_BYTES: usize = 16 * 1024;
/// Room for a tick's commands, and so also the longest.
const INPUT_BYTES: usize = 512;
/// This keeps a client's frames from filling the queue that the autopilot's need.
const COMMANDS_A_TICK: usize = 4;
const MAX_FILTERS: usize = 16;
const OPEN_WITHIN: Duration = Duration::from_secs(10);
/// python-can needs the last `< ok >` alone in one read, so frames wait this long behind it.
const PAUSE: Duration = Duration::from_millis(300);

pub struct Client {
    socket: Socket,
    may_send: bool,
    input: Vec<u8>,
    output: Vec<u8>,
    bus: Option<can::Socket>,
    /// None at all lets every frame pass.
    filters: Vec<Filter>,
    connected: Duration,
    /// When frames start to go out, once the client has asked for them.
    frames_from: Option<Duration>,
    /// The frames that found no room here, and those that found none in the CAN socket.
    lost: [u32; 2],
    /// Whether the system log has been told of a frame that this client could not send.
    has_failed_to_send: bool,
}

impl Client {
    pub fn new(socket: Socket, may_send: bool) -> Self {
        for (setting, value) in [
            (Setting::NoDelay, 1),
            (Setting::SendBufferBytes, 8192),
            (Setting::KeepAlive, 1),
            (Setting::ProbeAfterSeconds, 30),
            (Setting::ProbeEverySeconds, 10),
        ] {
            let _ = socket.set(setting, value);
        }
        Self {
            socket,
            may_send,
            input: Vec::new(),
            output: b"< hi >".into(),
            bus: None,
            filters: Vec::new(),
            connected: time::monotonic(),
            frames_from: None,
            lost: [0; 2],
            has_failed_to_send: false,
        }
    }

    /// Does what can be done without waiting. Gives `None` when the connection is over.
    pub fn advance(&mut self) -> Option<()> {
        let now = time::monotonic();
        let is_alive = self.take_commands().is_some()
            && (self.bus.is_some() || now < self.connected + OPEN_WITHIN);
        if self.frames_from.is_some_and(|from| now >= from) {
            self.take_frames();
        }
        if !self.output.is_empty() {
            match self.socket.send(&self.output) {
                Err(Errno::AGAIN) => {}
                sent => drop(self.output.drain(..sent.ok()?)),
            }
        }
        is_alive.then_some(())
    }

    fn lost(&self) -> u32 {
        self.lost[0].wrapping_add(self.lost[1])
    }

    fn take_frames(&mut self) {
        let Some(bus) = &self.bus else { return };
        while let Ok(Stamped { frame, time, lost }) = bus.read_stamped() {
            self.lost[1] = lost;
            // The protocol has no way to write a remote frame.
            if frame.is_remote() {
            } else if self.output.len() < OUTPUT_BYTES {
                protocol::put_frame(&mut self.output, &frame, time);
            } else {
                self.lost[0] = self.lost[0].wrapping_add(1);
            }
        }
    }

    fn take_commands(&mut self) -> Option<()> {
        for _ in 0..COMMANDS_A_TICK {
            // Frames leave this much room, so that a slow client is still answered.
            if self.output.len() > OUTPUT_BYTES + INPUT_BYTES {
                break;
            }
            let end = loop {
                if let Some(end) = self.input.iter().position(|&byte| byte == b'>') {
                    break end;
                }
                let mut bytes = [0; INPUT_BYTES];
                match self.socket.fd().read(&mut bytes[self.input.len()..]) {
                    Err(Errno::AGAIN) => return Some(()),
                    Ok(count @ 1..) => self.input.extend_from_slice(&bytes[..count]),
                    // With the buffer full, a read gives nothing too.
                    _ => return None,
                }
            };
            let rest = self.input.split_off(end + 1);
            let text = core::mem::replace(&mut self.input, rest);
            let answer = self.obey(protocol::parse(&text[..end]));
            self.output.extend_from_slice(&answer.unwrap_or_else(|why| bytes!("< error {why} >")));
        }
        Some(())
    }

    fn obey(&mut self, command: Option<Command<'_>>) -> Result<Vec<u8>, &'static str> {
        match (command.ok_or("unknown or malformed command")?, &self.bus) {
            (Command::Echo, _) => return Ok(b"< echo >".into()),
            (Command::Lost, _) => return Ok(bytes!("< lost {} >", self.lost())),
            (Command::Open(_), Some(_)) => return Err("a bus is open already"),
            (Command::Open(name), None) => {
                let bus = Interface::by_name(name).and_then(|it| can::Socket::open(Some(&it), &[]));
                let bus = bus.ok().filter(|bus| bus.stamp_all().is_ok());
                self.bus = Some(bus.ok_or("could not open bus")?);
            }
            (_, None) => return Err("no bus is open"),
            (Command::Send(frame), Some(bus)) => {
                let outcome = match frame {
                    _ if !self.may_send => Err("this address may not send"),
                    Some(frame) => bus.send(&frame).or(Err("the bus takes no frames")),
                    None => Err("unknown or malformed command"),
                };
                return outcome.or_else(|why| self.drop_frame(why)).map(|()| Vec::new());
            }
            (Command::Accept(_), _) if self.frames_from.is_some() => {
                return Err("filters come before rawmode");
            }
            (Command::Accept(_), _) if self.filters.len() == MAX_FILTERS => {
                return Err("too many filters");
            }
            (Command::Accept(filter), _) => self.filters.push(filter),
            (Command::RawMode, Some(bus)) => {
                let filters = if self.filters.is_empty() { &[Filter::ALL] } else { &*self.filters };
                bus.set_filters(filters).or(Err("could not open bus"))?;
                self.frames_from = Some(time::monotonic() + PAUSE);
            }
        }
        Ok(b"< ok >".into())
    }

    /// In raw mode socketcand never answers `send`, and `< error` starts an error frame. python-can
    /// fails to read any other words there, and from then on every `recv` raises.
    fn drop_frame(&mut self, why: &'static str) -> Result<(), &'static str> {
        self.frames_from.ok_or(why)?;
        if !core::mem::replace(&mut self.has_failed_to_send, true) {
            say("cantcpd", &bytes!("a client's frame was not sent: {why}"));
        }
        Ok(())
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        if self.lost() > 0 {
            say("cantcpd", &bytes!("a slow client lost {} frames", self.lost()));
        }
    }
}
