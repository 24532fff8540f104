//! Raw CAN sockets, for classic frames.

use crate::arch::{SocketCall, socket_call};
use crate::interface::Interface;
use crate::io::Fd;
use crate::{Errno, Result, socket, time};
use core::time::Duration;

use linux_raw_sys::net::{AF_CAN, SIOCGSTAMPNS_OLD, SOCK_RAW};

const RAW_PROTOCOL: u32 = 1;
const EXTENDED: u32 = 1 << 31;
const REMOTE: u32 = 1 << 30;
const ERROR: u32 = 1 << 29;
const BUS_OFF: u32 = 0x40;
const RAW_LEVEL: usize = 101;
const FILTER: usize = 1;
const ERROR_FILTER: usize = 2;
const LAST_STANDARD_ID: u32 = 0x7ff;
const LAST_EXTENDED_ID: u32 = 0x1fff_ffff;

/// A frame, laid out as the kernel's `can_frame`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(8))]
pub struct Frame {
    id_and_flags: u32,
    length: u8,
    padding: [u8; 3],
    data: [u8; 8],
}

impl Frame {
    /// A data frame, or `None` if the identifier or the data does not fit.
    pub fn new(id: u32, extended: bool, data: &[u8]) -> Option<Self> {
        let (last, flag) =
            if extended { (LAST_EXTENDED_ID, EXTENDED) } else { (LAST_STANDARD_ID, 0) };
        let mut frame =
            Self { id_and_flags: id | flag, length: data.len() as u8, ..Self::default() };
        frame.data.get_mut(..data.len())?.copy_from_slice(data);
        (id <= last).then_some(frame)
    }

    /// An extended data frame from the first `length` bytes, with no copying of slices.
    #[inline(always)]
    pub fn extended(id: u32, length: u8, data: [u8; 8]) -> Self {
        Self { id_and_flags: id & LAST_EXTENDED_ID | EXTENDED, length, padding: [0; 3], data }
    }

    /// A request for `length` bytes, or `None` if the identifier or the length does not fit.
    pub fn remote(id: u32, extended: bool, length: usize) -> Option<Self> {
        let mut frame = Self::new(id, extended, [0; 8].get(..length)?)?;
        frame.id_and_flags |= REMOTE;
        Some(frame)
    }

    pub fn id(&self) -> u32 {
        self.id_and_flags & LAST_EXTENDED_ID
    }

    pub fn is_extended(&self) -> bool {
        self.id_and_flags & EXTENDED != 0
    }

    pub fn is_remote(&self) -> bool {
        self.id_and_flags & REMOTE != 0
    }

    /// Whether this is the driver's news of a fault, and no frame from the bus.
    pub fn is_error(&self) -> bool {
        self.id_and_flags & ERROR != 0
    }

    /// The data, with no copying of slices. What lies beyond the length means nothing.
    #[inline(always)]
    pub fn length_and_bytes(&self) -> (u8, [u8; 8]) {
        (self.length, self.data)
    }

    /// The data. Of a remote request, only its length means anything.
    pub fn data(&self) -> &[u8] {
        &self.data[..usize::from(self.length).min(8)]
    }
}

/// A `sockaddr_can`, at the size it has had since it last grew.
#[derive(Default)]
#[repr(C)]
struct Address {
    family: u16,
    interface_index: u32,
    other_protocols: [u32; 4],
}

pub struct Socket(Fd);

impl Socket {
    /// Opens a socket on one interface, or with `None` one that hears them all but cannot send.
    pub fn open(interface: Option<&Interface>) -> Result<Self> {
        let socket = Self(socket::open(AF_CAN, SOCK_RAW, RAW_PROTOCOL)?);
        // The kernel stamps frames only after it has once been asked for a stamp.
        let _ = socket.last_arrival();
        let interface_index = interface.map_or(0, Interface::index);
        let address = Address { family: AF_CAN as u16, interface_index, ..Address::default() };
        let arguments = [socket.0.0, &raw const address as usize, size_of::<Address>(), 0, 0, 0];
        // SAFETY: The pointer goes with its length.
        unsafe { socket_call(SocketCall::Bind, arguments) }?;
        Ok(socket)
    }

    fn set(&self, option: usize, words: &[u32]) -> Result<()> {
        let arguments =
            [self.0.0, RAW_LEVEL, option, words.as_ptr() as usize, size_of_val(words), 0];
        // SAFETY: The pointer goes with its length.
        unsafe { socket_call(SocketCall::SetOption, arguments) }.map(drop)
    }

    /// Hears only extended data frames whose identifier equals `id` in the bits of `mask`.
    pub fn accept_only(&self, id: u32, mask: u32) -> Result<()> {
        self.set(FILTER, &[id | EXTENDED, mask | EXTENDED | REMOTE])
    }

    /// Asks for an error frame when the controller goes bus-off.
    pub fn hear_bus_off(&self) -> Result<()> {
        self.set(ERROR_FILTER, &[BUS_OFF])
    }

    pub fn read(&self) -> Result<Frame> {
        let mut frame = Frame::default();
        // SAFETY: The pointer goes with its length, and any bytes make a valid frame.
        unsafe { syscall!(read, self.0.0, &raw mut frame, size_of::<Frame>()) }.map(|_| frame)
    }

    pub fn send(&self, frame: &Frame) -> Result<()> {
        // SAFETY: The pointer goes with its length.
        unsafe { syscall!(write, self.0.0, &raw const *frame, size_of::<Frame>()) }.map(drop)
    }

    /// Waits for a frame, and returns it with the index of its interface.
    pub fn receive(&self) -> Result<(Frame, u32)> {
        let (mut frame, mut from) = (Frame::default(), Address::default());
        let mut from_size = size_of::<Address>() as u32;
        let (address, size) = (&raw mut from as usize, &raw mut from_size as usize);
        let arguments = [self.0.0, &raw mut frame as usize, size_of::<Frame>(), 0, address, size];
        // SAFETY: Each pointer goes with its length, and any bytes make a valid frame and address.
        if unsafe { socket_call(SocketCall::ReceiveFrom, arguments) }? != size_of::<Frame>() {
            return Err(Errno::IO);
        }
        Ok((frame, from.interface_index))
    }

    /// When the frame last received reached the kernel, on the clock of [`time::now`].
    pub fn last_arrival(&self) -> Result<Duration> {
        let mut stamp: time::Timespec = [0; 2];
        // SAFETY: The kernel writes one timespec.
        unsafe { syscall!(ioctl, self.0.0, SIOCGSTAMPNS_OLD, &raw mut stamp) }?;
        Ok(time::from_timespec(stamp))
    }

    pub fn fd(&self) -> &Fd {
        &self.0
    }
}
