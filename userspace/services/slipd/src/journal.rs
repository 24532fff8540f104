//! Writing log lines to the console, and to `/log/YYYYMMDD/slipd/hhmmss`.

use crate::throttle::Entry;
use alloc::vec::Vec;
use vehicle_daemon::calendar::{DAY_SECONDS, Date};
use vehicle_daemon::log_path;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::{Result, bytes, io, mount};

/// The file that took the last line.
struct Current {
    path: Vec<u8>,
    day: u32,
    size: u64,
}

pub struct Journal<'a> {
    disk: Vec<u8>,
    device: &'a [u8],
    current: Option<Current>,
}

impl<'a> Journal<'a> {
    pub fn new(root: &[u8], device: &'a [u8]) -> Self {
        Self { disk: io::join(&[root, b"/log"]), device, current: None }
    }

    pub fn write(&mut self, entry: &Entry) {
        let mut line = stamp(entry.time, b"####-##-##T##:##:##Z ");
        line = io::join(&[&line, self.device, b": ", &entry.event.describe()]);
        if entry.left_out > 0 {
            io::append(&mut line, format_args!(" ({} earlier lines left out)", entry.left_out));
        }
        // Without its disk, /log is in RAM, which must not fill up.
        if mount::is_mounted(&self.disk) {
            // A full or failing disk is no reason to stop keeping the link up.
            let _ = self.append(entry.time, &io::join(&[&line, b"\n"]));
        }
        if entry.event.is_trouble() {
            vehicle_daemon::say("slipd", &line);
        }
    }

    /// The file is closed after each line, so that the disk can always be unmounted.
    fn append(&mut self, time: u32, line: &[u8]) -> Result<()> {
        // A file that is not as it was left has been deleted or replaced.
        let is_usable = |it: &Current| {
            it.day == time / DAY_SECONDS && fs::metadata(&it.path).is_ok_and(|m| m.size == it.size)
        };
        let mut current = match self.current.take().filter(is_usable) {
            Some(current) => current,
            None => Current {
                path: log_path::choose(&self.disk, "slipd", time)?,
                day: time / DAY_SECONDS,
                size: 0,
            },
        };
        let file = fs::open(&current.path, Access::Update)?;
        file.seek(current.size)?;
        let written = file.write_all(line);
        current.size += if written.is_ok() { line.len() as u64 } else { 0 };
        self.current = Some(current);
        written.and_then(|()| file.sync())
    }
}

/// Puts the 14 digits of a date and time in place of the pattern's `#` signs.
fn stamp(time: u32, pattern: &[u8]) -> Vec<u8> {
    let Date { year, month, day, hour, minute, second, .. } = Date::at(time);
    let digits = bytes!("{year}{month:02}{day:02}{hour:02}{minute:02}{second:02}");
    let mut text = Vec::from(pattern);
    text.iter_mut().filter(|byte| **byte == b'#').zip(&digits).for_each(|(to, from)| *to = *from);
    text
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs::{read_to_string, remove_file, write};
    use std::os::unix::ffi::OsStrExt;

    /// 23:59:50 on 29 February 2024.
    const LATE: u32 = 1_709_251_190;

    #[test]
    fn lines_share_a_file_until_it_is_touched_or_the_day_ends_and_none_is_overwritten() {
        let root = tempfile::tempdir().unwrap();
        let path = |name: &str| root.path().join("log").join(name);
        let read = |name: &str| read_to_string(path(name)).unwrap();
        let start = || Journal::new(root.path().as_os_str().as_bytes(), b"port");
        start().append(LATE, b"earlier run\n").unwrap();

        let mut journal = start();
        journal.append(LATE, b"one\n").unwrap();
        journal.append(LATE + 2, b"two\n").unwrap();
        assert_eq!(read("20240229/slipd/235950"), "earlier run\n");
        assert_eq!(read("20240229/slipd/235951"), "one\ntwo\n");

        remove_file(path("20240229/slipd/235951")).unwrap();
        journal.append(LATE + 3, b"three\n").unwrap();
        assert_eq!(read("20240229/slipd/235953"), "three\n");

        write(path("20240229/slipd/235953"), "another's\n").unwrap();
        journal.append(LATE + 4, b"four\n").unwrap();
        journal.append(LATE + 10, b"five\n").unwrap();
        assert_eq!(read("20240229/slipd/235953"), "another's\n");
        assert_eq!(read("20240229/slipd/235954"), "four\n");
        assert_eq!(read("20240301/slipd/000000"), "five\n");
    }
}
