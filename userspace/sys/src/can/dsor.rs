//! The kernel's DSOR sockets, as kernel/src/include/linux/can/dsor.h defines them.

use linux_raw_sys::general::O_NONBLOCK;
use linux_raw_sys::net::{AF_CAN, SOCK_DGRAM};

use super::{bind, set_option};
use crate::arch::{SocketCall, socket_call};
use crate::interface::Interface;
use crate::io::Fd;
use crate::{Errno, Result, socket};

const PROTOCOL: u32 = 31;
const LEVEL: u32 = 100 + PROTOCOL;
const NODE: u32 = 1;
const ACK_LATE: u32 = 2;
const ACK_NOW: u32 = 3;
const ANY_NODE: u8 = 0x7f;

#[derive(Default)]
#[repr(C)]
pub struct Address {
    family: u16,
    pub priority: u8,
    pub node: u8,
    service: u32,
    pub id: u32,
    interface_index: u32,
}

/// Never waits.
pub struct Socket(Fd);

impl Socket {
    /// Takes the messages of any identifier for `node`. A stock kernel gives `None`.
    pub fn open(interface: &Interface, node: u8) -> Result<Option<Self>> {
        let socket = match socket::open(AF_CAN, SOCK_DGRAM | O_NONBLOCK, PROTOCOL) {
            Err(Errno::INVAL | Errno::PROTONOSUPPORT) => return Ok(None),
            socket => socket?,
        };
        set_option(&socket, LEVEL, NODE, &[u32::from(node)])?;
        let address = Address {
            family: AF_CAN as u16,
            node: ANY_NODE,
            id: u32::MAX,
            interface_index: interface.index(),
            ..Address::default()
        };
        bind(&socket, &address).map(|()| Some(Self(socket)))
    }

    /// Leaves each message's last acknowledgement to [`Self::acknowledge`].
    pub fn acknowledge_late(&self) -> Result<()> {
        set_option(&self.0, LEVEL, ACK_LATE, &[1])
    }

    pub fn acknowledge(&self) {
        // This fails only for a wrong option. A frame that is lost is asked for again.
        let _ = set_option(&self.0, LEVEL, ACK_NOW, &[1]);
    }

    /// Gives a message's length, cut to the buffer's, and where it came from.
    #[inline(always)]
    pub fn receive(&self, buffer: &mut [u8]) -> Result<(usize, Address)> {
        let (mut from, mut size) = (Address::default(), size_of::<Address>() as u32);
        let (from_at, size_at) = (&raw mut from as usize, &raw mut size as usize);
        let arguments = [self.0.0, buffer.as_mut_ptr() as usize, buffer.len(), 0, from_at, size_at];
        // SAFETY: Each pointer goes with its length, and any bytes make a valid address.
        unsafe { socket_call(SocketCall::ReceiveFrom, arguments) }.map(|length| (length, from))
    }

    pub fn fd(&self) -> &Fd {
        &self.0
    }
}
