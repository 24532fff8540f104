//! The real server on the loopback interface.

mod protocol;
mod server;
mod status;
