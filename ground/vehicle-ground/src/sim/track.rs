//! What the boat truly did: the track file, and the figures of the summary.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use vehicle_support::{Context, Result};
use vehicle_wire::Millis;
use vehicle_wire::decimal::Scaled;
use vehicle_wire::geo::{self, Point};

use super::course::Stretch;
use super::summary::Summary;
use crate::output;

/// The boat's true state in one cycle.
#[derive(Clone, Copy, Default)]
pub struct Truth {
    pub position: Point,
    pub heading: f64,
    pub speed: f64,
}

#[derive(Default)]
pub struct Track {
    file: Option<(PathBuf, BufWriter<File>)>,
    pub(super) summary: Summary,
}

impl Track {
    pub fn create(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let mut file = output::create(path, inputs)?;
        writeln!(file, "time,lat,lon,heading,speed,port,starboard").cannot("write", path)?;
        Ok(Self { file: Some((path.to_owned(), file)), ..Self::default() })
    }

    /// `thrust` is in shares of full, and `leg` is what the boat should be on.
    pub fn record(
        &mut self,
        time: Millis,
        truth: Truth,
        thrust: [f64; 2],
        leg: Option<[Point; 2]>,
    ) -> Result<()> {
        self.record_on(time, truth, thrust, leg.map(|[from, to]| Stretch { from, to, sweep: 0.0 }))
    }

    /// The same, for a leg that may be an arc.
    pub(super) fn record_on(
        &mut self,
        time: Millis,
        truth: Truth,
        thrust: [f64; 2],
        leg: Option<Stretch>,
    ) -> Result<()> {
        let error = leg.and_then(|leg| leg.cross_track(truth.position));
        self.summary.add_cycle(time, truth.speed, thrust, error);
        let Some((path, file)) = &mut self.file else { return Ok(()) };
        let [port, starboard] = thrust.map(|share| Scaled(geo::round(share * 1e4).into(), 2));
        writeln!(
            file,
            "{},{},{},{},{},{port},{starboard}",
            Scaled(time as i64 / 100, 1),
            Scaled(truth.position.lat.into(), 7),
            Scaled(truth.position.lon.into(), 7),
            Scaled(geo::to_centidegrees(truth.heading).into(), 2),
            Scaled(geo::round(truth.speed * 1e3).into(), 3),
        )
        .cannot("write", path)
    }

    pub fn flush(&mut self) -> Result<()> {
        self.file.as_mut().map_or(Ok(()), |(path, file)| file.flush().cannot("write", path))
    }

    pub fn summary(&self, real_s: f64) -> String {
        self.summary.text(real_s)
    }
}
