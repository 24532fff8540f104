//! MAVLink's mission items, of which plans and waypoint lists are both made.

mod items;
mod tally;

use std::f64::consts::{PI, TAU};

use vehicle_link::MAX_FENCE;
use vehicle_support::{Place, Result};
use vehicle_wire::geo::{Chart, Point, Vector};

use super::draft::Draft;
use super::position::position;
pub use items::Items;

pub const WAYPOINT: u16 = 16;
pub const LOITER_UNLIMITED: u16 = 17;
const LOITER_TIME: u16 = 19;
pub const RETURN_TO_LAUNCH: u16 = 20;
pub const ARC_WAYPOINT: u16 = 36;
pub const DELAY: u16 = 93;
const CONDITION_DELAY: u16 = 112;
pub const JUMP: u16 = 177;
pub const CHANGE_SPEED: u16 = 178;
/// As the speed of a speed change, and as the count of a jump.
pub const DEFAULT_SPEED: f64 = -2.0;
pub const ENDLESS: f64 = -1.0;
/// The frame in which heights are above the sea, as that of home is.
pub const FRAME_GLOBAL: u16 = 0;
/// The frames whose positions are a latitude and a longitude. They differ only in their heights.
const GLOBAL_FRAMES: [u16; 6] = [FRAME_GLOBAL, 3, 5, 6, 10, 11];
/// Beyond this, a flat chart no longer draws a circle.
const MAX_RADIUS_M: f64 = 50_000.0;

/// A parameter that is not set is NaN.
pub struct Item {
    /// What notes call it by.
    pub number: usize,
    /// What jumps call it by.
    pub label: Option<u16>,
    pub command: u16,
    pub frame: u16,
    pub first_parameter: f64,
    pub second_parameter: f64,
    pub lat: f64,
    pub lon: f64,
    pub continues: bool,
}

/// A number that is a command or a frame. Scripts write those as 16.0 too.
pub fn code(number: f64) -> Option<u16> {
    (f64::from(number as u16) == number).then_some(number as u16)
}

fn name(command: u16) -> String {
    let name = match command {
        WAYPOINT => "waypoint",
        17..=19 | 31 => "loiter",
        RETURN_TO_LAUNCH => "return to launch",
        21 | 85 | 189 => "landing",
        22 | 84 => "take-off",
        30 | 113 | 186 => "altitude change",
        ARC_WAYPOINT => "arc",
        82 => "spline",
        DELAY | CONDITION_DELAY => "delay",
        114 | 4501 => "condition",
        115 | 213 => "turn to a heading",
        JUMP => "jump",
        CHANGE_SPEED => "speed change",
        179 => "setting of home",
        181..=184 => "relay or servo",
        195..=197 | 201 => "region of interest",
        200 | 202 | 203 | 206 | 214 | 530..=532 | 2000 | 2001 | 2003 | 2500 | 2501 => "camera",
        204 | 205 | 1000 | 1001 => "gimbal",
        207 => "fence switch",
        211 => "gripper",
        3000 => "VTOL transition",
        5000 => "fence return point",
        5100 => "rally point",
        _ => return format!("command {command}"),
    };
    name.to_owned()
}

impl Item {
    /// The position, unless the item has none and so means wherever the vehicle is.
    pub fn point(&self, place: impl Fn() -> Place) -> Result<Option<Point>> {
        if self.lat.is_nan() && self.lon.is_nan() {
            return Ok(None);
        } else if !GLOBAL_FRAMES.contains(&self.frame) {
            let frame = self.frame;
            return Err(place()
                .error(format!("this item is in frame {frame}, which has no latitude or longitude"))
                .note(format!("the frames that have them are {GLOBAL_FRAMES:?}")));
        }
        // ArduPilot has zeros for no position, where PX4 has NaN.
        Ok(Some(position(self.lat, self.lon, place)?).filter(|&it| it != Point::default()))
    }
}

/// A polygon that errs on the safe side of a circle: within a fence, and around an obstacle.
pub fn add_circle(
    (centre, radius_m): (Point, f64),
    is_fence: bool,
    draft: &mut Draft,
    place: impl Fn() -> Place,
) -> Result<()> {
    if !(0.1..=MAX_RADIUS_M).contains(&radius_m) {
        return Err(place().error(format!(
            "a circle's radius is 0.1 to {MAX_RADIUS_M} m, and this is {radius_m:?}"
        )));
    }
    let (chart, sides) = (Chart::around(centre), MAX_FENCE as f64);
    let reach = if is_fence { radius_m } else { radius_m / (PI / sides).cos() };
    let corner = |index| chart.point(Vector::towards(index as f64 * TAU / sides, reach));
    let corners = (0..MAX_FENCE).map(corner).collect();
    if is_fence {
        draft.notes.push(format!("the circular fence becomes {MAX_FENCE} corners within it"));
        draft.set_fence(corners, place)
    } else {
        draft.add_obstacle(corners, place)
    }
}
