//! Serial lines.

use crate::call::until_nul;
use crate::fs::{self, Access};
use crate::interface::Interface;
use crate::io::Fd;
use crate::{Errno, Result};
use alloc::vec::Vec;
use linux_raw_sys::general::*;
use linux_raw_sys::ioctl::*;
use linux_raw_sys::net::IFNAMSIZ;

/// A speed for which Linux has a code.
#[derive(Clone, Copy)]
pub struct Speed {
    baud: u32,
    code: u32,
}

impl Speed {
    pub fn from_baud(baud: u32) -> Option<Self> {
        const BAUDS: [u32; 10] =
            [1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800];
        const CODES: [u32; 10] =
            [B1200, B2400, B4800, B9600, B19200, B38400, B57600, B115200, B230400, B460800];
        let mut known = BAUDS.iter().zip(CODES);
        known.find_map(|(&known, code)| (known == baud).then_some(Self { baud, code }))
    }

    /// The words for an error that came while a port was set to this speed, or used at it.
    pub fn explain(self, errno: Errno) -> Vec<u8> {
        match errno {
            Errno::RANGE => crate::bytes!("the port cannot run at {} baud", self.baud),
            _ => crate::bytes!("{errno}"),
        }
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
    ///
    /// It fails with `RANGE` if the port cannot run at that speed; see [`Speed::explain`].
    pub fn set_raw(&self, speed: Speed) -> Result<()> {
        self.set_raw_with(speed, 0)
    }

    /// As [`Self::set_raw`], but the port sends only while CTS is on. It fails with `OPNOTSUPP` if
    /// the port cannot do that.
    pub fn set_raw_with_rts_cts(&self, speed: Speed) -> Result<()> {
        self.set_raw_with(speed, CRTSCTS)
    }

    fn set_raw_with(&self, speed: Speed, flow_control: u32) -> Result<()> {
        // SAFETY: The settings are all integers, and are the structure that the request takes.
        unsafe {
            let mut settings: termios = core::mem::zeroed();
            settings.c_iflag = IGNBRK;
            settings.c_cflag = speed.code | flow_control | CS8 | CREAD | CLOCAL;
            settings.c_cc[VMIN as usize] = 1;
            syscall!(ioctl, self.0.0, TCSETS, &raw const settings)?;
        }
        // A driver puts what it can do in place of what it cannot, and reports success.
        let Framing(taken) = self.framing()?;
        if taken & CBAUD != speed.code {
            Err(Errno::RANGE)
        } else if taken & flow_control != flow_control {
            Err(Errno::OPNOTSUPP)
        } else {
            Ok(())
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

    /// Sends every header whole. Left to itself, Linux starts to compress as soon as it hears a
    /// frame that looks compressed. The discipline must be SLIP.
    pub fn keep_headers(&self) -> Result<()> {
        const PLAIN_SLIP: u32 = 0;
        self.request(SIOCSIFENCAP, PLAIN_SLIP).map(drop)
    }

    /// Sends no more bytes a second than this, or with 0 all that the line takes. The discipline
    /// must be SLIP, and the kernel must have kernel/patches/0006-slip-air-rate.patch.
    pub fn set_air_rate(&self, bytes_per_second: u32) -> Result<()> {
        const SIOCSAIRRATE: u32 = SIOCDEVPRIVATE + 15;
        self.request(SIOCSAIRRATE, bytes_per_second).map(drop)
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
