//! Serial lines.

use crate::Result;
use crate::call::until_nul;
use crate::fs::{self, Access};
use crate::interface::Interface;
use crate::io::Fd;
use linux_raw_sys::general::*;
use linux_raw_sys::ioctl::*;
use linux_raw_sys::net::IFNAMSIZ;

/// A speed for which Linux has a code.
#[derive(Clone, Copy)]
pub struct Speed(u32);

impl Speed {
    pub fn from_baud(baud: u32) -> Option<Self> {
        const BAUDS: [u32; 10] =
            [1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800];
        const CODES: [u32; 10] =
            [B1200, B2400, B4800, B9600, B19200, B38400, B57600, B115200, B230400, B460800];
        BAUDS.iter().zip(CODES).find_map(|(&known, code)| (known == baud).then_some(Self(code)))
    }
}

/// What the kernel does with a port's bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Discipline(u32);

impl Discipline {
    pub const TERMINAL: Self = Self(0);
    pub const SLIP: Self = Self(1);
}

/// A port's speed, framing and flow control, for telling whether they have changed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Framing(u32);

/// An open port. After a hang-up, every request fails with `IO`.
pub struct Port(Fd);

impl Port {
    /// For reading and polling.
    pub fn fd(&self) -> &Fd {
        &self.0
    }

    pub fn open(path: &[u8]) -> Result<Self> {
        fs::open(path, Access::Terminal).map(Self)
    }

    /// Makes a request that reads or writes one integer.
    fn request(&self, code: u32, mut value: u32) -> Result<u32> {
        // SAFETY: Every caller names a request that takes a pointer to 32 bits.
        unsafe { syscall!(ioctl, self.0.0, code, &raw mut value) }.map(|_| value)
    }

    /// Sets 8N1 with no flow control, echo or translation. Losing the carrier does not hang the
    /// port up, and closing the port does not drop DTR.
    pub fn set_raw(&self, speed: Speed) -> Result<()> {
        // SAFETY: The settings are all integers, and are the structure that the request takes.
        unsafe {
            let mut settings: termios = core::mem::zeroed();
            settings.c_iflag = IGNBRK;
            settings.c_cflag = speed.0 | CS8 | CREAD | CLOCAL;
            settings.c_cc[VMIN as usize] = 1;
            syscall!(ioctl, self.0.0, TCSETS, &raw const settings).map(drop)
        }
    }

    pub fn framing(&self) -> Result<Framing> {
        // SAFETY: The settings are all integers, and are the structure that the request takes.
        unsafe {
            let mut settings: termios = core::mem::zeroed();
            syscall!(ioctl, self.0.0, TCGETS, &raw mut settings)?;
            Ok(Framing(settings.c_cflag))
        }
    }

    pub fn discipline(&self) -> Result<Discipline> {
        self.request(TIOCGETD, 0).map(Discipline)
    }

    pub fn set_discipline(&self, discipline: Discipline) -> Result<()> {
        self.request(TIOCSETD, discipline.0).map(drop)
    }

    /// Turns on Van Jacobson's header compression. The discipline must be SLIP.
    pub fn compress_headers(&self) -> Result<()> {
        const CSLIP: u32 = 1;
        self.request(SIOCSIFENCAP, CSLIP).map(drop)
    }

    /// The interface that the SLIP discipline made for this port.
    pub fn interface(&self) -> Result<Interface> {
        let mut name = [0u8; IFNAMSIZ as usize];
        // SAFETY: The kernel writes one interface's name.
        unsafe { syscall!(ioctl, self.0.0, SIOCGIFNAME, &raw mut name) }?;
        Interface::by_name(until_nul(&name))
    }

    pub fn has_carrier(&self) -> Result<bool> {
        self.request(TIOCMGET, 0).map(|lines| lines & TIOCM_CAR != 0)
    }
}
