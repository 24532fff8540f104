//! The Unix socket at which other programs leave their readings.

use vehicle_daemon::{About, Result, SENSOR_SOCKET};
use vehicle_pilot::Pilot;
use vehicle_sys::datagram::Unix;
use vehicle_sys::fs;
use vehicle_sys::io::Fd;
use vehicle_wire::Millis;

use crate::journal::Journal;

pub struct Sensors(Unix);

impl Sensors {
    pub fn open() -> Result<Self> {
        let _ = fs::remove_file(SENSOR_SOCKET);
        Unix::bound(SENSOR_SOCKET).about(SENSOR_SOCKET).map(Self)
    }

    pub fn fd(&self) -> &Fd {
        self.0.fd()
    }

    pub fn receive(&self, pilot: &mut Pilot, journal: &mut Journal, now: Millis) {
        let mut datagram = [0; 128];
        if let Some(reading) =
            self.fd().read(&mut datagram).ok().and_then(|it| pilot.sense(&datagram[..it], now))
        {
            journal.reading(&reading);
        }
    }
}
