//! The options that override the model's flaws. Their ranges are those of its settings.

use vehicle_model::Flaws;

use crate::cli::values::{self, between};

#[derive(clap::Args)]
#[command(next_help_heading = "Flaws [default: the manifest's]")]
pub struct FlawOptions {
    /// How far waves turn the boat to either side, and their period
    #[arg(long, value_name = "DEG,PERIOD_S", value_parser = values::waves, conflicts_with = "external")]
    waves: Option<(f64, f64)>,
    /// The root mean square of the GPS's slow error
    #[arg(long, value_name = "METRES", value_parser = between(0.0, 50.0, "metres"), conflicts_with = "external")]
    gps_wander: Option<f64>,
    /// What the compass reads beyond the true heading
    #[arg(long, value_name = "DEG", value_parser = between(-180.0, 180.0, "degrees"), allow_negative_numbers = true, conflicts_with = "external")]
    compass_bias: Option<f64>,
    /// How old a navigation sample is when it is sent
    #[arg(long, value_name = "SECONDS", value_parser = between(0.0, 3.0, "seconds"), conflicts_with = "external")]
    sensor_delay: Option<f64>,
    /// Navigation samples a second
    #[arg(long, value_name = "HZ", value_parser = between(0.5, 20.0, "Hz"), conflicts_with = "external")]
    sensor_rate: Option<f64>,
    /// A propeller that is asked for less than this share of full thrust gives none
    #[arg(long, value_name = "SHARE", value_parser = between(0.0, 1.0, "of full thrust"))]
    dead_band: Option<f64>,
    /// How long a battery lasts at full thrust
    #[arg(long, value_name = "SECONDS", value_parser = between(10.0, 1e7, "seconds"))]
    endurance: Option<f64>,
}

impl FlawOptions {
    /// An external model has its own sea and sensors, so it keeps only the thrusters' flaws.
    pub fn apply(&self, manifest: Flaws, is_external: bool) -> Flaws {
        let mut flaws = if is_external { Flaws::default() } else { manifest };
        for (option, value) in [
            (self.waves.map(|(yaw, _)| yaw), &mut flaws.wave_yaw_deg),
            (self.waves.map(|(_, period)| period), &mut flaws.wave_period_s),
            (self.gps_wander, &mut flaws.gps_wander_m),
            (self.compass_bias, &mut flaws.compass_bias_deg),
            (self.sensor_delay, &mut flaws.sensor_delay_s),
            (self.sensor_rate, &mut flaws.sensor_rate_hz),
        ] {
            *value = option.unwrap_or(*value);
        }
        flaws.dead_band = self.dead_band.unwrap_or(manifest.dead_band);
        flaws.endurance_s = self.endurance.unwrap_or(manifest.endurance_s);
        flaws
    }
}
