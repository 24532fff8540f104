//! The estimate: where the boat is, how it moves, and how the water does.
//!
//! It is one Kalman filter in three stages, each of which feeds the next: heading, velocity and
//! position. Only the first lies between a reading and its thrust.

mod heading;
mod intake;
mod kalman;
mod position;
mod timing;
mod velocity;

use vehicle_wire::Millis;
use vehicle_wire::geo::{Chart, Point, Vector};

pub use intake::Observation;
pub use kalman::smooth;

use crate::Options;
use heading::Heading;
use position::Position;
use timing::{Arrivals, Clock};
use velocity::Velocity;

/// The models hold for steps of up to this length.
const LONGEST_STEP_S: f64 = 0.25;
/// How long a compass or a GPS may contradict the rest before the filter gives in to it.
const COMPASS_PATIENCE_S: f64 = 2.0;
const FIX_PATIENCE_S: f64 = 10.0;
/// A boat that lies idle may have been carried.
const IDLE_PATIENCE_S: f64 = 2.0;
/// A fix, and a velocity, count as fresh for this long.
const FRESH_S: f64 = 1.5;
/// Above this speed, a fix that repeats the last is an old one.
const MOVING_M_S: f64 = 0.15;

/// The estimate in SI units and radians.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Motion {
    pub position: Point,
    /// The standard deviation of the position's error, as far as the readings show it.
    pub accuracy_m: f64,
    /// From true north, without the waves.
    pub heading: f64,
    /// Along the heading, one metre long.
    pub bow: Vector,
    pub yaw_rate: f64,
    /// Over the ground.
    pub velocity: Vector,
    /// With the leeway that the wind causes.
    pub current: Vector,
    /// What the compass reads beyond the true heading.
    pub compass_bias: f64,
    /// Whether the position rests on a fresh fix, and not on dead reckoning.
    pub has_fix: bool,
}

/// What has become of one kind of reading lately. The times are in seconds.
#[derive(Default)]
pub struct Channel<T> {
    last: Option<T>,
    /// The last that the filter took.
    believed: Option<T>,
    since_believed: f64,
    /// For how long the readings have been rejected, and for how long exactly the same.
    doubted_s: f64,
    pub still_s: f64,
    since_heard: f64,
}

impl<T: Copy + PartialEq> Channel<T> {
    fn pass(&mut self, seconds: f64) {
        self.since_believed += seconds;
        self.since_heard += seconds;
    }

    /// Gives the time since the last reading.
    fn hear(&mut self, value: T) -> f64 {
        let period = core::mem::take(&mut self.since_heard);
        self.still_s =
            if self.last.replace(value) == Some(value) { self.still_s + period } else { 0.0 };
        period.clamp(0.02, 1.0)
    }

    /// Tells whether the readings have now been rejected for longer than `patience`.
    fn judge(&mut self, is_believed: bool, period: f64, patience: f64) -> bool {
        self.doubted_s += period;
        let is_overruled = !is_believed && self.doubted_s > patience;
        if is_believed || is_overruled {
            self.believed = self.last;
            self.since_believed = 0.0;
            self.doubted_s = 0.0;
        }
        is_overruled
    }
}

pub struct Estimate {
    pub motion: Motion,
    pub heading: Heading,
    pub velocity: Velocity,
    pub position: Position,
    pub compass: Channel<f64>,
    pub fixes: Channel<Point>,
    ground: Channel<Vector>,
    /// Set when a sensor has contradicted the rest for so long that the filter gave in.
    pub has_given_in: bool,
    /// The last step, and whether a part of it is still to be done. It is filled in place, since
    /// copying it would lengthen the critical path.
    step: Step,
    is_unfinished: bool,
    /// For a GPS that gives no velocity: an earlier fix, and how long ago it came.
    earlier_fix: Option<(Point, f64)>,
    clock: Clock,
    fix_arrivals: Arrivals,
    heading_arrivals: Arrivals,
    /// Until this moment some sensor counts as alive, even if it has no fix.
    heard_until: Millis,
}

#[derive(Clone, Copy, Default)]
struct Step {
    seconds: f64,
    /// The speed through the water that the thrust would give in the end.
    driven: f64,
    is_under_way: bool,
    observation: Observation,
}

impl Estimate {
    pub fn new() -> Self {
        Self {
            motion: Motion::default(),
            heading: Heading::new(),
            velocity: Velocity::new(),
            position: Position::new(Point::default()),
            compass: Channel::default(),
            fixes: Channel::default(),
            ground: Channel::default(),
            has_given_in: false,
            step: Step::default(),
            is_unfinished: false,
            earlier_fix: None,
            clock: Clock::default(),
            fix_arrivals: Arrivals::default(),
            heading_arrivals: Arrivals::default(),
            heard_until: 0,
        }
    }

    /// Navigation counts as lost from this moment.
    fn valid_until(&self) -> Millis {
        self.fix_arrivals.until.min(self.heading_arrivals.until)
    }

    pub fn is_lost(&self, now: Millis) -> bool {
        now >= self.valid_until()
    }

    /// Whether navigation has been lost for too long to be bridged.
    pub fn is_given_up(&self, now: Millis, options: &Options) -> bool {
        self.is_lost(now)
            && now >= self.valid_until() + (options.bridge_s * 1000.0) as u32 as Millis
    }

    pub fn is_silent(&self, now: Millis) -> bool {
        self.is_lost(now) && now >= self.heard_until
    }

    /// The time of the last step.
    pub fn now(&self) -> Millis {
        self.clock.moved
    }

    /// Centred on the boat.
    pub fn chart(&self) -> Chart {
        self.position.chart()
    }

    /// Starts from the last readings, and keeps only what was learnt under way. So what the boat
    /// does depends on nothing that a recording of its run could lack.
    #[inline(never)]
    pub fn restart(&mut self) {
        let compass = self.compass.believed.unwrap_or_default();
        self.heading.restart(compass);
        self.velocity.restart(self.ground.last.unwrap_or_default(), compass);
        self.position = Position::new(self.fixes.believed.unwrap_or_default());
        self.has_given_in = false;
        self.publish();
    }

    /// The urgent part of a step. `effort` is the differential thrust since the last.
    fn begin(&mut self, effort: f64, options: &Options) {
        let (mut left, Observation { heading, yaw_rate, age_s, .. }) =
            (self.step.seconds, self.step.observation);
        self.compass.pass(left);
        while left > LONGEST_STEP_S {
            left -= LONGEST_STEP_S;
            self.heading.predict(LONGEST_STEP_S, effort, options);
            self.heading.spread(LONGEST_STEP_S, false, options);
        }
        self.heading.predict(left, effort, options);
        let mut period = self.step.seconds.clamp(0.02, 1.0);
        if let Some(measured) = heading {
            let is_first = self.compass.believed.is_none();
            period = self.compass.hear(measured);
            let is_believed = !is_first && self.heading.correct(measured, age_s, period, options);
            if self.compass.judge(
                is_believed,
                period,
                if is_first { 0.0 } else { COMPASS_PATIENCE_S },
            ) {
                self.heading.restart(measured);
                self.has_given_in |= !is_first;
            }
        }
        if let Some(measured) = yaw_rate {
            self.heading.correct_rate(measured, age_s, period, options);
        }
        self.is_unfinished = true;
    }

    /// The rest of the last step. Gives its length.
    #[inline(never)]
    fn finish(&mut self, options: &Options) -> f64 {
        let Step { seconds, driven, is_under_way, observation } = self.step;
        self.is_unfinished = false;
        let (rate, age_s) = (self.heading.rate(), observation.age_s);
        self.heading.spread(seconds.min(LONGEST_STEP_S), is_under_way, options);
        self.velocity.predict(seconds, driven, rate, is_under_way);
        self.fixes.pass(seconds);
        self.ground.pass(seconds);
        let is_measured = self.ground.since_believed < FRESH_S;

        let fix = observation.position.map(|fix| (fix, self.fixes.hear(fix)));
        let speed = observation.velocity.unwrap_or(self.motion.velocity).length();
        let is_old = self.fixes.still_s > 0.0 && speed > MOVING_M_S;
        let measured = observation.velocity.map(|velocity| (velocity, 0.0));
        if let Some((velocity, older_s)) = measured.or_else(|| self.velocity_from_fixes(seconds)) {
            let period = self.ground.hear(velocity);
            if !(is_old && self.ground.still_s > 0.0) {
                let compass =
                    self.heading.heading() - self.heading.turned(age_s, options) - rate * older_s;
                self.velocity.correct(velocity, compass, age_s + older_s, self.heading.sea_state());
                self.ground.judge(observation.velocity.is_some(), period, f64::INFINITY);
            }
        }

        let before = self.motion.velocity;
        self.publish();
        let velocity = self.motion.velocity;
        self.position.predict(seconds, (before + velocity) * 0.5, is_measured);
        if let Some((fix, period)) = fix.filter(|_| !is_old || self.fixes.believed.is_none()) {
            let is_first = self.fixes.believed.is_none();
            let is_believed = !is_first && self.position.correct(fix, velocity * age_s);
            let patience = match is_under_way {
                _ if is_first => 0.0,
                true => FIX_PATIENCE_S,
                false => IDLE_PATIENCE_S,
            };
            if self.fixes.judge(is_believed, period, patience) {
                self.position = Position::new(fix);
                self.has_given_in |= !is_first;
                if is_first {
                    self.restart();
                }
            }
        }
        self.publish();
        seconds
    }

    /// For a GPS that gives no velocity: the mean since an earlier fix, and how old that mean is.
    fn velocity_from_fixes(&mut self, seconds: f64) -> Option<(Vector, f64)> {
        if let Some((_, since)) = &mut self.earlier_fix {
            *since += seconds;
        }
        let is_new = self.fixes.since_heard == 0.0 && self.ground.since_believed > FRESH_S;
        let fix = self.fixes.last.filter(|_| is_new)?;
        let (earlier, since) = *self.earlier_fix.get_or_insert((fix, 0.0));
        if since < 0.5 {
            return None;
        }
        self.earlier_fix = Some((fix, 0.0));
        let chart = self.chart();
        let velocity = (chart.offset(fix) - chart.offset(earlier)) * (1.0 / since);
        (since < 3.0 && velocity.length() < 30.0).then_some((velocity, since / 2.0))
    }

    #[inline(never)]
    fn publish(&mut self) {
        let compass_bias = self.velocity.bias();
        let heading = self.heading.heading() - compass_bias;
        let bow = Vector::towards(heading, 1.0);
        self.motion = Motion {
            position: self.position.point(),
            accuracy_m: self.position.accuracy_m(),
            heading,
            bow,
            yaw_rate: self.heading.rate(),
            velocity: self.velocity.over_ground(bow),
            current: self.velocity.current(),
            compass_bias,
            has_fix: self.fixes.since_believed < FRESH_S,
        };
    }
}
