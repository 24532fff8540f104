//! The service: takes each upload that the FTP server announces, and answers with a verdict.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::{About, Result, parse_number, say, update_lock};
use vehicle_sys::stream::Socket;
use vehicle_sys::{fs, poll, process, time};
use vehicle_update::handover::{self, Verdict};
use vehicle_update::header::{Fault, MAX_FRONT_BYTES};
use vehicle_update::layout::{File, Slot};
use vehicle_update::status::state;

use crate::boot::Boot;
use crate::restart::restart;
use crate::upload::install_upload;
use crate::{NAME, format_log, slots, status};

const FOLDER: &[u8] = handover::FOLDER.absolute();
const LIMIT_FILE: &[u8] = handover::LIMIT_FILE.absolute();
const SOCKET: &[u8] = handover::SOCKET.absolute();
/// The status file tells of services and of the guard, which change by themselves.
const REFRESH_PERIOD: Duration = Duration::from_secs(1);

/// The largest upload. It lies in RAM, which the vehicle's own work needs too.
fn upload_limit(boot: &Boot) -> vehicle_update::Result<u64> {
    let layout = boot.card()?.layout;
    let slot: u32 = File::PARTS.iter().map(|&file| layout.capacity(Slot::A, file)).sum();
    let memory = fs::read(b"/proc/meminfo").unwrap_or_default();
    let total_kb = memory.split(u8::is_ascii_whitespace).find_map(parse_number);
    Ok(total_kb.map_or(u64::MAX, |kb| kb * 1024 / 3).min(u64::from(slot) + MAX_FRONT_BYTES as u64))
}

pub fn serve() -> Result<()> {
    let boot = Boot::read()?;
    // Anyone may add a file, and only root may replace root's.
    fs::create_folders(FOLDER).and_then(|()| fs::set_permissions(FOLDER, 0o1777)).about(FOLDER)?;
    if let Ok(limit) = upload_limit(&boot) {
        status::publish(LIMIT_FILE, &handover::limit_text(limit))?;
    }
    let _ = fs::remove_file(SOCKET);
    let listener = Socket::listen_unix(SOCKET).about(SOCKET)?;
    fs::set_permissions(SOCKET, 0o666).about(SOCKET)?;

    status::publish_trial_log(&boot);

    let mut refusal = String::new();
    loop {
        // It may have made /log anew.
        process::collect_any();
        let on_trial = boot.is_on_trial();
        let at_rest = if on_trial { state::TRIAL } else { state::RUNNING };
        status::write(&boot, at_rest, &refusal)?;
        // The guard ends a trial without telling anyone.
        let patience = if on_trial { Duration::from_millis(200) } else { REFRESH_PERIOD };
        poll::readable(listener.fd(), patience).about(SOCKET)?;
        let Some((client, path)) = announcement(&listener) else { continue };

        status::write(&boot, state::INSTALLING, "")?;
        let _slots = slots::lock();
        // During a trial the guard has the lock. Otherwise it is held from here to the restart.
        let lock = update_lock::take();
        let outcome = match lock.is_some() || boot.is_on_trial() {
            true => match format_log::obey(&boot, &path) {
                Some(outcome) => outcome.map(|()| None),
                None => install_upload(&boot, &path).map(Some),
            },
            false => Err(Fault::NotYet(
                "the boat is under way; stop it, and send the update again".into(),
            )),
        };
        if !matches!(outcome, Err(Fault::NotYet(_))) {
            let _ = fs::remove_file(&path);
        }
        match outcome {
            Ok(None) => {
                refusal.clear();
                status::write(&boot, at_rest, "")?;
                answer(&client, true, "Making /log anew");
            }
            Ok(Some(header)) => {
                let message = format!("Installed build {}; restarting", header.build);
                // The slot is armed, so nothing may now keep the vehicle from restarting.
                let _ = status::write(&boot, state::RESTARTING, "");
                answer(&client, true, &message);
                say(NAME, message.as_bytes());
                // This gives the reply time to cross the radio.
                time::sleep(Duration::from_secs(1));
                restart(
                    &boot,
                    if header.rollback { b"it was rolled back" } else { b"it was updated" },
                );
            }
            Err(fault) => {
                refusal = fault.reason();
                status::write(&boot, at_rest, &refusal)?;
                answer(&client, false, &format!("Refused: {refusal}"));
            }
        }
    }
}

/// A waiting client, and the path of the file that it names.
fn announcement(listener: &Socket) -> Option<(Socket, Vec<u8>)> {
    let client = listener.accept().ok()?;
    let mut line = [0; 256];
    poll::readable(client.fd(), Duration::from_secs(5)).ok()?;
    let length = client.fd().read(&mut line).ok()?;
    Some((client, handover::parse_request(&line[..length])?))
}

/// A client that has gone finds the outcome in the status file.
fn answer(client: &Socket, is_installed: bool, message: &str) {
    let _ = client.send(&Verdict { is_installed, message: message.as_bytes() }.to_line());
}
