//! Raw CAN sockets, for classic frames.

pub mod controller;
pub mod dsor;

use crate::arch::{LAST_STAMP, STAMP_ALL, SocketCall, socket_call};
use crate::interface::Interface;
use crate::io::Fd;
use crate::{Errno, Result, socket, time};
use core::time::Duration;

use linux_raw_sys::net::{AF_CAN, SO_RCVBUFFORCE, SO_RXQ_OVFL, SOCK_RAW, SOL_SOCKET};

const RAW_PROTOCOL: u32 = 1;
const EXTENDED: u32 = 1 << 31;
const REMOTE: u32 = 1 << 30;
const ERROR: u32 = 1 << 29;
const BUS_OFF: u32 = 0x40;
const RAW_LEVEL: u32 = 101;
const FILTER: u32 = 1;
const ERROR_FILTER: u32 = 2;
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

/// Passes the frames whose identifier and flags equal `id` in the bits of `mask`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Filter {
    id: u32,
    mask: u32,
}

impl Filter {
    pub const ALL: Self = Self { id: 0, mask: 0 };

    /// Data frames of one format whose identifier equals `id` in the bits of `mask`.
    pub const fn new(id: u32, mask: u32, extended: bool) -> Self {
        Self {
            id: id & LAST_EXTENDED_ID | if extended { EXTENDED } else { 0 },
            mask: mask & LAST_EXTENDED_ID | EXTENDED | REMOTE,
        }
    }
}

/// A frame as a [stamping](Socket::stamp_all) socket gives it.
pub struct Stamped {
    pub frame: Frame,
    /// On the clock of [`time::now`].
    pub time: Duration,
    /// How many frames the socket has had no room for until then. Old kernels do not tell.
    pub lost: u32,
}

fn set_option<T>(socket: &Fd, level: u32, name: u32, values: &[T]) -> Result<()> {
    let (at, size) = (values.as_ptr() as usize, size_of_val(values));
    let arguments = [socket.0, level as usize, name as usize, at, size, 0];
    // SAFETY: The pointer goes with its length.
    unsafe { socket_call(SocketCall::SetOption, arguments) }.map(drop)
}

fn bind<A>(socket: &Fd, address: &A) -> Result<()> {
    // The kernel stamps frames only after it has once been asked for a stamp.
    let _ = last_arrival(socket);
    let arguments = [socket.0, &raw const *address as usize, size_of::<A>(), 0, 0, 0];
    // SAFETY: The pointer goes with its length.
    unsafe { socket_call(SocketCall::Bind, arguments) }.map(drop)
}

/// When what a CAN socket last gave reached the kernel, on the clock of [`time::now`].
pub fn last_arrival(socket: &Fd) -> Result<Duration> {
    let mut stamp: time::Timespec = [0; 2];
    // SAFETY: The kernel writes one timespec.
    unsafe { syscall!(ioctl, socket.0, LAST_STAMP, &raw mut stamp) }?;
    Ok(time::from_timespec(stamp))
}

/// Lets this many bytes of the kernel's buffers wait in a socket. Only root may.
pub fn set_backlog(socket: &Fd, bytes: u32) -> Result<()> {
    // The kernel doubles the number.
    set_option(socket, SOL_SOCKET, SO_RCVBUFFORCE, &[bytes / 2])
}

pub struct Socket(Fd);

impl Socket {
    /// Opens a socket on one interface, or with `None` one that hears them all but cannot send.
    /// It hears the frames that pass any of the filters.
    pub fn open(interface: Option<&Interface>, filters: &[Filter]) -> Result<Self> {
        let socket = Self(socket::open(AF_CAN, SOCK_RAW, RAW_PROTOCOL)?);
        // Binding first would open the controller's own filter for a moment.
        socket.set_filters(filters)?;
        let interface_index = interface.map_or(0, Interface::index);
        let address = Address { family: AF_CAN as u16, interface_index, ..Address::default() };
        bind(&socket.0, &address).map(|()| socket)
    }

    pub fn set_filters(&self, filters: &[Filter]) -> Result<()> {
        set_option(&self.0, RAW_LEVEL, FILTER, filters)
    }

    /// Asks for an error frame when the controller goes bus-off.
    pub fn hear_bus_off(&self) -> Result<()> {
        set_option(&self.0, RAW_LEVEL, ERROR_FILTER, &[BUS_OFF])
    }

    pub fn hear_all_errors(&self) -> Result<()> {
        set_option(&self.0, RAW_LEVEL, ERROR_FILTER, &[LAST_EXTENDED_ID])
    }

    /// Prepares for [`Self::read_stamped`], and makes the socket one that never waits.
    pub fn stamp_all(&self) -> Result<()> {
        // This came with Linux 2.6.33.
        let _ = set_option(&self.0, SOL_SOCKET, SO_RXQ_OVFL, &[1]);
        set_option(&self.0, SOL_SOCKET, STAMP_ALL, &[1])?;
        self.0.set_blocking(false)
    }

    pub fn read_stamped(&self) -> Result<Stamped> {
        const HEADER_WORDS: usize = 1 + 8 / size_of::<usize>();
        /// The stamp always comes, and then the count unless it is zero. On ARM the kernel aligns
        /// them to a word, though the stamp's fields have two.
        #[derive(Default)]
        #[repr(C, packed(4))]
        struct Control {
            stamp_header: [usize; HEADER_WORDS],
            seconds_and_micros: time::Timespec,
            lost_header: [usize; HEADER_WORDS],
            lost: u32,
        }
        let (mut frame, mut control) = (Frame::default(), Control::default());
        let part = [&raw mut frame as usize, size_of::<Frame>()];
        let (parts, control_at) = (&raw const part as usize, &raw mut control as usize);
        let mut header = [0, 0, parts, 1, control_at, size_of::<Control>(), 0];
        let arguments = [self.0.0, &raw mut header as usize, 0, 0, 0, 0];
        // SAFETY: The array has the layout of a `msghdr`, each pointer in it goes with its length,
        // and any bytes make a valid frame and control block.
        unsafe { socket_call(SocketCall::ReceiveMessage, arguments) }?;
        let [seconds, micros] = control.seconds_and_micros;
        let time = time::from_timespec([seconds, micros * 1000]);
        Ok(Stamped { frame, time, lost: control.lost })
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

    pub fn fd(&self) -> &Fd {
        &self.0
    }
}
