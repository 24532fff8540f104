//! Picks the stretches of a log that a hull can be fitted to.

use vehicle_log::read::Row;
use vehicle_support::{Context, Error, Result};
use vehicle_wire::geo::Vector;

use crate::logs::Logs;
use crate::output::note;
use crate::words::count;

/// Samples that lie further apart have a restart or lost navigation between them.
const GAP_S: f64 = 1.1;
/// A boat that has had no thrust for longer may be moored, towed or ashore.
const COAST_S: f64 = 5.0;
const MIN_STRETCH_S: f64 = 5.0;
const MAX_STRETCH_S: f64 = 60.0;
const MIN_TOTAL_S: f64 = 45.0;
/// This bounds the time that a fit takes.
const MAX_SAMPLES: usize = 4000;
/// The boat must turn by this much to each side, not counting slower rates, which may be noise.
const MIN_TURN: f64 = 60f64.to_radians();
const MIN_TURN_RATE: f64 = 3f64.to_radians();

pub const ADVICE: &str = "`vehicle-ground drive NAME manoeuvre` sails a course that suits tuning";

/// What the sensors said, in SI units, and the shares of full thrust that answered it.
#[derive(Clone, Copy)]
pub struct Sample {
    pub time: f64,
    pub heading: f64,
    pub yaw_rate: f64,
    pub velocity: Vector,
    pub thrust: [f64; 2],
}

/// Samples in order, with no gap between them.
pub type Stretch = Vec<Sample>;

impl Sample {
    fn read(row: &Row<'_>) -> Option<Self> {
        let share = |side| Some((row.number(side)? / 100.0).clamp(-1.0, 1.0));
        Some(Self {
            time: row.number("uptime").or_else(|| row.number("time"))?,
            heading: row.number("heading")?.to_radians(),
            yaw_rate: row.number("yaw_rate")?.to_radians(),
            velocity: Vector { north: row.number("north_m_s")?, east: row.number("east_m_s")? },
            thrust: [share("port")?, share("starboard")?],
        })
    }
}

pub fn seconds(stretch: &[Sample]) -> f64 {
    stretch.last().map_or(0.0, |last| last.time - stretch[0].time)
}

pub fn total_seconds(stretches: &[Stretch]) -> f64 {
    stretches.iter().map(|stretch| seconds(stretch)).fold(0.0, |sum, seconds| sum + seconds)
}

/// The radians that the boat turns to port and to starboard.
fn turns(stretch: &[Sample]) -> [f64; 2] {
    let mut turns = [0.0; 2];
    for pair in stretch.windows(2).filter(|pair| pair[1].yaw_rate.abs() > MIN_TURN_RATE) {
        let turn = pair[1].yaw_rate * (pair[1].time - pair[0].time);
        turns[usize::from(turn > 0.0)] += turn.abs();
    }
    turns
}

#[derive(Default)]
struct Collector {
    kept: Vec<Stretch>,
    open: Stretch,
    last_time: Option<f64>,
    last_driven: Option<f64>,
    gaps: usize,
    restarts: usize,
    has_left_out: bool,
}

impl Collector {
    fn take(&mut self, sample: Sample) {
        let step = self.last_time.replace(sample.time).map(|last| sample.time - last);
        if step == Some(0.0) {
            self.open.pop();
        } else if let Some(step) = step.filter(|step| !(0.0..=GAP_S).contains(step)) {
            self.restarts += usize::from(step < 0.0);
            self.gaps += usize::from(step > 0.0);
            self.last_driven = None;
            self.close();
        }
        if sample.thrust != [0.0; 2] {
            self.last_driven = Some(sample.time);
        }
        let is_sailing = self.last_driven.is_some_and(|time| sample.time - time <= COAST_S);
        if !is_sailing || seconds(&self.open) >= MAX_STRETCH_S || self.open.len() >= MAX_SAMPLES / 2
        {
            self.close();
        }
        if is_sailing {
            self.open.push(sample);
        }
    }

    /// Keeps the open stretch, and drops those that turn least if there are then too many.
    fn close(&mut self) {
        let stretch = std::mem::take(&mut self.open);
        if seconds(&stretch) < MIN_STRETCH_S {
            return;
        }
        self.kept.push(stretch);
        while self.kept.iter().map(Vec::len).sum::<usize>() > MAX_SAMPLES {
            let turning = self.kept.iter().map(|stretch| turns(stretch).iter().sum::<f64>());
            let least = turning.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
            self.kept.remove(least.map_or(0, |(index, _)| index));
            self.has_left_out = true;
        }
    }
}

fn check(stretches: &[Stretch]) -> Result<()> {
    let total = total_seconds(stretches);
    if total < MIN_TOTAL_S {
        return Err(Error::new(format!(
            "the log is too short: it has {total:.0} s under thrust with at least one sample a \
             second, and a fit needs {MIN_TOTAL_S} s"
        )));
    }
    let [port, starboard] =
        [0, 1].map(|side| stretches.iter().map(|stretch| turns(stretch)[side]).sum::<f64>());
    if port.min(starboard) < MIN_TURN {
        let [port, starboard, least] = [port, starboard, MIN_TURN].map(f64::to_degrees);
        return Err(Error::new(format!(
            "the log has too little turning: {port:.0}° to port and {starboard:.0}° to starboard, \
             and a fit needs {least:.0}° to each side"
        )));
    }
    Ok(())
}

/// The stretches under way. The user is told of what is left out.
pub fn read(logs: &Logs) -> Result<Vec<Stretch>> {
    logs.fields("cycle")?;
    let mut collector = Collector::default();
    logs.each_row(|row| {
        if let Some(sample) = (row.schema.name == "cycle").then(|| Sample::read(row)).flatten() {
            collector.take(sample);
        }
        Ok(())
    })
    .context("cannot read the logs")?;
    collector.close();
    let Collector { kept, gaps, restarts, has_left_out, .. } = collector;
    if gaps > 0 {
        note(&format!("the log has {}; the fit goes on after each", count(gaps, "gap")));
    }
    if restarts > 0 {
        let runs = restarts + 1;
        note(&format!("the log has {runs} runs; the fit takes one load and one weather for all"));
    }
    if has_left_out {
        let total = total_seconds(&kept);
        note(&format!("the log is long; the fit uses the {total:.0} s with the most turning"));
    }
    check(&kept).map_err(|error| error.note(ADVICE))?;
    Ok(kept)
}
