//! The real distribution: its kernel compiled, and its images booted in QEMU.
//!
//! The tests share the user's cache, and so one kernel build.

mod can_bitrate;
mod can_kernel;
mod can_services;
mod clock;
#[path = "../common/mod.rs"]
mod common;
mod configuring;
mod dropping;
mod failing;
mod image;
mod interfaces;
mod lab;
mod log_disk;
mod old_kernel;
mod own_programs;
mod pc;
mod power;
mod radio;
mod recovering;
mod refusing;
mod sailing;
mod secrets;
mod services;
mod smoke;
mod system_log;
mod updating;
mod utilities;
mod watchdog;

use common::aboard::{Aboard, BOAT, boat, built};
