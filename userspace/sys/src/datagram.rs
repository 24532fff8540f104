//! UDP and Unix datagram sockets. None of them ever blocks.

use crate::Result;
use crate::arch::{SocketCall, socket_call};
use crate::io::Fd;
use crate::socket::{self, InetAddress};
use crate::stream::{Setting, Socket};
use core::net::SocketAddrV4;
use linux_raw_sys::net::{AF_INET, AF_UNIX, SOCK_DGRAM};

pub struct Udp(Socket);

impl Udp {
    pub fn bound(local: SocketAddrV4) -> Result<Self> {
        let socket = Socket::open(AF_INET, SOCK_DGRAM)?;
        socket.call_with(SocketCall::Bind, &InetAddress::from(local)).map(|()| Self(socket))
    }

    pub fn set(&self, setting: Setting, value: u32) -> Result<()> {
        self.0.set(setting, value)
    }

    pub fn send(&self, bytes: &[u8], to: SocketAddrV4) -> Result<()> {
        socket::send_to(self.fd(), bytes, &InetAddress::from(to))
    }

    /// Gives a packet's length, cut to the buffer's, and its sender.
    pub fn receive(&self, buffer: &mut [u8]) -> Result<(usize, SocketAddrV4)> {
        let mut from = InetAddress::default();
        let mut size = size_of_val(&from) as u32;
        let (from_at, size_at) = (&raw mut from as usize, &raw mut size as usize);
        let arguments =
            [self.fd().0, buffer.as_mut_ptr() as usize, buffer.len(), 0, from_at, size_at];
        // SAFETY: Each pointer goes with its length.
        unsafe { socket_call(SocketCall::ReceiveFrom, arguments) }
            .map(|length| (length, from.into()))
    }

    pub fn fd(&self) -> &Fd {
        self.0.fd()
    }
}

pub struct Unix(Socket);

impl Unix {
    /// A socket that can only send.
    pub fn unnamed() -> Result<Self> {
        Socket::open(AF_UNIX, SOCK_DGRAM).map(Self)
    }

    /// A socket at a path, which must not exist yet. Each read gives one datagram.
    pub fn bound(path: &[u8]) -> Result<Self> {
        let socket = Self::unnamed()?;
        socket.0.call_with(SocketCall::Bind, &socket::UnixAddress::new(path)?).map(|()| socket)
    }

    pub fn send(&self, bytes: &[u8], to: &[u8]) -> Result<()> {
        socket::send_to(self.fd(), bytes, &socket::UnixAddress::new(to)?)
    }

    pub fn fd(&self) -> &Fd {
        self.0.fd()
    }
}
