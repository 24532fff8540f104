//! Station keeping. In still water the boat rests within its radius. In a current it faces into it.

use vehicle_wire::geo::Point;

use super::{Context, Demand, Steering, Task};
use crate::allocation::NO_THRUST;

/// The wanted speed for each metre beyond half the radius.
const APPROACH_PER_S: f64 = 0.15;
/// Slower water than this is still. Twice this ends a rest.
const STILL_M_S: f64 = 0.1;
/// Near the station nothing is urgent.
const GENTLE_YAW: f64 = 0.25;

pub fn keep(task: &mut Task, station: Point, context: &Context<'_>) -> Demand {
    let motion = context.motion;
    // Chasing a GPS's wander would only use up the battery.
    let radius = context.config.arrival_radius_m + context.wander_m;
    let way = context.chart.offset(station);
    let (distance, flow) = (way.length(), motion.current.length());
    task.is_resting = if task.is_resting {
        distance < radius && flow < 2.0 * STILL_M_S
    } else {
        distance < 0.75 * radius && flow < STILL_M_S && motion.velocity.length() < 1.5 * STILL_M_S
    };
    if task.is_resting {
        task.heading = motion.heading;
        return Demand::Thrust(NO_THRUST);
    }
    let speed = (APPROACH_PER_S * (distance - radius / 2.0)).max(0.0).min(task.speed);
    let over_ground = way.unit() * speed;
    let through_water = over_ground - motion.current;
    // The direction of a very small speed is mostly noise.
    if through_water.length() > STILL_M_S / 2.0 {
        task.heading = through_water.bearing();
    }
    let is_on_station = distance < 2.0 * radius + 2.0;
    let mut steering = Steering::heading(task.heading, 0.0);
    if is_on_station {
        steering.speed = over_ground.along(steering.direction);
        if motion.velocity.along(motion.bow) < steering.speed + STILL_M_S {
            steering.max_astern = 0.0;
        }
        steering.max_yaw = steering.max_yaw.min(GENTLE_YAW + 0.5 * flow);
    } else {
        steering = Steering { is_course: true, ..Steering::towards(way.unit(), speed) };
    }
    Demand::Steer(Steering {
        is_on_station,
        reach: distance,
        astray: distance - radius,
        ..steering
    })
}
