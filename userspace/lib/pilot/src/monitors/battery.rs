//! Whether the charge that is left will still take the boat home.

use vehicle_bus::node;
use vehicle_wire::Millis;

use crate::{Pilot, allocation};

/// A sensor program's reading holds for this long.
const READING_LIFE_MS: Millis = 10_000;
/// The charge must be low for this long. It must rise by this much to count as recharged.
const LOW_S: f64 = 3.0;
const RECHARGED_PERCENT: f64 = 5.0;
/// The drain is known after this many seconds' worth of full thrust.
const MIN_WORK_S: f64 = 30.0;
/// A gauge can fall by this much with next to no charge used.
const GAUGE_STEP_PERCENT: f64 = 2.0;
/// For detours, and for what the estimate of the drain gets wrong.
const SAFETY_FACTOR: f64 = 1.5;

#[derive(Default)]
pub struct Battery {
    reading: Option<(f64, Millis)>,
    /// The charge when it was first seen, and the least since.
    span: Option<[f64; 2]>,
    /// The thrust since then, in seconds of full thrust.
    work_s: f64,
    low_s: f64,
    pub is_low: bool,
}

impl Battery {
    pub fn update(&mut self, percent: f64, now: Millis) {
        if (0.0..=100.0).contains(&percent) {
            self.reading = Some((percent, now + READING_LIFE_MS));
        }
    }
}

impl Pilot {
    /// A sensor program's figure for the charge, in percent.
    pub(crate) fn sensed_charge(&self, now: Millis) -> Option<f64> {
        self.monitors.battery.reading.filter(|(_, until)| now < *until).map(|(percent, _)| percent)
    }

    pub(super) fn watch_battery(&mut self, seconds: f64) {
        let now = self.estimate.now();
        let nodes = node::BATTERIES
            .into_iter()
            .filter_map(|node| self.monitors.nodes.fresh_reading(node, now));
        let Some(charge) = nodes.map(f64::from).chain(self.sensed_charge(now)).reduce(f64::min)
        else {
            return;
        };
        let way_home = self.estimate.chart().offset(self.home());
        let speed = self.config.cruise_m_s;
        // A current along the track is badly known, so one that would help does not count.
        let through_water =
            (way_home.unit() * speed - self.estimate.motion.current).length().max(speed);
        let thrust =
            allocation::surge_for(through_water / self.config.max_speed_m_s, &self.options);
        let work_home_s = thrust.clamp(0.1, 1.0) * way_home.length() / speed;

        let battery = &mut self.monitors.battery;
        if battery.span.is_some_and(|[_, least]| charge > least + RECHARGED_PERCENT) {
            *battery = Battery { reading: battery.reading, ..Battery::default() };
        }
        let [first, least] = battery.span.get_or_insert([charge; 2]);
        *least = least.min(charge);
        let [port, starboard] = self.thrust;
        battery.work_s += f64::from(port.abs().max(starboard.abs())) * 1e-4 * seconds;
        let drain =
            (*first - charge - GAUGE_STEP_PERCENT).max(0.0) / battery.work_s.max(MIN_WORK_S);
        let needed = self.options.min_battery_percent + SAFETY_FACTOR * drain * work_home_s;
        battery.low_s = if charge < needed { battery.low_s + seconds } else { 0.0 };
        battery.is_low |= battery.low_s > LOW_S && self.options.min_battery_percent > 0.0;
    }
}
