//! The real server on the loopback interface, serving a temporary folder.
//!
//! `FTPD_BINARY` names another build to test, such as the vehicle's.

extern crate alloc;

#[path = "../../src/ascii.rs"]
#[allow(dead_code, reason = "the server uses more of it than the tests do")]
mod ascii;
mod clients;
mod defaults;
mod files;
#[path = "../../src/parse.rs"]
#[allow(dead_code, reason = "the server uses more of it than the tests do")]
mod parse;
mod properties;
mod rig;
mod sessions;
mod updates;
