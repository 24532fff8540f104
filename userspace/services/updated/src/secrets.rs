//! Fills in the image's secret files before /init runs, if an update has brought them sealed.

use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::say;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::{env, system, time};
use vehicle_update::card::{Card, SLOT_KEY, State, TRIAL_KEY};
use vehicle_update::layout::Slot;
use vehicle_update::sealing::{BUNDLE_FILE, Bundle, CONSOLE_KEY_FILE, NO_KEYS, SealingKey};
use vehicle_update::{archive, keyring, notes, to_hex};

use crate::NAME;
use crate::boot::Boot;
use crate::config::Config;
use crate::medium::Opened;
use crate::restart::FAILED_TRIAL;

/// A card may appear some time after process 1 has started.
const CARD_DEADLINE: Duration = Duration::from_secs(10);
const NO_KEY: &str = "no key on the card opens the sealed secrets";

/// Restarts the vehicle if this is a trial that would have to do without its secrets.
pub fn unseal() {
    let Ok(bytes) = fs::read(BUNDLE_FILE.as_bytes()) else { return };
    let _ = fs::remove_file(BUNDLE_FILE.as_bytes());
    let Some(bundle) = Bundle::parse(&bytes) else { return };
    let disk = await_card();
    let outcome = disk.as_ref().map_or(Err(NO_KEY), |disk| restore(bundle, disk));
    let (Err(reason), true) = (outcome, bundle.has_files()) else { return };
    say(NAME, reason.as_bytes());
    if env::var(TRIAL_KEY.as_bytes()).is_some() {
        if let Some(disk) = &disk
            && let Ok(card) = Card::open(disk)
            && let Some(slot) = env::var(SLOT_KEY.as_bytes()).and_then(Slot::from_letter)
        {
            let _ = card.set_state(slot, State::Unhealthy);
            let _ = card.set_trouble(slot, reason.as_bytes());
            let _ = notes::RESTART.write(&card, FAILED_TRIAL);
        }
        system::shut_down(system::Shutdown::Restart);
    }
}

fn await_card() -> Option<Opened> {
    let device = Config::read().ok()?.device;
    loop {
        match Opened::card(&device) {
            Err(_) if time::monotonic() < CARD_DEADLINE => time::sleep(Duration::from_millis(50)),
            outcome => return outcome.ok(),
        }
    }
}

/// The key that follows from a console key that a slot holds in the clear.
fn key_in_slot(disk: &Opened, slot: Slot) -> Option<SealingKey> {
    let text = archive::find_in_slot(&Card::open(disk).ok()?, slot, CONSOLE_KEY_FILE)?;
    SealingKey::from_console_file(&text)
}

fn restore(bundle: Bundle<'_>, disk: &Opened) -> Result<(), &'static str> {
    let mut held = keyring::read(disk);
    held.push(SealingKey::PUBLIC);
    // A card from before sealing has no keyring until this boot makes one.
    let from_slot = |slot| bundle.key(&[key_in_slot(disk, slot)?]);
    let key = bundle.key(&held).or_else(|| [Slot::A, Slot::B].into_iter().find_map(from_slot));
    let key = key.ok_or(NO_KEY)?;
    // The files are there already, empty and with their modes.
    let mut write = |path: &[u8], content: &[u8]| {
        fs::open(path, Access::Overwrite).and_then(|file| file.write_all(content)).ok()
    };
    bundle.open_files(key, &mut write).ok_or("the sealed secrets cannot be unpacked")?;
    // The other slot may soon be overwritten, so no build is kept that still depends on it.
    if keyring::store(disk, key) { Ok(()) } else { Err("the card does not keep the sealing key") }
}

/// The value of [`vehicle_update::sealing::STATUS_KEY`]: what the next update's boot will find.
pub fn key_ids(boot: &Boot) -> String {
    let mut held = Vec::new();
    if let Ok(disk) = Opened::card(&boot.config.device) {
        held = keyring::read(&disk);
        if let Some(key) = boot.slot.and_then(|slot| key_in_slot(&disk, slot))
            && !held.contains(&key)
        {
            held.push(key);
        }
    }
    let mut ids = String::from(if held.is_empty() { NO_KEYS } else { "" });
    for key in &held {
        ids += &to_hex(&key.id());
        ids += " ";
    }
    ids
}

/// The value of [`archive::OTHER_KEY`], or nothing.
pub fn other_key(boot: &Boot) -> String {
    let find = || {
        let slot = boot.slot?.other();
        archive::trusted_key(&archive::find_in_slot(
            &boot.card().ok()?,
            slot,
            archive::CONFIG_FILE,
        )?)
    };
    find().map(|key| to_hex(&key)).unwrap_or_default()
}
