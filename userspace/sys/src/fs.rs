//! Files and folders, by path.

use crate::call::{c_string, until_nul};
use crate::io::Fd;
use crate::{Errno, Result, arch, time};
use alloc::vec::Vec;
use core::time::Duration;
use linux_raw_sys::general::*;

/// How to open a file.
#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Access {
    Read = O_RDONLY,
    ReadWrite = O_RDWR,
    /// Writes from the start of a file that is emptied or made.
    Overwrite = O_WRONLY | O_CREAT | O_TRUNC,
    /// Reads and writes a file that is kept or made.
    Update = O_RDWR | O_CREAT,
    /// Reads and writes a terminal without waiting for its carrier.
    Terminal = O_RDWR | O_NONBLOCK,
    /// Reads a file that may have nothing to give yet, such as `/proc/kmsg`, without waiting.
    ReadNow = O_RDONLY | O_NONBLOCK,
    /// Writes at the end of a file that is kept or made, and refuses a symbolic link.
    AppendNoFollow = O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_NONBLOCK,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    Folder,
    Symlink,
    CharDevice,
    BlockDevice,
    Fifo,
    Socket,
}

pub struct Metadata {
    /// The device and the inode, which together tell one file from all others.
    pub identity: (u64, u64),
    mode: u32,
    pub links: u32,
    pub user: u32,
    pub group: u32,
    device: u32,
    pub size: u64,
    /// The space taken, in units of 512 bytes.
    pub blocks: u64,
    pub accessed: Duration,
    pub modified: Duration,
}

impl Metadata {
    pub fn kind(&self) -> Kind {
        match self.mode & S_IFMT {
            S_IFDIR => Kind::Folder,
            S_IFLNK => Kind::Symlink,
            S_IFCHR => Kind::CharDevice,
            S_IFBLK => Kind::BlockDevice,
            S_IFIFO => Kind::Fifo,
            S_IFSOCK => Kind::Socket,
            _ => Kind::File,
        }
    }

    pub fn is_folder(&self) -> bool {
        self.kind() == Kind::Folder
    }

    pub fn permissions(&self) -> u32 {
        self.mode & 0o7777
    }

    /// The major and minor number of a device node.
    pub fn device_numbers(&self) -> (u32, u32) {
        ((self.device >> 8) & 0xfff, (self.device & 0xff) | ((self.device >> 12) & 0xf_ff00))
    }
}

/// Opens a file, which never becomes the controlling terminal by that alone.
pub fn open(path: &[u8], access: Access) -> Result<Fd> {
    open_with_permissions(path, access, 0o666)
}

/// Opens a file. If it has to be made, it gets these permissions less the umask.
pub fn open_with_permissions(path: &[u8], access: Access, permissions: u32) -> Result<Fd> {
    let path = c_string(path)?;
    let flags = access as u32 | O_CLOEXEC | O_NOCTTY | O_LARGEFILE;
    // SAFETY: The path ends in NUL.
    unsafe { syscall!(openat, AT_FDCWD, path.as_ptr(), flags, permissions) }.map(Fd)
}

pub fn read(path: &[u8]) -> Result<Vec<u8>> {
    open(path, Access::Read)?.read_to_end()
}

/// Describes a file, following a symbolic link.
pub fn metadata(path: &[u8]) -> Result<Metadata> {
    stat_at(path, 0)
}

/// Describes a file, or a symbolic link itself.
pub fn symlink_metadata(path: &[u8]) -> Result<Metadata> {
    stat_at(path, AT_SYMLINK_NOFOLLOW)
}

/// The device and the inode of an open file, as in [`Metadata::identity`].
#[allow(clippy::unnecessary_cast, reason = "the fields' types differ between processors")]
pub fn identity(file: &Fd) -> Result<(u64, u64)> {
    // SAFETY: The structure is all integers.
    unsafe {
        let mut raw: arch::Stat = core::mem::zeroed();
        arch::stat_open(file.0, &mut raw)?;
        Ok((raw.st_dev as u64, raw.st_ino as u64))
    }
}

#[allow(clippy::unnecessary_cast, reason = "the fields' types differ between processors")]
fn stat_at(path: &[u8], flags: u32) -> Result<Metadata> {
    let path = c_string(path)?;
    // SAFETY: The structure is all integers. The path ends in NUL.
    let raw = unsafe {
        let mut raw: arch::Stat = core::mem::zeroed();
        arch::stat_at(path.as_ptr(), &mut raw, flags)?;
        raw
    };
    Ok(Metadata {
        identity: (raw.st_dev as u64, raw.st_ino as u64),
        mode: raw.st_mode as u32,
        links: raw.st_nlink as u32,
        user: raw.st_uid as u32,
        group: raw.st_gid as u32,
        device: raw.st_rdev as u32,
        size: raw.st_size as u64,
        blocks: raw.st_blocks as u64,
        accessed: time::from_timespec([raw.st_atime as _, raw.st_atime_nsec as _]),
        modified: time::from_timespec([raw.st_mtime as _, raw.st_mtime_nsec as _]),
    })
}

/// The names in a folder in the kernel's order, without `.` and `..`. Few are in memory at a time.
pub struct Names {
    folder: Fd,
    records: Vec<u8>,
    next_at: usize,
}

impl Names {
    pub fn open(path: &[u8]) -> Result<Self> {
        let path = c_string(path)?;
        let flags = O_DIRECTORY | O_CLOEXEC | O_LARGEFILE;
        // SAFETY: The path ends in NUL.
        let folder = Fd(unsafe { syscall!(openat, AT_FDCWD, path.as_ptr(), flags) }?);
        Ok(Self { folder, records: Vec::new(), next_at: 0 })
    }

    /// The next name, or `None` after the last.
    pub fn read(&mut self) -> Result<Option<Vec<u8>>> {
        const LENGTH_AT: usize = core::mem::offset_of!(linux_dirent64, d_reclen);
        const NAME_AT: usize = core::mem::offset_of!(linux_dirent64, d_name);
        loop {
            if self.next_at >= self.records.len() {
                let mut buffer = [0u8; 2048];
                let (start, length) = (buffer.as_mut_ptr(), buffer.len());
                // SAFETY: The kernel writes no more than the buffer's length.
                let count = unsafe { syscall!(getdents64, self.folder.0, start, length) }?;
                if count == 0 {
                    return Ok(None);
                }
                (self.records, self.next_at) = (buffer[..count].into(), 0);
            }
            let record = &self.records[self.next_at..];
            let name = until_nul(&record[NAME_AT..]);
            let length = u16::from_ne_bytes([record[LENGTH_AT], record[LENGTH_AT + 1]]);
            self.next_at += usize::from(length);
            if !matches!(name, b"." | b"..") {
                return Ok(Some(name.into()));
            }
        }
    }
}

/// The names in a folder in byte order, without `.` and `..`.
pub fn list(path: &[u8]) -> Result<Vec<Vec<u8>>> {
    let (mut folder, mut names) = (Names::open(path)?, Vec::new());
    while let Some(name) = folder.read()? {
        // Inserting in order spares the program several kilobytes of sorting code.
        names.insert(names.partition_point(|other| *other < name), name);
    }
    Ok(names)
}

/// Cuts an open file to a length, which on a 32-bit processor must be under 2 GiB.
pub fn truncate(file: &Fd, length: u64) -> Result<()> {
    let length = isize::try_from(length).map_err(|_| Errno::FBIG)?;
    // SAFETY: No memory is passed.
    unsafe { syscall!(ftruncate, file.0, length) }.map(drop)
}

pub fn create_folder(path: &[u8], permissions: u32) -> Result<()> {
    let path = c_string(path)?;
    // SAFETY: The path ends in NUL.
    unsafe { syscall!(mkdirat, AT_FDCWD, path.as_ptr(), permissions) }.map(drop)
}

/// Makes a folder and those above it, unless they are there.
pub fn create_folders(path: &[u8]) -> Result<()> {
    let parents = (1..path.len()).filter(|&end| path[end] == b'/');
    for end in parents.chain([path.len()]) {
        let part = &path[..end];
        if let Err(errno) = create_folder(part, 0o777) {
            // A file in a parent's place is left for the next step, whose error says it better.
            if !metadata(part).is_ok_and(|found| found.is_folder() || end < path.len()) {
                return Err(errno);
            }
        }
    }
    Ok(())
}

/// Makes a device node, pipe or socket like the one described.
pub fn create_node(path: &[u8], like: &Metadata) -> Result<()> {
    let path = c_string(path)?;
    // SAFETY: The path ends in NUL.
    unsafe { syscall!(mknodat, AT_FDCWD, path.as_ptr(), like.mode, like.device) }.map(drop)
}

pub fn remove_file(path: &[u8]) -> Result<()> {
    unlink_at(path, 0)
}

pub fn remove_folder(path: &[u8]) -> Result<()> {
    unlink_at(path, AT_REMOVEDIR)
}

fn unlink_at(path: &[u8], flags: u32) -> Result<()> {
    let path = c_string(path)?;
    // SAFETY: The path ends in NUL.
    unsafe { syscall!(unlinkat, AT_FDCWD, path.as_ptr(), flags) }.map(drop)
}

pub fn rename(from: &[u8], to: &[u8]) -> Result<()> {
    let (from, to) = (c_string(from)?, c_string(to)?);
    // SAFETY: Both paths end in NUL.
    unsafe { syscall!(renameat, AT_FDCWD, from.as_ptr(), AT_FDCWD, to.as_ptr()) }.map(drop)
}

pub fn hard_link(target: &[u8], link: &[u8]) -> Result<()> {
    let (target, link) = (c_string(target)?, c_string(link)?);
    // SAFETY: Both paths end in NUL.
    unsafe { syscall!(linkat, AT_FDCWD, target.as_ptr(), AT_FDCWD, link.as_ptr(), 0) }.map(drop)
}

pub fn symlink(target: &[u8], link: &[u8]) -> Result<()> {
    let (target, link) = (c_string(target)?, c_string(link)?);
    // SAFETY: Both paths end in NUL.
    unsafe { syscall!(symlinkat, target.as_ptr(), AT_FDCWD, link.as_ptr()) }.map(drop)
}

pub fn read_link(path: &[u8]) -> Result<Vec<u8>> {
    let path = c_string(path)?;
    let mut target = [0u8; PATH_MAX as usize];
    // SAFETY: The path ends in NUL, and the kernel writes no more than the buffer's length.
    let length =
        unsafe { syscall!(readlinkat, AT_FDCWD, path.as_ptr(), target.as_mut_ptr(), PATH_MAX) }?;
    Ok(target[..length].into())
}

pub fn set_permissions(path: &[u8], permissions: u32) -> Result<()> {
    let path = c_string(path)?;
    // SAFETY: The path ends in NUL.
    unsafe { syscall!(fchmodat, AT_FDCWD, path.as_ptr(), permissions) }.map(drop)
}

/// Changes the owner of a file, or of a symbolic link itself unless told to follow it.
pub fn set_owner(path: &[u8], user: u32, group: u32, follow: bool) -> Result<()> {
    let path = c_string(path)?;
    // SAFETY: The path ends in NUL.
    unsafe { syscall!(fchownat, AT_FDCWD, path.as_ptr(), user, group, link_flags(follow)) }?;
    Ok(())
}

/// Changes the times of a file, or of a symbolic link itself unless told to follow it.
pub fn set_times(path: &[u8], accessed: Duration, modified: Duration, follow: bool) -> Result<()> {
    let path = c_string(path)?;
    let times = [time::to_timespec(accessed), time::to_timespec(modified)];
    let flags = link_flags(follow);
    // SAFETY: The path ends in NUL, and the call reads two timespecs.
    unsafe { syscall!(arch::SET_FILE_TIMES, AT_FDCWD, path.as_ptr(), &raw const times, flags) }?;
    Ok(())
}

fn link_flags(follow: bool) -> u32 {
    if follow { 0 } else { AT_SYMLINK_NOFOLLOW }
}

pub fn set_working_folder(path: &[u8]) -> Result<()> {
    let path = c_string(path)?;
    // SAFETY: The path ends in NUL.
    unsafe { syscall!(chdir, path.as_ptr()) }.map(drop)
}

/// The permissions that new files do not get.
pub fn umask() -> u32 {
    // SAFETY: No memory is passed. The mask can only be read by setting it, so it is put back.
    unsafe {
        let mask = syscall!(umask, 0).unwrap_or(0);
        let _ = syscall!(umask, mask);
        mask as u32
    }
}
