//! The console's UDP protocol, both ends of it. docs/console-link.md describes the bytes.
//!
//! The console asks and the boat answers. Every packet is authenticated. A command names the boat's
//! session, which is new at each start, and the boat's clock, which it must nearly match and may
//! use only once. So a recorded or delayed command is never obeyed.

#![no_std]

extern crate alloc;

mod client;
mod details;
mod mission;
mod packet;
mod server;
mod timing;

pub use client::Client;
pub use details::{Details, Phase, Reason};
pub use mission::{
    Chunk, MAX_FENCE, MAX_OBSTACLE_CORNERS, MAX_OBSTACLES, MAX_WAYPOINTS, Mission, Missions, Step,
};
pub use packet::{Action, Alarms, Cause, Command, Key, Mode, Order, Refusal, Report, Status};
pub use server::{Request, Server};

/// How long after the operator gave it an order may still be obeyed.
pub const ORDER_LIFE_MS: u64 = 5000;
