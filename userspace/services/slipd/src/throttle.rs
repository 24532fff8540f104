//! Keeps a flapping link from flooding the console and the disk.

use crate::event::Event;

const BURST_LINES: u64 = 20;
/// After a burst, one line is allowed in each such interval.
const INTERVAL_MS: u64 = 30_000;

#[derive(Clone, Copy)]
pub struct Entry {
    pub event: Event,
    /// When it happened, in Unix seconds.
    pub time: u32,
    /// How many events between the last entry and this one go unlogged.
    pub left_out: u32,
}

#[derive(Default)]
pub struct Throttle {
    /// When the lines so far will have been paid for, at one an interval.
    paid_at_ms: u64,
    /// The newest event is held back, not dropped, so the log always ends with the present state.
    held: Option<Entry>,
}

impl Throttle {
    /// Takes an event if there is one, and gives what may be logged now.
    pub fn pass(&mut self, now_ms: u64, time: u32, event: Option<Event>) -> Option<Entry> {
        if let Some(event) = event {
            let left_out = self.held.map_or(0, |held| held.left_out + 1);
            self.held = Some(Entry { event, time, left_out });
        }
        let has_room = self.paid_at_ms <= now_ms + (BURST_LINES - 1) * INTERVAL_MS;
        let entry = self.held.take_if(|_| has_room)?;
        self.paid_at_ms = self.paid_at_ms.max(now_ms) + INTERVAL_MS;
        Some(entry)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_bounded_and_account_for_every_event_up_to_the_last() {
        let mut rng = fastrand::Rng::with_seed(30);
        for _ in 0..100 {
            let (mut throttle, odds) = (Throttle::default(), rng.u32(1..100));
            let (mut times, mut entries) = (Vec::new(), Vec::new());
            for second in 0..1030 {
                let event = (second < 1000 && rng.u32(..odds) == 0).then_some(Event::CarrierLost);
                times.extend(event.map(|_| second));
                let now_ms = u64::from(second) * 1000;
                entries.extend(throttle.pass(now_ms, second, event));
                assert!(entries.len() as u64 <= BURST_LINES + now_ms / INTERVAL_MS);
                assert!(entries.len() >= times.len().min(BURST_LINES as usize));
            }
            let mut count = 0;
            for entry in entries {
                count += entry.left_out as usize + 1;
                assert_eq!(entry.time, times[count - 1]);
            }
            assert_eq!(count, times.len());
        }
    }
}
