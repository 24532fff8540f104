//! Runs a built image in QEMU.

pub mod ftp_relay;
mod guest;
mod ports;
mod qemu;
mod reset;
pub mod smoke;
mod udp_relay;

pub use crate::deprecated::sail;
pub use guest::{Answer, Guest};
pub use ports::Ports;
pub use qemu::{Machine, needs};
