//! The real server on the loopback interface.

mod commands;
mod limits;
mod privileged;
mod server;
