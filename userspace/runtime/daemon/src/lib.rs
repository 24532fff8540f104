//! What the vehicle's services share: their settings, and their messages.

#![no_std]

extern crate alloc;

pub mod calendar;
mod deprecated;
pub mod heartbeat;
pub mod hot_plug;
pub mod log_disk;
pub mod log_path;
pub mod processes;
pub mod procfs;
pub mod service;
pub mod system_log;
pub mod update_lock;

pub use deprecated::*;
pub use vehicle_settings::{Fatal, Result, Settings, parse_address, parse_hex, parse_number};

use vehicle_sys::io::{self, STDERR};
use vehicle_sys::{Errno, bytes};

/// Where the autopilot takes readings from other programs.
pub const SENSOR_SOCKET: &[u8] = b"/run/sensors.sock";

pub trait About<T> {
    /// Names what a failed call was about, as in `/dev/ttyS1: No such device`.
    fn about(self, subject: &[u8]) -> Result<T>;
}

impl<T> About<T> for core::result::Result<T, Errno> {
    fn about(self, subject: &[u8]) -> Result<T> {
        self.map_err(|errno| Fatal(io::join(&[subject, &bytes!(": {errno}")])))
    }
}

/// A failure that no system call reported, worded as [`About`] words those.
fn fail(subject: &[u8], why: &str) -> Fatal {
    Fatal(io::join(&[subject, b": ", why.as_bytes()]))
}

/// Prints `SERVICE: MESSAGE` on the console. Control characters, which may be a client's, become `?`.
pub fn say(service: &str, message: &[u8]) {
    let mut line = io::join(&[service.as_bytes(), b": ", message]);
    line.iter_mut().filter(|byte| byte.is_ascii_control()).for_each(|byte| *byte = b'?');
    line.push(b'\n');
    // A service must outlive its console.
    let _ = STDERR.write_all(&line);
}

/// Runs a service with the `KEY=VALUE` arguments that it was given, and gives its exit status.
pub fn run(service: &str, args: &[&[u8]], serve: fn(&Settings) -> Result<()>) -> u8 {
    match serve(&Settings(args.get(1..).unwrap_or_default())) {
        Ok(()) => 0,
        Err(Fatal(message)) => {
            say(service, &message);
            1
        }
    }
}
