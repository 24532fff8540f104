//! The kernel's news of devices that come and go.

use linux_raw_sys::general::O_NONBLOCK;
use linux_raw_sys::net::{AF_NETLINK, SOCK_DGRAM};

use crate::arch::{SocketCall, socket_call};
use crate::io::Fd;
use crate::{Result, socket};

/// Opens a socket that never waits. A read gives one event, or `NOBUFS` if some were lost.
pub fn listen() -> Result<Fd> {
    const PROTOCOL: u32 = 15;
    const KERNELS_GROUP: u32 = 1;
    let socket = socket::open(AF_NETLINK, SOCK_DGRAM | O_NONBLOCK, PROTOCOL)?;
    // A `sockaddr_nl`: the family, a port for the kernel to choose, and the groups.
    let address = [AF_NETLINK, 0, KERNELS_GROUP];
    let arguments = [socket.0, &raw const address as usize, size_of_val(&address), 0, 0, 0];
    // SAFETY: The pointer goes with its length.
    unsafe { socket_call(SocketCall::Bind, arguments) }.map(|_| socket)
}
