//! Injects each fault when it is due.

use std::ops::Range;

use vehicle_link::Key;
use vehicle_model::{ClosedLoop, Damage, Faults};
use vehicle_pilot::Input;
use vehicle_wire::Millis;

use super::damage;
use super::fault::{Entry, Fault, Kind};

pub struct Timetable {
    /// Each fault, and once it has begun, how often the nodes had been reset by then.
    faults: Vec<(Fault, Option<u32>)>,
    damage: Vec<(damage::Kind, Range<Millis>)>,
    /// What is yet to happen once.
    moments: Vec<(damage::Kind, Millis)>,
    key: Key,
    session: u64,
}

impl Timetable {
    pub fn new(faults: &[Fault]) -> Self {
        let entries: Vec<_> = faults.iter().cloned().map(Entry::Fault).collect();
        Self::with_entries(&entries, Key::default(), 1)
    }

    /// `key` and `session` are the autopilot's, for a restart.
    pub fn with_entries(entries: &[Entry], key: Key, session: u64) -> Self {
        let mut timetable =
            Self { faults: Vec::new(), damage: Vec::new(), moments: Vec::new(), key, session };
        for entry in entries.iter().cloned() {
            match entry {
                Entry::Fault(fault) => timetable.faults.push((fault, None)),
                Entry::Damage(kind, span) if kind.is_momentary() => {
                    timetable.moments.push((kind, span.start));
                }
                Entry::Damage(kind, span) => timetable.damage.push((kind, span)),
            }
        }
        timetable
    }

    /// Injects exactly the faults that are due at `time`.
    pub fn apply(&mut self, closed_loop: &mut ClosedLoop, time: Millis) {
        for (kind, _) in self.moments.extract_if(.., |(_, start)| *start <= time) {
            if let damage::Kind::Battery(charge) = kind {
                closed_loop.nodes.charge = [charge; 2];
            } else {
                self.session = self.session.wrapping_add(1).max(1);
                closed_loop.restart(self.key, self.session);
            }
        }
        // With none on the timetable, damage that the caller has set stays.
        if !self.damage.is_empty() {
            closed_loop.nodes.damage = Damage::default();
        }
        for (kind, _) in self.damage.iter().filter(|(_, span)| span.contains(&time)) {
            kind.add_to(&mut closed_loop.nodes.damage);
        }
        self.apply_faults(closed_loop, time);
    }

    fn apply_faults(&mut self, closed_loop: &mut ClosedLoop, time: Millis) {
        closed_loop.link_loss = 0.0;
        closed_loop.bus_loss = 0.0;
        closed_loop.is_queue_full = false;
        let mut faults = Faults::default();
        for (fault, resets) in
            self.faults.iter_mut().filter(|(fault, _)| fault.span.contains(&time))
        {
            let is_reset =
                *resets.get_or_insert(closed_loop.nodes.resets) != closed_loop.nodes.resets;
            match fault.kind {
                Kind::Navigation => faults.no_navigation = true,
                Kind::NoFix => faults.no_fix = true,
                Kind::SilentNode(node) => faults.silent_node = Some(node),
                Kind::BadNode(_) if is_reset => {}
                Kind::BadNode(node) => faults.bad_node = Some(node),
                Kind::Fouled(side) => faults.fouled[side] = true,
                Kind::LinkLoss(share) => closed_loop.link_loss = closed_loop.link_loss.max(share),
                Kind::CanLoss(share) => closed_loop.bus_loss = closed_loop.bus_loss.max(share),
                Kind::QueueFull => closed_loop.is_queue_full = true,
                Kind::BusOff => {
                    closed_loop.bus_loss = 1.0;
                    closed_loop.is_queue_full = true;
                    closed_loop.feed(Input::BusOff);
                }
            }
        }
        closed_loop.nodes.faults = faults;
    }
}
