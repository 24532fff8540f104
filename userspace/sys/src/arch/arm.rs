//! The 32-bit ARM interface (EABI), as it stood in Linux 5.1.

pub use super::narrow::*;
pub use super::socket_calls::socket_call;
pub use super::time64::*;

/// This is `io_uring_register`.
pub const LAST_CALL: usize = 427;

/// A Cortex-A8 has no counter that programs may read, so the clock's nanoseconds stand in.
pub fn ticks() -> u64 {
    let now = crate::time::monotonic();
    now.as_secs() * 1_000_000_000 + u64::from(now.subsec_nanos())
}

// The memory functions are assembly because the compiler turns such loops into calls to themselves.
// Their `__aeabi` forms come with Rust's own library. That library's unwind tables name routines
// that are never called, since a panic ends the program.
#[cfg(aboard)]
core::arch::global_asm!(
    ".pushsection .text.runtime, \"ax\"
    .arm
    .balign 4
    .irp name, _start, memcpy, memmove, memset, memcmp, bcmp, strlen
    .globl \\name
    .type \\name, %function
    .endr
    .irp name, __aeabi_unwind_cpp_pr0, __aeabi_unwind_cpp_pr1
    .weak \\name
    .type \\name, %function
    \\name:
    .endr
        udf #0
    _start:
        mov r11, #0
        mov r0, sp
        bic r1, r0, #7
        mov sp, r1
        bl {start}
    memcpy:
    memmove:
        sub r3, r0, r1
        cmp r3, r2
        blo 4f
        mov r3, r0
    2:  cmp r2, #4
        blo 3f
        ldr r12, [r1], #4
        str r12, [r3], #4
        sub r2, r2, #4
        b 2b
    3:  subs r2, r2, #1
        bxlo lr
        ldrb r12, [r1], #1
        strb r12, [r3], #1
        b 3b
    4:  subs r2, r2, #1
        ldrb r12, [r1, r2]
        strb r12, [r0, r2]
        bne 4b
        bx lr
    memset:
        subs r2, r2, #1
        bxlo lr
        strb r1, [r0, r2]
        b memset
    memcmp:
    bcmp:
        mov r3, r0
        mov r0, #0
    5:  subs r2, r2, #1
        bxlo lr
        ldrb r0, [r3], #1
        ldrb r12, [r1], #1
        subs r0, r0, r12
        beq 5b
        bx lr
    strlen:
        mov r1, r0
        mvn r0, #0
    6:  add r0, r0, #1
        ldrb r2, [r1, r0]
        cmp r2, #0
        bne 6b
        bx lr
    .popsection",
    start = sym crate::runtime::start,
);
