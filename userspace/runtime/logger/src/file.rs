//! A series of log files under one identifier.

use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::log_path;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::Fd;
use vehicle_sys::mount;

use crate::gzip::{Gzip, Out};
use crate::{Health, Now};

/// A file ends at this size or age, so that none takes long to fetch.
const MAX_BYTES: usize = 1_000_000;
const MAX_AGE: Duration = Duration::from_secs(600);
/// What the compressor holds is written this often, and at most this much is lost to a power cut.
const FLUSH_PERIOD: Duration = Duration::from_secs(2);
/// After a failure, the next file is tried this much later.
const RETRY: Duration = Duration::from_secs(2);

struct Current {
    file: Fd,
    bytes: usize,
    ends: Duration,
    /// Whether its name and its folders may not be on the disk yet.
    is_new: bool,
}

impl Current {
    fn sync(&mut self) -> vehicle_sys::Result<()> {
        if core::mem::take(&mut self.is_new) {
            mount::sync_all();
        }
        self.file.sync()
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
    next_try: Duration,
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
            next_try: Duration::ZERO,
            next_flush: Duration::ZERO,
            health: Health::default(),
        }
    }

    pub(crate) fn compressed(self) -> Self {
        Self { gzip: Some(Gzip::new()), ..self }
    }

    /// Does `work` on the open file, if there is one. A file that fails is left as it is, since
    /// more bytes after a partial write could not be unpacked.
    fn with_file(&mut self, now: Now, work: &dyn Fn(Option<&mut Gzip>, Out<'_>) -> bool) {
        let Some(current) = &mut self.current else { return };
        let mut out = |bytes: &[u8]| {
            current.bytes += bytes.len();
            current.file.write_all(bytes).is_ok()
        };
        if !work(self.gzip.as_mut(), &mut out) {
            self.fail(now);
        }
    }

    fn fail(&mut self, now: Now) {
        (self.current, self.health.is_failing, self.next_try) = (None, true, now.monotonic + RETRY);
    }

    fn open(&mut self, now: Now) -> Option<()> {
        if self.needs_mount && !mount::is_mounted(&self.disk) {
            return None;
        }
        let path = log_path::choose(&self.disk, self.id, now.calendar.as_secs() as u32).ok()?;
        let file = fs::open(&path, Access::Overwrite).ok()?;
        self.current =
            Some(Current { file, bytes: 0, ends: now.monotonic + MAX_AGE, is_new: true });
        let preamble = core::mem::take(&mut self.preamble);
        self.with_file(now, &|gzip, out| match gzip {
            Some(gzip) => gzip.begin(out) && gzip.write(&preamble, out) && gzip.flush(out),
            None => out(&preamble),
        });
        self.preamble = preamble;
        if self.current.is_none() {
            // A full disk must not be left with an empty file for every try.
            let _ = fs::remove_file(&path);
        }
        self.health.is_failing = self.current.is_none();
        Some(())
    }

    pub(crate) fn close(&mut self, now: Now) {
        self.with_file(now, &|gzip, out| gzip.is_none_or(|gzip| gzip.finish(out)));
        self.current = None;
    }

    pub fn write(&mut self, record: &[u8], now: Now) {
        if self.current.as_ref().is_some_and(|it| it.bytes >= MAX_BYTES || now.monotonic >= it.ends)
        {
            self.close(now);
        }
        if self.current.is_none() && now.monotonic >= self.next_try && self.open(now).is_none() {
            self.fail(now);
        }
        self.is_dirty = true;
        self.with_file(now, &|gzip, out| match gzip {
            Some(gzip) => gzip.write(record, out),
            None => out(record),
        });
    }

    /// Flushes when that is due, and waits for the disk if it `may_wait`.
    pub(crate) fn tick(&mut self, now: Now, may_wait: bool) -> Health {
        if now.monotonic >= self.next_flush {
            self.next_flush = now.monotonic + FLUSH_PERIOD;
            if core::mem::take(&mut self.is_dirty) {
                self.with_file(now, &|gzip, out| gzip.is_none_or(|gzip| gzip.flush(out)));
                if may_wait && self.current.as_mut().is_some_and(|it| it.sync().is_err()) {
                    self.fail(now);
                }
            }
            let free = mount::space(&self.disk).map_or(0, |space| space.available_bytes >> 20);
            self.health.free_mb = free.min(u16::MAX.into()) as u16;
        }
        self.health
    }
}
