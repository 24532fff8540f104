//! A simulated catamaran, and the nodes of its CAN bus.
//!
//! The same code runs in `vehicle-ground sim`, and behind the second CAN card of a QEMU guest.

#![no_std]

extern crate alloc;

mod hull;
mod nodes;
mod operator;
mod voyage;

pub use hull::{Hull, Particulars, Weather};
pub use nodes::{Faults, Nodes, PERIOD_MS};
pub use operator::{Operator, Outcome};
pub use voyage::Voyage;
