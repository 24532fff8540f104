//! The times of the critical path's stages.
//!
//! Asking the kernel for the time would itself lengthen the path. So only its ends are read from
//! the clock, and the processor's counter says how the time between them divides.

use core::time::Duration;

use vehicle_pilot::Stage;
use vehicle_sys::time;

pub fn millis(time: Duration) -> u64 {
    time.as_secs() * 1000 + u64::from(time.subsec_millis())
}

/// Nanoseconds between two moments. The calendar's clock may have been set between them.
pub fn nanos(from: Duration, to: Duration) -> u32 {
    to.checked_sub(from)
        .filter(|span| span.as_secs() < 4)
        .map_or(0, |span| span.as_secs() as u32 * 1_000_000_000 + span.subsec_nanos())
}

/// One turn of the loop.
#[derive(Default)]
pub struct Stopwatch {
    pub woke: Duration,
    stopped: Duration,
    /// The counter at the start, and at the ends of navigation, control and propulsion.
    ticks: [u32; 4],
}

impl Stopwatch {
    #[inline(always)]
    pub fn start(&mut self) {
        self.woke = time::monotonic();
        self.ticks[0] = time::ticks();
    }

    #[inline(always)]
    pub fn end_stage(&mut self, stage: Stage) {
        if stage == Stage::Propulsion {
            self.stopped = time::monotonic();
        }
        self.ticks[stage as usize + 1] = time::ticks();
    }

    /// Each stage's nanoseconds. They add up to the clock's time, whatever the counter did.
    pub fn laps(&self) -> [u32; 3] {
        let total = nanos(self.woke, self.stopped);
        let since_start = |lap: usize| f64::from(self.ticks[lap].wrapping_sub(self.ticks[0]));
        let end = |lap| ((f64::from(total) * since_start(lap) / since_start(3)) as u32).min(total);
        let (first, second) = (end(1), end(2).max(end(1)));
        [first, second - first, total - second]
    }
}
