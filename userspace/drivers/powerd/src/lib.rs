//! On the shutdown frame, makes it safe to cut the computer's power.

#![cfg_attr(aboard, no_std)]

use core::time::Duration;

use vehicle_bus::messages::{self, Propulsion};
use vehicle_bus::{Frame, Id, node};
use vehicle_daemon::procfs::pieces;
use vehicle_daemon::{
    About, Fatal, Result, Settings, hot_plug, processes, say, service, system_log,
};
use vehicle_sys::can::{self, Filter};
use vehicle_sys::process::Pid;
use vehicle_sys::signal::{self, Signal};
use vehicle_sys::{Errno, bytes, fs, io, mount, time};

const NAME: &str = "powerd";
const LOG: &[u8] = b"/log";
const PAUSE: Duration = Duration::from_millis(50);
/// Those who use the disk are asked to end for half of these pauses, and then made to.
const TRIES: u32 = 80;

/// Takes the program's arguments, and gives its exit status.
pub fn run(args: &[&[u8]]) -> u8 {
    vehicle_daemon::run(NAME, args, serve)
}

fn serve(settings: &Settings) -> Result<()> {
    let name = settings.text("interface")?;
    let services = pieces(settings.text("stop")?, b",");
    let filter = Filter::new(messages::shutdown(0).id.to_bits(), !Id::SOURCE_BITS, true);
    let open = || {
        let interface = hot_plug::await_interface(NAME, name).about(name)?;
        can::Socket::open(Some(&interface), &[filter]).about(name)
    };
    let mut socket = open()?;
    loop {
        match socket.read() {
            Ok(frame) if frame.data() == messages::shutdown(0).data() => {}
            Ok(_) | Err(Errno::NETDOWN) => continue,
            Err(Errno::NODEV) if hot_plug::is_on() => {
                socket = open()?;
                continue;
            }
            Err(errno) => return Err(errno).about(name),
        }
        let send = |frame: Frame| {
            let _ = socket.send(&vehicle_can::to_socket(&frame));
        };
        for service in &services {
            if or_warn(service::is_known(service)) != Some(true) {
                continue;
            }
            or_warn(service::stop(service));
            // Left alone, the propellers would run on until they miss their commands.
            for &node in [node::PROPELLERS, node::BATTERIES].as_flattened() {
                send(Propulsion::default().frame(node));
            }
        }
        // It saves its last lines as it ends. A vehicle's own /init may never have started it.
        let _ = service::stop(system_log::SERVICE);
        // Another shutdown frame makes another try, or repeats the answer.
        if or_warn(release_log().about(LOG)).is_some() {
            say(NAME, b"/log is unmounted, and the power may be cut");
            send(messages::safe());
        }
    }
}

/// Prints a failure that must not end the shutdown.
fn or_warn<T>(outcome: Result<T>) -> Option<T> {
    outcome.map_err(|Fatal(message)| say(NAME, &message)).ok()
}

fn release_log() -> vehicle_sys::Result<()> {
    let mut tries = 0;
    while mount::is_mounted(LOG) {
        match mount::detach(LOG, false) {
            Err(Errno::BUSY) if tries < TRIES => tries += 1,
            outcome => return outcome,
        }
        let pids = or_warn(processes::all()).unwrap_or_default();
        for pid in pids.into_iter().filter(|&pid| uses_log(pid)) {
            let _ = signal::send(pid, if tries <= TRIES / 2 { Signal::TERM } else { Signal::KILL });
        }
        time::sleep(PAUSE);
    }
    Ok(())
}

fn uses_log(pid: Pid) -> bool {
    let folder = bytes!("/proc/{pid}/fd/");
    let is_in_log = |name: &[u8]| {
        let target = fs::read_link(&io::join(&[&folder, name])).unwrap_or_default();
        matches!(target.strip_prefix(LOG), Some([] | [b'/', ..]))
    };
    is_in_log(b"../cwd")
        || is_in_log(b"../exe")
        || fs::list(&folder).unwrap_or_default().iter().any(|name| is_in_log(name))
}
