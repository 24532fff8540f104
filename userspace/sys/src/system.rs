//! The machine as a whole: its names, its log and its power.

use crate::call::until_nul;
use crate::{Errno, Result};
use alloc::vec::Vec;
use linux_raw_sys::general::*;

/// The names that `uname` reports.
pub struct Names([[u8; 65]; 6]);

#[derive(Clone, Copy)]
pub enum Name {
    Kernel,
    Host,
    Release,
    Version,
    Machine,
}

impl Names {
    pub fn read() -> Self {
        let mut fields = [[0; 65]; 6];
        const { assert!(size_of::<Self>() == size_of::<linux_raw_sys::system::new_utsname>()) };
        // SAFETY: The fields have the size of the structure that the kernel writes.
        let _ = unsafe { syscall!(uname, &raw mut fields) };
        Self(fields)
    }

    pub fn get(&self, name: Name) -> &[u8] {
        until_nul(&self.0[name as usize])
    }
}

pub fn set_hostname(name: &[u8]) -> Result<()> {
    // SAFETY: The kernel reads no more than the slice's length.
    unsafe { syscall!(sethostname, name.as_ptr(), name.len()) }.map(drop)
}

/// The kernel's log, each line led by its level as in `<6>`.
pub fn kernel_log(then_clear: bool) -> Result<Vec<u8>> {
    const READ_ALL: usize = 3;
    const READ_AND_CLEAR: usize = 4;
    const BUFFER_SIZE: usize = 10;
    // SAFETY: No memory is passed.
    let stored = unsafe { syscall!(syslog, BUFFER_SIZE, 0, 0) }?;
    // Levels and times are added as the log is read, so it can come out larger than it is stored.
    let mut log = Vec::<u8>::with_capacity(2 * stored);
    let action = if then_clear { READ_AND_CLEAR } else { READ_ALL };
    // SAFETY: The kernel writes no more than the capacity, and returns how much it wrote.
    unsafe {
        let length = syscall!(syslog, action, log.as_mut_ptr(), log.capacity())?;
        log.set_len(length);
    }
    Ok(log)
}

/// Takes the part of the kernel's log that no process has taken yet. [`kernel_log`] still has it.
/// This waits only if another process takes that part at the same moment.
pub fn take_kernel_log() -> Result<Vec<u8>> {
    const READ: usize = 2;
    const UNREAD_SIZE: usize = 9;
    // SAFETY: No memory is passed.
    let unread = unsafe { syscall!(syslog, UNREAD_SIZE, 0, 0) }?;
    let mut log = Vec::<u8>::with_capacity(unread);
    if unread > 0 {
        // SAFETY: The kernel writes no more than the capacity, and returns how much it wrote.
        unsafe {
            let length = syscall!(syslog, READ, log.as_mut_ptr(), unread)?;
            log.set_len(length);
        }
    }
    Ok(log)
}

/// Loads a kernel module from the bytes of its file. A host build always fails, so that no test can
/// change a developer's kernel.
pub fn load_module(image: &[u8], parameters: &[u8]) -> Result<()> {
    if cfg!(not(aboard)) {
        return Err(Errno::PERM);
    }
    let parameters = crate::call::c_string(parameters)?;
    // SAFETY: The kernel reads no more than the slice's length, and the parameters up to their NUL.
    unsafe { syscall!(init_module, image.as_ptr(), image.len(), parameters.as_ptr()) }.map(drop)
}

#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Shutdown {
    Restart = LINUX_REBOOT_CMD_RESTART,
    PowerOff = LINUX_REBOOT_CMD_POWER_OFF,
}

/// Stops the machine at once, without flushing anything. Only failure returns, and a host build
/// always fails, so that no test can stop a developer's computer.
pub fn shut_down(how: Shutdown) -> Errno {
    if cfg!(not(aboard)) {
        return Errno::PERM;
    }
    // SAFETY: No memory is passed.
    let outcome = unsafe { syscall!(reboot, LINUX_REBOOT_MAGIC1, LINUX_REBOOT_MAGIC2, how, 0) };
    outcome.err().unwrap_or(Errno::INVAL)
}
