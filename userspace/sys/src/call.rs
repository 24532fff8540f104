//! The one way into the kernel.
//!
//! It is not `rustix`, which on i386 begins by seeking the vDSO with a request from Linux 6.4, and
//! which is free to choose newer calls than the oldest supported kernel has.

use crate::{Errno, Result};
use alloc::vec::Vec;
use core::num::NonZeroU32;

/// Makes a system call. One that the oldest supported kernel lacks does not compile.
macro_rules! syscall {
    // With four or five arguments, the i386 code of `syscalls` spoils any that equals the fourth.
    // Its code for six does not, and the kernel ignores those that a call has no use for.
    ($number:expr, $a:expr, $b:expr, $c:expr, $d:expr $(,)?) => {
        syscall!($number, $a, $b, $c, $d, 0, 0)
    };
    ($number:expr, $a:expr, $b:expr, $c:expr, $d:expr, $e:expr $(,)?) => {
        syscall!($number, $a, $b, $c, $d, $e, 0)
    };
    ($number:expr $(, $argument:expr)* $(,)?) => {{
        const NUMBER: syscalls::Sysno = {
            #[allow(unused_imports)]
            use syscalls::Sysno::*;
            $number
        };
        const _: () = assert!(NUMBER as usize <= $crate::arch::LAST_CALL, "this call is too new");
        $crate::call::check(syscalls::raw_syscall!(NUMBER $(, $argument)*))
    }};
}

/// Tells a result from an error, which the kernel returns as a small negative number.
#[inline(never)]
pub fn check(returned: usize) -> Result<usize> {
    match NonZeroU32::new(returned.wrapping_neg().min(4096) as u32) {
        Some(code) if code.get() < 4096 => Err(Errno(code)),
        _ => Ok(returned),
    }
}

/// Adds the NUL that the kernel wants. One within would silently name something else.
pub fn c_string(text: &[u8]) -> Result<Vec<u8>> {
    if text.contains(&0) {
        return Err(Errno::INVAL);
    }
    Ok(crate::io::join(&[text, b"\0"]))
}

/// What lies before the first NUL.
pub fn until_nul(field: &[u8]) -> &[u8] {
    field.split(|&byte| byte == 0).next().unwrap_or(field)
}
