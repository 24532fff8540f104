//! Whole file systems: mounting, measuring and flushing them.

use crate::call::c_string;
use crate::{Result, arch, fs, io};
use linux_raw_sys::general as linux;

pub const READ_ONLY: u32 = linux::MS_RDONLY;
pub const NO_SUID: u32 = linux::MS_NOSUID;
pub const NO_DEVICES: u32 = linux::MS_NODEV;
pub const NO_EXEC: u32 = linux::MS_NOEXEC;
pub const SYNCHRONOUS: u32 = linux::MS_SYNCHRONOUS;
pub const REMOUNT: u32 = linux::MS_REMOUNT;
pub const NO_ATIME: u32 = linux::MS_NOATIME;
pub const NO_FOLDER_ATIME: u32 = linux::MS_NODIRATIME;
pub const RELATIVE_ATIME: u32 = linux::MS_RELATIME;
pub const BIND: u32 = linux::MS_BIND;

/// Mounts with flags from this module. `data` holds the file system's own options.
pub fn attach(source: &[u8], target: &[u8], kind: &[u8], flags: u32, data: &[u8]) -> Result<()> {
    let (source, target) = (c_string(source)?, c_string(target)?);
    let (kind, data) = (c_string(kind)?, c_string(data)?);
    // SAFETY: All four strings end in NUL.
    unsafe {
        syscall!(mount, source.as_ptr(), target.as_ptr(), kind.as_ptr(), flags, data.as_ptr())
    }?;
    Ok(())
}

/// Unmounts. A lazy unmount succeeds on a busy file system, and finishes when it falls idle.
pub fn detach(target: &[u8], lazy: bool) -> Result<()> {
    let target = c_string(target)?;
    let flags = if lazy { linux::MNT_DETACH } else { 0 };
    // SAFETY: The path ends in NUL.
    unsafe { syscall!(umount2, target.as_ptr(), flags) }.map(drop)
}

/// Whether a file system other than its parent's is mounted on a folder.
pub fn is_mounted(folder: &[u8]) -> bool {
    let device = |path: &[u8]| fs::metadata(path).map(|found| found.identity.0);
    let parent = io::join(&[folder, b"/.."]);
    matches!((device(folder), device(&parent)), (Ok(own), Ok(above)) if own != above)
}

/// Grows the ext4 file system that is mounted on a folder to this many blocks.
pub fn grow_ext4(folder: &[u8], blocks: u64) -> Result<()> {
    const EXT4_IOC_RESIZE_FS: u32 = 0x4008_6610;
    let folder = fs::open(folder, fs::Access::Read)?;
    // SAFETY: The kernel reads one 64-bit number.
    unsafe { syscall!(ioctl, folder.0, EXT4_IOC_RESIZE_FS, &raw const blocks) }.map(drop)
}

/// Writes every file system's changes to its disk.
pub fn sync_all() {
    // SAFETY: No memory is passed.
    let _ = unsafe { syscall!(sync) };
}

pub struct Space {
    pub total_bytes: u64,
    pub free_bytes: u64,
    /// What is free, less the part reserved for root.
    pub available_bytes: u64,
}

/// Measures the file system that holds a path.
#[allow(clippy::unnecessary_cast, reason = "the fields' types differ between processors")]
pub fn space(path: &[u8]) -> Result<Space> {
    let path = c_string(path)?;
    // SAFETY: The structure is all integers, and the path ends in NUL.
    let raw = unsafe {
        let mut raw: arch::StatFs = core::mem::zeroed();
        arch::stat_fs(path.as_ptr(), &mut raw)?;
        raw
    };
    let bytes = |blocks: u64| blocks.wrapping_mul(raw.f_frsize as u64);
    Ok(Space {
        total_bytes: bytes(raw.f_blocks as u64),
        free_bytes: bytes(raw.f_bfree as u64),
        available_bytes: bytes(raw.f_bavail as u64),
    })
}
