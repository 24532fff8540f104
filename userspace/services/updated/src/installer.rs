//! The service: takes each upload that the FTP server announces, and answers with a verdict.

use alloc::format;
use alloc::string::String;
use core::time::Duration;

use vehicle_daemon::{About, Result, helm, parse_number, say};
use vehicle_sys::fs::{self, Kind};
use vehicle_sys::stream::Socket;
use vehicle_sys::{bytes, io, poll, time};
use vehicle_update::Span;
use vehicle_update::card::{Card, SLOT_KEY, TRIAL_KEY};
use vehicle_update::header::{Fault, Header, MAX_FRONT_BYTES};
use vehicle_update::install::{Vehicle, install};
use vehicle_update::layout::{File, Slot};

use crate::config::{Config, with_settings};
use crate::medium::Opened;
use crate::{NAME, restart, status};

pub const FOLDER: &[u8] = b"/update/";
const SOCKET: &[u8] = b"/run/update.sock";

/// What this boot is.
pub struct Boot {
    pub config: Config,
    /// `None` if the kernel was not started by the card's loader.
    pub slot: Option<Slot>,
    was_trial: bool,
    pub disk: vehicle_update::Result<Opened>,
}

impl Boot {
    pub fn card(&self) -> vehicle_update::Result<Card<'_>> {
        Card::open(self.disk.as_ref().map_err(String::clone)?)
    }

    pub fn is_on_trial(&self) -> bool {
        self.was_trial && self.card().and_then(|card| card.default_slot()).ok() != self.slot
    }

    /// The largest upload. It lies in RAM, which the vehicle's own work needs too.
    fn upload_limit(&self) -> vehicle_update::Result<u64> {
        let layout = self.card()?.layout;
        let slot: u32 = File::PARTS.iter().map(|&file| layout.capacity(Slot::A, file)).sum();
        let memory = fs::read(b"/proc/meminfo").unwrap_or_default();
        let total_kb = memory.split(u8::is_ascii_whitespace).find_map(parse_number);
        Ok(total_kb
            .map_or(u64::MAX, |kb| kb * 1024 / 3)
            .min(u64::from(slot) + MAX_FRONT_BYTES as u64))
    }

    fn install(&self, path: &[u8]) -> core::result::Result<Header, Fault> {
        let Config { vehicle: name, board, version, key, .. } = &self.config;
        let slot =
            self.slot.ok_or_else(|| String::from("this system was not booted from its card"))?;
        let on_trial = self.is_on_trial();
        let vehicle = Vehicle { name, board, version: *version, key: *key, slot, on_trial };
        let size = fs::symlink_metadata(path).ok().filter(|it| it.kind() == Kind::File);
        let size = size
            .and_then(|it| it.size.try_into().ok())
            .ok_or_else(|| String::from("the upload is gone"))?;
        install(&self.card()?, &vehicle, Span::whole(&Opened::upload(path)?, size))
    }
}

pub fn serve() -> Result<()> {
    let config = Config::read()?;
    let (slot, was_trial) = with_settings(b"/proc/cmdline", |words| {
        Ok((
            words.optional(SLOT_KEY).and_then(Slot::from_letter),
            words.optional(TRIAL_KEY).is_some(),
        ))
    })?;
    let boot = Boot { disk: Opened::card(&config.device), config, slot, was_trial };
    // Anyone may add a file, and only root may replace root's.
    fs::create_folders(FOLDER).and_then(|()| fs::set_permissions(FOLDER, 0o1777)).about(FOLDER)?;
    if let Ok(limit) = boot.upload_limit() {
        status::publish(b"limit", &bytes!("{limit}\n"))?;
    }
    let _ = fs::remove_file(SOCKET);
    let listener = Socket::listen_unix(SOCKET).about(SOCKET)?;
    fs::set_permissions(SOCKET, 0o666).about(SOCKET)?;

    let mut refusal = String::new();
    loop {
        let on_trial = boot.is_on_trial();
        status::write(&boot, if on_trial { "trial" } else { "running" }, &refusal)?;
        // The guard ends a trial without telling anyone.
        let patience = if on_trial { Duration::from_millis(200) } else { Duration::MAX };
        poll::readable(listener.fd(), patience).about(SOCKET)?;
        let Some((client, path)) = announcement(&listener) else { continue };

        status::write(&boot, "installing", "")?;
        // During a trial the guard has the lock. Otherwise it is held from here to the restart.
        let helm = helm::take();
        let outcome = match helm.is_some() || boot.is_on_trial() {
            true => boot.install(&path),
            false => Err(Fault::NotYet(
                "the boat is under way; stop it, and send the update again".into(),
            )),
        };
        if !matches!(outcome, Err(Fault::NotYet(_))) {
            let _ = fs::remove_file(&path);
        }
        match outcome {
            Ok(header) => {
                let news = format!("Installed build {}; restarting", header.build);
                // The slot is armed, so nothing may now keep the vehicle from restarting.
                let _ = status::write(&boot, "restarting", "");
                let _ = client.send(&bytes!("ok {news}\n"));
                say(NAME, news.as_bytes());
                // This gives the reply time to cross the radio.
                time::sleep(Duration::from_secs(1));
                restart();
            }
            Err(fault) => {
                refusal = fault.reason();
                status::write(&boot, if on_trial { "trial" } else { "running" }, &refusal)?;
                let _ = client.send(&bytes!("no Refused: {refusal}\n"));
            }
        }
    }
}

/// A waiting client, and the path of the file that it names.
fn announcement(listener: &Socket) -> Option<(Socket, alloc::vec::Vec<u8>)> {
    let client = listener.accept().ok()?;
    let mut line = [0; 256];
    poll::readable(client.fd(), Duration::from_secs(5)).ok()?;
    let length = client.fd().read(&mut line).ok()?;
    let name = line[..length].strip_suffix(b"\n")?;
    let is_upload = !name.contains(&b'/') && name != b"status" && name != b"limit";
    is_upload.then(|| (client, io::join(&[FOLDER, name])))
}
