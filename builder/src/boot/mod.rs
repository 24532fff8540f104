//! Runs a built image in QEMU.

pub mod disk;
mod guest;
mod qemu;
pub mod smoke;

pub use guest::{Answer, Guest};
pub use qemu::{Machine, needs};
