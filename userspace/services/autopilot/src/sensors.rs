//! The Unix socket at which other programs leave their readings.

use core::mem::take;

use vehicle_daemon::{About, Result, SENSOR_SOCKET};
use vehicle_pilot::Input;
use vehicle_sys::datagram::Unix;
use vehicle_sys::fs;
use vehicle_sys::io::Fd;

pub struct Sensors {
    socket: Unix,
    pub is_readable: bool,
    datagram: [u8; 128],
}

impl Sensors {
    pub fn open() -> Result<Self> {
        let _ = fs::remove_file(SENSOR_SOCKET);
        let socket = Unix::bound(SENSOR_SOCKET).about(SENSOR_SOCKET)?;
        Ok(Self { socket, is_readable: false, datagram: [0; _] })
    }

    pub fn fd(&self) -> &Fd {
        self.socket.fd()
    }

    /// One datagram in each turn of the loop, so that a flood cannot hold up the bus.
    pub fn receive(&mut self) -> Option<Input<'_>> {
        if !take(&mut self.is_readable) {
            return None;
        }
        let length = self.socket.fd().read(&mut self.datagram).ok()?;
        Some(Input::Sensor(&self.datagram[..length]))
    }
}
