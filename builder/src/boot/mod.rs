//! Runs a built image in QEMU.

pub mod ftp_relay;
mod guest;
mod ports;
mod qemu;
pub mod sail;
pub mod smoke;
mod udp_relay;

pub use guest::{Answer, Guest};
pub use ports::Ports;
pub use qemu::{Machine, needs};
