//! Reads what the kernel says of a device.

use alloc::vec::Vec;

use vehicle_sys::{fs, io};

/// An attribute's text, without the white space at its ends.
pub fn attribute(device: &[u8], name: &str) -> Option<Vec<u8>> {
    let text = fs::read(&io::join(&[device, b"/", name.as_bytes()])).ok()?;
    Some(text.trim_ascii().into())
}

/// What lies before a path's last slash, and what lies behind it.
pub fn split(path: &[u8]) -> (&[u8], &[u8]) {
    match path.iter().rposition(|&byte| byte == b'/') {
        Some(at) => (&path[..at], &path[at + 1..]),
        None => (b"", path),
    }
}

/// The folder in `ROOT/devices` that a member of a class, such as `tty`, stands for.
pub fn device_folder(root: &[u8], class: &str, name: &[u8]) -> Option<Vec<u8>> {
    let link = fs::read_link(&io::join(&[root, b"/class/", class.as_bytes(), b"/", name])).ok()?;
    Some(io::join(&[root, link.strip_prefix(b"../..")?]))
}

/// The names of a class's members.
pub fn members(root: &[u8], class: &str) -> Vec<Vec<u8>> {
    fs::list(&io::join(&[root, b"/class/", class.as_bytes()])).unwrap_or_default()
}
