//! Network interfaces.

use crate::call::until_nul;
use crate::{Errno, Result, socket};
use core::net::Ipv4Addr;
use linux_raw_sys::ioctl::*;
use linux_raw_sys::net::{AF_INET, IFNAMSIZ, ifreq, net_device_flags};

const NAME_BYTES: usize = IFNAMSIZ as usize;

/// The value in an `ifreq`: a number or a socket address, with room for the largest.
type Value = [u8; size_of::<ifreq>() - NAME_BYTES];

pub const UP: u32 = net_device_flags::IFF_UP as u32;
pub const BROADCAST: u32 = net_device_flags::IFF_BROADCAST as u32;
pub const POINT_TO_POINT: u32 = net_device_flags::IFF_POINTOPOINT as u32;

/// A number that an interface has. Each stands for the request that reads it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Number {
    Flags = SIOCGIFFLAGS,
    Mtu = SIOCGIFMTU,
    QueueLength = SIOCGIFTXQLEN,
}

/// An address that an interface has. Each stands for the request that reads it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Address {
    Local = SIOCGIFADDR,
    Netmask = SIOCGIFNETMASK,
    Broadcast = SIOCGIFBRDADDR,
    Peer = SIOCGIFDSTADDR,
}

/// The kernel numbers the request that sets each of these right after the one that reads it.
const SET: u32 = 1;

pub struct Interface {
    name: [u8; NAME_BYTES],
    index: u32,
}

impl Interface {
    pub fn by_name(name: &[u8]) -> Result<Self> {
        let mut found = Self { name: [0; NAME_BYTES], index: 0 };
        if name.len() >= NAME_BYTES || name.contains(&0) {
            return Err(Errno::NODEV);
        }
        found.name[..name.len()].copy_from_slice(name);
        found.index = leading_number(&request(SIOCGIFINDEX, found.name, &[])?.1);
        Ok(found)
    }

    pub fn by_index(index: u32) -> Result<Self> {
        let (name, _) = request(SIOCGIFNAME, [0; NAME_BYTES], &index.to_ne_bytes())?;
        Ok(Self { name, index })
    }

    /// Stands in for an interface that is not there. Its index is 0, and every request fails.
    pub fn absent() -> Self {
        Self { name: [0; NAME_BYTES], index: 0 }
    }

    /// Older kernels rename only an interface that is down.
    pub fn rename(&self, name: &[u8]) -> Result<()> {
        if name.len() >= NAME_BYTES {
            return Err(Errno::NAMETOOLONG);
        }
        request(SIOCSIFNAME, self.name, name).map(drop)
    }

    pub fn name(&self) -> &[u8] {
        until_nul(&self.name)
    }

    pub fn index(&self) -> u32 {
        self.index
    }

    pub fn number(&self, which: Number) -> Result<u32> {
        Ok(leading_number(&request(which as u32, self.name, &[])?.1))
    }

    pub fn set_number(&self, which: Number, value: u32) -> Result<()> {
        request(which as u32 + SET, self.name, &value.to_le_bytes()).map(drop)
    }

    pub fn address(&self, which: Address) -> Result<Ipv4Addr> {
        let (_, [_, _, _, _, a, b, c, d, ..]) = request(which as u32, self.name, &[])?;
        Ok(Ipv4Addr::new(a, b, c, d))
    }

    pub fn set_address(&self, which: Address, address: Ipv4Addr) -> Result<()> {
        let [a, b, c, d] = address.octets();
        request(which as u32 + SET, self.name, &[AF_INET as u8, 0, 0, 0, a, b, c, d]).map(drop)
    }

    /// The hardware address, if this is an Ethernet interface.
    pub fn ethernet_address(&self) -> Option<[u8; 6]> {
        const ETHERNET: u8 = 1;
        match request(SIOCGIFHWADDR, self.name, &[]).ok()?.1 {
            [ETHERNET, 0, a, b, c, d, e, f, ..] => Some([a, b, c, d, e, f]),
            _ => None,
        }
    }
}

// Flags are 16 bits and the other numbers 32, which one reading covers only in this byte order.
const _: () = assert!(cfg!(target_endian = "little"));

fn leading_number(&[a, b, c, d, ..]: &Value) -> u32 {
    u32::from_le_bytes([a, b, c, d])
}

fn request(code: u32, name: [u8; NAME_BYTES], value: &[u8]) -> Result<([u8; NAME_BYTES], Value)> {
    #[repr(C)]
    struct Request([u8; NAME_BYTES], Value);
    let mut request = Request(name, [0; _]);
    request.1[..value.len()].copy_from_slice(value);
    let socket = socket::for_requests()?;
    // SAFETY: The structure has the size of an `ifreq`, and no request here follows a pointer in it.
    unsafe { syscall!(ioctl, socket.0, code, &raw mut request) }?;
    Ok((request.0, request.1))
}
