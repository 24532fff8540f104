//! The navigation, for the GREX computer.

use core::fmt::Write;

use vehicle_wire::Buffer;
use vehicle_wire::decimal::Scaled;

use crate::Pilot;

impl Pilot {
    /// The latest navigation, as a line for the GREX computer.
    pub fn grex_line(&self) -> Buffer {
        let navigation = &self.navigation;
        let mut line = Buffer::default();
        line.push(b"NAV");
        for value in [
            Scaled(navigation.time_ms.into(), 3),
            Scaled(navigation.position.lat.into(), 7),
            Scaled(navigation.position.lon.into(), 7),
            Scaled(navigation.heading_cdeg.into(), 2),
            Scaled(navigation.yaw_rate_cdeg_s.into(), 2),
            Scaled(navigation.north_mm_s.into(), 3),
            Scaled(navigation.east_mm_s.into(), 3),
        ] {
            let _ = write!(line, " {value}");
        }
        [" ", self.mode().name(), "\n"].iter().for_each(|text| line.push(text.as_bytes()));
        line
    }
}
