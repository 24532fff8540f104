//! Gives each interface its name, and sets it up once each time that it comes.

use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::hot_plug::STATE_FOLDER;
use vehicle_daemon::{parse_number, say, system_log};
use vehicle_devices::sysfs::{self, attribute};
use vehicle_sys::fs::{self, Access};
use vehicle_sys::interface::{Interface, Number, UP};
use vehicle_sys::process::{self, Ending};
use vehicle_sys::signal::{self, Set, Signal};
use vehicle_sys::{bytes, io, time};

use crate::can_names::{self, Controller};
use crate::config::Config;
use crate::{NAME, SYS};

/// Takes an interface's name, and gives it its address or bitrate.
const SCRIPT: &[u8] = b"/etc/interface-up";
const SCRIPT_PATIENCE: Duration = Duration::from_secs(30);
/// An interface is announced a moment before it can be used.
const MAX_TRIES: usize = 5;

#[derive(Default)]
pub struct Interfaces {
    /// The index of an interface, once for each time that it could not be set up.
    failures: Vec<u32>,
}

impl Interfaces {
    /// Gives whether nothing is left to try again.
    pub fn reconcile(&mut self, config: &Config) -> bool {
        let rightly_named = name_controllers(config);
        let (mut marks, mut is_done) = (Vec::new(), true);
        for name in config.interfaces() {
            let folder = io::join(&[SYS, b"/class/net/", name]);
            let Some(index) = index_of(&folder) else { continue };
            // The kernel gives no index twice, so an adapter that is put back has no mark.
            let mark = io::join(&[name, &bytes!(".{index}")]);
            let mark_path = io::join(&[STATE_FOLDER, b"/", &mark]);
            marks.push(mark);
            if fs::metadata(&mark_path).is_ok() {
                continue;
            }
            // A controller that has come within this pass may be on another bus, of another rate.
            let is_named = rightly_named.as_ref().is_none_or(|named| named.contains(&index));
            if (is_named || config.network.contains(&name)) && set_up(name) {
                system_log::note(NAME, &io::join(&[name, b" is up"]));
            } else if self.count_failure(index) < MAX_TRIES {
                is_done = false;
                continue;
            } else {
                say(
                    NAME,
                    &io::join(&[b"warning: ", name, b" is not up, so no update will be kept"]),
                );
            }
            self.failures.retain(|&failed| failed != index);
            let _ = fs::open(&mark_path, Access::Overwrite);
        }
        for stale in fs::list(STATE_FOLDER).iter().flatten().filter(|mark| !marks.contains(mark)) {
            let _ = fs::remove_file(&io::join(&[STATE_FOLDER, b"/", stale]));
        }
        is_done
    }

    fn count_failure(&mut self, index: u32) -> usize {
        self.failures.push(index);
        self.failures.iter().filter(|&&failed| failed == index).count()
    }
}

pub fn missing<'a>(config: &Config<'a>) -> impl Iterator<Item = &'a [u8]> {
    config.interfaces().filter(|name| Interface::by_name(name).is_err())
}

fn index_of(folder: &[u8]) -> Option<u32> {
    parse_number(&attribute(folder, "ifindex")?)?.try_into().ok()
}

/// Gives the indexes of those that have the right name now, or `None` if any name is right.
fn name_controllers(config: &Config) -> Option<Vec<u32>> {
    const CAN_TYPE: &[u8] = b"280";
    config.buses.iter().find(|bus| bus.device.is_some())?;
    let (mut indexes, mut controllers) = (Vec::new(), Vec::new());
    for name in sysfs::members(SYS, "net") {
        if let Some(folder) = sysfs::device_folder(SYS, "net", &name)
            && attribute(&folder, "type").as_deref() == Some(CAN_TYPE)
            && let Some(index) = index_of(&folder)
        {
            let at = indexes.partition_point(|&other| other < index);
            indexes.insert(at, index);
            controllers.insert(at, Controller { name, folder });
        }
    }
    let names = can_names::assign(&config.buses, &controllers);
    let moves = || (0..names.len()).filter(|&at| controllers[at].name != names[at]);
    // All step aside first, since two may have each other's names.
    for at in moves() {
        let _ = rename(indexes[at], &bytes!("moving{}", indexes[at]));
    }
    let mut named = indexes.clone();
    for at in moves() {
        if let Err(errno) = rename(indexes[at], &names[at]) {
            say(NAME, &io::join(&[b"cannot name ", &names[at], &bytes!(": {errno}")]));
            named.retain(|&index| index != indexes[at]);
        }
    }
    Some(named)
}

fn rename(index: u32, name: &[u8]) -> vehicle_sys::Result<()> {
    let interface = Interface::by_index(index)?;
    interface.set_number(Number::Flags, interface.number(Number::Flags)? & !UP)?;
    interface.rename(name)
}

fn set_up(name: &[u8]) -> bool {
    const ENDED: Set = Set::of(Signal::CHLD);
    signal::block(ENDED);
    let mut script = || {
        signal::reset();
        let errno = process::exec(&[SCRIPT, name]);
        say(NAME, &io::join(&[SCRIPT, &bytes!(": {errno}")]));
        1
    };
    let Ok(child) = process::fork(&mut script) else { return false };
    let deadline = time::monotonic() + SCRIPT_PATIENCE;
    while let Some(left) = time::until(deadline) {
        signal::take(ENDED, left);
        match process::try_wait(child) {
            Ok(None) => {}
            ending => return ending == Ok(Some(Ending::Exited(0))),
        }
    }
    let _ = signal::send(child, Signal::KILL);
    false
}
