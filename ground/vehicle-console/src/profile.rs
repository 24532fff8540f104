//! What the console takes from a vehicle's manifest.

use egui::Color32;
use vehicle_manifest::Vehicle;
use vehicle_model::Hull;
use vehicle_pilot::Config;
use vehicle_support::{Error, Result};
use vehicle_wire::Millis;
use vehicle_wire::geo::Point;

/// For vehicles whose manifests name no colour.
const PALETTE: [Color32; 5] = [
    Color32::from_rgb(0xff, 0x9d, 0x3c),
    Color32::from_rgb(0x6f, 0xdc, 0x8c),
    Color32::from_rgb(0xff, 0x9e, 0xd2),
    Color32::from_rgb(0x3d, 0xdb, 0xd9),
    Color32::from_rgb(0xc9, 0xb1, 0xff),
];

#[derive(Clone, Default)]
pub struct Profile {
    pub name: String,
    pub colour: Color32,
    pub cruise_m_s: f64,
    pub max_speed_m_s: f64,
    /// A report of this age no longer tells what the boat is doing.
    pub stale_ms: Millis,
    pub nodes: Vec<u8>,
    pub fence: Vec<Point>,
    /// Where to look while the boat has not been heard.
    pub waters: Option<Point>,
}

impl Profile {
    /// `rank` is the vehicle's place in the fleet.
    pub fn of(vehicle: &Vehicle, rank: usize) -> Result<Self> {
        let autopilot = vehicle.autopilot().ok_or_else(|| {
            Error::new(format!("{} has no autopilot for a console to talk to", vehicle.name))
        })?;
        let config = autopilot.with_settings(Config::read)?;
        let hull = vehicle.model.as_ref().map(|it| it.with_settings(Hull::read)).transpose()?;
        let colour = vehicle.colour.map(|[red, green, blue]| Color32::from_rgb(red, green, blue));
        Ok(Self {
            name: vehicle.name.clone(),
            colour: colour.unwrap_or(PALETTE[rank % PALETTE.len()]),
            cruise_m_s: config.cruise_m_s,
            max_speed_m_s: config.max_speed_m_s,
            // The console must give a boat up before the boat can have stopped itself.
            stale_ms: config.link_timeout.saturating_sub(500).clamp(1500, 3000),
            waters: config.home.or(hull.map(|it| it.position())),
            nodes: config.nodes,
            fence: config.fence,
        })
    }
}
