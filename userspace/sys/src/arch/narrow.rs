//! The calls that 32-bit processors have in common.

use crate::Result;

pub use linux_raw_sys::general::statfs64 as StatFs;

/// # Safety
/// `path` must point to a string that ends in NUL.
pub unsafe fn stat_fs(path: *const u8, into: &mut StatFs) -> Result<usize> {
    // SAFETY: The caller vouches for the path, and the size is that of the structure.
    unsafe { syscall!(statfs64, path, size_of::<StatFs>(), &raw mut *into) }
}

pub fn seek(file: usize, offset: u64) -> Result<usize> {
    let mut reached = 0u64;
    // SAFETY: The kernel writes one 64-bit offset.
    unsafe { syscall!(_llseek, file, (offset >> 32) as u32, offset as u32, &raw mut reached, 0) }
}
