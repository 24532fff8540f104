//! The boot partition: two slots, which of them is the default, and which boots next.
//!
//! Whatever decides what boots changes by one byte or has a checksum, so a write that a power cut
//! tears leaves either the old meaning or the new.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::fallback::preference;
use crate::header::{Header, MAX_TEXT_BYTES};
use crate::layout::{File, Identity, Layout, Slot};
use crate::{Disk, Result, Sink, Span, boot_once, environment, slot_config};

/// The kernel's command line names the slot, and the kind of trial if the boot is one.
pub const SLOT_KEY: &str = "BOOT_SLOT";
pub const TRIAL_KEY: &str = "BOOT_TRIAL";
/// In format 2 it also has the card's identity, in hexadecimal.
pub const CARD_KEY: &str = "BOOT_CARD";
pub const TRIAL_NEEDS_GROUND: &str = "ground";

/// syslinux.cfg, and where in it the default slot's letter lies.
pub const MAIN_CONFIG: &str = "DEFAULT a\nPROMPT 0\nNOESCAPE 1\n\
    LABEL a\nCONFIG /a/boot.cfg\nLABEL try-a\nCONFIG /a/trial.cfg\n\
    LABEL b\nCONFIG /b/boot.cfg\nLABEL try-b\nCONFIG /b/trial.cfg\n";
pub const DEFAULT_LETTER_AT: u32 = 8;

/// A record holds the state in its first byte, and the header's text from its second sector.
const HEADER_AT: u32 = 512;
/// Between them lies what was wrong in an unhealthy trial, as text that is padded with zeros.
const TROUBLE_AT: u32 = 64;
const TROUBLE_BYTES: usize = 128;
/// The trouble of a slot that was kept, and then went bad, starts so.
pub(crate) const DAMAGED: &str = "it is damaged: ";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum State {
    /// Empty, or partly written.
    Empty = 0,
    /// Whole, and waiting for its trial.
    Written = b'w',
    /// Its trial has begun.
    Started = b's',
    Kept = b'k',
    Unhealthy = b'h',
    Unreached = b'g',
    Abandoned = b'r',
}

impl State {
    /// Why the slot, which is not the one running, was not kept.
    fn failure(self) -> Option<&'static str> {
        Some(match self {
            Self::Empty | Self::Kept => return None,
            Self::Written => {
                "it never got as far as init: its kernel panicked, could not be loaded or found no card, or the power failed"
            }
            Self::Started => {
                "it restarted during its trial: init exited, the kernel panicked, the watchdog fired or the power failed"
            }
            Self::Unhealthy => "its services were not up and healthy by the deadline",
            Self::Unreached => "the ground did not get through by the deadline",
            Self::Abandoned => "it was rolled back during its trial",
        })
    }
}

/// Pours a file's content.
pub type Source<'a> = &'a dyn Fn(Sink<'_>) -> Result<()>;

pub struct Card<'a> {
    pub(crate) disk: &'a dyn Disk,
    pub layout: Layout,
    #[cfg(not(all(aboard, target_arch = "x86")))]
    identity: Option<Identity>,
}

#[cfg(not(all(aboard, target_arch = "x86")))]
impl<'a> Card<'a> {
    /// `disk` is a whole card of format 1, or the first partition of one of format 2.
    pub fn open(disk: &'a dyn Disk) -> Result<Self> {
        Layout::read_with_identity(disk).map(|(layout, identity)| Self { disk, layout, identity })
    }

    /// Every card of format 2 has one, and no other.
    pub fn identity(&self) -> Option<Identity> {
        self.identity
    }
}

/// No 32-bit PC has a card of format 2. With no identity, all code for that format falls away.
#[cfg(all(aboard, target_arch = "x86"))]
impl<'a> Card<'a> {
    pub fn open(disk: &'a dyn Disk) -> Result<Self> {
        Ok(Self { layout: Layout::read_format_1(disk)?, disk })
    }

    #[inline(always)]
    pub fn identity(&self) -> Option<Identity> {
        None
    }
}

impl<'a> Card<'a> {
    #[inline(always)]
    pub(crate) fn has_format_2(&self) -> bool {
        self.identity().is_some()
    }

    pub(crate) fn read<const N: usize>(&self, offset: u32) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.disk.read(offset, &mut bytes).map(|()| bytes)
    }

    /// Writes what differs, and makes sure that the card took it.
    pub(crate) fn commit(&self, offset: u32, bytes: &[u8]) -> Result<()> {
        if !self.holds(offset, bytes)? {
            self.disk.write(offset, bytes)?;
            self.disk.flush()?;
        }
        if self.holds(offset, bytes)? {
            Ok(())
        } else {
            Err("the card does not keep what is written".into())
        }
    }

    pub(crate) fn read_vec(&self, offset: u32, length: usize) -> Result<Vec<u8>> {
        let mut bytes = alloc::vec![0; length];
        self.disk.read(offset, &mut bytes).map(|()| bytes)
    }

    pub(crate) fn holds(&self, offset: u32, bytes: &[u8]) -> Result<bool> {
        Ok(self.read_vec(offset, bytes.len())? == bytes)
    }

    /// The slot that boots unless something goes wrong.
    pub fn default_slot(&self) -> Result<Slot> {
        let named = self.loader_default()?;
        let config = self.boot_config(named).unwrap_or_default();
        let is_fallback_of = |kept: Header| config.ends_with(preference(&kept).as_bytes());
        let other = named.other();
        let hands_over =
            self.state(other)? == State::Kept && self.header(other)?.is_some_and(is_fallback_of);
        Ok(if hands_over { other } else { named })
    }

    /// The loader's default slot. That is the [fallback](crate::fallback), if there is one.
    pub(crate) fn loader_default(&self) -> Result<Slot> {
        let letter = self.read::<1>(self.layout.default_letter)?;
        Slot::from_letter(&letter).ok_or_else(|| match self.has_format_2() {
            true => "slot.env has been changed".into(),
            false => "syslinux.cfg has been changed".into(),
        })
    }

    /// Makes `slot` the one that boots from now on.
    pub fn keep(&self, slot: Slot) -> Result<()> {
        // In this order no cut can leave a slot that passes for kept and never was.
        self.set_default(slot)?;
        self.set_state(slot, State::Kept)?;
        if self.boots_once(slot)? { self.clear_boot_once() } else { Ok(()) }
    }

    pub(crate) fn set_default(&self, slot: Slot) -> Result<()> {
        self.loader_default()?;
        self.commit(self.layout.default_letter, slot.letter().as_bytes())
    }

    pub fn state(&self, slot: Slot) -> Result<State> {
        use State::*;
        let [byte] = self.read(self.layout.offset(slot, File::Record))?;
        let known = [Written, Started, Kept, Unhealthy, Unreached, Abandoned];
        Ok(known.into_iter().find(|&state| state as u8 == byte).unwrap_or(Empty))
    }

    pub fn set_state(&self, slot: Slot, state: State) -> Result<()> {
        self.commit(self.layout.offset(slot, File::Record), &[state as u8])
    }

    /// Notes what was wrong in a trial, as far as there is room.
    pub fn set_trouble(&self, slot: Slot, text: &[u8]) -> Result<()> {
        let mut padded = text.to_vec();
        padded.resize(TROUBLE_BYTES, 0);
        self.commit(self.layout.offset(slot, File::Record) + TROUBLE_AT, &padded)
    }

    /// Why a slot was not kept, with what an unhealthy trial has noted.
    pub fn failure(&self, slot: Slot) -> Result<Option<String>> {
        let state = self.state(slot)?;
        let noted =
            self.read::<TROUBLE_BYTES>(self.layout.offset(slot, File::Record) + TROUBLE_AT)?;
        let printable = noted.into_iter().take_while(|byte| (b' '..=b'~').contains(byte));
        let trouble: String = printable.map(char::from).collect();
        Ok(state.failure().map(|failure| match state {
            State::Unhealthy if trouble.starts_with(DAMAGED) => trouble,
            State::Unhealthy if !trouble.is_empty() => format!("{failure} (last: {trouble})"),
            _ => failure.into(),
        }))
    }

    /// The header of the update that filled a slot, unless the slot is empty.
    pub fn header(&self, slot: Slot) -> Result<Option<Header>> {
        let header = self.header_at(self.header_offset(slot))?;
        Ok(header.filter(|_| self.state(slot) != Ok(State::Empty)))
    }

    pub(crate) fn header_offset(&self, slot: Slot) -> u32 {
        self.layout.offset(slot, File::Record) + HEADER_AT
    }

    pub(crate) fn header_at(&self, offset: u32) -> Result<Option<Header>> {
        Ok(Header::from_text(&self.read::<MAX_TEXT_BYTES>(offset)?))
    }

    pub(crate) fn write_header(&self, offset: u32, header: &Header) -> Result<()> {
        let mut text = header.to_text().into_bytes();
        text.resize(MAX_TEXT_BYTES, 0);
        self.disk.write(offset, &text)
    }

    /// The first `length` bytes of a file.
    pub fn span(&self, slot: Slot, file: File, length: u32) -> Result<Span<'a>> {
        let (offset, capacity) = (self.layout.offset(slot, file), self.layout.capacity(slot, file));
        Span { medium: self.disk, offset, length: capacity }.part(0, length)
    }

    /// Has the loader boot `label` once.
    pub fn boot_once(&self, label: &str) -> Result<()> {
        if self.has_format_2() {
            return self.commit(self.layout.boot_once, &environment::mark(label));
        }
        self.set_boot_once(&boot_once::naming(label))
    }

    pub(crate) fn clear_boot_once(&self) -> Result<()> {
        if self.has_format_2() {
            return self.commit(self.layout.boot_once, &environment::no_mark());
        }
        self.set_boot_once(&boot_once::blank())
    }

    /// Either copy of the sector is enough for the loader.
    fn set_boot_once(&self, sector: &boot_once::Sector) -> Result<()> {
        self.commit(self.layout.boot_once, sector)?;
        self.commit(self.layout.boot_once + 512, sector)
    }

    /// Whether the mark names `slot` with no trial, as the [fallback](crate::fallback) has it.
    pub fn boots_once(&self, slot: Slot) -> Result<bool> {
        if self.has_format_2() {
            return Ok(self.marked_label()? == Some(slot.letter()));
        }
        self.holds(self.layout.boot_once, &boot_once::naming(slot.letter()))
    }

    fn marked_label(&self) -> Result<Option<&'static str>> {
        self.read(self.layout.boot_once).map(|sector| environment::marked_label(&sector))
    }

    /// Whether there is a mark other than the fallback's.
    pub fn has_stray_mark(&self) -> Result<bool> {
        Ok(self.has_boot_once()? && !self.boots_once(self.loader_default()?.other())?)
    }

    /// Whether a label is waiting to be booted once. After a boot that means that the loader
    /// could not clear it, and so would try a broken build for ever.
    pub fn has_boot_once(&self) -> Result<bool> {
        if self.has_format_2() {
            return Ok(self.marked_label()?.is_some());
        }
        let [first, second] =
            [self.read(self.layout.boot_once)?, self.read(self.layout.boot_once + 512)?];
        Ok(boot_once::names_a_label(&first).or(boot_once::names_a_label(&second)) == Some(true))
    }

    /// Has a slot that is whole boot once, on trial.
    pub fn arm_trial(&self, slot: Slot, cmdline: &str, needs_ground: bool) -> Result<()> {
        let kind = if needs_ground { TRIAL_NEEDS_GROUND } else { "health" };
        // The slot may have been the fallback, which hands over to the other.
        self.write_config(
            slot,
            File::BootConfig,
            &slot_config::plain(self.identity(), slot, cmdline),
        )?;
        let on_trial = format!("{cmdline} {TRIAL_KEY}={kind}");
        self.write_config(
            slot,
            File::TrialConfig,
            &slot_config::plain(self.identity(), slot, &on_trial),
        )?;
        self.set_trouble(slot, b"")?;
        self.set_state(slot, State::Written)?;
        self.boot_once(&format!("try-{}", slot.letter()))
    }

    /// Notes that a trial has got as far as init.
    pub fn begin_trial(&self, slot: Slot) -> Result<()> {
        // A mark that the loader failed to clear would bring this slot back after a restart.
        if self.has_boot_once()? {
            self.boot_once(slot.other().letter())?;
        }
        self.set_state(slot, State::Started)
    }
}
