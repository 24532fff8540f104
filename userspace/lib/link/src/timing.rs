//! What a console makes of the link's round trip: how often to send, and how to date what it sends.
//!
//! A status shows the boat's clock as it was when a command arrived. By the time that the next
//! command arrives, that reading is a whole round trip old. On a quick link the boat's tolerance
//! covers this. On a slow one the console allows for it, so the boat needs no wider tolerance.

use vehicle_wire::Millis;

/// How often a quick link is kept alive, and how soon an unanswered command is followed by another.
pub const PERIOD_MS: Millis = 1000;
const RETRY_MS: Millis = 300;
/// A command and its status take 1.95 s at 1,200 baud, and 2.37 s with a small chunk.
const EXCHANGE_MS: Millis = 1950;
/// That fits, and one command may be lost within the boat's usual time-out of 5 s.
pub const LONGEST_PERIOD_MS: Millis = 2400;
/// From this round trip on, the link may be one that a burst of packets would choke.
const SLOW_MS: Millis = 1200;
/// The age that a stamp should have on arrival: the middle of what the boat accepts.
const STAMP_AGE_MS: Millis = 750;
/// The age that an order may have on arrival without any allowance.
const ORDER_AGE_MS: Millis = 2000;
/// No allowance dates an order later than this after the last status. A boat that lost the link
/// after that status stops 5 s after it, and so refuses what was ordered before it stopped.
const LATEST_ORDER_MS: Millis = 4700;

/// The latest round trips, newest first.
#[derive(Default)]
pub struct Timing(Option<[Millis; 3]>);

impl Timing {
    pub fn add(&mut self, round_trip: Millis) {
        let [second, third, _] = self.0.unwrap_or([round_trip; 3]);
        self.0 = Some([round_trip, second, third]);
    }

    /// The round trip, but for packets that were held up.
    fn usual(&self) -> Millis {
        self.0.into_iter().flatten().min().unwrap_or(0)
    }

    pub fn is_slow(&self) -> bool {
        self.usual() > SLOW_MS
    }

    pub fn retry(&self) -> Millis {
        (self.usual() * 5 / 4).clamp(RETRY_MS, LONGEST_PERIOD_MS)
    }

    pub fn period(&self) -> Millis {
        self.retry().max(PERIOD_MS)
    }

    /// The least time between two orders, so that a key that is held down does not choke the link.
    pub fn order_gap(&self) -> Millis {
        if self.is_slow() { self.usual().min(EXCHANGE_MS) } else { 0 }
    }

    /// What to add to the last reading of the boat's clock for a command's stamp.
    pub fn stamp_lead(&self) -> Millis {
        match self.0 {
            Some([latest, ..]) if self.usual() > STAMP_AGE_MS => latest - STAMP_AGE_MS,
            _ => 0,
        }
    }

    /// What to add to it for the moment of an order, when the last status came `silence` ago. Half
    /// of the round trip gives the true moment if both ways are equally slow. Less errs towards
    /// refusal, and so is taken where it will do.
    pub fn order_lead(&self, silence: Millis) -> Millis {
        let usual = self.usual();
        let lead = (usual / 2).min(usual.saturating_sub(ORDER_AGE_MS));
        lead.min(LATEST_ORDER_MS.saturating_sub(silence))
    }
}
