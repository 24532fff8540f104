//! Outputs: frames for the bus, reports for the console, lines for GREX and records for the log.

mod bus;
mod grex;
mod record;
mod report;

pub use bus::Outputs;
