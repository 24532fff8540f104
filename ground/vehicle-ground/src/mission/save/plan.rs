//! QGroundControl's plan, with items for each waypoint and for what its step orders.

use serde_json::{Value, json};
use vehicle_link::Step;
use vehicle_wire::geo::Point;

use crate::mission::mavlink::{
    ARC_WAYPOINT, CHANGE_SPEED, DEFAULT_SPEED, DELAY, ENDLESS, JUMP, LOITER_UNLIMITED,
    RETURN_TO_LAUNCH, WAYPOINT,
};
use crate::mission::{Document, Program};
use crate::words::count;

const MAV_AUTOPILOT_GENERIC: u8 = 0;
const MAV_TYPE_SURFACE_BOAT: u8 = 11;
const MAV_FRAME_MISSION: u8 = 2;
const MAV_FRAME_GLOBAL_RELATIVE_ALT: u8 = 3;
const ALTITUDE_ABOVE_HOME: u8 = 1;
const GROUND_SPEED: f64 = 1.0;
const SAME_THROTTLE: i8 = -1;
/// The format asks for speeds, from which QGroundControl estimates a mission's time.
const NOMINAL_M_S: f64 = 1.5;

/// Adds an item whose `doJumpId` is its number, from 1. Whole parameters get no decimal point.
fn push(items: &mut Vec<Value>, command: u16, parameters: [f64; 2], point: Option<Point>) {
    let [first, second] = parameters
        .map(|number| if number.fract() == 0.0 { json!(number as i64) } else { json!(number) });
    let mut item = match point.map(Point::degrees) {
        Some((lat, lon)) => json!({
            "type": "SimpleItem",
            "command": command,
            "frame": MAV_FRAME_GLOBAL_RELATIVE_ALT,
            "params": [first, second, 0, null, lat, lon, 0],
            "doJumpId": items.len() + 1,
            "autoContinue": true,
            "Altitude": 0,
            "AltitudeMode": ALTITUDE_ABOVE_HOME,
            "AMSLAltAboveTerrain": null,
        }),
        None => json!({
            "type": "SimpleItem",
            "command": command,
            "frame": MAV_FRAME_MISSION,
            "params": [first, second, 0, 0, 0, 0, 0],
            "doJumpId": items.len() + 1,
            "autoContinue": true,
        }),
    };
    if command == CHANGE_SPEED {
        item["params"][2] = SAME_THROTTLE.into();
    }
    items.push(item);
}

fn push_waypoint(items: &mut Vec<Value>, point: Point, step: Step) {
    let (wait_s, is_arc) = (f64::from(step.wait_s), step.arc_cdeg != 0);
    if is_arc {
        push(items, ARC_WAYPOINT, [f64::from(step.arc_cdeg) / 100.0, 0.0], Some(point));
    }
    match step.wait_s {
        Step::FOREVER => push(items, LOITER_UNLIMITED, [0.0; 2], Some(point)),
        0 if is_arc => {}
        _ if is_arc => push(items, DELAY, [wait_s, 0.0], None),
        _ => push(items, WAYPOINT, [wait_s, 0.0], Some(point)),
    }
}

fn items(waypoints: &[Point], program: &Program) -> Vec<Value> {
    // For each waypoint, the number of its first item, which is where a jump to it leads.
    let (mut items, mut starts, mut speed) = (Vec::new(), Vec::new(), 0);
    for (index, &point) in waypoints.iter().enumerate() {
        let step = program.step(index);
        starts.push(items.len() + 1);
        // A speed holds across a jump, so a lap that ends at another speed must set its own.
        let resets_speed = program.steps.iter().any(|end| {
            end.repeats != 0
                && usize::from(end.repeat_from) == index
                && end.speed_mm_s != step.speed_mm_s
        });
        if step.speed_mm_s != speed || resets_speed {
            speed = step.speed_mm_s;
            let m_s = if speed == 0 { DEFAULT_SPEED } else { f64::from(speed) / 1000.0 };
            push(&mut items, CHANGE_SPEED, [GROUND_SPEED, m_s], None);
        }
        push_waypoint(&mut items, point, step);
        if step.repeats != 0 {
            let count = if step.repeats == Step::FOREVER { ENDLESS } else { step.repeats.into() };
            push(&mut items, JUMP, [starts[usize::from(step.repeat_from)] as f64, count], None);
        }
    }
    if program.returns_home {
        push(&mut items, RETURN_TO_LAUNCH, [0.0; 2], None);
    }
    items
}

fn polygon(corners: &[Point], inclusion: bool) -> Value {
    let corners: Vec<_> = corners.iter().map(|it| it.degrees()).collect();
    json!({ "version": 1, "inclusion": inclusion, "polygon": corners })
}

/// A plan goes by `file_stem`, the name of its file.
pub fn write(
    document: &Document,
    program: &Program,
    file_stem: &str,
    notes: &mut Vec<String>,
) -> String {
    let Document { name, waypoints, fence, obstacles } = document;
    if !name.is_empty() && name != file_stem {
        notes.push("a plan holds no name, and goes by that of its file".to_owned());
    }
    if !obstacles.is_empty() {
        notes.push(format!("exclusion fences stand for {}", count(obstacles.len(), "obstacle")));
    }
    let first = waypoints.iter().chain(fence).chain(obstacles.iter().flatten()).next();
    let (lat, lon) = first.copied().unwrap_or_default().degrees();
    let fence = (!fence.is_empty()).then(|| polygon(fence, true));
    let polygons: Vec<_> =
        fence.into_iter().chain(obstacles.iter().map(|it| polygon(it, false))).collect();
    let plan = json!({
        "fileType": "Plan",
        "version": 1,
        "groundStation": "vehicle-ground",
        "mission": {
            "version": 2,
            "firmwareType": MAV_AUTOPILOT_GENERIC,
            "vehicleType": MAV_TYPE_SURFACE_BOAT,
            "globalPlanAltitudeMode": ALTITUDE_ABOVE_HOME,
            "cruiseSpeed": NOMINAL_M_S,
            "hoverSpeed": NOMINAL_M_S,
            "plannedHomePosition": [lat, lon, 0],
            "items": items(waypoints, program),
        },
        "geoFence": { "version": 2, "circles": [], "polygons": polygons },
        "rallyPoints": { "version": 2, "points": [] },
    });
    format!("{plan:#}\n")
}
