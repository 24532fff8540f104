//! The processes that are running.

use alloc::vec::Vec;
use vehicle_sys::fs;
use vehicle_sys::process::Pid;

use crate::{About, Result, fail, parse_number};

/// Every process, in rising order.
pub fn all() -> Result<Vec<Pid>> {
    let mut pids = Vec::new();
    for name in &fs::list(b"/proc").about(b"/proc")? {
        if let Some(pid) = parse_number(name).map(|pid| pid as Pid) {
            pids.insert(pids.partition_point(|&other| other < pid), pid);
        }
    }
    if pids.is_empty() { Err(fail(b"/proc", "not mounted")) } else { Ok(pids) }
}
