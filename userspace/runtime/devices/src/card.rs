//! Finds the card that the vehicle was booted from, whatever the kernel calls it.

use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::{About, Fatal, Result};
use vehicle_sys::{env, fs, io, time};
use vehicle_update::card::{CARD_KEY, Card};
use vehicle_update::to_hex;

use crate::block::{Arrivals, place_of};

/// Links to the whole card, its boot partition and its partition for /log.
pub const WHOLE: &[u8] = b"/dev/card";
pub const BOOT: &[u8] = b"/dev/card1";
pub const LOG: &[u8] = b"/dev/card2";

const PATIENCE: Duration = Duration::from_secs(30);
/// A kernel that no card's loader has started may well have no card.
const PATIENCE_FOR_ANY: Duration = Duration::from_secs(5);
/// How long a card with a boot-once mark waits for a twin that has none.
const GRACE: Duration = Duration::from_secs(3);

pub(crate) fn find_and_link() -> Result<()> {
    // The kernel has put this word of its command line into the environment.
    let named = env::var(CARD_KEY.as_bytes());
    let boot = find(named).ok_or_else(|| {
        Fatal(match named {
            Some(identity) => io::join(&[b"no disk is the card ", identity, b" that was booted"]),
            None => b"no disk was written from a disk.img".into(),
        })
    })?;
    let (whole, _) = place_of(&boot).ok_or(Fatal(b"the card was pulled out".into()))?;
    let log = io::join(&[&boot[..boot.len() - 1], b"2"]);
    for (target, link) in [(whole, WHOLE), (boot, BOOT), (log, LOG)] {
        fs::symlink(&target, link).about(link)?;
    }
    Ok(())
}

/// The name of the boot partition. With no identity, any card of format 2 will do.
fn find(wanted: Option<&[u8]>) -> Option<Vec<u8>> {
    let mut deadline = time::monotonic() + wanted.map_or(PATIENCE_FOR_ANY, |_| PATIENCE);
    let is_first_partition = |name: &[u8]| matches!(place_of(name), Some((_, 1)));
    let (mut arrivals, mut marked) = (Arrivals::default(), None);
    while let Some((name, device)) = arrivals.next(deadline, &is_first_partition) {
        let Ok(card) = Card::open(&device) else { continue };
        match (card.identity(), wanted) {
            (Some(_), None) => return Some(name),
            (Some(identity), Some(wanted)) if to_hex(&identity).as_bytes() == wanted => {}
            _ => continue,
        }
        // Cards from one disk.img are twins. The loader has just cleared the mark of its own.
        if card.has_boot_once() == Ok(false) {
            return Some(name);
        } else if marked.is_none() {
            marked = Some(name);
            deadline = time::monotonic() + GRACE;
        }
    }
    marked
}
