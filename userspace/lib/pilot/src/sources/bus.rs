//! The CAN bus: navigation samples, and the nodes' health.

use vehicle_bus::dsor::{Received, Receiver};
use vehicle_bus::messages::{NAVIGATION_ID, Navigation, SYSSTAT_ID, Sysstat, tag};
use vehicle_bus::{Frame, Kind, node};
use vehicle_link::Reason;
use vehicle_wire::{Millis, Wire};

use super::count;
use crate::{BusEvent, Pilot};

/// The longest segmented message that is taken, and how many nodes may send one at once.
pub type Reassembly = Receiver<64, 8>;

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
    pub(crate) fn receive_frame(&mut self, frame: &Frame, now: Millis) -> BusEvent {
        if frame.id.destination != node::COMPUTER {
            return BusEvent::Nothing;
        }
        let content = self.read_frame(frame, now);
        self.take_content(frame.id.source, content, now)
    }

    pub(crate) fn receive_message(
        &mut self,
        source: u8,
        id: u32,
        bytes: &[u8],
        now: Millis,
    ) -> BusEvent {
        self.take_content(source, Content::read(source, id, bytes), now)
    }

    pub(crate) fn receive_bus_off(&mut self, now: Millis) {
        self.monitors.is_bus_off = true;
        self.sources.reassembly = Reassembly::default();
        self.outputs.acknowledgement = None;
        self.fail(Reason::Bus, now);
    }

    fn read_frame(&mut self, frame: &Frame, now: Millis) -> Option<Content> {
        if frame.id.kind == Kind::Plain {
            let sysstat = Sysstat::from_bytes(frame.data());
            return sysstat.filter(|_| frame.id.tag == tag::SYSSTAT).map(Content::Sysstat);
        }
        let (acknowledgement, content) = match self.sources.reassembly.receive(frame, now) {
            Received::Refused => return None,
            Received::Part(acknowledgement) => (acknowledgement, Some(Content::Other)),
            Received::Repeat(acknowledgement) => (acknowledgement, None),
            Received::Message { acknowledgement, id, bytes, .. } => {
                (acknowledgement, Content::read(frame.id.source, id, bytes))
            }
        };
        self.outputs.acknowledgement = Some(acknowledgement);
        content
    }

    /// Passes the content on to its step. What is malformed, or refused there, is counted.
    fn take_content(&mut self, source: u8, content: Option<Content>, now: Millis) -> BusEvent {
        self.monitors.is_bus_off = false;
        let event = content.and_then(|content| match content {
            Content::Navigation(sample) => {
                self.update_estimate(sample, now).then_some(BusEvent::Navigation)
            }
            Content::Sysstat(sysstat) => {
                let until = now + self.config.node_timeout;
                let is_new = self.monitors.nodes.update(source, sysstat, until);
                is_new.then_some(BusEvent::Sysstat(source, sysstat))
            }
            Content::Other => Some(BusEvent::Nothing),
        });
        event.unwrap_or_else(|| {
            count(&mut self.dropped.frames);
            BusEvent::Nothing
        })
    }
}
