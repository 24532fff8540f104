//! Gives a log's thrust to a model, and sets what the model does beside what the boat did.

use vehicle_model::{Hull, Particulars, Weather};
use vehicle_wire::geo::{Point, Vector};

use super::samples::{Sample, Stretch};
use super::waves::Notch;

/// The simulator's step, so that it sails a fitted hull just as the fit did.
const STEP_S: f64 = 0.05;
/// The model runs by itself for this long, and then starts again from the measurements. Many hulls
/// are directionally unstable at speed, and even their true model would soon go another way.
pub const SEGMENT_S: f64 = 2.0;
/// How soon the observer follows the measured surge, sway and rate of turn.
const OBSERVER_S: [f64; 3] = [0.5, 5.0, 0.1];
const OBSERVER_IN_WAVES_S: [f64; 3] = [2.0, 5.0, 1.5];
/// The thrust before a stretch is not known, so its start is not compared.
const LEAD_IN_S: f64 = 1.5;

/// All that a fit finds.
#[derive(Clone)]
pub struct Model {
    pub particulars: Particulars,
    /// From a command until the sensors begin to show its effect.
    pub delay_s: f64,
    pub weather: Weather,
    pub compass_bias: f64,
    pub wave_period_s: Option<f64>,
}

/// Surge and sway through the water, and the rate of turn.
pub struct Comparison {
    /// Since the start of the log, without gaps.
    pub time: f64,
    pub measured: [f64; 3],
    pub modelled: [f64; 3],
    /// Their difference, without the waves.
    pub error: [f64; 3],
}

impl Model {
    fn measure(&self, sample: &Sample) -> [f64; 3] {
        let bow = Vector::towards(sample.heading - self.compass_bias, 1.0);
        let through_water = sample.velocity - self.weather.current;
        [through_water.along(bow), through_water.across(bow), sample.yaw_rate]
    }

    /// One comparison for each sample after a lead-in, whatever the model is.
    pub fn compare(&self, stretches: &[Stretch]) -> Vec<Comparison> {
        let mut comparisons: Vec<Comparison> = Vec::new();
        for stretch in stretches {
            let origin = stretch[0].time - comparisons.last().map_or(0.0, |last| last.time);
            self.follow(stretch, origin, &mut comparisons);
        }
        comparisons
    }

    fn follow(&self, stretch: &[Sample], origin: f64, comparisons: &mut Vec<Comparison>) {
        let new_hull = || Hull::new(self.particulars.clone(), self.weather, Point::default(), 0.0);
        // Each segment starts from an observer's state. From a raw sample, an unstable hull would
        // make a false turn of the noise, and the fit would prefer a hull that is too stable.
        let (mut hull, mut observer) = (new_hull(), new_hull());
        let mut commands = Commands { samples: stretch };
        let mut segment_end = f64::MIN;
        let mut notches = [[self.wave_period_s.map(Notch::new); 3]; 2];
        let lags = if self.wave_period_s.is_some() { OBSERVER_IN_WAVES_S } else { OBSERVER_S };
        observer.motion = self.measure(&stretch[0]);
        for pair in stretch.windows(2) {
            let (from, to) = (pair[0].time, pair[1].time);
            let is_leading_in = from < stretch[0].time + LEAD_IN_S;
            observer.heading = pair[0].heading - self.compass_bias;
            if is_leading_in || from >= segment_end {
                hull.motion = observer.motion;
                hull.heading = observer.heading;
                segment_end = from + SEGMENT_S - STEP_S;
            }
            let steps = ((to - from) / STEP_S).round().max(1.0);
            let step_s = (to - from) / steps;
            for step in 0..steps as u32 {
                // Late sensors show a boat that seems to get its commands late.
                let start = from + f64::from(step) * step_s - self.delay_s;
                let demand = commands.mean(start, start + step_s);
                hull.advance(demand, step_s);
                observer.advance(demand, step_s);
            }
            let measured = self.measure(&pair[1]);
            let seconds = to - from;
            let innovation = difference(measured, observer.motion, &mut notches[0], seconds);
            for (axis, speed) in observer.motion.iter_mut().enumerate() {
                *speed += innovation[axis] * seconds / (lags[axis] + seconds);
            }
            let (time, modelled) = (to - origin, hull.motion);
            let error = difference(measured, modelled, &mut notches[1], seconds);
            if !is_leading_in {
                comparisons.push(Comparison { time, measured, modelled, error });
            }
        }
    }
}

fn difference(
    measured: [f64; 3],
    modelled: [f64; 3],
    notches: &mut [Option<Notch>; 3],
    seconds: f64,
) -> [f64; 3] {
    [0, 1, 2].map(|axis| {
        let error = measured[axis] - modelled[axis];
        notches[axis].as_mut().map_or(error, |notch| notch.filter(error, seconds))
    })
}

/// The commands that are not yet past. Each holds until the next.
struct Commands<'a> {
    samples: &'a [Sample],
}

impl Commands<'_> {
    /// A mean changes smoothly with the delay, which the least squares needs.
    fn mean(&mut self, start: f64, end: f64) -> [f64; 2] {
        let (mut sum, mut time) = ([0.0; 2], start);
        loop {
            let until = self.samples.get(1).map_or(end, |next| next.time.min(end));
            if until > time {
                sum[0] += self.samples[0].thrust[0] * (until - time);
                sum[1] += self.samples[0].thrust[1] * (until - time);
                time = until;
            }
            if until >= end {
                return [sum[0] / (end - start), sum[1] / (end - start)];
            }
            self.samples = &self.samples[1..];
        }
    }
}
