//! A series of log files under one identifier.
//!
//! Each file begins in RAM, and moves to the disk as soon as that takes it.

use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::log_path;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::{self, Fd};
use vehicle_sys::mount;

use crate::gzip::{Gzip, Out};
use crate::{Health, Now};

/// A file ends at this size or age, so that none takes long to fetch.
const MAX_BYTES: usize = 1_000_000;
const MAX_AGE: Duration = Duration::from_secs(600);
/// What the compressor holds is written this often, and at most this much is lost to a power cut.
const FLUSH_PERIOD: Duration = Duration::from_secs(2);
/// A file that waits in RAM takes no more records once it has this size.
const MAX_HELD_BYTES: usize = 256 * 1024;
/// The compressor may still give this much of the records that it has taken by then.
const HELD_SLACK_BYTES: usize = 96 * 1024;
/// This file, seen from the disk's folder, exists while the disk is being checked.
const CHECK_MARK: &[u8] = b"/../run/logdisk";

struct Current {
    /// Until there is one, the bytes are `held`.
    file: Option<Fd>,
    held: Vec<u8>,
    bytes: usize,
    began: Duration,
    /// Whether its name and its folders may not be on the disk yet.
    is_new: bool,
}

impl Current {
    fn write(&mut self, bytes: &[u8]) -> bool {
        self.bytes += bytes.len();
        match &self.file {
            Some(file) => return file.write_all(bytes).is_ok(),
            None => self.held.extend_from_slice(bytes),
        }
        true
    }

    fn sync(&mut self) -> vehicle_sys::Result<()> {
        let Some(file) = &self.file else { return Ok(()) };
        if core::mem::take(&mut self.is_new) {
            mount::sync_all();
        }
        file.sync()
    }

    fn is_full(&self, now: Now) -> bool {
        match self.file {
            Some(_) => self.bytes >= MAX_BYTES || now.monotonic >= self.began + MAX_AGE,
            None => self.bytes >= MAX_HELD_BYTES,
        }
    }

    /// Moves it from RAM to the disk.
    fn store(&mut self, disk: &[u8], id: &str, now: Now) -> vehicle_sys::Result<()> {
        // The clock may have been set since it began.
        let age_s = (now.monotonic.as_secs() as u32).saturating_sub(self.began.as_secs() as u32);
        let path =
            log_path::choose(disk, id, (now.calendar.as_secs() as u32).saturating_sub(age_s))?;
        let file = fs::open(&path, Access::Overwrite)?;
        // A full disk must not be left with an empty file for every try.
        file.write_all(&self.held).inspect_err(|_| {
            let _ = fs::remove_file(&path);
        })?;
        self.file = Some(file);
        self.held = Vec::new();
        Ok(())
    }
}

pub struct Series {
    disk: Vec<u8>,
    id: &'static str,
    preamble: Vec<u8>,
    /// Without its disk, /log is in RAM, which must not fill up.
    pub needs_mount: bool,
    gzip: Option<Gzip>,
    current: Option<Current>,
    is_dirty: bool,
    next_flush: Duration,
    health: Health,
}

impl Series {
    /// Files go to `DISK/YYYYMMDD/ID/`, and each starts with the schemas.
    pub fn new(disk: &[u8], id: &'static str, schemas: &[(u8, &str)]) -> Self {
        Self {
            disk: disk.into(),
            id,
            preamble: vehicle_log::preamble(schemas),
            needs_mount: true,
            gzip: None,
            current: None,
            is_dirty: false,
            next_flush: Duration::ZERO,
            health: Health::default(),
        }
    }

    pub(crate) fn compressed(self) -> Self {
        Self { gzip: Some(Gzip::new()), ..self }
    }

    /// Does `work` on the current file, if there is one. A file that fails is left as it is, since
    /// more bytes after a partial write could not be unpacked.
    fn with_file(&mut self, work: &dyn Fn(Option<&mut Gzip>, Out<'_>) -> bool) {
        let Some(current) = &mut self.current else { return };
        if !work(self.gzip.as_mut(), &mut |bytes| current.write(bytes)) {
            self.fail();
        }
    }

    fn fail(&mut self) {
        self.current = None;
        self.health.is_failing = true;
    }

    fn has_disk(&self) -> bool {
        !self.needs_mount || mount::is_mounted(&self.disk)
    }

    fn open(&mut self, now: Now) {
        // Pages cost no RAM until they are written, and growing would need room for two copies.
        let held = Vec::with_capacity(MAX_HELD_BYTES + HELD_SLACK_BYTES);
        self.current =
            Some(Current { file: None, held, bytes: 0, began: now.monotonic, is_new: true });
        let preamble = core::mem::take(&mut self.preamble);
        self.with_file(&|gzip, out| match gzip {
            Some(gzip) => gzip.begin(out) && gzip.write(&preamble, out) && gzip.flush(out),
            None => out(&preamble),
        });
        self.preamble = preamble;
        // After a failure the disk is tried only at each flush.
        if !self.health.is_failing {
            self.store(now);
        }
    }

    /// Tries to move a file that is held to the disk.
    fn store(&mut self, now: Now) {
        // The mark goes after the disk has come, so it is looked at first.
        let is_expected = fs::metadata(&io::join(&[&self.disk, CHECK_MARK])).is_ok();
        let has_disk = self.has_disk();
        let Some(current) = self.current.as_mut().filter(|current| current.file.is_none()) else {
            return;
        };
        let has_overflowed = current.is_full(now);
        self.health.is_failing = if has_disk {
            current.store(&self.disk, self.id, now).is_err()
        } else {
            !is_expected || has_overflowed || now.monotonic >= current.began + MAX_AGE
        };
        if has_overflowed && !self.health.is_failing {
            // No file has a gap in its records.
            self.finish();
        }
    }

    fn finish(&mut self) {
        self.with_file(&|gzip, out| gzip.is_none_or(|gzip| gzip.finish(out)));
        self.current = None;
    }

    pub(crate) fn close(&mut self, now: Now) {
        self.store(now);
        self.finish();
    }

    pub fn write(&mut self, record: &[u8], now: Now) {
        match &self.current {
            Some(current) if !current.is_full(now) => {}
            Some(Current { file: None, .. }) => {
                self.health.is_failing = true;
                return;
            }
            _ => {
                self.finish();
                self.open(now);
            }
        }
        self.is_dirty = true;
        self.with_file(&|gzip, out| match gzip {
            Some(gzip) => gzip.write(record, out),
            None => out(record),
        });
    }

    /// Flushes when that is due, and waits for the disk if it `may_wait`.
    pub(crate) fn tick(&mut self, now: Now, may_wait: bool) -> Health {
        if now.monotonic >= self.next_flush {
            self.next_flush = now.monotonic + FLUSH_PERIOD;
            match self.current {
                Some(Current { file: None, .. }) => self.store(now),
                // A disk that was detached is not free until its last file is closed.
                Some(_) if !self.has_disk() => self.finish(),
                _ => {}
            }
            // In RAM a flush would save nothing, and take up room.
            if matches!(self.current, Some(Current { file: Some(_), .. }))
                && core::mem::take(&mut self.is_dirty)
            {
                self.with_file(&|gzip, out| gzip.is_none_or(|gzip| gzip.flush(out)));
                if may_wait && self.current.as_mut().is_some_and(|file| file.sync().is_err()) {
                    self.fail();
                }
            }
            let free = mount::space(&self.disk).map_or(0, |space| space.available_bytes >> 20);
            self.health.free_mb = free.min(u16::MAX.into()) as u16;
        }
        self.health
    }
}
