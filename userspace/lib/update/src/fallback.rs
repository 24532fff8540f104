//! Lets the other slot take over from a kept build that no longer boots.
//!
//! The loaders know only a default slot and a mark to boot once. So the other slot is made the
//! default, and the kept build sets the mark for itself at each boot, once it has checked its files
//! ([`secure`]). A boot that does not get that far is followed by the other slot, whose first program
//! checks the kept one ([`choose`]). If that is whole, only the power failed, and it gets its turn again.
//!
//! The other slot holds the previous build or, if there is no good one, a copy of the kept build.
//! A previous build may know nothing of all this, so the program is appended to its archive.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::card::{Card, DAMAGED, State};
use crate::header::Header;
use crate::layout::{File, Slot};
use crate::slot_files::expect;
use crate::{Result, notes, slot_config, to_hex};

/// The fallback's command line names the build that should be running.
pub const PREFERRED_KEY: &str = "BOOT_PREFER";
/// Where the appended program lies.
pub const CHOOSER: &str = "/fallback";
/// After so many boots in a row that a whole slot has not finished, the fallback runs in its place.
pub const MAX_FAILED_BOOTS: u8 = 5;
/// A copy leaves its slot's record alone, since that may tell of a failed update. Its header lies
/// this far into trial.cfg instead.
const COPY_HEADER_AT: u32 = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protection {
    PreviousBuild,
    Copy,
    /// This is the fallback, and the next boot tries the other slot again.
    StandingIn,
    /// This slot is damaged, and the next boot takes the other.
    GivingWay,
}

/// Call this at the start of a boot that is no trial. It fails if the loader has left the mark set:
/// boots cannot be counted then, and [`secure`] must not be called.
pub fn check_loader(card: &Card<'_>, slot: Slot) -> Result<()> {
    if !card.has_boot_once()? {
        return Ok(());
    }
    // With this slot the default, the mark counts as stray, and updates are refused.
    card.set_default(slot)?;
    Err("the boot loader has not cleared its boot-once mark".into())
}

/// Checks both slots, and leaves the card so that `slot` boots next, and the other if that fails.
///
/// `preferred` is this boot's value of [`PREFERRED_KEY`], and `program` one that calls [`choose`].
pub fn secure(
    card: &Card<'_>,
    slot: Slot,
    preferred: Option<&[u8]>,
    program: &[u8],
) -> Result<Protection> {
    let other = slot.other();
    if card.has_boot_once()? && !card.boots_once(slot)? {
        return Err("an update waits for its trial".into());
    }
    card.disk.flush()?;
    let is_default = card.loader_default()? == slot;
    let was_armed = !is_default && hands_over(card, other);
    let own = match card.check(slot) {
        Ok(header) => header,
        Err(damage) => return give_way(card, slot, was_armed, damage),
    };
    if was_armed {
        card.boot_once(slot.letter())?;
    }
    let previous = kept_build(card, other);
    if let Some(previous) = &previous
        && if is_default { preferred == Some(previous.build.as_bytes()) } else { !was_armed }
    {
        return Ok(Protection::StandingIn);
    }
    card.set_state(slot, State::Kept)?;
    let _ = notes::FAILED_BOOTS.write(card, b"");

    let fallback = Fallback::new(card, other, &own, previous.as_ref(), program);
    if !was_armed || fallback.check().is_err() {
        card.keep(slot)?;
        fallback.write()?;
        fallback.check()?;
        card.boot_once(slot.letter())?;
        card.set_default(other).inspect_err(|_| drop(card.clear_boot_once()))?;
    }
    if hands_over(card, slot) {
        card.write_config(
            slot,
            File::BootConfig,
            &slot_config::plain(card.identity(), slot, &own.cmdline),
        )?;
    }
    Ok(if previous.is_some() { Protection::PreviousBuild } else { Protection::Copy })
}

/// What the fallback in `slot` does first. Gives true if the vehicle must restart, to boot the
/// `preferred` build.
pub fn choose(card: &Card<'_>, slot: Slot, preferred: &[u8]) -> bool {
    let other = slot.other();
    match card.header(other) {
        Ok(Some(header)) if header.build.as_bytes() != preferred => {}
        Ok(Some(_)) => {
            if kept_build(card, other).is_some() {
                if notes::FAILED_BOOTS.count_up_to(card, MAX_FAILED_BOOTS)
                    && card.boot_once(other.letter()).is_ok()
                {
                    return true;
                }
                // The next boot gives it one more try.
                let _ = notes::FAILED_BOOTS.write(card, &[MAX_FAILED_BOOTS - 1]);
            }
        }
        _ => drop(card.check(other).map_err(|damage| notes::DAMAGE.write(card, damage.as_bytes()))),
    }
    // A copy that cannot get a record still runs.
    let _ = adopt_copy(card, slot);
    false
}

/// How the boot.cfg of the fallback for a `kept` build ends.
pub(crate) fn preference(kept: &Header) -> String {
    format!(" {PREFERRED_KEY}={}\n", kept.build)
}

/// Whether the slot's boot.cfg is a fallback's.
fn hands_over(card: &Card<'_>, slot: Slot) -> bool {
    !card.boot_config(slot).is_ok_and(|text| slot_config::is_plain(&text))
}

/// The slot's build, if it was kept and is still whole. Damage is noted.
fn kept_build(card: &Card<'_>, slot: Slot) -> Option<Header> {
    if card.state(slot) != Ok(State::Kept) {
        return None;
    }
    card.check(slot).map_err(|damage| condemn(card, slot, &damage)).ok()
}

/// Says why in the slot's record too, which is where builds with no notes look.
fn condemn(card: &Card<'_>, slot: Slot, damage: &str) {
    let _ = notes::DAMAGE.write(card, damage.as_bytes());
    let _ = card.set_trouble(slot, format!("{DAMAGED}{damage}").as_bytes());
    let _ = card.set_state(slot, State::Unhealthy);
}

fn give_way(
    card: &Card<'_>,
    slot: Slot,
    was_armed: bool,
    damage: crate::Reason,
) -> Result<Protection> {
    let other = slot.other();
    if kept_build(card, other).is_none() && !(was_armed && copy_in(card, other).is_ok()) {
        let _ = notes::DAMAGE.write(card, damage.as_bytes());
        card.keep(slot)?;
        return Err("neither slot is whole".into());
    }
    card.set_default(other)?;
    card.clear_boot_once()?;
    condemn(card, slot, &damage);
    Ok(Protection::GivingWay)
}

fn copy_header_offset(card: &Card<'_>, slot: Slot) -> u32 {
    card.layout.offset(slot, File::TrialConfig) + COPY_HEADER_AT
}

/// The header of the whole copy that a slot holds.
fn copy_in(card: &Card<'_>, slot: Slot) -> Result<Header> {
    let header = card.header_at(copy_header_offset(card, slot))?.ok_or("the copy has no header")?;
    card.check_as(slot, &header).map(|()| header)
}

/// Makes a copy a kept build like any other.
fn adopt_copy(card: &Card<'_>, slot: Slot) -> Result<()> {
    if card.state(slot) == Ok(State::Kept) {
        return Ok(());
    }
    card.write_header(card.header_offset(slot), &copy_in(card, slot)?)?;
    card.disk.flush()?;
    card.set_state(slot, State::Kept)
}

/// What the other slot must hold.
struct Fallback<'a> {
    card: &'a Card<'a>,
    slot: Slot,
    header: &'a Header,
    /// What follows a previous build's archive. A copy needs nothing.
    appendix: Option<Vec<u8>>,
    config: String,
}

impl<'a> Fallback<'a> {
    fn new(
        card: &'a Card<'a>,
        slot: Slot,
        kept: &'a Header,
        previous: Option<&'a Header>,
        program: &[u8],
    ) -> Self {
        let header = previous.unwrap_or(kept);
        let appendix = previous.map(|previous| appendix(previous.parts[1].bytes, program));
        let mut config = slot_config::start(card.identity(), slot, &header.cmdline);
        if appendix.is_some() {
            config += &format!(" rdinit={CHOOSER}");
        }
        config += &preference(kept);
        Self { card, slot, header, appendix, config }
    }

    fn write(&self) -> Result<()> {
        let Self { card, slot, header, .. } = *self;
        card.check_files(slot)?;
        if let Some(appendix) = &self.appendix {
            card.write_file(slot, File::Initcpio, header.parts[1].bytes, &|sink| sink(appendix))?;
        } else {
            for (file, part) in File::PARTS.into_iter().zip(&header.parts) {
                let original = card.span(slot.other(), file, part.bytes)?;
                card.write_file(slot, file, 0, &|sink| original.pour(sink))?;
            }
            card.write_header(copy_header_offset(card, slot), header)?;
        }
        card.disk.flush()?;
        card.write_config(slot, File::BootConfig, &self.config)
    }

    fn check(&self) -> Result<()> {
        let Self { card, slot, header, .. } = *self;
        let is_right = card.boot_config(slot).map(|text| text == self.config.as_bytes());
        expect(is_right, slot, File::BootConfig)?;
        match &self.appendix {
            Some(appendix) => {
                let offset = card.layout.offset(slot, File::Initcpio) + header.parts[1].bytes;
                expect(card.holds(offset, appendix), slot, File::Initcpio)
            }
            None => copy_in(card, slot).map(drop),
        }
    }
}

/// A cpio archive of the one program, to follow another of `length` bytes. The kernel unpacks both.
fn appendix(length: u32, program: &[u8]) -> Vec<u8> {
    const EXECUTABLE_FILE: u32 = 0o100700;
    let name = &CHOOSER.as_bytes()[1..];
    let (size, name_size) = (program.len() as u32, name.len() as u32 + 1);
    let fields = [0, EXECUTABLE_FILE, 0, 0, 1, 0, size, 0, 0, 0, 0, name_size, 0];
    let fields = to_hex(fields.map(u32::to_be_bytes).as_flattened());
    let front = [b"070701", fields.as_bytes(), name, b"\0"].concat();
    let mut bytes = Vec::new();
    for piece in [&[][..], &front, program] {
        bytes.extend_from_slice(piece);
        bytes.resize((length as usize + bytes.len()).next_multiple_of(4) - length as usize, 0);
    }
    bytes
}
