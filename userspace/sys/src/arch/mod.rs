//! Everything that differs between processors. A new one needs a file here and nothing else.

#[cfg_attr(target_arch = "x86", path = "x86.rs")]
#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
mod target;

pub use target::*;

/// The socket calls in use, numbered as `socketcall` numbers them.
#[derive(Clone, Copy)]
pub enum SocketCall {
    Socket = 1,
    Bind = 2,
    SendTo = 11,
    ReceiveFrom = 12,
}
