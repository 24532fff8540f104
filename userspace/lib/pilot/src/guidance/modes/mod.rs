//! The modes, one file each.

mod goto1;
mod grex;
mod heading;
mod hold;
mod home;
mod idle;
mod manual;
mod path;
mod play;

use vehicle_link::{Mode, Order, Refusal};
use vehicle_wire::Millis;

use super::{Context, Demand, Task};

type Guide = fn(&mut Task, &Context<'_>) -> Demand;

/// A mode's guidance law, and what it needs of an order.
pub struct Law {
    /// Says what the boat is to do in this cycle.
    pub guide: Guide,
    /// Copies what the mode needs from an order into its task, or refuses the order.
    pub accept: fn(&Order, &mut Task, &Context<'_>, Millis) -> Result<(), Refusal>,
    pub waypoints: Waypoints,
}

impl Law {
    /// For a mode that needs no mission, and nothing of an order but its speed.
    const fn new(guide: Guide) -> Self {
        Self { guide, accept: |_, _, _, _| Ok(()), waypoints: Waypoints::Unused }
    }

    pub fn of(mode: Mode) -> &'static Self {
        match mode {
            Mode::Idle => &idle::LAW,
            Mode::Manual => &manual::LAW,
            Mode::Heading => &heading::LAW,
            Mode::GoToFirst => &goto1::LAW,
            Mode::Play => &play::LAW,
            Mode::Path => &path::LAW,
            Mode::Grex => &grex::LAW,
            Mode::Hold => &hold::LAW,
            Mode::Home => &home::LAW,
        }
    }
}

/// Which of the mission's waypoints a mode goes to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Waypoints {
    Unused,
    First,
    InTurn,
}

impl Waypoints {
    pub fn of(mode: Mode) -> Self {
        Law::of(mode).waypoints
    }
}
