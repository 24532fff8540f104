//! `tune`

use std::io::Write;
use std::path::PathBuf;

use vehicle_manifest::Vehicle;
use vehicle_model::Particulars;
use vehicle_pilot::{Config, Options};
use vehicle_support::{Context, Error, Result};

use super::values::within;
use crate::logs::Logs;
use crate::output::{self, note, say};
use crate::tune::quality::Quality;
use crate::tune::tuning::{Tuning, top_speed};
use crate::tune::{fit, plot, report, samples, search};

const EXAMPLES: &str = "\
Examples:
  vehicle-ground sim otter --manoeuvre --fast --log logs
  vehicle-ground tune otter logs
  vehicle-ground tune otter logs --max-thrust 120 --arm 0.4 --plot fit.svg

On the water, `vehicle-ground drive NAME manoeuvre` sails the same course. Paste the output into
vehicles/NAME.toml, and try it with `sim` before you build.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The vehicle that wrote the logs
    pub name: String,
    /// Log files, or folders of them
    #[arg(value_name = "LOGS", required = true)]
    paths: Vec<PathBuf>,
    /// Draw the measured and the fitted motion here
    #[arg(long, value_name = "OUT.svg", default_value = "tune.svg")]
    plot: PathBuf,
    /// Each propeller's full thrust ahead [default: the manifest's max_thrust_n]
    #[arg(long, value_name = "NEWTONS", value_parser = |text: &str| within(text, 1.0..=1e5, "N"))]
    max_thrust: Option<f64>,
    /// From the centre line to each propeller [default: the manifest's arm_m]
    #[arg(long, value_name = "METRES", value_parser = |text: &str| within(text, 0.01..=20.0, "m"))]
    arm: Option<f64>,
}

pub fn run(vehicle: &Vehicle, arguments: &Arguments) -> Result<()> {
    let path = &arguments.plot;
    let (autopilot, model) = vehicle.simulation()?;
    let present = Tuning {
        config: autopilot.with_settings(Config::read)?,
        options: autopilot.with_settings(Options::read)?,
    };
    let mut given = model.with_settings(Particulars::read)?;
    given.max_thrust_n = arguments.max_thrust.unwrap_or(given.max_thrust_n);
    given.arm_m = arguments.arm.unwrap_or(given.arm_m);

    // This also keeps the plot from taking the place of a manifest.
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        return Err(Error::new(format!("a plot is SVG; name it FILE.svg, not {}", path.display())));
    }
    let logs = Logs::find(&arguments.paths)?;
    let stretches = samples::read(&logs)?;
    let model = fit::fit(&given, &stretches)?;
    let quality = Quality::of(&model, &stretches);
    // A bad fit is plotted too, since the plot shows why it is bad.
    let svg = plot::draw(&quality.comparisons)?;
    let mut file = output::create(path, &logs.inputs)?;
    file.write_all(svg.as_bytes()).and_then(|()| file.flush()).cannot("write", path)?;
    note(&format!("the fit is plotted in {}", path.display()));
    quality.check(top_speed(&model.particulars))?;

    let found = search::search(&present, &model, quality.sample_rate_hz)?;
    let Tuning { config, options } = &found.tuning;
    if config.cruise_m_s < present.config.cruise_m_s - 0.01 {
        note("cruise_m_s is lowered, to leave thrust for steering");
    }
    if model.delay_s > options.navigation_delay_s + 0.01 {
        note(&format!("a delay of {:.1} s is more than the autopilot makes up for", model.delay_s));
    }
    say(&report::toml(&model, &quality, &found));
    Ok(())
}
