//! The x86-64 interface.

use super::SocketCall;
use crate::Result;
use syscalls::Sysno;

pub use linux_raw_sys::general::{stat as Stat, statfs64 as StatFs};

/// This is `pwritev`, the newest call of Linux 2.6.30, so a host build catches a newer one too.
pub const LAST_CALL: usize = 296;
pub const STAT_AT: Sysno = Sysno::newfstatat;

#[inline(always)]
pub fn ticks() -> u64 {
    // SAFETY: Every processor since the Pentium has the counter, and reading it changes nothing.
    unsafe { core::arch::x86_64::_rdtsc() }
}

/// # Safety
/// `path` must point to a string that ends in NUL.
pub unsafe fn stat_fs(path: *const u8, into: &mut StatFs) -> Result<usize> {
    // SAFETY: The caller vouches for the path, and here `statfs` has the layout of `statfs64`.
    unsafe { syscall!(statfs, path, &raw mut *into) }
}

/// # Safety
/// The arguments must be valid for the call.
pub unsafe fn socket_call(call: SocketCall, [a, b, c, d, e, f]: [usize; 6]) -> Result<usize> {
    // SAFETY: The caller vouches for the arguments.
    unsafe {
        match call {
            SocketCall::Socket => syscall!(socket, a, b, c),
            SocketCall::Bind => syscall!(bind, a, b, c),
            SocketCall::Connect => syscall!(connect, a, b, c),
            SocketCall::Listen => syscall!(listen, a, b),
            SocketCall::LocalName => syscall!(getsockname, a, b, c),
            SocketCall::PeerName => syscall!(getpeername, a, b, c),
            SocketCall::Shutdown => syscall!(shutdown, a, b),
            SocketCall::SetOption => syscall!(setsockopt, a, b, c, d, e),
            SocketCall::GetOption => syscall!(getsockopt, a, b, c, d, e),
            SocketCall::Accept => syscall!(accept4, a, b, c, d),
            SocketCall::SendTo => syscall!(sendto, a, b, c, d, e, f),
            SocketCall::ReceiveMessage => syscall!(recvmsg, a, b, c),
            SocketCall::ReceiveFrom => syscall!(recvfrom, a, b, c, d, e, f),
        }
    }
}

pub fn seek(file: usize, offset: u64) -> Result<usize> {
    // SAFETY: No memory is passed.
    unsafe { syscall!(lseek, file, offset, 0) }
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
