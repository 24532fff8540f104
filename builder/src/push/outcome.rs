//! Waits for a vehicle to restart, and to keep the new build or go back.

use std::thread::sleep;
use std::time::{Duration, Instant};

use super::link::RETRY_PAUSE;
use super::{Link, Status};
use crate::run::progress::Progress;
use crate::support::{Error, Result};

/// Succeeds once the vehicle runs `build` for good. `old_boot` is the boot that took the update,
/// and `deadline` the longest that a trial lasts. Fetching the status is what tells the vehicle
/// that the ground gets through.
pub fn await_build(
    link: &mut Link,
    old_boot: &str,
    build: &str,
    deadline: Duration,
    progress: &Progress,
) -> Result<Status> {
    let (started, mut announced) = (Instant::now(), false);
    let mut last = "it has not restarted".to_owned();
    while started.elapsed() < deadline + link.patience {
        sleep(RETRY_PAUSE);
        match link.try_status() {
            Ok(status) if status.boot == old_boot => link.hang_up(),
            Ok(status) if status.is_on_trial() => {
                last = format!("build {} is on trial in slot {}", status.build, status.slot);
                if !std::mem::replace(&mut announced, true) {
                    progress.say(&last);
                }
                // Each question takes a tenth of a second of the radio.
                sleep(RETRY_PAUSE);
            }
            Ok(status) if status.build == build => return Ok(status),
            Ok(status) => return Err(not_kept(build, &status)),
            Err(trouble) => last = trouble.to_string(),
        }
    }
    Err(Error::new(format!(
        "the vehicle has not reported build {build} in {} s",
        started.elapsed().as_secs()
    ))
    .note(format!("last: {last}"))
    .note("a build that is not kept gives way to the old one; `status` will tell which runs"))
}

fn not_kept(build: &str, status: &Status) -> Error {
    if let Some(fault) = status.fault.as_ref().filter(|_| status.build.is_empty()) {
        return Error::new(format!(
            "{} has restarted, and cannot tell its build: {fault}",
            status.hostname
        ));
    }
    let reason = status.reason.as_deref().filter(|_| status.other_build.as_deref() == Some(build));
    let reason =
        reason.unwrap_or("the vehicle restarted before it was installed, or took another update");
    Error::new(format!("build {build} was not kept: {reason}"))
        .note(format!("{} runs build {} in slot {}", status.hostname, status.build, status.slot))
        .note("`status` shows the trial's last lines, and `logs --id system` fetches all that it logged")
}
