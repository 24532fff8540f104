//! The x86-64 interface.

use syscalls::Sysno;

pub use super::wide::*;

/// This is `pwritev`, the newest call of Linux 2.6.30, so a host build catches a newer one too.
pub const LAST_CALL: usize = 296;
pub const STAT_AT: Sysno = Sysno::newfstatat;
pub const STAT_OPEN: Sysno = Sysno::fstat;

#[inline(always)]
pub fn ticks() -> u64 {
    // SAFETY: Every processor since the Pentium has the counter, and reading it changes nothing.
    unsafe { core::arch::x86_64::_rdtsc() }
}

// The memory functions are assembly because the compiler turns such loops into calls to themselves.
#[cfg(aboard)]
core::arch::global_asm!(
    ".pushsection .text.runtime, \"ax\"
    .globl _start, memcpy, memmove, memset, memcmp, bcmp, strlen
    _start:
        xor ebp, ebp
        mov rdi, rsp
        and rsp, -16
        call {start}
    memcpy:
    memmove:
        mov rax, rdi
        mov rcx, rdx
        mov r8, rdi
        sub r8, rsi
        cmp r8, rcx
        jae 2f
        lea rsi, [rsi + rcx - 1]
        lea rdi, [rdi + rcx - 1]
        std
    2:  rep movsb
        cld
        ret
    memset:
        mov r8, rdi
        mov eax, esi
        mov rcx, rdx
        rep stosb
        mov rax, r8
        ret
    memcmp:
    bcmp:
        xchg rsi, rdi
        mov rcx, rdx
        xor eax, eax
        repe cmpsb
        je 3f
        sbb eax, eax
        or eax, 1
    3:  ret
    strlen:
        or rax, -1
    4:  inc rax
        cmp byte ptr [rdi + rax], 0
        jne 4b
        ret
    .popsection",
    start = sym crate::runtime::start,
);
