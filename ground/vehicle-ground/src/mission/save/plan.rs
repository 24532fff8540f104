//! QGroundControl's plan, with a plain waypoint item for each waypoint.

use serde_json::{Value, json};
use vehicle_wire::geo::Point;

use crate::mission::Document;
use crate::words::count;

const MAV_AUTOPILOT_GENERIC: u8 = 0;
const MAV_TYPE_SURFACE_BOAT: u8 = 11;
const MAV_CMD_NAV_WAYPOINT: u8 = 16;
const MAV_FRAME_GLOBAL_RELATIVE_ALT: u8 = 3;
const ALTITUDE_ABOVE_HOME: u8 = 1;
/// The format asks for speeds, from which QGroundControl estimates a mission's time.
const NOMINAL_M_S: f64 = 1.5;

fn item((index, point): (usize, &Point)) -> Value {
    let (lat, lon) = point.degrees();
    json!({
        "type": "SimpleItem",
        "command": MAV_CMD_NAV_WAYPOINT,
        "frame": MAV_FRAME_GLOBAL_RELATIVE_ALT,
        "params": [0, 0, 0, null, lat, lon, 0],
        "doJumpId": index + 1,
        "autoContinue": true,
        "Altitude": 0,
        "AltitudeMode": ALTITUDE_ABOVE_HOME,
        "AMSLAltAboveTerrain": null,
    })
}

fn polygon(corners: &[Point], inclusion: bool) -> Value {
    let corners: Vec<_> = corners.iter().map(|it| it.degrees()).collect();
    json!({ "version": 1, "inclusion": inclusion, "polygon": corners })
}

/// A plan goes by `file_stem`, the name of its file.
pub fn write(document: &Document, file_stem: &str, notes: &mut Vec<String>) -> String {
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
            "items": Vec::from_iter(waypoints.iter().enumerate().map(item)),
        },
        "geoFence": { "version": 2, "circles": [], "polygons": polygons },
        "rallyPoints": { "version": 2, "points": [] },
    });
    format!("{plan:#}\n")
}
