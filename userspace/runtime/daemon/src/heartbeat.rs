//! How a program shows that its loop runs.
//!
//! It holds a lock on a file in [`FOLDER`], and writes the seconds since boot into it. One that ends
//! loses the lock, and is its supervisor's business. One that keeps it and stops writing has hung.

use alloc::vec::Vec;

use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::{self, Fd};
use vehicle_sys::process::Pid;
use vehicle_sys::time;

use crate::{About, Result};

pub const FOLDER: &[u8] = b"/run/heartbeats/";
/// A program that has not beaten for this long has hung.
pub const TIMEOUT_S: u32 = 10;

pub struct Heartbeat {
    file: Fd,
    written_s: u32,
}

impl Heartbeat {
    pub fn start(name: &str) -> Result<Self> {
        let path = io::join(&[FOLDER, name.as_bytes()]);
        let file = fs::create_folders(FOLDER).and_then(|()| fs::open(&path, Access::Update));
        let mut heartbeat = Self { file: file.about(&path)?, written_s: u32::MAX };
        heartbeat.beat(time::monotonic().as_secs() as u32);
        heartbeat.file.try_lock().about(&path)?;
        Ok(heartbeat)
    }

    /// Call this in each turn of the loop. It makes system calls once a second.
    pub fn beat(&mut self, uptime_s: u32) {
        if core::mem::replace(&mut self.written_s, uptime_s) != uptime_s {
            let _ = self.file.rewind().and_then(|()| self.file.write_all(&uptime_s.to_le_bytes()));
        }
    }
}

/// The name and the process of a program that has hung.
pub fn find_hung() -> Option<(Vec<u8>, Pid)> {
    let now_s = time::monotonic().as_secs() as u32;
    fs::list(FOLDER).ok()?.into_iter().find_map(|name| {
        let file = fs::open(&io::join(&[FOLDER, &name]), Access::Read).ok()?;
        let (holder, mut bytes) = (file.lock_holder().ok()??, [0; 4]);
        let is_late = file.read(&mut bytes) == Ok(4)
            && now_s.saturating_sub(u32::from_le_bytes(bytes)) > TIMEOUT_S;
        is_late.then_some((name, holder))
    })
}
