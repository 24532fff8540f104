//! Start-up code and safe system calls for programs that run on the vehicle.
//!
//! A program is compiled with `--cfg aboard` for the vehicle, where this crate is all that lies
//! between it and the kernel, and plainly on the host, where tests run. Both builds make the same
//! calls, and on i386 only those that Linux 2.6.30 has. Programs have one thread. Paths and
//! arguments are bytes, because Linux promises no encoding.
//!
//! ```no_run
//! #![cfg_attr(aboard, no_std, no_main)]
//!
//! vehicle_sys::entry!(run);
//!
//! fn run(args: &[&[u8]]) -> u8 {
//!     vehicle_sys::println!("{} arguments", args.len());
//!     0
//! }
//! ```

#![no_std]
#![allow(unsafe_code, reason = "this crate exists so that no other needs it")]

extern crate alloc;

#[macro_use]
mod call;
mod arch;
mod errno;

pub mod can;
pub mod datagram;
pub mod device;
pub mod env;
pub mod fs;
pub mod interface;
pub mod io;
pub mod mount;
pub mod poll;
pub mod process;
pub mod route;
#[doc(hidden)]
pub mod runtime;
pub mod serial;
pub mod signal;
pub mod socket;
pub mod stream;
pub mod system;
pub mod time;
pub mod tty;
pub mod uevent;
pub mod user;

pub use errno::{Errno, Result};
