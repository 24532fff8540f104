//! Whether the sensors tell one story, and whether the boat does what its thrust should make it do.
//!
//! Each check builds up evidence over seconds, which healthy readings wear down again.

use vehicle_link::{Alarms, Mode};
use vehicle_wire::geo::{self, Point};

use crate::estimate::smooth;
use crate::{Pilot, allocation};

/// A reading that stays exactly the same for this long, while it should change, is frozen.
const FROZEN_S: f64 = 3.0;
const MOVING_M_S: f64 = 0.3;
/// So is a GPS that used to be noisy, once the propellers should have driven the boat this far.
const BLIND_M: f64 = 12.0;
const NOISY_M2: f64 = 0.02 * 0.02;
/// The fixes have moved this far from what the velocity says.
const MAX_DRIFT_M: f64 = 12.0;
/// No current that a boat can sail in sets it sideways or astern at this share of its top speed.
const MAX_SET: f64 = 0.7;
const SET_S: f64 = 3.0;
/// The boat must make good this share of its wanted speed, or that of its top speed.
const MIN_PROGRESS: [f64; 2] = [0.4, 0.2];
/// A boat that needs this differential thrust to go straight, at this share of its wanted speed,
/// has lost a propeller.
const LIMPING_YAW: f64 = 0.3;
const LIMPING_SPEED: f64 = 0.7;
/// Beyond this error in heading the boat must be turning, and it may turn this far the wrong way.
const OFF_HEADING: f64 = 30f64.to_radians();
const MAX_WRONG_TURN: f64 = 75f64.to_radians();
const COMING_ROUND: f64 = 2f64.to_radians();

/// All of it starts anew with each mode.
#[derive(Default)]
pub struct Motion {
    blind_m: f64,
    /// The differential thrust, smoothed.
    effort: f64,
    set_s: f64,
    stalled_s: f64,
    off_heading_s: f64,
    wrong_turn: f64,
    /// Where the leg began, and the nearest that the boat has been to it.
    nearest: Option<(Point, f64)>,
}

/// Adds evidence, or takes it away down to none, and tells whether there is now more than `limit`.
fn exceeds(evidence: &mut f64, change: f64, limit: f64) -> bool {
    *evidence = (*evidence + change).max(0.0);
    *evidence > limit
}

impl Pilot {
    #[inline(never)]
    pub(crate) fn watch_motion(&mut self, seconds: f64) {
        self.watch_battery(seconds);
        self.watch_for_frozen_sensors(seconds);
        let has_given_in = core::mem::take(&mut self.estimate.has_given_in);
        // An operator at the controls needs no sensor.
        if matches!(self.mode(), Mode::Idle | Mode::Manual) {
            return;
        }
        let mut alarms = self.watch_steering(seconds);
        let (motion, watch) = (&self.estimate.motion, &mut self.monitors.motion);
        let limit = (MAX_SET * self.config.max_speed_m_s).max(1.5);
        let is_set = motion.velocity.along(motion.bow) < -limit
            || (motion.velocity.across(motion.bow).abs() > limit && motion.yaw_rate.abs() < 0.1);
        let is_driven = self.estimate.velocity.modelled_surge() > MOVING_M_S;
        if exceeds(&mut watch.set_s, if is_set && is_driven { seconds } else { -seconds }, SET_S)
            || has_given_in
            || self.estimate.position.drift.length()
                > MAX_DRIFT_M + 4.0 * geo::root(self.estimate.position.noise)
        {
            alarms = Alarms::DISAGREE;
        }
        self.monitors.trip(alarms);
    }

    fn watch_for_frozen_sensors(&mut self, seconds: f64) {
        let (estimate, monitors) = (&self.estimate, &mut self.monitors);
        let (watch, driven) = (&mut monitors.motion, estimate.velocity.modelled_surge().abs());
        let (fix_still_s, compass_still_s) = (estimate.fixes.still_s, estimate.compass.still_s);
        watch.blind_m = if fix_still_s > 0.0 { watch.blind_m + driven * seconds } else { 0.0 };
        smooth(&mut watch.effort, allocation::effort_of(self.thrust).yaw, seconds, FROZEN_S / 2.0);

        let is_bound_away = self.guidance.steering.is_some_and(|steering| {
            !steering.is_on_station && steering.speed > MOVING_M_S && watch.blind_m > 4.0
        });
        let should_move = is_bound_away
            || estimate.motion.velocity.length() > MOVING_M_S
            || (watch.blind_m > BLIND_M && estimate.position.noise > NOISY_M2);
        let should_turn = watch.effort.abs() > 0.5;
        // Only a reading that changes again ends the alarm.
        for (is_frozen, still_s, should_change) in [
            (&mut monitors.is_fix_frozen, fix_still_s, should_move),
            (&mut monitors.is_compass_frozen, compass_still_s, should_turn),
        ] {
            *is_frozen = still_s > FROZEN_S && (should_change || *is_frozen);
        }
    }

    /// Gives the alarms that the evidence now calls for.
    fn watch_steering(&mut self, seconds: f64) -> u16 {
        let (motion, watch) = (&self.estimate.motion, &mut self.monitors.motion);
        let Some(steering) = &self.guidance.steering else { return 0 };
        let (from, timeout) = (self.guidance.task.from, self.options.progress_timeout_s);
        let mut alarms = 0;

        let needed =
            (MIN_PROGRESS[0] * steering.speed).min(MIN_PROGRESS[1] * self.config.max_speed_m_s);
        let (made_good, error) =
            (motion.velocity.along(steering.direction), self.controller.heading_error);
        let is_off = error.abs() > OFF_HEADING;
        let against = -1f64.copysign(watch.effort) * motion.yaw_rate;
        // A slow hull that is still coming round gets more time.
        let lost_s = if is_off && against < -COMING_ROUND { seconds / 2.0 } else { seconds };
        let is_limping = watch.effort.abs() > LIMPING_YAW
            && !is_off
            && made_good < LIMPING_SPEED * steering.speed;
        let is_stalled =
            !steering.is_on_station && needed > 0.0 && (made_good < needed || is_limping);
        if exceeds(&mut watch.stalled_s, if is_stalled { lost_s } else { -seconds }, timeout) {
            alarms |= Alarms::PROGRESS;
        }

        if watch.nearest.is_none_or(|(start, _)| start != from) {
            watch.nearest = Some((from, steering.astray));
            watch.off_heading_s = 0.0;
        }
        let wrong = if is_off { against.max(-0.2) } else { -0.05 };
        let is_lagging = is_off && !steering.is_on_station;
        if exceeds(&mut watch.wrong_turn, (wrong - 0.01) * seconds, MAX_WRONG_TURN)
            | exceeds(
                &mut watch.off_heading_s,
                if is_lagging { lost_s } else { -seconds },
                timeout + 5.0,
            )
        {
            alarms |= Alarms::TURN;
        }

        // A boat that starts far from its line is off track only if it gets further away.
        if let Some((_, nearest)) = &mut watch.nearest {
            *nearest = nearest.min(steering.astray);
            let limit = self.options.max_cross_track_m;
            if steering.astray > limit.max(*nearest + 0.8 * limit) {
                alarms |= Alarms::TRACK;
            }
        }
        alarms
    }
}
