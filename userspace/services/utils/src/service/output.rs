//! Takes what a service prints to the system log, and on to where `service start` printed.

use super::limiter::Limiter;
use alloc::vec::Vec;
use core::time::Duration;
use vehicle_daemon::service::POLL_PERIOD;
use vehicle_daemon::system_log::{self, MAX_TEXT_BYTES};
use vehicle_sys::io::{self, Fd, STDERR, STDOUT};
use vehicle_sys::poll::{self, Watch};
use vehicle_sys::{Result, fs, time};

const BURST_BYTES: i32 = 8 * 1024;
/// A terminal or a pipe that is ready for writing takes this much without waiting.
const PIECE_BYTES: usize = 1024;
/// A pipe holds 64 pieces. After that many, a flood must make way for signals.
const PIECES_A_TURN: usize = 64;
/// How far the console may lag before output is left off it.
const MAX_UNSHOWN_BYTES: usize = 8 * 1024;
/// A line without an end is logged after this much silence.
const SILENCE: Duration = Duration::from_secs(1);

pub struct Output<'a> {
    name: &'a [u8],
    reader: Fd,
    /// One pipe serves every run of the program.
    writer: Option<Fd>,
    unfinished: Vec<u8>,
    unshown: Vec<u8>,
    heard_s: u32,
    limiter: Limiter,
}

impl<'a> Output<'a> {
    /// From here on the signal `IO` tells when to [`collect`](Self::collect).
    pub fn new(name: &'a [u8]) -> Result<Self> {
        let (reader, writer) = io::pipe()?;
        reader.signal_when_readable()?;
        Ok(Self {
            name,
            reader,
            writer: Some(writer),
            unfinished: Vec::new(),
            unshown: Vec::new(),
            heard_s: 0,
            limiter: Limiter::new(BURST_BYTES),
        })
    }

    /// Makes this the output of the calling process, which is about to become the program.
    pub fn attach(&mut self) {
        // A standard output that was sent elsewhere carries data, which must all arrive.
        let is_shared = fs::identity(&STDOUT) == fs::identity(&STDERR);
        let streams: &[&Fd] = if is_shared { &[&STDOUT, &STDERR] } else { &[&STDERR] };
        let _ = self.writer.take().map(|writer| writer.replace(streams));
    }

    /// Deals with what has been printed, and tells how soon to call again if no signal comes.
    pub fn collect(&mut self) -> Duration {
        let (name, now_s) = (self.name, time::monotonic().as_secs() as u32);
        self.limiter.tick(now_s, &mut |text| system_log::note_line(name, text));
        let mut piece = [0; PIECE_BYTES];
        for _ in 0..PIECES_A_TURN {
            let count = self.reader.read(&mut piece).unwrap_or(0);
            self.show(&piece[..count]);
            if count == 0 {
                if now_s > self.heard_s + 1 {
                    self.end_line();
                }
                return if !self.unshown.is_empty() {
                    POLL_PERIOD
                } else if self.limiter.is_holding() || !self.unfinished.is_empty() {
                    SILENCE
                } else {
                    Duration::MAX
                };
            }
            self.heard_s = now_s;
            piece[..count].iter().for_each(|&byte| self.take(byte));
        }
        Duration::ZERO
    }

    fn take(&mut self, byte: u8) {
        let is_end = matches!(byte, b'\n' | b'\r');
        // A long line is broken between characters, which have up to four bytes.
        let room = if matches!(byte, 0x80..0xc0) { 1 } else { 4 };
        if is_end || self.unfinished.len() + room > MAX_TEXT_BYTES {
            self.end_line();
        }
        if !is_end {
            self.unfinished.push(byte);
        }
    }

    fn end_line(&mut self) {
        let name = self.name;
        // Most programs put their name first, and the log does so already.
        let text = match self.unfinished.strip_prefix(name) {
            Some([b':', b' ', text @ ..]) => text,
            _ => &self.unfinished[..],
        };
        if !text.is_empty() {
            self.limiter.pass(text, &mut |text| system_log::note_line(name, text));
        }
        self.unfinished.clear();
    }

    /// Logs the rest of what a program printed before it ended, and gives its last line.
    pub fn finish(&mut self) -> Vec<u8> {
        self.collect();
        self.end_line();
        let name = self.name;
        self.limiter.release(&mut |text| system_log::note_line(name, text));
        core::mem::take(&mut self.limiter.last_line)
    }

    /// Logs what has become of the service.
    pub fn note(&self, event: &[u8]) {
        system_log::note_line(b"service", &io::join(&[self.name, b": ", event]));
    }

    /// Logs a failure, and shows it too.
    pub fn warn(&mut self, event: &[u8]) {
        self.note(event);
        self.show(&io::join(&[b"service: ", self.name, b": ", event, b"\n"]));
    }

    /// Passes bytes on to standard error as fast as that takes them, and never waits for it.
    fn show(&mut self, bytes: &[u8]) {
        if self.unshown.len() < MAX_UNSHOWN_BYTES {
            self.unshown.extend_from_slice(bytes);
        }
        let mut watch = [Watch::new(&STDERR, false, true)];
        while !self.unshown.is_empty()
            && poll::wait(&mut watch, Duration::ZERO).is_ok()
            && watch[0].is_writable()
        {
            let count = self.unshown.len().min(PIECE_BYTES);
            let _ = STDERR.write_all(&self.unshown[..count]);
            self.unshown = self.unshown[count..].into();
        }
    }
}
