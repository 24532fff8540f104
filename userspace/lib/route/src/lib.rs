//! Legs, the water that a boat may use, and routes through it. All of it is flat, and in metres.

#![no_std]

extern crate alloc;

mod area;
mod leg;
mod planner;

pub use area::{Area, Boundary};
pub use leg::{Foot, Leg};
pub use planner::{Planner, Progress};
