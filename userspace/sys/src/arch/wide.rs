//! The calls that 64-bit processors have in common.

use crate::Result;

pub use super::socket_calls::socket_call;
pub use super::word_time::*;
pub use linux_raw_sys::general::{stat as Stat, statfs64 as StatFs};

/// # Safety
/// `path` must point to a string that ends in NUL.
pub unsafe fn stat_fs(path: *const u8, into: &mut StatFs) -> Result<usize> {
    // SAFETY: The caller vouches for the path, and here `statfs` has the layout of `statfs64`.
    unsafe { syscall!(statfs, path, &raw mut *into) }
}

pub fn seek(file: usize, offset: u64) -> Result<usize> {
    // SAFETY: No memory is passed.
    unsafe { syscall!(lseek, file, offset, 0) }
}
