//! The logged track as GPX 1.1.

use std::io::{Result, Write};

use vehicle_wire::decimal::Scaled;
use vehicle_wire::geo::PER_DEGREE;

use super::cycle::Cycles;
use super::{Logs, utc};

const HEAD: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="vehicle-ground" xmlns="http://www.topografix.com/GPX/1/1">
<trk>
<trkseg>"#;

pub fn write(logs: &Logs, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "{HEAD}")?;
    let (mut cycles, mut has_begun) = (Cycles::default(), false);
    logs.each_row(|row| {
        let Some(cycle) = cycles.take(row) else { return Ok(()) };
        if std::mem::replace(&mut has_begun, true)
            && cycle.step.is_none_or(|step| step.has_clock_jumped)
        {
            writeln!(out, "</trkseg>\n<trkseg>")?;
        }
        // GPX has the date line at -180 only.
        let lon = if cycle.position.lon == 180 * PER_DEGREE {
            -cycle.position.lon
        } else {
            cycle.position.lon
        };
        let [lat, lon] = [cycle.position.lat, lon].map(|it| Scaled(it.into(), 7));
        let time = utc(cycle.time).map(|it| format!("<time>{it}</time>")).unwrap_or_default();
        writeln!(out, r#"<trkpt lat="{lat}" lon="{lon}">{time}</trkpt>"#)
    })?;
    writeln!(out, "</trkseg>\n</trk>\n</gpx>")
}
