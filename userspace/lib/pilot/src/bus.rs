//! The CAN bus: navigation and sysstat in, propulsion out.

use vehicle_bus::dsor::Received;
use vehicle_bus::messages::{
    self, NAVIGATION_ID, Navigation, Propulsion, SYSSTAT_ID, Sysstat, tag,
};
use vehicle_bus::{Frame, Kind, node};
use vehicle_link::{Cause, Mode};
use vehicle_wire::{Millis, Wire};

use crate::{Pilot, Reassembly, count};

/// Without navigation to set the pace, the propulsion frames are repeated after this long.
const PROPULSION_PERIOD_MS: Millis = 250;
const QUEUE_ALARM_MS: Millis = 2000;

/// Puts a frame on the bus without waiting, and tells whether the interface took it.
pub type Transmit<'a> = &'a mut dyn FnMut(&Frame) -> bool;

#[derive(Debug, PartialEq, Eq)]
pub enum Heard {
    Nothing,
    /// [`Pilot::control`] and [`Pilot::propel`] are due.
    Navigation,
    Sysstat(u8, Sysstat),
}

enum Content {
    Navigation(Navigation),
    Sysstat(Sysstat),
    /// No fault, and nothing to act on: part of a message, or one for another program.
    Other,
}

impl Content {
    #[inline(always)]
    fn read(source: u8, id: u32, mut bytes: &[u8]) -> Option<Self> {
        match id {
            NAVIGATION_ID if source != node::NAVIGATION => None,
            NAVIGATION_ID => Navigation::from_bytes(bytes).map(Self::Navigation),
            SYSSTAT_ID => Sysstat::get(&mut bytes).map(Self::Sysstat),
            _ => Some(Self::Other),
        }
    }
}

impl Pilot {
    /// Takes a frame. Call [`Self::acknowledge`] before the next, but after the urgent work.
    pub fn hear(&mut self, frame: &Frame, now: Millis) -> Heard {
        if frame.id.destination != node::COMPUTER {
            return Heard::Nothing;
        }
        let heard = self.interpret(frame, now);
        self.counted(heard)
    }

    /// Takes a message that the kernel has put together, and acknowledges.
    pub fn hear_message(&mut self, source: u8, id: u32, bytes: &[u8], now: Millis) -> Heard {
        let heard = Content::read(source, id, bytes).and_then(|it| self.take(source, it, now));
        self.counted(heard)
    }

    fn counted(&mut self, heard: Option<Heard>) -> Heard {
        self.is_bus_off = false;
        heard.unwrap_or_else(|| {
            count(&mut self.dropped.frames);
            Heard::Nothing
        })
    }

    fn interpret(&mut self, frame: &Frame, now: Millis) -> Option<Heard> {
        let source = frame.id.source;
        let content = if frame.id.kind == Kind::Plain {
            Content::Sysstat(
                Sysstat::from_bytes(frame.data()).filter(|_| frame.id.tag == tag::SYSSTAT)?,
            )
        } else {
            let received = self.reassembly.receive(frame, now);
            self.acknowledgement = Some(match received {
                Received::Refused => return None,
                Received::Part(it)
                | Received::Repeat(it)
                | Received::Message { acknowledgement: it, .. } => it,
            });
            match received {
                Received::Part(_) => Content::Other,
                Received::Message { id, bytes, .. } => Content::read(source, id, bytes)?,
                _ => return None,
            }
        };
        self.take(source, content, now)
    }

    fn take(&mut self, source: u8, content: Content, now: Millis) -> Option<Heard> {
        match content {
            Content::Navigation(sample) => self.navigate(sample, now).then_some(Heard::Navigation),
            Content::Sysstat(sysstat) => self
                .nodes
                .hear(source, sysstat, now + self.config.node_timeout)
                .then_some(Heard::Sysstat(source, sysstat)),
            Content::Other => Some(Heard::Nothing),
        }
    }

    /// Takes a navigation sample, unless it is unusable, late or a duplicate.
    pub fn navigate(&mut self, sample: Navigation, now: Millis) -> bool {
        // After a loss any time will do, since the node may have restarted its clock.
        let is_newer = sample.time_ms.wrapping_sub(self.navigation.time_ms) as i32 > 0;
        if !sample.is_usable() || !is_newer && now < self.until.navigation {
            return false;
        }
        // The watchdog may not have run since the gap began, and must not miss it.
        if now >= self.until.navigation && self.mode != Mode::Idle {
            self.fall_back(Mode::Idle, Cause::NavigationLost, now);
        }
        (self.navigation, self.until.navigation) = (sample, now + self.config.navigation_timeout);
        true
    }

    pub fn acknowledge(&mut self, transmit: Transmit<'_>, now: Millis) {
        if let Some(frame) = self.acknowledgement.take() {
            self.send(&frame, transmit, now);
        }
    }

    /// Sends the thrust to the propellers and their batteries. Nothing is queued: a frame that
    /// cannot go out now is outdated by the next.
    pub fn propel(&mut self, transmit: Transmit<'_>, now: Millis) {
        self.counter = self.counter.wrapping_add(1);
        let (powered, counter) = (self.mode != Mode::Idle, self.counter);
        for nodes in [node::PROPELLERS, node::BATTERIES] {
            for (node, thrust) in nodes.into_iter().zip(self.thrust) {
                self.send(&Propulsion { thrust, powered, counter }.frame(node), transmit, now);
            }
        }
        self.until.propulsion = now + PROPULSION_PERIOD_MS;
        if self.must_reset_nodes {
            self.must_reset_nodes = !transmit(&messages::reset());
        }
    }

    #[inline(always)]
    fn send(&mut self, frame: &Frame, transmit: Transmit<'_>, now: Millis) {
        if !transmit(frame) {
            count(&mut self.dropped.unsent);
            self.until.queue_alarm = now + QUEUE_ALARM_MS;
        }
    }

    /// The controller has gone bus-off, or its interface down. The next frame heard ends that.
    pub fn lose_bus(&mut self, now: Millis) {
        (self.is_bus_off, self.reassembly, self.acknowledgement) =
            (true, Reassembly::default(), None);
        if self.mode != Mode::Idle {
            self.fall_back(Mode::Idle, Cause::Bus, now);
        }
    }
}
