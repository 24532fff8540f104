//! `powerd`: on the shutdown frame, makes it safe to cut the computer's power.

use core::time::Duration;

use vehicle_bus::messages::{self, Propulsion};
use vehicle_bus::{Frame, Id, node};
use vehicle_daemon::procfs::pieces;
use vehicle_daemon::{Settings, say};
use vehicle_sys::can::{self, Filter};
use vehicle_sys::interface::Interface;
use vehicle_sys::signal::{self, Signal};
use vehicle_sys::{Errno, bytes, fs, io, mount, time};

use crate::report::{Context, Outcome, usage};
use crate::{Args, processes, service};

const LOG: &[u8] = b"/log";
const PAUSE: Duration = Duration::from_millis(50);
/// Those who use the disk are asked to end for half of these pauses, and then made to.
const TRIES: u32 = 80;

pub fn powerd(args: Args) -> Outcome {
    let setting = |key| Settings(args).optional(key).ok_or_else(usage);
    let (name, services) = (setting("interface")?, pieces(setting("stop")?, b","));
    let filter = Filter::new(messages::shutdown(0).id.to_bits(), !Id::SOURCE_BITS, true);
    let socket = Interface::by_name(name).and_then(|it| can::Socket::open(Some(&it), &[filter]));
    let socket = socket.about(name)?;
    let send = |frame: Frame| {
        let _ = socket.send(&can::Frame::extended(frame.id.to_bits(), frame.length, frame.bytes));
    };
    loop {
        match socket.read() {
            Ok(frame) if frame.data() == messages::shutdown(0).data() => {}
            Ok(_) | Err(Errno::NETDOWN) => continue,
            Err(errno) => return Err(errno).about(name),
        }
        for service in services.iter().filter(|service| service::is_known(service)) {
            let _ = service::stop(service);
            // Left alone, the propellers would run on until they miss their commands.
            for &node in [node::PROPELLERS, node::BATTERIES].as_flattened() {
                send(Propulsion::default().frame(node));
            }
        }
        // Another shutdown frame makes another try, or repeats the answer.
        if release_log().about(LOG).is_ok() {
            say("powerd", b"/log is unmounted, and the power may be cut");
            send(messages::safe());
        }
    }
}

fn release_log() -> vehicle_sys::Result<()> {
    let mut tries = 0;
    while mount::is_mounted(LOG) {
        match mount::detach(LOG, false) {
            Err(Errno::BUSY) if tries < TRIES => tries += 1,
            outcome => return outcome,
        }
        for pid in processes::all().unwrap_or_default().into_iter().filter(|&pid| uses_log(pid)) {
            let _ = signal::send(pid, if tries <= TRIES / 2 { Signal::TERM } else { Signal::KILL });
        }
        time::sleep(PAUSE);
    }
    Ok(())
}

fn uses_log(pid: i32) -> bool {
    let folder = bytes!("/proc/{pid}/fd/");
    let mut names = fs::list(&folder).unwrap_or_default();
    names.extend([b"../cwd".into(), b"../exe".into()]);
    names.iter().any(|name| {
        let target = fs::read_link(&io::join(&[&folder, name])).unwrap_or_default();
        matches!(target.strip_prefix(LOG), Some([] | [b'/', ..]))
    })
}
