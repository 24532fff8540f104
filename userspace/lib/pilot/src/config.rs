//! The autopilot's settings. The recipe has their defaults and ranges.

use alloc::vec::Vec;

use vehicle_settings::{Result, Settings};
use vehicle_wire::Millis;
use vehicle_wire::geo::Point;

/// What a failsafe has a boat do that is under way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fallback {
    Stop,
    Hold,
    Home,
}

impl Fallback {
    pub(crate) fn read(settings: &Settings<'_>, key: &str) -> Result<Self> {
        Ok([Self::Stop, Self::Hold, Self::Home][settings.choice(key, &["stop", "hold", "home"])?])
    }
}

/// [`crate::Options`] has the other settings.
#[derive(Debug, Clone)]
pub struct Config {
    pub cruise_m_s: f64,
    /// The speed through the water at full thrust.
    pub max_speed_m_s: f64,
    pub arrival_radius_m: f64,
    pub lookahead_m: f64,
    /// Differential thrust, as a share of full, for a radian of error and a radian a second of turn.
    pub heading_gain: f64,
    pub yaw_rate_gain: f64,
    /// Common thrust for a metre a second of error.
    pub speed_gain: f64,
    pub navigation_timeout: Millis,
    pub link_timeout: Millis,
    pub node_timeout: Millis,
    pub on_link_loss: Fallback,
    pub min_depth_m: f64,
    pub home: Option<Point>,
    pub fence: Vec<Point>,
    /// The nodes that must report.
    pub nodes: Vec<u8>,
}

impl Config {
    pub fn read(settings: &Settings<'_>) -> Result<Self> {
        let millis = |seconds: f64| (seconds * 1000.0) as u32 as Millis;
        Ok(Self {
            cruise_m_s: settings.decimal("cruise_m_s")?,
            max_speed_m_s: settings.decimal("max_speed_m_s")?.max(0.1),
            arrival_radius_m: settings.decimal("arrival_radius_m")?,
            lookahead_m: settings.decimal("lookahead_m")?,
            heading_gain: settings.decimal("heading_gain")?,
            yaw_rate_gain: settings.decimal("yaw_rate_gain")?,
            speed_gain: settings.decimal("speed_gain")?,
            navigation_timeout: millis(settings.decimal("navigation_timeout_s")?),
            link_timeout: millis(settings.decimal("link_timeout_s")?),
            node_timeout: millis(settings.decimal("node_timeout_s")?),
            on_link_loss: Fallback::read(settings, "on_link_loss")?,
            min_depth_m: settings.decimal("min_depth_m")?,
            home: settings.points("home")?.first().copied(),
            fence: settings.points("fence")?,
            nodes: settings
                .list("nodes", |text| vehicle_settings::parse_number(text)?.try_into().ok())?,
        })
    }
}
