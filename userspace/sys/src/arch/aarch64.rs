//! The arm64 interface.

use syscalls::Sysno;

pub use super::wide::*;

/// This is `kcmp`, the newest call of Linux 3.7, which was the first to run on arm64.
pub const LAST_CALL: usize = 272;
pub const STAT_AT: Sysno = Sysno::fstatat;
pub const STAT_OPEN: Sysno = Sysno::fstat;

#[inline(always)]
pub fn ticks() -> u64 {
    let count;
    // SAFETY: Linux lets programs read the virtual counter, and reading it changes nothing.
    unsafe { core::arch::asm!("mrs {}, cntvct_el0", out(reg) count, options(nomem, nostack)) };
    count
}

// The memory functions are assembly because the compiler turns such loops into calls to themselves.
#[cfg(aboard)]
core::arch::global_asm!(
    ".pushsection .text.runtime, \"ax\"
    .balign 4
    .globl _start, memcpy, memmove, memset, memcmp, bcmp, strlen
    _start:
        mov x29, xzr
        mov x0, sp
        bl {start}
    memcpy:
    memmove:
        sub x3, x0, x1
        cmp x3, x2
        b.lo 4f
        mov x3, x0
    2:  cmp x2, 8
        b.lo 3f
        ldr x4, [x1], 8
        str x4, [x3], 8
        sub x2, x2, 8
        b 2b
    3:  cbz x2, 9f
        ldrb w4, [x1], 1
        strb w4, [x3], 1
        sub x2, x2, 1
        b 3b
    4:  subs x2, x2, 1
        ldrb w4, [x1, x2]
        strb w4, [x0, x2]
        b.ne 4b
        ret
    memset:
        cbz x2, 9f
        sub x2, x2, 1
        strb w1, [x0, x2]
        b memset
    memcmp:
    bcmp:
        mov x3, x0
        mov w0, wzr
    5:  cbz x2, 9f
        ldrb w4, [x3], 1
        ldrb w5, [x1], 1
        sub x2, x2, 1
        subs w0, w4, w5
        b.eq 5b
        ret
    strlen:
        mov x1, x0
        mov x0, -1
    6:  add x0, x0, 1
        ldrb w2, [x1, x0]
        cbnz w2, 6b
    9:  ret
    .popsection",
    start = sym crate::runtime::start,
);
