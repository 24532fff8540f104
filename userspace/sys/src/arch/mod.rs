//! Everything that differs between processors. A new one needs a file here and nothing else.

#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
#[cfg_attr(target_arch = "arm", path = "arm.rs")]
#[cfg_attr(target_arch = "x86", path = "x86.rs")]
#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
mod target;

// What several processors share.
#[cfg(target_pointer_width = "32")]
mod narrow;
#[cfg(not(target_arch = "x86"))]
mod socket_calls;
#[cfg(target_arch = "arm")]
mod time64;
#[cfg(target_pointer_width = "64")]
mod wide;
#[cfg(not(target_arch = "arm"))]
mod word_time;

pub use target::*;

/// The socket calls in use, numbered as `socketcall` numbers them.
#[derive(Clone, Copy)]
pub enum SocketCall {
    Socket = 1,
    Bind = 2,
    Connect = 3,
    Listen = 4,
    LocalName = 6,
    PeerName = 7,
    SendTo = 11,
    ReceiveFrom = 12,
    Shutdown = 13,
    SetOption = 14,
    GetOption = 15,
    ReceiveMessage = 17,
    /// This is `accept4`, from Linux 2.6.28.
    Accept = 18,
}
