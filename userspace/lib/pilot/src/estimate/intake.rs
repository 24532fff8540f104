//! Feeds the filter: navigation samples, single sensors' readings, and the time in between.

use vehicle_bus::messages::Navigation;
use vehicle_link::{Mode, Reason};
use vehicle_wire::Millis;
use vehicle_wire::geo::{Point, Vector};

use crate::bounds::Bounds;
use crate::control::Feedback;
use crate::{Pilot, allocation};

/// Where headings come more slowly than this, the boat is steered in between as well.
const SLOW_MS: Millis = 300;
const STEERING_PERIOD_MS: Millis = 200;
/// After this long with no heading the prediction is too poor to judge the next one by.
const LONGEST_BLIND_TURN_S: f64 = 1.3;

/// What one sensor has measured, in SI units and radians. Steering takes a position and a heading,
/// which may come from different sensors at different rates.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Observation {
    /// How long ago it was true, up to a second.
    pub age_s: f64,
    pub position: Option<Point>,
    /// Over the ground.
    pub velocity: Option<Vector>,
    pub heading: Option<f64>,
    pub yaw_rate: Option<f64>,
}

impl Observation {
    fn is_usable(&self) -> bool {
        (0.0..=1.0).contains(&self.age_s)
            && self.position.is_none_or(Point::is_valid)
            && self.velocity.is_none_or(|velocity| velocity.along(velocity) <= 1800.0)
            && self.heading.is_none_or(|heading| heading.abs() <= 7.0)
            && self.yaw_rate.is_none_or(|rate| rate.abs() <= 3.2)
    }
}

impl Pilot {
    /// Takes a navigation sample, unless it is unusable, late or a duplicate.
    pub(crate) fn update_estimate(&mut self, sample: Navigation, now: Millis) -> bool {
        // After a loss any time will do, since the node may have restarted its clock.
        let is_newer = sample.time_ms.wrapping_sub(self.navigation.time_ms) as i32 > 0;
        if !is_newer && !self.estimate.is_lost(now) {
            return false;
        }
        let is_usable = sample.is_usable();
        if !is_usable && (sample.valid != 0 || self.estimate.is_given_up(now, &self.options)) {
            return false;
        }
        self.close_gap(now);
        let (seconds, late_s) = self.estimate.clock.move_to_sample(sample.time_ms, now);
        let observation = &mut self.estimate.step.observation;
        if is_usable {
            self.navigation = sample;
            observation.age_s = (self.options.navigation_delay_s + late_s).at_most(1.0);
            observation.position = Some(sample.position);
            observation.velocity = Some(sample.velocity());
            observation.heading = Some(sample.heading());
            observation.yaw_rate = Some(sample.yaw_rate());
        } else {
            *observation = Observation::default();
        }
        self.begin_step(seconds);
        self.note_arrival(now);
        is_usable
    }

    /// Takes one sensor's reading, unless it is out of range.
    pub(crate) fn observe(&mut self, observation: Observation, now: Millis) -> bool {
        if !observation.is_usable() {
            return false;
        }
        self.close_gap(now);
        let seconds = self.estimate.clock.move_to(now);
        self.navigation.time_ms = now as u32;
        self.estimate.step.observation = observation;
        self.begin_step(seconds);
        self.note_arrival(now);
        true
    }

    /// Tells whether a step has begun with no reading: a sample with no fix, or one between slow
    /// samples. The boat is then steered by the filter's prediction.
    pub(crate) fn reckon(&mut self, now: Millis) -> bool {
        let estimate = &mut self.estimate;
        if !estimate.is_unfinished
            && estimate.heading_arrivals.period > SLOW_MS
            && now >= estimate.clock.moved + STEERING_PERIOD_MS
            && !estimate.is_lost(now)
        {
            let seconds = estimate.clock.move_to(now);
            estimate.step.observation = Observation::default();
            self.begin_step(seconds);
        }
        self.estimate.is_unfinished && self.estimate.step.observation.heading.is_none()
    }

    /// Does what the last input has left undone. The failsafes must not miss a gap that ends now.
    #[inline(always)]
    fn close_gap(&mut self, now: Millis) {
        if self.estimate.is_unfinished {
            self.finish_step();
        }
        if self.estimate.is_given_up(now, &self.options) {
            self.fail(Reason::NavigationLost, now);
        }
    }

    fn note_arrival(&mut self, now: Millis) {
        let (estimate, timeout) = (&mut self.estimate, self.config.navigation_timeout);
        let observation = &estimate.step.observation;
        if estimate.is_given_up(now, &self.options) && observation.position.is_some() {
            estimate.fixes.believed = None;
        }
        if observation.position.is_some() {
            estimate.fix_arrivals.note(now, timeout);
        }
        if observation.heading.is_some() {
            estimate.heading_arrivals.note(now, timeout);
        }
        estimate.heard_until = now + timeout;
    }

    fn begin_step(&mut self, seconds: f64) {
        if self.estimate.compass.since_heard + seconds > LONGEST_BLIND_TURN_S {
            self.estimate.compass.believed = None;
        }
        let effort = allocation::effort_of(self.thrust);
        let step = &mut self.estimate.step;
        step.seconds = seconds;
        step.driven = effort.surge;
        step.is_under_way = self.guidance.mode != Mode::Idle;
        self.estimate.begin(effort.yaw, &self.options);
    }

    /// What the heading's controller goes by.
    pub(crate) fn feedback(&self) -> Feedback {
        Feedback {
            heading: self.estimate.heading.heading(),
            yaw_rate: self.estimate.heading.rate(),
            seconds: self.estimate.step.seconds.at_most(1.0),
        }
    }

    /// Completes the estimate, and gives the length of the step, unless that has been done.
    pub(crate) fn finish_estimate(&mut self) -> Option<f64> {
        let step = self.estimate.is_unfinished.then_some(&mut self.estimate.step)?;
        step.driven = self.config.max_speed_m_s * allocation::speed_for(step.driven, &self.options);
        let seconds = self.estimate.finish(&self.options);
        let motion = &self.estimate.motion;
        self.navigation = Navigation::new(
            self.navigation.time_ms,
            self.estimate.fixes.last.map(|_| motion.position),
            motion.heading,
            motion.yaw_rate,
            motion.velocity,
        );
        Some(seconds)
    }
}
