//! Sails a short mission in QEMU, with the model behind the second CAN card, and reads the track
//! from the boat's own log.

use std::path::PathBuf;
use std::time::Duration;

use tempfile::TempDir;
use vehicle_link::Mode;
use vehicle_log::read::Log;
use vehicle_wire::decimal::Scaled;
use vehicle_wire::geo::{Chart, Point, Vector};

use crate::boot::{Guest, Machine};
use crate::image::disk::Sparse;
use crate::image::outputs::{self, DISK};
use crate::plan::host::find_program;
use crate::support::{Context, Error, Result, files, shell_quote};

/// A triangle, in metres north and east of the start.
const COURSE: [(f64, f64); 3] = [(30.0, 0.0), (15.0, 25.0), (0.0, 0.0)];
/// How far from a waypoint the boat may pass, beyond its arrival radius.
const LEEWAY_M: f64 = 3.0;
const LAP_LIMIT_S: u32 = 1200;
const HOST_PATIENCE: Duration = Duration::from_secs(900);

/// The names of the critical path's stages, and of the logging after it.
pub const STAGES: [&str; 5] = ["poll", "navigation", "control", "propulsion", "log"];

/// One logged cycle of path following.
pub struct Cycle {
    pub position: Point,
    pub stages_us: [f64; 5],
}

impl Cycle {
    /// From the last navigation frame's receive stamp to the last propulsion write.
    pub fn latency_us(&self) -> f64 {
        self.stages_us[..4].iter().sum()
    }
}

pub struct Trip {
    scratch: TempDir,
    /// The command that makes the model's program an operator.
    operator: String,
    chart: Chart,
    arrival_radius_m: f64,
    log_offset: u64,
}

impl Trip {
    /// Starts a guest with the model and a new disk.
    pub fn start(machine: &Machine<'_>) -> Result<(Self, Guest)> {
        let (vehicle, mut machine) = (machine.vehicle, machine.clone());
        let (autopilot, model) = vehicle.simulation()?;
        let log_start_mb = vehicle.log_start_mb().filter(|_| vehicle.log_device.is_some());
        let log_start_mb = log_start_mb
            .ok_or_else(|| Error::new("the track is read from /log, and this vehicle has none"))?;
        let start =
            model.with_settings(|it| it.points("start"))?.first().copied().unwrap_or_default();
        let chart = Chart::around(start);
        let waypoints = COURSE.map(|(north, east)| chart.point(Vector { north, east }));
        let waypoints = waypoints
            .map(|it| format!("{}:{}", Scaled(it.lat.into(), 7), Scaled(it.lon.into(), 7)));
        let port = vehicle.port("console").unwrap_or_default();
        let trip = Self {
            scratch: tempfile::tempdir().context("cannot make a temporary folder")?,
            operator: format!(
                "{} mission={} console_port={port}",
                shell_quote(&model.command[0]),
                waypoints.join(",")
            ),
            chart,
            arrival_radius_m: autopilot.with_settings(|it| it.decimal("arrival_radius_m"))?,
            log_offset: u64::from(log_start_mb) << 20,
        };
        machine
            .copy_card(&Sparse::load(&outputs::require(&machine.outputs, DISK)?)?, &trip.disk())?;
        machine.disk = Some(trip.disk());
        super::add_model(&mut machine, trip.scratch.path())?;
        machine.counts_instructions = true;
        Ok((trip, machine.start(machine.command("stdio"))?))
    }

    fn disk(&self) -> PathBuf {
        self.scratch.path().join(DISK)
    }

    /// Sails laps for at least this many of the guest's seconds, and then shuts the guest down.
    pub fn sail(&self, guest: &mut Guest, least_s: u32) -> Result<Vec<Cycle>> {
        let command = format!(
            "nice -n 10 {} least_s={least_s} most_s={}",
            self.operator,
            least_s + LAP_LIMIT_S
        );
        let answer = guest.run(&command, HOST_PATIENCE)?;
        if answer.status != 0 {
            return Err(
                Error::new(answer.output.trim()).note("the boat starts at `services.model.start`")
            );
        }
        guest.type_text("reboot\n")?;
        guest.wait_for_exit(Some(HOST_PATIENCE))?;
        self.read_log()
    }

    fn read_log(&self) -> Result<Vec<Cycle>> {
        let copy = self.scratch.path().join("log");
        files::create_folder(&copy)?;
        let debugfs = find_program("debugfs").unwrap_or_else(|| "debugfs".into());
        let dump =
            duct::cmd!(debugfs, "-R", "rdump / log", format!("{DISK}?offset={}", self.log_offset));
        dump.dir(self.scratch.path())
            .stdout_null()
            .stderr_null()
            .run()
            .context("cannot read the guest's /log")?;
        let mut cycles = Vec::new();
        for name in files::list(&copy)? {
            let Ok(log) = Log::open(files::read(&copy.join(name))?) else { continue };
            let is_sailing = |row: &vehicle_log::read::Row<'_>| {
                row.schema.name == "cycle"
                    && row.number("mode") == Some(f64::from(Mode::Path as u8))
            };
            cycles.extend(log.rows().filter(is_sailing).filter_map(|row| {
                let position = Point::from_degrees(row.number("lat")?, row.number("lon")?)?;
                let stages_us =
                    STAGES.map(|stage| row.number(&format!("{stage}_us")).unwrap_or(0.0));
                Some(Cycle { position, stages_us })
            }));
        }
        Ok(cycles)
    }

    /// Checks that a track passes the waypoints in order, and sums it up.
    pub fn judge(&self, track: &[Cycle]) -> Result<String> {
        let mut rest = track.iter().map(|cycle| self.chart.offset(cycle.position));
        let reach = self.arrival_radius_m + LEEWAY_M;
        for (number, (north, east)) in (1..).zip(COURSE) {
            if !rest.any(|at| (at - Vector { north, east }).length() <= reach) {
                let cycles = track.len();
                return Err(Error::new(format!(
                    "in {cycles} logged cycles the boat is never within {reach} m of waypoint {number}"
                )));
            }
        }
        Ok(format!("the log has {} cycles, past all {} waypoints", track.len(), COURSE.len()))
    }
}
