//! Runs the health script again and again, and keeps track of what it says.

use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::procfs::pieces;
use vehicle_sys::io::{self, STDOUT};
use vehicle_sys::process::{self, Ending};
use vehicle_sys::{signal, time};

/// Succeeds while the vehicle is healthy, and prints something else whenever a service restarts.
/// A line whose second word is not `running` names a fault.
const SCRIPT: &[u8] = b"/etc/health";
const POLL_PERIOD: Duration = Duration::from_millis(25);
/// A run that the deadline cuts off after this long was stuck.
const STUCK: Duration = Duration::from_secs(3);

/// Sleeps, and tells whether there is time left.
pub type Pause<'a> = &'a dyn Fn(Duration) -> bool;

#[derive(Default)]
pub struct Health {
    /// What the script printed, if it succeeded, and since when it has printed just that.
    well: Option<(Vec<u8>, Duration)>,
    /// The line that last showed a fault or a restart.
    pub trouble: Vec<u8>,
}

impl Health {
    /// Gives for how long the vehicle has been healthy, if it is. The outer `None` means that time
    /// ran out.
    pub fn check(&mut self, pause: Pause<'_>) -> Option<Option<Duration>> {
        let started = time::monotonic();
        let Some((is_well, said)) = run_script(pause) else {
            if time::monotonic() > started + STUCK {
                self.trouble = b"the health check does not end".into();
            }
            return None;
        };
        let now = time::monotonic();
        let before = self.well.take();
        let mut lines = pieces(&said, b"\n").into_iter();
        let trouble = match &before {
            Some((old, _)) if is_well => lines.find(|line| !pieces(old, b"\n").contains(line)),
            _ if is_well => None,
            _ => Some(lines.find(|line| !is_running(line)).unwrap_or_default()),
        };
        if let Some(line) = trouble {
            self.trouble = line.into();
        }
        let since = before.filter(|(old, _)| *old == said).map_or(now, |(_, since)| since);
        self.well = is_well.then_some((said, since));
        Some(is_well.then(|| now - since))
    }
}

fn is_running(line: &[u8]) -> bool {
    pieces(line, b" ").get(1).is_some_and(|word| *word == b"running")
}

/// Whether the script succeeded, and what it printed. `None` means that time ran out.
fn run_script(pause: Pause<'_>) -> Option<(bool, Vec<u8>)> {
    let Ok((reader, writer)) = io::pipe() else { return Some((false, Vec::new())) };
    let mut writer = Some(writer);
    let mut script = || {
        if writer.take().is_some_and(|writer| writer.replace(&[&STDOUT]).is_ok()) {
            signal::reset();
            let _ = process::set_niceness(10);
            process::exec(&[SCRIPT]);
        }
        1
    };
    let Ok(child) = process::fork(&mut script) else { return Some((false, Vec::new())) };
    let ending = loop {
        match process::try_wait(child) {
            Ok(None) => pause(POLL_PERIOD).then_some(())?,
            Ok(ending) => break ending,
            Err(_) => break None,
        }
    };
    let mut output = [0; 4096];
    let length = reader.set_blocking(false).and_then(|()| reader.read(&mut output)).unwrap_or(0);
    Some((ending == Some(Ending::Exited(0)), output[..length].into()))
}
