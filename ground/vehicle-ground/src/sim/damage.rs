//! The faults that the autopilot has to find out by itself, and the restart.

use vehicle_model::Damage;
use vehicle_wire::geo::Vector;

use super::fault::side;

pub(super) const NAMES: [&str; 10] = [
    "gps-freeze",
    "gps-jump",
    "compass-turn",
    "compass-freeze",
    "reversed",
    "swapped",
    "aground",
    "battery",
    "sounder",
    "restart",
];

#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Kind {
    GpsFreeze,
    /// In metres.
    GpsJump(Vector),
    /// In radians, clockwise.
    CompassTurn(f64),
    CompassFreeze,
    /// Port is 0, and starboard 1.
    Reversed(usize),
    Swapped,
    Aground,
    /// The charge that both batteries fall to, from 0 to 1.
    Battery(f64),
    Sounder,
    Restart,
}

fn number(text: &str, least: f64, most: f64, unit: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| (least..=most).contains(number));
    number.ok_or_else(|| format!("after the colon come {least} to {most} {unit}, and not `{text}`"))
}

/// `METRES[,TOWARDS_DEG]`
fn jump(text: &str) -> Result<Vector, String> {
    let (metres, towards) = text.split_once(',').unwrap_or((text, "0"));
    let towards = number(towards, -360.0, 360.0, "degrees")?.to_radians();
    Ok(Vector::towards(towards, number(metres, -1e5, 1e5, "metres")?))
}

impl Kind {
    /// `name` is one of [`NAMES`].
    pub(super) fn parse(name: &str, detail: Option<&str>) -> Result<Self, String> {
        let text = detail.unwrap_or_default();
        Ok(match (name, detail) {
            ("gps-freeze", None) => Self::GpsFreeze,
            ("gps-jump", _) => Self::GpsJump(jump(text)?),
            ("compass-turn", _) => {
                Self::CompassTurn(number(text, -360.0, 360.0, "degrees")?.to_radians())
            }
            ("compass-freeze", None) => Self::CompassFreeze,
            ("reversed", _) => Self::Reversed(side(detail)?),
            ("swapped", None) => Self::Swapped,
            ("aground", None) => Self::Aground,
            ("battery", _) => Self::Battery(number(text, 0.0, 100.0, "percent")? / 100.0),
            ("sounder", None) => Self::Sounder,
            ("restart", None) => Self::Restart,
            _ => return Err(format!("`{name}` takes nothing after a colon")),
        })
    }

    /// Whether it happens once, and so has no length.
    pub(super) fn is_momentary(self) -> bool {
        matches!(self, Self::Battery(_) | Self::Restart)
    }

    pub(super) fn add_to(self, damage: &mut Damage) {
        match self {
            Self::GpsFreeze => damage.is_gps_frozen = true,
            Self::GpsJump(jump) => damage.gps_jump = damage.gps_jump + jump,
            Self::CompassTurn(turn) => damage.compass_turn += turn,
            Self::CompassFreeze => damage.is_compass_frozen = true,
            Self::Reversed(side) => damage.reversed[side] = true,
            Self::Swapped => damage.is_swapped = true,
            Self::Aground => damage.is_aground = true,
            Self::Sounder => damage.is_sounder_silent = true,
            Self::Battery(_) | Self::Restart => {}
        }
    }
}
