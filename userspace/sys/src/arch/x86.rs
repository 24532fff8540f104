//! The i386 interface, as it stood in Linux 2.6.30.

use super::SocketCall;
use crate::Result;
use syscalls::Sysno;

pub use super::narrow::*;
pub use super::word_time::*;
pub use linux_raw_sys::general::stat64 as Stat;

/// This is `pwritev`.
pub const LAST_CALL: usize = 334;
pub const STAT_AT: Sysno = Sysno::fstatat64;
pub const STAT_OPEN: Sysno = Sysno::fstat64;

#[inline(always)]
pub fn ticks() -> u64 {
    // SAFETY: Every processor since the Pentium has the counter, and reading it changes nothing.
    unsafe { core::arch::x86::_rdtsc() }
}

/// # Safety
/// The arguments must be valid for the call.
pub unsafe fn socket_call(call: SocketCall, arguments: [usize; 6]) -> Result<usize> {
    // SAFETY: The kernel reads at most six words, and the caller vouches for them.
    unsafe { syscall!(socketcall, call, arguments.as_ptr()) }
}

// The memory functions are assembly because the compiler turns such loops into calls to themselves.
#[cfg(aboard)]
core::arch::global_asm!(
    ".pushsection .text.runtime, \"ax\"
    .globl _start, memcpy, memmove, memset, memcmp, bcmp, strlen
    _start:
        xor ebp, ebp
        mov eax, esp
        and esp, -16
        sub esp, 12
        push eax
        call {start}
    memcpy:
    memmove:
        push esi
        push edi
        mov edi, [esp + 12]
        mov esi, [esp + 16]
        mov ecx, [esp + 20]
        mov eax, edi
        sub eax, esi
        cmp eax, ecx
        jae 2f
        lea esi, [esi + ecx - 1]
        lea edi, [edi + ecx - 1]
        std
        jmp 3f
    2:  mov edx, ecx
        shr ecx, 2
        rep movsd
        mov ecx, edx
        and ecx, 3
    3:  rep movsb
        cld
        mov eax, [esp + 12]
        pop edi
        pop esi
        ret
    memset:
        push edi
        mov edi, [esp + 8]
        mov eax, [esp + 12]
        mov ecx, [esp + 16]
        rep stosb
        mov eax, [esp + 8]
        pop edi
        ret
    memcmp:
    bcmp:
        push esi
        push edi
        mov esi, [esp + 12]
        mov edi, [esp + 16]
        mov ecx, [esp + 20]
        xor eax, eax
        repe cmpsb
        je 4f
        sbb eax, eax
        or eax, 1
    4:  pop edi
        pop esi
        ret
    strlen:
        mov edx, [esp + 4]
        or eax, -1
    5:  inc eax
        cmp byte ptr [edx + eax], 0
        jne 5b
        ret
    .popsection",
    start = sym crate::runtime::start,
);
