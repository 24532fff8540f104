//! One control connection: its lines, its replies and its deadlines.

use crate::ascii::Type;
use crate::channel::Channel;
use crate::clock::Moment;
use crate::listing::Listing;
use crate::parse::{self, Verb};
use crate::reply::Reply;
use crate::server::Server;
use crate::transfer::{self, Transfer};
use crate::{channel, commands};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::net::Ipv4Addr;
use vehicle_sys::Errno;
use vehicle_sys::poll::Watch;
use vehicle_sys::stream::{Setting, Socket};

const MAX_LINE_BYTES: usize = 1024;
/// With this much waiting in either direction, no more is taken on.
const BACKLOG_BYTES: usize = 4096;
const LOGIN_MS: u32 = 30_000;
const PENALTY_MS: u32 = 1000;
const LOW_DELAY: u32 = 0x10;

pub struct Client {
    socket: Socket,
    pub local: Ipv4Addr,
    pub peer: Ipv4Addr,
    input: Vec<u8>,
    output: Vec<u8>,
    /// The rest of a line that was too long is still to come.
    skipping: bool,
    /// The connection closes once the replies are out.
    pub leaving: bool,
    pub arrived: Moment,
    pub active: Moment,

    pub gave_name: bool,
    pub failures: u8,
    /// When a wrong password came. For a while after, nothing is heard or answered.
    pub penalty: Option<Moment>,
    /// Which passive port is this client's. It has one from when it logs in.
    pub slot: Option<u16>,

    pub folder: Vec<u8>,
    pub restart_at: u64,
    /// The update that SIZE was last asked about, and the answer. APPE goes on from there.
    pub told_size: Option<(Vec<u8>, u64)>,
    pub data_type: Type,
    pub rename_from: Option<Vec<u8>>,
    pub only_epsv: bool,
    /// What PASV or PORT has prepared for the next transfer.
    pub channel: Option<Channel>,
    pub transfer: Option<Transfer>,
    /// The data connection of an upload that was refused midway. It is read to its end, because
    /// a client whose sending fails gives up without looking at the reply.
    pub refused: Option<Channel>,
    /// What STAT has yet to list on this connection.
    pub status: Option<Listing>,
    pub awaits_verdict: bool,
}

impl Client {
    pub fn new(socket: Socket) -> vehicle_sys::Result<Box<Self>> {
        channel::tune(&socket, LOW_DELAY)?;
        socket.set(Setting::NoDelay, 1)?;
        socket.set(Setting::UrgentInline, 1)?;
        let now = Moment::now();
        Ok(Box::new(Self {
            local: *socket.local()?.ip(),
            peer: *socket.peer()?.ip(),
            socket,
            input: Vec::new(),
            output: Vec::new(),
            skipping: false,
            leaving: false,
            arrived: now,
            active: now,
            gave_name: false,
            failures: 0,
            penalty: None,
            slot: None,
            folder: parse::TOP.into(),
            restart_at: 0,
            told_size: None,
            data_type: Type::Unnamed,
            rename_from: None,
            only_epsv: false,
            channel: None,
            transfer: None,
            refused: None,
            status: None,
            awaits_verdict: false,
        }))
    }

    /// What is awaited of the control connection and of the data connection.
    pub fn watches(&self) -> [Watch; 2] {
        if self.penalty.is_some() {
            return [Watch::NONE; 2];
        }
        let data = match (&self.transfer, &self.refused) {
            (Some(transfer), _) => transfer.watch(),
            (None, Some(refused)) => refused.watch(true),
            (None, None) => Watch::NONE,
        };
        let has_room = self.input.len() < BACKLOG_BYTES;
        [Watch::new(self.socket.fd(), has_room, !self.output.is_empty()), data]
    }

    /// Does what can be done now, and tells whether the client stays.
    pub fn serve(&mut self, server: &mut Server, [control, data]: [Watch; 2]) -> bool {
        self.penalty.take_if(|since| since.age_ms() >= PENALTY_MS);
        // The control connection goes first: a client that aborts or dies also closes its data
        // connection, which must not pass for the end of a whole upload.
        if control.is_readable() && !self.receive() {
            return false;
        }
        if control.is_writable() && !self.flush() {
            return false;
        }
        self.heed_abort();
        transfer::advance(server, self, data.is_readable() || data.is_writable());
        while self.has_turn() && self.take_turn(server) {}
        // With a full backlog there may be more to answer. Sending is then left for the next
        // round, which the socket's room brings on at once, so that others get their turn between.
        let is_full = self.output.len() >= BACKLOG_BYTES;
        if self.penalty.is_none() && !is_full && !self.flush() {
            return false;
        }
        let expired = match self.slot {
            None => self.arrived.age_ms() >= LOGIN_MS,
            Some(_) => self.silence_ms() >= Some(server.config.idle_ms),
        };
        if expired {
            self.dismiss("421 Timed out".into());
        }
        !(expired || self.leaving && self.output.is_empty())
    }

    /// How long a session has done nothing. Waiting for the updater does not count.
    pub fn silence_ms(&self) -> Option<u32> {
        (self.slot.is_some() && !self.awaits_verdict).then(|| self.active.age_ms())
    }

    pub fn reply(&mut self, reply: Reply) {
        reply.write(&mut self.output);
    }

    /// Ends the transfer, or the wait for its verdict.
    pub fn finish(&mut self, reply: Reply) {
        (self.transfer, self.awaits_verdict, self.active) = (None, false, Moment::now());
        self.reply(reply);
    }

    /// Says a last word, if it can be sent at once.
    pub fn dismiss(&mut self, reply: Reply) {
        self.reply(reply);
        self.flush();
    }

    fn receive(&mut self) -> bool {
        let mut buffer = [0; BACKLOG_BYTES];
        match self.socket.fd().read(&mut buffer) {
            Ok(count @ 1..) => self.input.extend_from_slice(&buffer[..count]),
            Err(Errno::AGAIN) => {}
            _ => return false,
        }
        true
    }

    fn flush(&mut self) -> bool {
        channel::send_some(&self.socket, &mut self.output).is_ok()
    }

    /// ABOR stops a transfer even from behind other commands. Its own reply comes in its turn.
    fn heed_abort(&mut self) {
        let is_abort = |line: &[u8]| {
            line.strip_suffix(b"\n").is_some_and(|line| parse::command(line).0 == Some(Verb::ABOR))
        };
        if self.transfer.is_some() && self.input.split_inclusive(|&it| it == b'\n').any(is_abort) {
            self.finish("426 Aborted".into());
        }
    }

    fn has_turn(&self) -> bool {
        let is_held = self.leaving || self.awaits_verdict || self.penalty.is_some();
        !is_held && self.output.len() < BACKLOG_BYTES
    }

    /// Answers one line or lists more for STAT, and tells whether there was anything to do.
    fn take_turn(&mut self, server: &mut Server) -> bool {
        if let Some(listing) = &mut self.status {
            if listing.write_next(&mut self.output) != Ok(true) {
                self.status = None;
                self.reply("213 End".into());
            }
            self.active = Moment::now();
            return true;
        }
        let (line, rest) = parse::cut(&self.input, b'\n');
        let is_whole = line.len() < self.input.len();
        let too_long = line.strip_suffix(b"\r").unwrap_or(line).len() > MAX_LINE_BYTES;
        let is_due = self.transfer.is_none() || parse::command(line) == (Some(Verb::STAT), b"");
        if self.input.is_empty() || !is_due || !(is_whole || too_long || self.skipping) {
            return false;
        }
        let line = Vec::from(line);
        self.input = rest.into();
        if core::mem::replace(&mut self.skipping, !is_whole) {
            return true;
        }
        self.active = Moment::now();
        let (Ok(reply) | Err(reply)) = match too_long {
            true => Err("500 Line too long".into()),
            false => commands::obey(server, self, &line),
        };
        self.reply(reply);
        self.heed_abort();
        true
    }
}
