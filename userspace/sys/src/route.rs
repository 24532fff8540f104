//! The IPv4 routing table.

use crate::Result;
use crate::call::c_string;
use crate::socket::{self, InetAddress};
use core::net::Ipv4Addr;
use linux_raw_sys::ioctl::{SIOCADDRT, SIOCDELRT};

pub const UP: u16 = 1;
pub const GATEWAY: u16 = 2;
pub const HOST: u16 = 4;

#[derive(Debug, PartialEq, Eq)]
pub struct Route<'a> {
    pub destination: Ipv4Addr,
    pub netmask: Ipv4Addr,
    pub gateway: Option<Ipv4Addr>,
    pub interface: Option<&'a [u8]>,
    pub metric: Option<u16>,
}

/// An `rtentry`.
#[derive(Default)]
#[repr(C)]
struct Entry {
    padding: usize,
    destination: InetAddress,
    gateway: InetAddress,
    netmask: InetAddress,
    flags: u16,
    more_padding: [usize; 2],
    metric_plus_one: u16,
    interface_name: usize,
    mtu: usize,
    window: usize,
    initial_round_trip: u16,
}

impl Route<'_> {
    pub fn add(&self) -> Result<()> {
        self.request(SIOCADDRT)
    }

    pub fn delete(&self) -> Result<()> {
        self.request(SIOCDELRT)
    }

    fn request(&self, code: u32) -> Result<()> {
        let name = self.interface.map(c_string).transpose()?;
        let through = if self.gateway.is_some() { GATEWAY } else { 0 };
        let single = if self.netmask == Ipv4Addr::BROADCAST { HOST } else { 0 };
        let entry = Entry {
            destination: InetAddress::new(self.destination),
            gateway: self.gateway.map(InetAddress::new).unwrap_or_default(),
            netmask: InetAddress::new(self.netmask),
            flags: UP | through | single,
            metric_plus_one: self.metric.map_or(0, |metric| metric.saturating_add(1)),
            interface_name: name.as_ref().map_or(0, |name| name.as_ptr() as usize),
            ..Entry::default()
        };
        let socket = socket::for_requests()?;
        // SAFETY: Both requests read an `rtentry`, and the name it points to is still alive.
        unsafe { syscall!(ioctl, socket.0, code, &raw const entry) }.map(drop)
    }
}
