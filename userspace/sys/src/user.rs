//! The user that a process runs as.

use crate::Result;
use syscalls::Sysno::{self, *};

// On i386 and ARM the calls with the plain names take 16-bit numbers, which a kernel may lack.
#[cfg(target_pointer_width = "32")]
const CALLS: [Sysno; 4] = [geteuid32, setgroups32, setgid32, setuid32];
#[cfg(target_pointer_width = "64")]
const CALLS: [Sysno; 4] = [geteuid, setgroups, setgid, setuid];
const GET_USER: Sysno = CALLS[0];
const SET_GROUPS: Sysno = CALLS[1];
const SET_GROUP: Sysno = CALLS[2];
const SET_USER: Sysno = CALLS[3];

pub const ROOT: u32 = 0;

/// The effective user. A kernel built without users has only root.
pub fn id() -> u32 {
    // SAFETY: No memory is passed.
    unsafe { syscall!(GET_USER) }.map_or(ROOT, |user| user as u32)
}

/// Gives up root for good, and every supplementary group with it.
pub fn switch_to(user: u32, group: u32) -> Result<()> {
    // SAFETY: No memory is passed, since the list of groups is empty.
    unsafe {
        syscall!(SET_GROUPS, 0, 0)?;
        syscall!(SET_GROUP, group)?;
        syscall!(SET_USER, user).map(drop)
    }
}
