//! When readings come, and how much time the filter has to move on by for each.

use vehicle_wire::Millis;

/// No source counts as slower than this.
const LONGEST_PERIOD_MS: Millis = 2000;
/// A node whose clock steps by more than this has set it.
const LONGEST_STEP_MS: u32 = 5000;

/// The arrivals of one kind of reading.
#[derive(Default)]
pub struct Arrivals {
    last: Millis,
    last_interval: Millis,
    /// The shorter of the last two intervals, so that one gap does not change it.
    pub period: Millis,
    /// The reading counts as lost from this moment.
    pub until: Millis,
}

impl Arrivals {
    /// A source that is slower than the time-out gets half a period more than it needs.
    pub fn note(&mut self, now: Millis, timeout: Millis) {
        let interval = now.saturating_sub(core::mem::replace(&mut self.last, now));
        let before = core::mem::replace(&mut self.last_interval, interval);
        self.period = interval.min(before).min(LONGEST_PERIOD_MS);
        self.until = now + timeout.max(self.period * 3 / 2);
    }
}

/// The filter's own time. Samples move it by their node's clock, so that the bus's jitter does not
/// reach the thrust, and a replay gives the same.
#[derive(Default)]
pub struct Clock {
    /// When it was last moved.
    pub moved: Millis,
    node_ms: u32,
    /// How far it has been moved beyond the last sample.
    lead_ms: u32,
}

impl Clock {
    /// Gives the seconds to move on by.
    pub fn move_to(&mut self, now: Millis) -> f64 {
        let step = now.saturating_sub(self.moved).min(LONGEST_STEP_MS.into()) as u32;
        self.moved = now;
        self.lead_ms = self.lead_ms.saturating_add(step);
        f64::from(step) * 1e-3
    }

    /// Gives the seconds to move on by, and how old the sample then is.
    pub fn move_to_sample(&mut self, node_ms: u32, now: Millis) -> (f64, f64) {
        let step = node_ms.wrapping_sub(core::mem::replace(&mut self.node_ms, node_ms));
        if step > LONGEST_STEP_MS || self.lead_ms > step + 1000 {
            let seconds = self.move_to(now);
            self.lead_ms = 0;
            return (seconds, 0.0);
        }
        let seconds = f64::from(step.saturating_sub(self.lead_ms)) * 1e-3;
        self.moved = now;
        self.lead_ms = self.lead_ms.saturating_sub(step);
        (seconds, f64::from(self.lead_ms) * 1e-3)
    }
}
