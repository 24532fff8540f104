//! What process 1 does first when the loader has fallen back to this slot.
//!
//! This may be a newer build's program, appended to the archive of an older one.

use alloc::vec::Vec;

use vehicle_daemon::procfs::words;
use vehicle_daemon::say;
use vehicle_sys::{env, fs, process, system};
use vehicle_update::card::{Card, SLOT_KEY};
use vehicle_update::fallback::{self, CHOOSER, PREFERRED_KEY};
use vehicle_update::layout::Slot;

use crate::NAME;
use crate::medium::Opened;

/// The argument that tells the slot's own first program that the choice is made.
const CHOSEN: &[u8] = b"chosen";

/// Returns if this slot is to run, and this is its own program.
pub fn run(args: &[&[u8]]) {
    let Some(preferred) = env::var(PREFERRED_KEY.as_bytes()) else { return };
    if args.contains(&CHOSEN) {
        return;
    }
    let cmdline = choose(preferred).unwrap_or_default();
    if args.first() == Some(&CHOOSER.as_bytes()) {
        let _ = fs::remove_file(CHOOSER.as_bytes());
        process::exec(&[last_value(&cmdline, b"rdinit=").unwrap_or(b"/sbin/updated"), CHOSEN]);
        process::exec(&[b"/init"]);
    }
}

/// Restarts the vehicle, or gives this slot's own command line.
fn choose(preferred: &[u8]) -> Option<Vec<u8>> {
    let slot = Slot::from_letter(env::var(SLOT_KEY.as_bytes())?)?;
    // Nothing else of another build's settings is relied on.
    let settings = fs::read(b"/etc/update.conf").ok()?;
    let disk = Opened::card(last_value(&settings, b"device=")?).ok()?;
    let card = Card::open(&disk).ok()?;
    if fallback::choose(&card, slot, preferred) {
        say(NAME, b"the last boot was cut short; trying the kept build again");
        system::shut_down(system::Shutdown::Restart);
    }
    say(NAME, b"warning: the kept build does not boot, so this slot runs");
    Some(card.header(slot).ok()??.cmdline.into_bytes())
}

fn last_value<'a>(text: &'a [u8], key: &[u8]) -> Option<&'a [u8]> {
    words(text).into_iter().rev().find_map(|word| word.strip_prefix(key))
}
