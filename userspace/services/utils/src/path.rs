//! Taking paths apart and putting them together, without looking at the disk.

use alloc::vec::Vec;
use vehicle_sys::io;

/// Splits a path into what leads to its last name, slash included, and that name.
pub fn split(mut path: &[u8]) -> (&[u8], &[u8]) {
    while let [rest @ .., b'/'] = path
        && !rest.is_empty()
    {
        path = rest;
    }
    path.split_at(path.iter().rposition(|&byte| byte == b'/').map_or(0, |slash| slash + 1))
}

pub fn base_name(path: &[u8]) -> &[u8] {
    split(path).1
}

/// The path of `name` in `folder`, where an empty folder is the working one.
pub fn join(folder: &[u8], name: &[u8]) -> Vec<u8> {
    let slash: &[u8] = if matches!(folder, [] | [.., b'/']) { b"" } else { b"/" };
    io::join(&[folder, slash, name])
}
