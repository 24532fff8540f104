//! The names of log files: `/log/YYYYMMDD/ID/hhmmss`.

use crate::calendar::Date;
use alloc::vec::Vec;
use vehicle_sys::{Result, bytes, fs, io};

/// Makes the folders for a new file, and gives its path. It takes the first free name from this
/// second on, since a clock may repeat itself.
pub fn choose(disk: &[u8], id: &str, mut time: u32) -> Result<Vec<u8>> {
    loop {
        let Date { year, month, day, hour, minute, second, .. } = Date::at(time);
        let folder = io::join(&[disk, &bytes!("/{year}{month:02}{day:02}/{id}")]);
        fs::create_folders(&folder)?;
        let path = io::join(&[&folder, &bytes!("/{hour:02}{minute:02}{second:02}")]);
        if fs::symlink_metadata(&path).is_err() {
            return Ok(path);
        }
        time = time.wrapping_add(1);
    }
}
