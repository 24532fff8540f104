//! `reboot` and `poweroff`.

use crate::options::Options;
use crate::report::{Context, Outcome, fail, fail_with};
use crate::{Args, machine, mounts, processes};
use core::time::Duration;
use vehicle_daemon::service;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::process::{self, Pid};
use vehicle_sys::signal::{self, Set, Signal};
use vehicle_sys::system::{self, Shutdown};
use vehicle_sys::{io, mount, time};

/// This file exists while the machine goes down, when nothing new may start.
const MARKER: &[u8] = b"/run/shutdown";
const EVERYONE: Pid = -1;

pub fn is_going_down() -> bool {
    fs::metadata(MARKER).is_ok()
}

pub fn reboot(args: Args) -> Outcome {
    shut_down(args, Shutdown::Restart)
}

pub fn poweroff(args: Args) -> Outcome {
    shut_down(args, Shutdown::PowerOff)
}

fn shut_down(args: Args, how: Shutdown) -> Outcome {
    let forced = Options::parse_alone(args, "f")?.has(b'f');
    if cfg!(not(aboard)) {
        return Err(fail(b"refused", "this build is for the host, not for a vehicle"));
    }
    if !forced {
        // Nothing that fails here may keep a boat at sea from restarting.
        stand_alone();
        let _ = fs::create_folders(b"/run").and_then(|()| fs::open(MARKER, Access::Overwrite));
        end_processes(Signal::TERM, service::STOP_GRACE);
        end_processes(Signal::KILL, Duration::from_secs(1));
        // The terminal was hung up when its shell ended, so it is opened anew for any errors.
        if let Ok(console) = fs::open(b"/dev/console", Access::Terminal) {
            let _ = console.replace(&[&io::STDERR]);
        }
        crate::service::saver::save_the_rest();
        mount::sync_all();
        let _ = release_disks();
    }
    let errno = system::shut_down(how);
    let _ = fs::remove_file(MARKER);
    Err(fail_with(b"kernel", errno))
}

/// Lets go of the shell, the terminal and the disks, all of which are about to be taken away.
fn stand_alone() {
    signal::block(Set::ALL);
    let _ = process::new_session();
    let _ = fs::set_working_folder(b"/");
    io::close_inherited();
    if let Ok(null) = fs::open(b"/dev/null", Access::ReadWrite) {
        let _ = null.replace(&[&io::STDIN, &io::STDOUT, &io::STDERR]);
    }
    if fs::metadata(b"/proc/mounts").is_err() {
        let _ = fs::create_folders(b"/proc");
        let _ = mount::attach(b"proc", b"/proc", b"proc", 0, b"");
    }
}

/// Signals every process, and waits for those that were there to end.
fn end_processes(signal: Signal, patience: Duration) {
    let pids = processes::all();
    let _ = signal::send(EVERYONE, signal);
    // A stopped process cannot act on a signal.
    let _ = signal::send(EVERYONE, Signal::CONT);
    let Ok(pids) = pids else {
        return time::sleep(patience);
    };
    let deadline = time::monotonic() + patience;
    for &pid in pids.iter().filter(|&&pid| pid != 1 && pid != process::id()) {
        // Kernel threads and processes that have ended have no command line.
        while !processes::describe(pid, "cmdline").is_empty() && time::until(deadline).is_some() {
            time::sleep(Duration::from_millis(10));
        }
    }
}

/// Leaves every disk clean, the newest mount first because it may lie on an older one.
fn release_disks() -> Outcome {
    let file_systems = machine::read_proc(b"/proc/filesystems")?;
    let disk_kinds = mounts::disk_kinds(&file_systems);
    for entry in mounts::mounted()?.iter().rev() {
        let target = &entry.target[..];
        if disk_kinds.contains(&&entry.kind[..]) {
            // Going read-only comes first, as it cleans the disk however often it is mounted.
            let frozen = mount::attach(b"", target, b"", mount::REMOUNT | mount::READ_ONLY, b"");
            let _ = mount::detach(target, false).or(frozen).about(target);
        } else if !matches!(target, b"/" | b"/run") {
            // It may be hiding a disk, or keeping one busy.
            let _ = mount::detach(target, false);
        }
    }
    Ok(())
}
