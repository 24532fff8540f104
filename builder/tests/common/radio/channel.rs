//! Radios on one channel, as unkind as real ones.
//!
//! Each takes bytes from its serial line at the line's speed, whatever becomes of them, and drops
//! those that its buffer has no room for. One radio sends at a time, in whole SLIP frames. The
//! boats hear the ground, which is radio 0, and the ground hears them all.

use std::collections::VecDeque;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;
use std::time::{Duration, Instant};

pub const GROUND: usize = 0;
const BUFFER_BYTES: usize = 512;
/// A radio gives way when it has nothing more, or after the frame that brings its turn to this.
const TURN_BYTES: usize = 256;
const FRAME_END: u8 = 0xc0;
const TICK: Duration = Duration::from_millis(2);
/// A line that has been idle earns no more credit than this.
const LINE_BURST_BYTES: f64 = 64.0;
/// A radio that stops in the middle of a frame loses its turn after this.
const TURN_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub struct Air {
    pub baud: u32,
    /// For both directions together.
    pub bytes_per_second: u32,
    /// Each way, beyond the time that the bytes take.
    pub delay: Duration,
    /// The share of frames that are lost. 1 is an outage.
    pub loss: f64,
}

impl Air {
    /// The thesis's radio. The delay gives about its idle round trip.
    pub const USUAL: Self =
        Self { baud: 115_200, bytes_per_second: 7000, delay: Duration::from_millis(5), loss: 0.0 };
}

/// A frame as it was sent, without its ends.
pub struct Frame {
    pub sender: usize,
    pub bytes: Vec<u8>,
    pub is_lost: bool,
}

impl Frame {
    pub fn is_compressed(&self) -> bool {
        self.bytes[0] >= 0x80
    }

    /// No byte before the protocol's number needs escaping, but for those of the identifier.
    pub fn is_udp(&self) -> bool {
        let escapes = self.bytes.iter().take(7).filter(|&&byte| byte == 0xdb).count();
        self.bytes[0] == 0x45 && self.bytes.get(9 + escapes) == Some(&17)
    }
}

struct Transceiver {
    line: UnixStream,
    line_credit: f64,
    outgoing: VecDeque<u8>,
    incoming: VecDeque<(Instant, u8)>,
}

pub struct State {
    pub air: Air,
    /// How many bytes the buffers have had no room for.
    pub overflowed: usize,
    pub frames: Vec<Frame>,
    radios: Vec<Transceiver>,
    rng: fastrand::Rng,
    air_credit: f64,
    /// The frame in the air, and when its last byte was sent.
    turn: Option<(Frame, Instant)>,
    last_sender: usize,
    turn_bytes: usize,
}

/// Its thread ends when this is dropped.
pub struct Channel(Arc<Mutex<State>>);

impl Channel {
    pub fn start(lines: Vec<UnixStream>, air: Air) -> Self {
        let radios = lines.into_iter().map(|line| {
            line.set_nonblocking(true).unwrap();
            Transceiver { line, line_credit: 0.0, outgoing: [].into(), incoming: [].into() }
        });
        let state = Arc::new(Mutex::new(State {
            air,
            overflowed: 0,
            frames: Vec::new(),
            radios: radios.collect(),
            rng: fastrand::Rng::with_seed(1144),
            air_credit: 0.0,
            turn: None,
            last_sender: GROUND,
            turn_bytes: 0,
        }));
        let (shared, mut last) = (Arc::downgrade(&state), Instant::now());
        thread::spawn(move || {
            while let Some(state) = shared.upgrade() {
                thread::sleep(TICK);
                let now = Instant::now();
                let seconds = (now - std::mem::replace(&mut last, now)).as_secs_f64();
                let mut state = state.lock().unwrap();
                state.read_lines(seconds);
                state.transmit(seconds, now);
                state.write_lines(now);
            }
        });
        Self(state)
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }
}

impl State {
    fn read_lines(&mut self, seconds: f64) {
        for radio in &mut self.radios {
            let earned = seconds * f64::from(self.air.baud) / 10.0;
            radio.line_credit = (radio.line_credit + earned).min(LINE_BURST_BYTES);
            let mut bytes = vec![0; radio.line_credit as usize];
            let count = radio.line.read(&mut bytes).unwrap_or(0);
            radio.line_credit = if count < bytes.len() { 0.0 } else { radio.line_credit.fract() };
            let kept = count.min(BUFFER_BYTES - radio.outgoing.len());
            radio.outgoing.extend(&bytes[..kept]);
            self.overflowed += count - kept;
        }
    }

    fn transmit(&mut self, seconds: f64, now: Instant) {
        self.air_credit += seconds * f64::from(self.air.bytes_per_second);
        while self.air_credit >= 1.0 {
            // Time in which nobody sends is gone.
            self.air_credit =
                if self.send_byte(now).is_some() { self.air_credit - 1.0 } else { 0.0 };
        }
    }

    fn send_byte(&mut self, now: Instant) -> Option<()> {
        let count = self.radios.len();
        self.turn.take_if(|(_, last_byte)| now - *last_byte > TURN_TIMEOUT);
        if self.turn.is_none() {
            let first = usize::from(self.turn_bytes >= TURN_BYTES);
            let mut in_turn = (first..=count).map(|step| (self.last_sender + step) % count);
            let sender = in_turn.find(|&index| !self.radios[index].outgoing.is_empty())?;
            let is_lost = self.rng.f64() < self.air.loss;
            if std::mem::replace(&mut self.last_sender, sender) != sender {
                self.turn_bytes = 0;
            }
            self.turn = Some((Frame { sender, bytes: Vec::new(), is_lost }, now));
        }
        let (frame, last_byte) = self.turn.as_mut()?;
        let byte = self.radios[frame.sender].outgoing.pop_front()?;
        *last_byte = now;
        self.turn_bytes += 1;
        let listeners = if frame.sender == GROUND { 1..count } else { GROUND..1 };
        for radio in self.radios[listeners].iter_mut().filter(|_| !frame.is_lost) {
            radio.incoming.push_back((now + self.air.delay, byte));
        }
        if byte != FRAME_END {
            frame.bytes.push(byte);
        } else if !frame.bytes.is_empty() {
            self.frames.extend(self.turn.take().map(|(frame, _)| frame));
        }
        Some(())
    }

    fn write_lines(&mut self, now: Instant) {
        for radio in &mut self.radios {
            let due = radio.incoming.iter().take_while(|(arrival, _)| *arrival <= now);
            let bytes: Vec<_> = due.map(|&(_, byte)| byte).collect();
            if !bytes.is_empty() {
                // What a guest does not take, say while it restarts, is lost.
                let _ = radio.line.write(&bytes);
                radio.incoming.drain(..bytes.len());
            }
        }
    }
}
