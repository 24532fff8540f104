//! The figures that a run ends with.

use vehicle_link::{Mode, Reason, Report};
use vehicle_model::PERIOD_MS;
use vehicle_wire::Millis;

use crate::words;

/// Only the first events are listed, since they explain what went wrong.
const MAX_EVENTS: usize = 40;
/// A propeller that is driven with less than this share of full thrust has no direction.
const STILL: f64 = 0.02;

#[derive(Default)]
pub(super) struct Summary {
    time: Millis,
    cycles: u64,
    distance_m: f64,
    cycles_on_legs: u64,
    squared_errors: f64,
    worst_error_m: f64,
    /// Each of these is over both propellers.
    thrust_sum: f64,
    reversals: u64,
    is_astern: [Option<bool>; 2],
    /// From where the mission ends, once it has ended or else just now.
    pub miss_m: Option<f64>,
    state: Option<(Mode, Reason, u16)>,
    events: Vec<String>,
    later_events: usize,
}

impl Summary {
    pub fn add_cycle(&mut self, time: Millis, speed: f64, thrust: [f64; 2], error: Option<f64>) {
        self.time = time;
        self.cycles += 1;
        self.distance_m += speed * PERIOD_MS as f64 / 1000.0;
        if let Some(error) = error {
            self.cycles_on_legs += 1;
            self.squared_errors += error * error;
            self.worst_error_m = self.worst_error_m.max(error.abs());
        }
        for (share, is_astern) in thrust.into_iter().zip(&mut self.is_astern) {
            self.thrust_sum += share.abs();
            if share.abs() >= STILL && is_astern.replace(share < 0.0) == Some(share > 0.0) {
                self.reversals += 1;
            }
        }
    }

    /// Notes a change of the mode, of its reason or of the alarms.
    pub fn add_report(&mut self, time: Millis, report: &Report, reason: Reason) {
        let state = (report.mode, reason, report.alarms.bits);
        if self.state.replace(state) == Some(state) {
            return;
        } else if self.events.len() == MAX_EVENTS {
            self.later_events += 1;
            return;
        }
        let seconds = time as f64 / 1000.0;
        let mut event = format!("{seconds:.1} s  {}: {}", report.mode.name(), reason.name());
        if report.alarms.bits != 0 {
            event += &format!("; alarms: {}", words::alarms(report.alarms.bits).join(" "));
        }
        self.events.push(event);
    }

    pub fn text(&self, real_s: f64) -> String {
        let seconds = self.time as f64 / 1000.0;
        let mut lines = vec![
            format!("simulated    {seconds:.1} s"),
            format!("distance     {:.1} m", self.distance_m),
        ];
        if self.cycles_on_legs > 0 {
            let (rms, worst) =
                ((self.squared_errors / self.cycles_on_legs as f64).sqrt(), self.worst_error_m);
            lines.push(format!("cross-track  {rms:.2} m RMS, {worst:.2} m at worst"));
        }
        lines.push(format!("speed-up     {:.0} x real time", seconds / real_s.max(1e-6)));
        lines.extend(
            self.miss_m.map(|miss| format!("miss         {miss:.1} m from the mission's end")),
        );
        if self.time > 0 {
            lines.push(format!(
                "thrust       {:.0}% mean, {:.1} reversals a minute",
                100.0 * self.thrust_sum / (2 * self.cycles) as f64,
                self.reversals as f64 / (seconds / 60.0)
            ));
        }
        let later = (self.later_events > 0).then(|| format!("and {} more", self.later_events));
        for (index, event) in self.events.iter().chain(&later).enumerate() {
            lines.push(format!("{:13}{event}", if index == 0 { "events" } else { "" }));
        }
        lines.join("\n")
    }
}
