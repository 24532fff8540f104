//! A simulated catamaran, and the nodes of its CAN bus.
//!
//! The same code runs in `vehicle-ground sim`, and behind the second CAN card of a QEMU guest.

#![no_std]

extern crate alloc;

mod closed_loop;
mod deprecated;
mod flaws;
mod hull;
mod nodes;
mod operator;
mod sensors;
mod waves;

pub use closed_loop::ClosedLoop;
#[allow(deprecated)]
pub use deprecated::Voyage;
pub use flaws::{Damage, Flaws};
pub use hull::{Hull, Particulars, Weather};
pub use nodes::{Faults, Nodes, PERIOD_MS};
pub use operator::{Operator, Outcome};
pub use sensors::{SOUNDING, SOUNDING_PERIOD_MS, State};
