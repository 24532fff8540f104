//! What the boat truly did: the track file, and the figures of the summary.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use vehicle_model::PERIOD_MS;
use vehicle_support::{Context, Result};
use vehicle_wire::Millis;
use vehicle_wire::decimal::Scaled;
use vehicle_wire::geo::{self, Chart, Point};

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
    time: Millis,
    distance_m: f64,
    cycles_on_legs: u64,
    squared_errors: f64,
    worst_error_m: f64,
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
        self.time = time;
        self.distance_m += truth.speed * PERIOD_MS as f64 / 1000.0;
        if let Some([from, to]) = leg.filter(|[from, to]| from != to) {
            let chart = Chart::around(truth.position);
            let line = chart.offset(to) - chart.offset(from);
            let error = chart.offset(to).across(line).abs() / line.length();
            self.cycles_on_legs += 1;
            self.squared_errors += error * error;
            self.worst_error_m = self.worst_error_m.max(error);
        }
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
        let seconds = self.time as f64 / 1000.0;
        let mut text =
            format!("simulated    {seconds:.1} s\ndistance     {:.1} m\n", self.distance_m);
        if self.cycles_on_legs > 0 {
            let rms = (self.squared_errors / self.cycles_on_legs as f64).sqrt();
            text += &format!("cross-track  {rms:.2} m RMS, {:.2} m at worst\n", self.worst_error_m);
        }
        text + &format!("speed-up     {:.0} x real time", seconds / real_s.max(1e-6))
    }
}
