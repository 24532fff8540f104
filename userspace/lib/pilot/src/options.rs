//! The settings that [`crate::Config`] has no field for. The recipe has their ranges.

use vehicle_link::Reason;
use vehicle_settings::{Result, Settings};

use crate::Fallback;

/// The setting that chooses each failsafe. `on_link_loss` is in the [`crate::Config`].
const FAILSAFES: [(&str, &[Reason]); 12] = [
    ("on_mission_end", &[Reason::Done]),
    ("on_navigation_loss", &[Reason::NavigationLost]),
    ("on_node_fault", &[Reason::Node]),
    ("on_bus_fault", &[Reason::Bus]),
    ("on_fence", &[Reason::Fence, Reason::Blocked]),
    ("on_grex_loss", &[Reason::GrexLost]),
    ("on_shallow", &[Reason::Shallow]),
    ("on_frozen_sensor", &[Reason::SensorFrozen]),
    ("on_no_progress", &[Reason::NoProgress, Reason::WrongTurn]),
    ("on_off_track", &[Reason::OffTrack]),
    ("on_low_battery", &[Reason::LowBattery]),
    ("on_sounder_loss", &[Reason::SounderLost]),
];

/// Its defaults are the recipe's.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// How long the boat goes on by dead reckoning once navigation counts as lost.
    pub bridge_s: f64,
    /// How old a navigation sample is when it is sent.
    pub navigation_delay_s: f64,
    /// From the fence and from obstacles.
    pub margin_m: f64,
    pub max_cross_track_m: f64,
    pub progress_timeout_s: f64,
    pub depth_timeout_s: f64,
    pub min_battery_percent: f64,
    /// What guidance plans turns and stops with.
    pub turn_rate_deg_s: f64,
    pub braking_m_s2: f64,
    /// The filter's model of yaw: radians a second squared, for full differential thrust and
    /// against a radian a second of turn.
    pub yaw_authority: f64,
    pub yaw_damping: f64,
    /// How much of the drag at top speed grows with the speed, and not with its square.
    pub linear_drag_share: f64,
    /// By the code of the reason.
    fallbacks: [Fallback; Reason::ALL.len()],
}

impl Default for Options {
    fn default() -> Self {
        Self {
            bridge_s: 2.0,
            navigation_delay_s: 0.0,
            margin_m: 3.0,
            max_cross_track_m: 15.0,
            progress_timeout_s: 25.0,
            depth_timeout_s: 5.0,
            min_battery_percent: 10.0,
            turn_rate_deg_s: 17.0,
            braking_m_s2: 0.15,
            yaw_authority: 1.7,
            yaw_damping: 1.0,
            linear_drag_share: 0.5,
            fallbacks: [Fallback::Stop; _],
        }
    }
}

impl Options {
    /// A setting that is left out keeps its default.
    pub fn read(settings: &Settings<'_>) -> Result<Self> {
        let mut options = Self::default();
        for (key, value) in [
            ("bridge_s", &mut options.bridge_s),
            ("navigation_delay_s", &mut options.navigation_delay_s),
            ("margin_m", &mut options.margin_m),
            ("max_cross_track_m", &mut options.max_cross_track_m),
            ("progress_timeout_s", &mut options.progress_timeout_s),
            ("depth_timeout_s", &mut options.depth_timeout_s),
            ("min_battery_percent", &mut options.min_battery_percent),
            ("turn_rate_deg_s", &mut options.turn_rate_deg_s),
            ("braking_m_s2", &mut options.braking_m_s2),
            ("yaw_authority", &mut options.yaw_authority),
            ("yaw_damping", &mut options.yaw_damping),
            ("linear_drag_share", &mut options.linear_drag_share),
        ] {
            *value = settings.or(key, *value, Settings::decimal)?;
        }
        for (key, reasons) in &FAILSAFES {
            let fallback = settings.or(key, Fallback::Stop, Fallback::read)?;
            reasons.iter().for_each(|&reason| options.fallbacks[reason as usize] = fallback);
        }
        Ok(options)
    }

    pub(crate) fn fallback(&self, reason: Reason) -> Fallback {
        self.fallbacks[reason as usize]
    }
}
