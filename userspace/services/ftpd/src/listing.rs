//! Describing files, one at a time, so that a large folder takes neither memory nor a long turn.

use crate::parse;
use crate::reply::printable;
use alloc::vec::Vec;
use vehicle_daemon::calendar::{DAY_SECONDS, Date};
use vehicle_sys::fs::{self, Kind, Metadata, Names};
use vehicle_sys::io::{self, append};
use vehicle_sys::{Errno, Result, bytes, time};

/// As in `ls`, a file older than this shows its year in place of its time.
const RECENT_SECONDS: u32 = 180 * DAY_SECONDS;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Names,
    Long,
    Facts,
}

pub struct Listing {
    style: Style,
    path: Vec<u8>,
    /// Only the names that fit this are listed.
    pattern: Vec<u8>,
    /// What NLST puts before each name that fits, so that `mget` can ask for it.
    prefix: Vec<u8>,
    rest: Rest,
}

enum Rest {
    Folder(Names),
    /// The path is not a folder, and stands for itself.
    Itself,
    Nothing,
}

impl Listing {
    /// `typed` is the path as the client wrote it. Its last name is a pattern if no file has it.
    pub fn open(mut path: &[u8], typed: &[u8], style: Style) -> Result<Self> {
        let (folder, name) = parse::split_name(path);
        let is_pattern = style != Style::Facts && name.iter().any(|byte| b"*?".contains(byte));
        let (mut pattern, mut prefix): (&[u8], _) = (b"*", Vec::new());
        let rest = match fs::metadata(path).map(|found| found.is_folder()) {
            Ok(true) => Rest::Folder(Names::open(path)?),
            Ok(false) if style == Style::Facts => return Err(Errno::NOTDIR),
            Ok(false) => Rest::Itself,
            Err(_) if is_pattern => {
                (path, pattern) = (folder, name);
                prefix = printable(typed.strip_suffix(name).unwrap_or_default());
                Rest::Folder(Names::open(path)?)
            }
            Err(errno) => return Err(errno),
        };
        Ok(Self { style, path: path.into(), pattern: pattern.into(), prefix, rest })
    }

    /// Adds the next file's line, if it fits the pattern, and gives false if none is left.
    pub fn write_next(&mut self, out: &mut Vec<u8>) -> Result<bool> {
        let path = match &mut self.rest {
            Rest::Folder(names) => match names.read()? {
                Some(name) if !parse::fits(&self.pattern, &name) => return Ok(true),
                Some(name) => io::join(&[&self.path, b"/", &name]),
                None => return Ok(false),
            },
            Rest::Itself => {
                self.rest = Rest::Nothing;
                self.path.clone()
            }
            Rest::Nothing => return Ok(false),
        };
        // A file may be gone by now, as those in `/proc` often are.
        if let Ok(file) = fs::symlink_metadata(&path) {
            match self.style {
                Style::Names => out.extend_from_slice(&self.prefix),
                Style::Long => write_long(out, &file),
                Style::Facts => out.extend_from_slice(&facts(&file)),
            }
            out.extend_from_slice(&printable(parse::split_name(&path).1));
            if self.style == Style::Long
                && let Ok(target) = fs::read_link(&path)
            {
                out.extend_from_slice(b" -> ");
                out.extend_from_slice(&printable(&target));
            }
            out.extend_from_slice(b"\r\n");
        }
        Ok(true)
    }
}

/// Writes what `ls -ln` puts before a name.
fn write_long(out: &mut Vec<u8>, file: &Metadata) {
    let mut mode = *b"-rwxrwxrwx";
    mode[0] = match file.kind() {
        Kind::File => b'-',
        Kind::Folder => b'd',
        Kind::Symlink => b'l',
        Kind::CharDevice => b'c',
        Kind::BlockDevice => b'b',
        Kind::Fifo => b'p',
        Kind::Socket => b's',
    };
    for (index, letter) in mode[1..].iter_mut().enumerate() {
        if file.permissions() & (0o400 >> index) == 0 {
            *letter = b'-';
        }
    }
    out.extend_from_slice(&mode);
    let Metadata { links, user, group, size, .. } = file;
    append(out, format_args!(" {links:3} {user:4} {group:4} {size:9} "));
    let seconds = file.modified.as_secs() as u32;
    let date = Date::at(seconds);
    let Date { year, day, hour, minute, .. } = date;
    out.extend_from_slice(date.month_name());
    if (time::now().as_secs() as u32).wrapping_sub(seconds) < RECENT_SECONDS {
        append(out, format_args!(" {day:2} {hour:02}:{minute:02} "));
    } else {
        append(out, format_args!(" {day:2}  {year} "));
    }
}

/// What MLSD and MLST put before a name.
pub fn facts(file: &Metadata) -> Vec<u8> {
    let kind: &[u8] = match file.kind() {
        Kind::File => b"file",
        Kind::Folder => b"dir",
        Kind::Symlink => b"OS.unix=symlink",
        _ => b"OS.unix=special",
    };
    let mode = [9, 6, 3, 0].map(|shift| b'0' + (file.permissions() >> shift & 7) as u8);
    let size = bytes!(";size={};modify=", file.size);
    io::join(&[b"type=", kind, &size, &timestamp(file), b";UNIX.mode=", &mode, b"; "])
}

/// When a file was last changed, as `YYYYMMDDHHMMSS` in UTC.
pub fn timestamp(file: &Metadata) -> Vec<u8> {
    let Date { year, month, day, hour, minute, second, .. } =
        Date::at(file.modified.as_secs() as u32);
    bytes!("{year}{month:02}{day:02}{hour:02}{minute:02}{second:02}")
}
