//! Sails one leg, as seen from the boat. The modes that go somewhere share it.

use vehicle_route::Leg;
use vehicle_wire::geo::{self, Point, Vector};

use super::steering::{STEERAGE_M_S, Steering};
use super::{Context, Task, Way};

/// No turn is planned more slowly than this, and no arrival faster.
const SLOWEST_TURN_M_S: f64 = 0.5;
const ARRIVAL_M_S: f64 = 0.7;
/// How much of the arrival radius a turn may cut off its corner.
const CUT: f64 = 0.7;
/// How long the boat takes to begin a turn, and to bring its course round after its bow.
const TURN_DELAY_S: f64 = 0.21;
const COURSE_LAG_S: f64 = 2.0;
/// The cross-track error is taken as it will be after this time, which damps the approach.
const PREVIEW_S: f64 = 1.5;
/// The look-ahead distance at the start of a leg and at the cruising speed, as a share of the
/// whole, and how much it grows with each metre sailed.
const FIRST_LOOKAHEAD: f64 = 0.24;
const LOOKAHEAD_GROWTH: f64 = 0.21;
/// A hull that lags behind its heading by more than is usual would weave, and so looks further ahead.
const USUAL_LAG: f64 = 0.14;
const LAG_LOOKAHEAD: f64 = 3.9;

#[derive(Clone, Copy)]
pub struct Target {
    pub to: Point,
    /// For an arc, how far the leg turns to starboard.
    pub sweep: f64,
    pub speed: f64,
    /// The direction in which the boat goes on. With none it must come within the arrival radius.
    pub onward: Option<Vector>,
    /// Whether the boat holds the line, and does not just point at its end.
    pub holds_line: bool,
}

impl Target {
    pub fn end(to: Point, speed: f64, holds_line: bool) -> Self {
        Self { to, sweep: 0.0, speed, onward: None, holds_line }
    }
}

/// Steers for the target, by the planned route if there is one. Gives `None` once the boat is there.
pub fn sail(task: &mut Task, target: Target, context: &Context<'_>) -> Option<Steering> {
    let pause = Steering { is_on_station: true, ..Steering::towards(context.motion.bow, 0.0) };
    let mut radius = context.config.arrival_radius_m;
    match task.way {
        Way::Direct => {}
        Way::Unplanned | Way::Planning if context.routing.area.is_unbounded() => {
            task.way = Way::Direct
        }
        Way::Unplanned | Way::Planning => return Some(pause),
        Way::Via(node) => {
            let (to, next) = context.routing.via(node);
            let after = next.map_or(target.to, |next| context.routing.via(next).0);
            let onward = Some((context.chart.offset(after) - context.chart.offset(to)).unit());
            // A corner that is cut must stay within the margin.
            radius = radius.min(context.options.margin_m / 2.0);
            let via = Target { to, sweep: 0.0, onward, holds_line: true, ..target };
            let steering = steer(task, via, radius, context);
            if steering.is_none() {
                task.way = next.map_or(Way::Direct, Way::Via);
            }
            return steering.or(Some(Steering { speed: SLOWEST_TURN_M_S, ..pause }));
        }
    }
    let steering = steer(task, target, radius, context);
    // An arrival by dead reckoning is none.
    steering.or((target.onward.is_none() && !context.motion.has_fix).then_some(pause))
}

/// The speed for the turn from `exit` to `onward`, and how far before the corner it begins.
fn plan_turn(
    exit: Vector,
    onward: Vector,
    speed: f64,
    radius: f64,
    context: &Context<'_>,
) -> (f64, f64) {
    let rate = context.options.turn_rate_deg_s.to_radians();
    let cos = geo::root((1.0 + exit.along(onward)) / 2.0).clamp(0.01, 0.9999);
    let sin = geo::root(1.0 - cos * cos);
    // The widest circle that passes near enough, or that the boat needs.
    let circle = (CUT * radius * cos / (1.0 - cos)).min(speed / rate);
    let made_good = context.motion.velocity.along(exit).max(0.0);
    let lead = circle * sin / cos + made_good * TURN_DELAY_S * sin * cos * 2.0;
    ((circle * rate).max(SLOWEST_TURN_M_S), lead)
}

fn steer(task: &mut Task, target: Target, radius: f64, context: &Context<'_>) -> Option<Steering> {
    let Context { config, options, motion, chart, .. } = context;
    let (here, end) = (Vector::default(), chart.offset(target.to));
    let mut leg = Leg::new(chart.offset(task.from), end, target.sweep);
    let (turn_speed, lead) = match target.onward {
        Some(onward) => plan_turn(leg.exit, onward, target.speed, radius, context),
        None => (ARRIVAL_M_S, 0.0),
    };
    let (mut foot, distance, near) = (leg.foot(here), end.length(), lead.max(radius));
    // Past the line through the end at right angles, a small miss is not worth going back for.
    let is_past = foot.remaining <= 0.0 || leg.length < 0.05;
    let tolerance = if target.onward.is_some() { near + radius } else { radius.max(1.0) };
    if foot.remaining <= near && distance <= if is_past { tolerance } else { near } {
        task.from = target.to;
        task.turn_speed = Some(turn_speed);
        return None;
    } else if is_past {
        task.from = motion.position;
        leg = Leg::new(here, end, 0.0);
        foot = leg.foot(here);
    }
    task.cross_track = foot.cross_track;

    let sailed = (leg.length - foot.remaining).max(0.0);
    let after = |speed: f64, metres: f64| {
        geo::root(speed * speed + 2.0 * options.braking_m_s2 * metres.max(0.0))
    };
    let slowed = after(turn_speed, foot.remaining.max(distance) - near - 0.5)
        .min(task.turn_speed.map_or(f64::INFINITY, |speed| after(speed, sailed - 1.0)))
        .min(options.turn_rate_deg_s.to_radians() / leg.curvature.abs());
    // A boat that drifts with the current cannot steer.
    let speed = target.speed.min(slowed.max(motion.current.along(foot.tangent) + STEERAGE_M_S));
    if !target.holds_line && leg.curvature == 0.0 {
        // Close by, a current would sweep the boat round and round the point.
        let is_course = distance < near + config.lookahead_m;
        return Some(Steering {
            is_course,
            reach: distance,
            ..Steering::towards(end.unit(), speed)
        });
    }

    // Line-of-sight guidance aims at the point on the line that is the look-ahead distance on.
    let first =
        FIRST_LOOKAHEAD * config.lookahead_m * speed.max(SLOWEST_TURN_M_S) / config.cruise_m_s;
    let for_lag = LAG_LOOKAHEAD * config.lookahead_m * (context.lag - USUAL_LAG).max(0.0);
    let ahead = config.lookahead_m.min(first + LOOKAHEAD_GROWTH * sailed) + for_lag;
    let aside = -foot.cross_track - PREVIEW_S * motion.velocity.across(foot.tangent);
    let bend = leg.curvature * (COURSE_LAG_S * speed).min(foot.remaining);
    let aim = foot.tangent.veered(ahead, aside + ahead * bend);
    Some(Steering {
        is_course: true,
        reach: aim.length().min(distance),
        astray: foot.distance,
        // Going astern would turn the correction for the current the wrong way.
        max_astern: 0.0,
        ..Steering::towards(aim.unit(), speed)
    })
}
