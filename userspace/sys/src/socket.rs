//! Sockets.

use crate::Result;
use crate::arch::{SocketCall, socket_call};
use crate::io::Fd;
use core::net::{Ipv4Addr, SocketAddrV4};
use linux_raw_sys::general::O_CLOEXEC;
use linux_raw_sys::net::{AF_INET, IPPROTO_ICMP, SOCK_DGRAM, SOCK_RAW};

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
        let to = InetAddress::new(to);
        let (bytes, address) = (message.as_ptr() as usize, &raw const to as usize);
        let arguments = [self.0.0, bytes, message.len(), 0, address, size_of_val(&to)];
        // SAFETY: Each pointer goes with its length.
        unsafe { socket_call(SocketCall::SendTo, arguments) }.map(drop)
    }

    /// A read gives one packet, with its IP header.
    pub fn fd(&self) -> &Fd {
        &self.0
    }
}
