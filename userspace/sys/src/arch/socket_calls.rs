//! Sockets, where each of their calls has a number of its own.

use super::SocketCall;
use crate::Result;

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
