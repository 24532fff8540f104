//! Start-up and panics with no C library.

use crate::{io, process};
use alloc::vec::Vec;
use core::ffi::{CStr, c_char};
use core::fmt::{self, Write};
use core::sync::atomic::{AtomicPtr, Ordering::Relaxed};

static ENVIRONMENT: AtomicPtr<*const c_char> = AtomicPtr::new(core::ptr::null_mut());

unsafe extern "Rust" {
    safe fn vehicle_sys_entry(args: &[&[u8]]) -> u8;
}

/// # Safety
/// `stack` must be the stack pointer with which the kernel started the program.
pub unsafe extern "C" fn start(stack: *mut *const c_char) -> ! {
    // SAFETY: The kernel puts a count there, then the arguments and the environment, each list
    // ended by a null pointer.
    let args = unsafe {
        ENVIRONMENT.store(stack.add(stack.read().addr() + 2), Relaxed);
        strings(stack.add(1))
    };
    process::exit(vehicle_sys_entry(&args))
}

pub fn environment() -> Vec<&'static [u8]> {
    // SAFETY: `start` stored the kernel's list before any other code ran.
    unsafe { strings(ENVIRONMENT.load(Relaxed)) }
}

/// # Safety
/// `list` must hold C strings that are never changed or freed, and end in a null pointer.
unsafe fn strings(mut list: *const *const c_char) -> Vec<&'static [u8]> {
    let mut found = Vec::new();
    // SAFETY: Reading stops at the null pointer that the caller promises.
    unsafe {
        while !list.read().is_null() {
            found.push(CStr::from_ptr(list.read()).to_bytes());
            list = list.add(1);
        }
    }
    found
}

/// Writes without allocating, since a panic may come from a lack of memory.
struct Unbuffered;

impl Write for Unbuffered {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        io::STDERR.write_all(text.as_bytes()).map_err(|_| fmt::Error)
    }
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    let _ = writeln!(Unbuffered, "{info}");
    process::exit(101)
}

extern "C" fn never_unwinds() -> ! {
    process::exit(101)
}

// A prebuilt `core` refers to the unwinder, although a panic here ends the program first.
core::arch::global_asm!(
    ".weak rust_eh_personality, _Unwind_Resume
    .set rust_eh_personality, {0}
    .set _Unwind_Resume, {0}",
    sym never_unwinds,
);
