//! Bounds the rate at which one source's lines enter the system log.

use alloc::vec::Vec;
use vehicle_sys::bytes;

const BYTES_A_SECOND: i32 = 100;
/// What a line costs beside its text: about the length of its time and source.
const STAMP_BYTES: i32 = 40;
/// Once lines are dropped, none passes until there is this much credit. Otherwise the reports of
/// what was dropped would use up all of it.
const RESUME_BYTES: i32 = 1000;

/// Takes the text of a line that may be logged.
pub type Out<'a> = &'a mut dyn FnMut(&[u8]);

pub struct Limiter {
    burst_bytes: i32,
    credit_bytes: i32,
    credited_s: u32,
    /// The lines that have not passed. The last of them is only held back, since a program's last
    /// words matter most.
    held_lines: u32,
    dropped_bytes: u32,
    pub last_line: Vec<u8>,
}

impl Limiter {
    pub fn new(burst_bytes: i32) -> Self {
        Self {
            burst_bytes,
            credit_bytes: burst_bytes,
            credited_s: 0,
            held_lines: 0,
            dropped_bytes: 0,
            last_line: Vec::new(),
        }
    }

    pub fn is_holding(&self) -> bool {
        self.held_lines > 0
    }

    /// Call this before each batch of lines, and every second while it [holds](Self::is_holding).
    pub fn tick(&mut self, now_s: u32, out: Out<'_>) {
        let earned = (now_s - self.credited_s).min(3600) as i32 * BYTES_A_SECOND;
        self.credited_s = now_s;
        self.credit_bytes = (self.credit_bytes + earned).min(self.burst_bytes);
        if self.credit_bytes >= RESUME_BYTES {
            self.release(out);
        }
    }

    pub fn pass(&mut self, line: &[u8], out: Out<'_>) {
        if self.is_holding() {
            self.dropped_bytes = self.dropped_bytes.saturating_add(self.last_line.len() as u32);
        }
        self.last_line.clear();
        self.last_line.extend_from_slice(line);
        if self.is_holding() || self.credit_bytes <= 0 {
            self.held_lines = self.held_lines.saturating_add(1);
        } else {
            self.credit_bytes -= STAMP_BYTES + line.len() as i32;
            out(line);
        }
    }

    /// Tells what was dropped and gives the line that was held back, whatever the credit.
    pub fn release(&mut self, out: Out<'_>) {
        let Some(lines) = self.held_lines.checked_sub(1) else { return };
        if lines > 0 {
            out(&bytes!("[{lines} lines of {} bytes dropped]", self.dropped_bytes));
        }
        out(&self.last_line);
        let cost = 3 * STAMP_BYTES + self.last_line.len() as i32;
        self.credit_bytes = (self.credit_bytes - cost).max(-RESUME_BYTES);
        self.held_lines = 0;
        self.dropped_bytes = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_is_bounded_and_every_line_is_logged_or_counted() {
        let mut rng = fastrand::Rng::with_seed(4);
        for _ in 0..50 {
            let (mut limiter, most) = (Limiter::new(8192), rng.usize(1..40));
            let (mut sent, mut logged) = (Vec::new(), Vec::new());
            for second in 0..220 {
                let mut out = |line: &[u8]| logged.push(String::from_utf8(line.into()).unwrap());
                limiter.tick(second, &mut out);
                for _ in 0..if second < 200 { rng.usize(..=most) } else { 0 } {
                    sent.push(format!("{} {}", sent.len(), "x".repeat(rng.usize(..490))));
                    limiter.pass(sent.last().unwrap().as_bytes(), &mut out);
                }
                let cost: usize = logged.iter().map(|line| line.len() + 40).sum();
                assert!(cost <= 8192 + 540 + 100 * second as usize);
            }
            let mut rest = &sent[..];
            for line in &logged {
                let words: Vec<_> = line.split(['[', ' ']).collect();
                if let ["", lines, "lines", "of", bytes, ..] = words[..] {
                    let dropped = rest.split_off(..lines.parse().unwrap()).unwrap();
                    assert_eq!(dropped.concat().len().to_string(), bytes);
                } else {
                    assert_eq!(rest.split_off_first(), Some(line));
                }
            }
            assert!(rest.is_empty());
        }
    }
}
