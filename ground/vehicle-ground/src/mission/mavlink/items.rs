//! Turns a list of items into waypoints and their steps, and keeps account of what is lost.

use std::collections::BTreeMap;

use vehicle_link::Step;
use vehicle_support::{Place, Result};
use vehicle_wire::geo::Point;

use super::tally::Tally;
use super::{
    ARC_WAYPOINT, CHANGE_SPEED, CONDITION_DELAY, DEFAULT_SPEED, DELAY, ENDLESS, Item, JUMP,
    LOITER_TIME, LOITER_UNLIMITED, RETURN_TO_LAUNCH, WAYPOINT, name,
};
use crate::mission::draft::Draft;
use crate::mission::fields;

/// Where a jump to an item leads.
#[derive(Clone, Copy)]
struct Target {
    /// The index of the first waypoint at or after the item.
    waypoint: usize,
    /// Whether the speed is set between the two.
    sets_speed: bool,
}

#[derive(Default)]
pub struct Items {
    left_out: Tally,
    simplified: Tally,
    first_lap_speeds: Tally,
    /// It holds until an item changes it.
    speed_mm_s: u16,
    /// The number of a speed change that no waypoint has followed yet.
    unused_speed: Option<usize>,
    targets: BTreeMap<u16, Target>,
    /// The labels of the items since the last waypoint or speed change.
    open_labels: Vec<u16>,
    /// The index after that of the last waypoint with a repeat.
    repeated_until: usize,
    /// The numbers of the returns to launch that no waypoint has followed yet.
    returns: Vec<usize>,
    is_after_arc: bool,
}

impl Items {
    pub fn leave_out(&mut self, kind: impl Into<String>, number: usize) {
        self.left_out.add(kind, number);
    }

    pub fn add_waypoint(
        &mut self,
        point: Point,
        draft: &mut Draft,
        place: impl FnOnce() -> Place,
    ) -> Result<()> {
        let index = draft.waypoints().len();
        draft.add_waypoint(point, place)?;
        draft.program.step_mut(index).speed_mm_s = self.speed_mm_s;
        self.unused_speed = None;
        self.open_labels.clear();
        for number in std::mem::take(&mut self.returns) {
            self.leave_out("return to launch before the end", number);
        }
        Ok(())
    }

    pub fn take(
        &mut self,
        item: &Item,
        draft: &mut Draft,
        place: impl Fn() -> Place,
    ) -> Result<()> {
        if let Some(label) = item.label.filter(|label| !self.targets.contains_key(label)) {
            let waypoint = draft.waypoints().len();
            self.targets.insert(label, Target { waypoint, sets_speed: false });
            self.open_labels.push(label);
        }
        let outcome = match item.command {
            // Loiters and splines shape the route. Without them, the boat might cut across land.
            WAYPOINT | 17..=19 | 31 | 82 | ARC_WAYPOINT => self.go(item, draft, place)?,
            DELAY | CONDITION_DELAY => self.wait(item, draft),
            CHANGE_SPEED => self.change_speed(item),
            JUMP => self.jump(item, draft),
            RETURN_TO_LAUNCH if !draft.waypoints().is_empty() => {
                self.returns.push(item.number);
                Ok(())
            }
            _ => Err(""),
        };
        if let Err(cause) = outcome {
            self.leave_out(format!("{} {cause}", name(item.command)).trim_end(), item.number);
        }
        self.is_after_arc = item.command == ARC_WAYPOINT && outcome.is_ok();
        Ok(())
    }

    /// The inner error, like those of the other kinds of item, says why the item is left out.
    fn go(
        &mut self,
        item: &Item,
        draft: &mut Draft,
        place: impl Fn() -> Place,
    ) -> Result<Result<(), &'static str>> {
        let is_loiter = matches!(item.command, LOITER_UNLIMITED | LOITER_TIME);
        let point = match item.point(&place) {
            Err(_) if item.command == ARC_WAYPOINT => None,
            point => point?,
        };
        let waits =
            is_loiter || matches!(item.command, WAYPOINT | 82) && item.first_parameter > 0.0;
        // An arc has no hold time of its own, so a loiter at its end stands for one.
        let ends_arc = is_loiter && self.is_after_arc && point == draft.waypoints().last().copied();
        let Some(point) = point.filter(|_| !ends_arc) else {
            return Ok(if waits { self.wait(item, draft) } else { Err("with no position") });
        };
        let index = draft.waypoints().len();
        self.add_waypoint(point, draft, place)?;
        let arc = fields::arc_cdeg(item.first_parameter);
        match (item.command, arc) {
            (ARC_WAYPOINT, _) if index == 0 => {
                self.simplified.add("arc with no start", item.number)
            }
            (ARC_WAYPOINT, None) => self.simplified.add("arc beyond 270°", item.number),
            (ARC_WAYPOINT, Some(arc)) => draft.program.step_mut(index).arc_cdeg = arc,
            (WAYPOINT | LOITER_UNLIMITED | LOITER_TIME, _) => {}
            (other, _) => self.simplified.add(name(other), item.number),
        }
        if waits && let Err(cause) = self.wait(item, draft) {
            self.simplified.add(format!("wait {cause}"), item.number);
        } else if !waits && !item.continues {
            self.simplified.add("wait for the operator", item.number);
        }
        Ok(Ok(()))
    }

    /// The index of the waypoint at which the boat does an item that has no position.
    fn last_waypoint(&self, draft: &Draft) -> Result<usize, &'static str> {
        if !self.returns.is_empty() {
            return Err("after the return to launch");
        }
        draft.waypoints().len().checked_sub(1).ok_or("before the first waypoint")
    }

    fn wait(&mut self, item: &Item, draft: &mut Draft) -> Result<(), &'static str> {
        let index = self.last_waypoint(draft)?;
        let step = draft.program.step_mut(index);
        // The boat waits before it goes back, and would do so on every lap.
        if step.repeats != 0 {
            return Err("after a jump");
        } else if item.command == DELAY && item.first_parameter < 0.0 {
            return Err("until a time of day");
        }
        step.wait_s = if item.command == LOITER_UNLIMITED || step.wait_s == Step::FOREVER {
            Step::FOREVER
        } else {
            let sum = fields::wait_s(item.first_parameter).map(f64::from);
            let sum = sum.and_then(|seconds| fields::wait_s(seconds + f64::from(step.wait_s)));
            sum.ok_or("that is not 0 to 65534 s")?
        };
        Ok(())
    }

    fn change_speed(&mut self, item: &Item) -> Result<(), &'static str> {
        // The types 0 and 1 are the speeds through the air and over the ground.
        if item.first_parameter > 1.0 {
            return Err("for a climb or descent");
        }
        self.speed_mm_s = match item.second_parameter {
            DEFAULT_SPEED => 0,
            speed => fields::speed_mm_s(speed).ok_or("with no speed from 0.001 to 65 m/s")?,
        };
        self.unused_speed = Some(item.number);
        for label in self.open_labels.drain(..) {
            self.targets.entry(label).and_modify(|target| target.sets_speed = true);
        }
        Ok(())
    }

    fn jump(&mut self, item: &Item, draft: &mut Draft) -> Result<(), &'static str> {
        let index = self.last_waypoint(draft)?;
        let target = super::code(item.first_parameter).and_then(|label| self.targets.get(&label));
        let target = target.filter(|target| target.waypoint < index);
        let Target { waypoint, sets_speed } = *target.ok_or("to no earlier waypoint")?;
        let repeats = match item.second_parameter {
            ENDLESS => Step::FOREVER,
            number => fields::whole(number, Step::FOREVER - 1).ok_or("with a bad count")?,
        };
        if repeats == 0 {
            return Ok(());
        } else if waypoint < self.repeated_until {
            return Err("that overlaps another");
        }
        if !sets_speed && draft.program.step(waypoint).speed_mm_s != self.speed_mm_s {
            self.first_lap_speeds.add("jump", item.number);
        }
        self.repeated_until = index + 1;
        let step = draft.program.step_mut(index);
        step.repeats = repeats;
        step.repeat_from = waypoint as u16;
        Ok(())
    }

    pub fn finish(mut self, draft: &mut Draft) {
        draft.program.returns_home = !self.returns.is_empty();
        if let Some(number) = self.unused_speed {
            self.leave_out("speed change after the last waypoint", number);
        }
        draft.notes.extend(self.left_out.note("the boat cannot do these, which are left out"));
        draft.notes.extend(self.simplified.note("the boat passes these as plain waypoints"));
        draft.notes.extend(self.first_lap_speeds.note("every lap has the speeds of the first"));
    }
}
