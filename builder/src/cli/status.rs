//! `status`

use vehicle_update::status::key;

use super::remote::Remote;
use super::{Context, print};
use crate::manifest::Vehicle;
use crate::push::Status;
use crate::support::Result;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
    #[command(flatten)]
    remote: Remote,
    /// Print each vehicle's own JSON, as one line
    #[arg(long)]
    json: bool,
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    arguments.remote.each(context, &arguments.names, |vehicle| show(arguments, vehicle))
}

fn show(arguments: &Arguments, vehicle: &Vehicle) -> Result<()> {
    let mut link = arguments.remote.link(vehicle)?;
    let status = link.status()?;
    if arguments.json {
        print(&format!("{}\n", status.json));
        return Ok(());
    }
    let Status { hostname, vehicle, board, state, build, version, slot, other_version, .. } =
        &status;
    let other =
        status.other_build.as_ref().map(|build| format!("build {build}, version {other_version}"));
    let rows = [
        ("hostname", Some(format!("{hostname} ({vehicle} on {board})"))),
        ("state", Some(state.clone())),
        (
            "running",
            Some(format!("build {build}, version {version}, slot {slot}"))
                .filter(|_| !build.is_empty()),
        ),
        ("other slot", other.or(Some("no other build".to_owned())).filter(|_| !build.is_empty())),
        ("not kept", status.reason.clone()),
        ("refused", status.refusal.clone()),
        ("fault", status.fault.clone()),
    ];
    let plain = [key::DAMAGE, key::FAILING, key::FALLBACK, key::WATCHDOG, key::RESTART, key::LOG];
    let rows = rows.into_iter().chain(plain.map(|key| (key, status.text(key).map(str::to_owned))));
    for (label, value) in rows.filter_map(|(label, value)| Some((label, value?))) {
        print(&format!("{label:10}  {}\n", value.replace(char::is_control, " ")));
    }
    if let Some(lines) = link.trial_log(&status) {
        print(&format!("\nThe last lines of the trial that failed:\n{lines}"));
    }
    Ok(())
}
