//! Start-up on the host, where the standard library has done most of it.

extern crate std;

use crate::signal::{self, Signal};
use alloc::vec::Vec;
use std::os::unix::ffi::OsStringExt;

pub fn start(run: fn(&[&[u8]]) -> u8) -> ! {
    // The standard library ignores this signal, but a program must behave as it does aboard.
    signal::restore(Signal::PIPE);
    let args: Vec<&[u8]> = std::env::args_os().map(|arg| &*arg.into_vec().leak()).collect();
    crate::process::exit(run(&args))
}

pub fn environment() -> Vec<&'static [u8]> {
    static ENTRIES: std::sync::LazyLock<Vec<Vec<u8>>> = std::sync::LazyLock::new(|| {
        std::env::vars_os()
            .map(|(name, value)| [name.into_vec(), value.into_vec()].join(&b'='))
            .collect()
    });
    ENTRIES.iter().map(Vec::as_slice).collect()
}
