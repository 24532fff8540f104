//! The system log's newest lines, which lie in two files in RAM.
//!
//! Each writer appends whole lines by itself, so none depends on another process or on a disk.
//! The service [`SERVICE`] adds the kernel's lines, and copies all of them to `/log`.

use crate::calendar::Date;
use crate::procfs::lines;
use crate::service;
use alloc::vec::Vec;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::{Result, bytes, io, system, time};

/// The first `service start` starts this service too.
pub const SERVICE: &[u8] = b"@log";
/// The endings of the two files, for [`path`].
pub const NEWER: &[u8] = b".log";
pub const OLDER: &[u8] = b".log.old";
/// At this size the newer file replaces the older.
const PART_BYTES: u64 = 32 * 1024;
/// The longest text of a line.
pub const MAX_TEXT_BYTES: usize = 500;

/// Whether this is a vehicle's own log. On the host, and with `SERVICE_DIR`, the kernel's log and
/// `/log` are left alone.
pub fn is_the_vehicles() -> bool {
    cfg!(aboard) && service::chosen_folder().is_none()
}

/// One of the log's files in RAM. On the host only `SERVICE_DIR` gives them a place.
pub fn path(ending: &[u8]) -> Vec<u8> {
    match service::chosen_folder() {
        Some(folder) => io::join(&[folder, ending]),
        None if cfg!(aboard) => io::join(&[b"/run/system", ending]),
        None => Vec::new(),
    }
}

/// Adds each line of `message` to the log. It never waits, and limits no rate.
pub fn note(source: &str, message: &[u8]) {
    for text in lines(message) {
        note_line(source.as_bytes(), text);
    }
}

/// Adds one line, whatever bytes it has.
pub fn note_line(source: &[u8], text: &[u8]) {
    // With RAM full there is nowhere left to say so.
    let _ = append(&stamped(source, text));
}

/// A line as the log has it: the date, the seconds since boot, the source and the text.
pub fn stamped(source: &[u8], text: &[u8]) -> Vec<u8> {
    let Date { year, month, day, hour, minute, second, .. } =
        Date::at(time::now().as_secs() as u32);
    let uptime = time::monotonic();
    let (seconds, tenths) = (uptime.as_secs() as u32, uptime.subsec_millis() / 100);
    let stamp =
        bytes!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}Z {seconds}.{tenths} ");
    io::join(&[&stamp, source, b": ", &harmless(text, MAX_TEXT_BYTES), b"\n"])
}

/// The start of `text`, as UTF-8 in which `?` stands for all that could command a terminal.
/// If it is not UTF-8, that is each byte beyond ASCII.
pub fn harmless(text: &[u8], max_bytes: usize) -> Vec<u8> {
    let mut end = text.len().min(max_bytes);
    while end > max_bytes.saturating_sub(3) && matches!(text.get(end), Some(0x80..0xc0)) {
        end -= 1;
    }
    let text = text.get(..end).unwrap_or_default();
    let is_utf8 = str::from_utf8(text).is_ok();
    let mut safe = Vec::new();
    for &byte in text {
        let shown = match byte {
            b'\t' => b' ',
            ..b' ' | 0x7f => b'?',
            0x80.. if !is_utf8 => b'?',
            // These are the second set of control characters, U+0080 to U+009F.
            0x80..0xa0 if safe.pop_if(|lead| *lead == 0xc2).is_some() => b'?',
            _ => byte,
        };
        safe.push(shown);
    }
    safe
}

fn append(line: &[u8]) -> Result<()> {
    let newer = path(NEWER);
    let is_full = || fs::metadata(&newer).is_ok_and(|found| found.size >= PART_BYTES);
    let mut file = fs::open(&newer, Access::AppendNoFollow)?;
    // Of several writers that find it full, only one may rename it.
    if is_full() && file.try_lock().is_ok() && is_full() {
        fs::rename(&newer, &path(OLDER))?;
        file = fs::open(&newer, Access::AppendNoFollow)?;
    }
    file.write_all(line)
}

/// Hands over each message of the kernel's that is not in the log yet.
pub fn take_kernel_lines(take: &mut dyn FnMut(&[u8])) {
    if !is_the_vehicles() {
        return;
    }
    // Of two readers at once, one would wait for the kernel's next message.
    let Ok(lock) = fs::open(&path(b".lock"), Access::Update) else { return };
    for line in lines(&lock.try_lock().and_then(|()| system::take_kernel_log()).unwrap_or_default())
    {
        match line {
            [b'<', _, b'>', text @ ..] | [b'<', _, _, b'>', text @ ..] | text => take(text),
        }
    }
}

/// The newest whole lines that fit in `max_bytes`, with the kernel's up to this moment.
pub fn last_lines(max_bytes: usize) -> Vec<u8> {
    take_kernel_lines(&mut |text| note_line(b"kernel", text));
    let read = |ending| fs::read(&path(ending)).unwrap_or_default();
    let all = io::join(&[b"\n", &read(OLDER), &read(NEWER)]);
    let mut rest = all.get((all.len() - 1).saturating_sub(max_bytes)..).unwrap_or_default();
    while rest.split_off_first().is_some_and(|&byte| byte != b'\n') {}
    rest.into()
}
