//! Sockets.

use crate::arch::{SocketCall, socket_call};
use crate::io::Fd;
use crate::{Errno, Result};
use core::net::{Ipv4Addr, SocketAddrV4};
use linux_raw_sys::general::O_CLOEXEC;
use linux_raw_sys::net::{AF_INET, AF_UNIX, IPPROTO_ICMP, SOCK_DGRAM, SOCK_RAW};

/// A `sockaddr_in`.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct InetAddress {
    family: u16,
    port: u16,
    octets: [u8; 4],
    padding: [u8; 8],
}

impl InetAddress {
    pub fn new(address: Ipv4Addr) -> Self {
        Self { family: AF_INET as u16, octets: address.octets(), ..Self::default() }
    }
}

impl From<SocketAddrV4> for InetAddress {
    fn from(address: SocketAddrV4) -> Self {
        Self { port: address.port().to_be(), ..Self::new(*address.ip()) }
    }
}

impl From<InetAddress> for SocketAddrV4 {
    fn from(address: InetAddress) -> Self {
        Self::new(address.octets.into(), u16::from_be(address.port))
    }
}

/// A `sockaddr_un`.
#[repr(C)]
pub(crate) struct UnixAddress {
    family: u16,
    path: [u8; 108],
}

impl UnixAddress {
    pub fn new(path: &[u8]) -> Result<Self> {
        let mut address = Self { family: AF_UNIX as u16, path: [0; 108] };
        let room = address.path[..107].get_mut(..path.len()).ok_or(Errno::NAMETOOLONG)?;
        room.copy_from_slice(path);
        Ok(address)
    }
}

pub(crate) fn send_to<A>(socket: &Fd, message: &[u8], to: &A) -> Result<()> {
    let (bytes, address) = (message.as_ptr() as usize, &raw const *to as usize);
    let arguments = [socket.0, bytes, message.len(), 0, address, size_of::<A>()];
    // SAFETY: Each pointer goes with its length.
    unsafe { socket_call(SocketCall::SendTo, arguments) }.map(drop)
}

pub(crate) fn open(family: u32, kind: u32, protocol: u32) -> Result<Fd> {
    let arguments = [family as usize, (kind | O_CLOEXEC) as usize, protocol as usize, 0, 0, 0];
    // SAFETY: No memory is passed.
    unsafe { socket_call(SocketCall::Socket, arguments) }.map(Fd)
}

/// A socket that serves only to carry requests about interfaces and routes.
pub(crate) fn for_requests() -> Result<Fd> {
    open(AF_INET, SOCK_DGRAM, 0)
}

/// A raw socket for ICMP over IPv4.
pub struct Icmp(Fd);

impl Icmp {
    pub fn open() -> Result<Self> {
        open(AF_INET, SOCK_RAW, IPPROTO_ICMP as u32).map(Self)
    }

    /// Sends a message, to which the kernel adds the IP header.
    pub fn send(&self, message: &[u8], to: Ipv4Addr) -> Result<()> {
        send_to(&self.0, message, &InetAddress::new(to))
    }

    /// A read gives one packet, with its IP header.
    pub fn fd(&self) -> &Fd {
        &self.0
    }
}
