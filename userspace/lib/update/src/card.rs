//! The boot partition: two slots, which of them is the default, and which boots next.
//!
//! Whatever decides what boots changes by one byte or has a checksum, so a write that a power cut
//! tears leaves either the old meaning or the new.

use alloc::format;
use alloc::string::String;

use crate::header::{Header, MAX_TEXT_BYTES};
use crate::layout::{CLUSTER_BYTES, File, Layout, Slot};
use crate::{Disk, Result, Sink, Span, boot_once};

/// The kernel's command line names the slot, and the kind of trial if the boot is one.
pub const SLOT_KEY: &str = "BOOT_SLOT";
pub const TRIAL_KEY: &str = "BOOT_TRIAL";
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
    disk: &'a dyn Disk,
    pub layout: Layout,
}

impl<'a> Card<'a> {
    pub fn open(disk: &'a dyn Disk) -> Result<Self> {
        Ok(Self { layout: Layout::read(disk)?, disk })
    }

    fn read<const N: usize>(&self, offset: u32) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.disk.read(offset, &mut bytes).map(|()| bytes)
    }

    /// Writes what differs, and makes sure that the card took it.
    fn commit<const N: usize>(&self, offset: u32, bytes: [u8; N]) -> Result<()> {
        if self.read(offset)? != bytes {
            self.disk.write(offset, &bytes)?;
            self.disk.flush()?;
        }
        if self.read(offset)? == bytes {
            Ok(())
        } else {
            Err("the card does not keep what is written".into())
        }
    }

    pub fn default_slot(&self) -> Result<Slot> {
        let letter = self.read::<1>(self.layout.default_letter)?;
        Slot::from_letter(&letter).ok_or_else(|| "syslinux.cfg has been changed".into())
    }

    /// Makes `slot` the one that boots from now on.
    pub fn keep(&self, slot: Slot) -> Result<()> {
        self.default_slot()?;
        // In this order no cut can leave a slot that passes for kept and never was.
        self.commit(self.layout.default_letter, [slot.letter().as_bytes()[0]])?;
        self.set_state(slot, State::Kept)
    }

    pub fn state(&self, slot: Slot) -> Result<State> {
        use State::*;
        let [byte] = self.read(self.layout.offset(slot, File::Record))?;
        let known = [Written, Started, Kept, Unhealthy, Unreached, Abandoned];
        Ok(known.into_iter().find(|&state| state as u8 == byte).unwrap_or(Empty))
    }

    pub fn set_state(&self, slot: Slot, state: State) -> Result<()> {
        self.commit(self.layout.offset(slot, File::Record), [state as u8])
    }

    /// Notes what was wrong in a trial, as far as there is room.
    pub fn set_trouble(&self, slot: Slot, text: &[u8]) -> Result<()> {
        let padded = core::array::from_fn(|index| text.get(index).copied().unwrap_or(0));
        self.commit::<TROUBLE_BYTES>(self.layout.offset(slot, File::Record) + TROUBLE_AT, padded)
    }

    /// Why a slot was not kept, with what an unhealthy trial has noted.
    pub fn failure(&self, slot: Slot) -> Result<Option<String>> {
        let state = self.state(slot)?;
        let noted =
            self.read::<TROUBLE_BYTES>(self.layout.offset(slot, File::Record) + TROUBLE_AT)?;
        let printable = noted.into_iter().take_while(|byte| (b' '..=b'~').contains(byte));
        let trouble: String = printable.map(char::from).collect();
        Ok(state.failure().map(|failure| match state {
            State::Unhealthy if !trouble.is_empty() => format!("{failure} (last: {trouble})"),
            _ => failure.into(),
        }))
    }

    /// The header of the update that filled a slot, unless the slot is empty.
    pub fn header(&self, slot: Slot) -> Result<Option<Header>> {
        let text =
            self.read::<MAX_TEXT_BYTES>(self.layout.offset(slot, File::Record) + HEADER_AT)?;
        Ok(Header::from_text(&text).filter(|_| self.state(slot) != Ok(State::Empty)))
    }

    /// The first `length` bytes of a file.
    pub fn span(&self, slot: Slot, file: File, length: u32) -> Result<Span<'a>> {
        let (offset, capacity) = (self.layout.offset(slot, file), self.layout.capacity(slot, file));
        Span { medium: self.disk, offset, length: capacity }.part(0, length)
    }

    /// Has the loader boot `label` once. Either copy of the sector is enough for it.
    pub fn boot_once(&self, label: &str) -> Result<()> {
        let offsets = [self.layout.boot_once, self.layout.boot_once + 512];
        offsets.into_iter().try_for_each(|offset| self.commit(offset, boot_once::naming(label)))
    }

    /// Whether a label is waiting to be booted once. After a boot that means that the loader
    /// could not clear it, and so would try a broken build for ever.
    pub fn has_boot_once(&self) -> Result<bool> {
        let [first, second] =
            [self.read(self.layout.boot_once)?, self.read(self.layout.boot_once + 512)?];
        Ok(boot_once::names_a_label(&first).or(boot_once::names_a_label(&second)) == Some(true))
    }

    fn entry_offset(&self, slot: Slot, file: File) -> u32 {
        // The folder starts with the entries for `.` and `..`.
        self.layout.slots[slot as usize].folder + 32 * (2 + file as u32)
    }

    /// Fails if a slot's files are no longer where the layout has them.
    pub fn check_files(&self, slot: Slot) -> Result<()> {
        for file in File::ALL {
            let entry = self.read::<32>(self.entry_offset(slot, file))?;
            let first = u32::from(u16::from_le_bytes([entry[26], entry[27]]));
            if first != self.layout.run(slot, file).first || !entry[0].is_ascii_uppercase() {
                return Err(format!(
                    "/{}/{} has been moved on the card",
                    slot.letter(),
                    file.name()
                ));
            }
        }
        Ok(())
    }

    fn write_file(&self, slot: Slot, file: File, source: Source<'_>) -> Result<()> {
        const LAST: u16 = 0xffff;
        /// Clusters that are marked bad stay reserved, and leave the file system consistent.
        const BAD: u16 = 0xfff7;
        let (start, run) = (self.layout.offset(slot, file), self.layout.run(slot, file));
        let mut length = 0;
        source(&mut |bytes| {
            self.span(slot, file, length + bytes.len() as u32)?;
            self.disk.write(start + length, bytes)?;
            length += bytes.len() as u32;
            Ok(())
        })?;
        let last = run.first + length.saturating_sub(1) / CLUSTER_BYTES;
        let mut chain = alloc::vec::Vec::new();
        for cluster in run.first..run.first + run.clusters {
            let next = if cluster < last {
                cluster as u16 + 1
            } else if cluster == last {
                LAST
            } else {
                BAD
            };
            chain.extend(next.to_le_bytes());
        }
        for table in self.layout.tables {
            self.disk.write(table + 2 * run.first, &chain)?;
        }
        self.disk.write(self.entry_offset(slot, file) + 28, &length.to_le_bytes())
    }

    /// Fills a slot and reads it back. It is left empty, for the caller to give it a state.
    pub fn write_slot(&self, slot: Slot, header: &Header, parts: [Source<'_>; 2]) -> Result<()> {
        self.set_state(slot, State::Empty)?;
        for (file, source) in File::PARTS.into_iter().zip(parts) {
            self.write_file(slot, file, source)?;
        }
        let mut text = header.to_text().into_bytes();
        text.resize(MAX_TEXT_BYTES, 0);
        self.disk.write(self.layout.offset(slot, File::Record) + HEADER_AT, &text)?;
        self.write_config(slot, File::BootConfig, &header.cmdline)?;
        self.verify(slot, header)
    }

    /// Reads a slot's kernel and archive from the medium, and compares them with `header`.
    pub fn verify(&self, slot: Slot, header: &Header) -> Result<()> {
        for (file, part) in File::PARTS.into_iter().zip(&header.parts) {
            if self.span(slot, file, part.bytes)?.digest()? != part.sha256 {
                return Err(format!(
                    "the {} in slot {} reads back wrong",
                    file.name(),
                    slot.letter()
                ));
            }
        }
        Ok(())
    }

    /// Has a slot that is whole boot once, on trial.
    pub fn arm_trial(&self, slot: Slot, cmdline: &str, needs_ground: bool) -> Result<()> {
        let kind = if needs_ground { TRIAL_NEEDS_GROUND } else { "health" };
        self.write_config(slot, File::TrialConfig, &format!("{cmdline} {TRIAL_KEY}={kind}"))?;
        self.set_trouble(slot, b"")?;
        self.set_state(slot, State::Written)?;
        self.boot_once(&format!("try-{}", slot.letter()))
    }

    fn write_config(&self, slot: Slot, file: File, cmdline: &str) -> Result<()> {
        let text = slot_config(slot, cmdline);
        self.write_file(slot, file, &|sink| sink(text.as_bytes()))?;
        self.disk.flush()?;
        let found = self.span(slot, file, text.len() as u32)?.digest()?;
        if found != hmac_sha256::Hash::hash(text.as_bytes()) {
            return Err(format!("{} reads back wrong", file.name()));
        }
        Ok(())
    }
}

/// The loader reads a slot's file only once it has chosen that slot, so a torn one does no harm.
/// Without ONERROR it would wait at its prompt if it could not load the kernel.
fn slot_config(slot: Slot, cmdline: &str) -> String {
    let (this, other) = (slot.letter(), slot.other().letter());
    format!(
        "DEFAULT linux\nNOESCAPE 1\nONERROR other\nLABEL other\nCONFIG /{other}/boot.cfg\n\
         LABEL linux\nLINUX /{this}/kernel\nINITRD /{this}/initcpio\nAPPEND {cmdline} {SLOT_KEY}={this}\n"
    )
}
