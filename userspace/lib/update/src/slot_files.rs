//! A slot's files: writing them in place on the FAT, and reading them back.

use alloc::format;
use alloc::vec::Vec;
use core::cmp::Ordering;

use crate::card::{Card, Source, State};
use crate::header::Header;
use crate::layout::{CLUSTER_BYTES, File, Run, Slot};
use crate::{Result, slot_config};

impl Card<'_> {
    fn entry_offset(&self, slot: Slot, file: File) -> u32 {
        // The folder starts with the entries for `.` and `..`.
        self.layout.slots[slot as usize].folder + 32 * (2 + file as u32)
    }

    /// The size of an entry of the FAT.
    #[inline(always)]
    fn link_bytes(&self) -> u32 {
        if self.has_format_2() { 4 } else { 2 }
    }

    /// Gives the empty files of a new card their runs, of which each then uses the first cluster.
    pub fn reserve_files(&self, slot: Slot) -> Result<()> {
        for file in File::ALL {
            let (entry, first) = (self.entry_offset(slot, file), self.layout.run(slot, file).first);
            self.disk.write(entry + 20, &first.to_le_bytes()[2..])?;
            self.disk.write(entry + 26, &first.to_le_bytes()[..2])?;
            self.write_file(slot, file, CLUSTER_BYTES, &|_| Ok(()))?;
        }
        Ok(())
    }

    /// Fails if a slot's files are no longer where the layout has them.
    pub fn check_files(&self, slot: Slot) -> Result<()> {
        for file in File::ALL {
            let entry = self.read::<32>(self.entry_offset(slot, file))?;
            let high = if self.has_format_2() { [entry[20], entry[21]] } else { [0; 2] };
            let first = u32::from_le_bytes([entry[26], entry[27], high[0], high[1]]);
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

    /// Writes a file from its byte `length` on, and ends it there.
    pub(crate) fn write_file(
        &self,
        slot: Slot,
        file: File,
        mut length: u32,
        source: Source<'_>,
    ) -> Result<()> {
        let (start, run) = (self.layout.offset(slot, file), self.layout.run(slot, file));
        source(&mut |bytes| {
            self.span(slot, file, length + bytes.len() as u32)?;
            self.disk.write(start + length, bytes)?;
            length += bytes.len() as u32;
            Ok(())
        })?;
        for table in self.layout.tables {
            self.disk.write(table + self.link_bytes() * run.first, &self.chain(run, length))?;
        }
        self.disk.write(self.entry_offset(slot, file) + 28, &length.to_le_bytes())
    }

    /// What the loader finds in boot.cfg.
    pub(crate) fn boot_config(&self, slot: Slot) -> Result<Vec<u8>> {
        let length = u32::from_le_bytes(self.read(self.entry_offset(slot, File::BootConfig) + 28)?);
        let span = self.span(slot, File::BootConfig, length)?;
        let mut text = self.read_vec(span.offset, length as usize);
        if let (true, Ok(text)) = (self.has_format_2(), &mut text) {
            text.truncate(slot_config::unpadded_length(text));
        }
        text
    }

    /// Fills a slot and reads it back. It is left empty, for the caller to give it a state.
    pub fn write_slot(&self, slot: Slot, header: &Header, parts: [Source<'_>; 2]) -> Result<()> {
        self.fill_slot(slot, header, parts)?;
        self.verify(slot, header)
    }

    /// The same without reading it back.
    #[inline]
    pub fn fill_slot(&self, slot: Slot, header: &Header, parts: [Source<'_>; 2]) -> Result<()> {
        self.set_state(slot, State::Empty)?;
        for (file, source) in File::PARTS.into_iter().zip(parts) {
            self.write_file(slot, file, 0, source)?;
        }
        self.write_header(self.header_offset(slot), header)?;
        self.write_config(
            slot,
            File::BootConfig,
            &slot_config::plain(self.identity(), slot, &header.cmdline),
        )
    }

    /// Reads a slot's kernel and archive from the medium, and compares them with `header`.
    pub fn verify(&self, slot: Slot, header: &Header) -> Result<()> {
        for (file, part) in File::PARTS.into_iter().zip(&header.parts) {
            let is_right = || {
                let (run, span) = (self.layout.run(slot, file), self.span(slot, file, part.bytes)?);
                // The end of the chain moves when something is appended.
                let used = Run { clusters: last_cluster(part.bytes), ..run };
                let offset = self.layout.tables[0] + self.link_bytes() * run.first;
                Ok(span.digest()? == part.sha256
                    && self.holds(offset, &self.chain(used, u32::MAX))?)
            };
            expect(is_right(), slot, file)?;
        }
        Ok(())
    }

    /// Checks all that the loader reads of a slot, and gives its header.
    pub fn check(&self, slot: Slot) -> Result<Header> {
        let header = self.header(slot);
        expect(header.clone().map(|found| found.is_some()), slot, File::Record)?;
        let header = header?.unwrap_or_default();
        self.check_as(slot, &header).map(|()| header)
    }

    pub(crate) fn check_as(&self, slot: Slot, header: &Header) -> Result<()> {
        self.check_files(slot)?;
        let start = slot_config::start(self.identity(), slot, &header.cmdline);
        let is_right = self.boot_config(slot).map(|text| text.starts_with(start.as_bytes()));
        expect(is_right, slot, File::BootConfig)?;
        self.verify(slot, header)
    }

    pub(crate) fn write_config(&self, slot: Slot, file: File, text: &str) -> Result<()> {
        let padded = self.has_format_2().then(|| slot_config::padded(text));
        let text = padded.as_deref().unwrap_or(text);
        self.write_file(slot, file, 0, &|sink| sink(text.as_bytes()))?;
        self.disk.flush()?;
        expect(self.holds(self.layout.offset(slot, file), text.as_bytes()), slot, file)
    }

    /// The FAT's entries for a run that holds `length` bytes.
    #[inline(always)]
    fn chain(&self, run: Run, length: u32) -> Vec<u8> {
        if self.has_format_2() { chain::<4>(run, length) } else { chain::<2>(run, length) }
    }
}

/// Names the file if it is wrong, or cannot be read.
pub(crate) fn expect(is_right: Result<bool>, slot: Slot, file: File) -> Result<()> {
    let fault = match &is_right {
        Ok(true) => return Ok(()),
        Ok(false) => "reads back wrong",
        Err(_) => "cannot be read",
    };
    Err(format!("the {} in slot {} {fault}", file.name(), slot.letter()))
}

/// Counts from a file's first.
fn last_cluster(length: u32) -> u32 {
    length.saturating_sub(1) / CLUSTER_BYTES
}

/// FAT16's values are the lower halves of FAT32's.
fn chain<const LINK_BYTES: usize>(run: Run, length: u32) -> Vec<u8> {
    const LAST: u32 = 0x0fff_ffff;
    /// Clusters that are marked bad stay reserved, and leave the file system consistent.
    const BAD: u32 = 0x0fff_fff7;
    let mut chain = Vec::new();
    for index in 0..run.clusters {
        let next = match index.cmp(&last_cluster(length)) {
            Ordering::Less => run.first + index + 1,
            Ordering::Equal => LAST,
            Ordering::Greater => BAD,
        };
        chain.extend_from_slice(&next.to_le_bytes()[..LINK_BYTES]);
    }
    chain
}
