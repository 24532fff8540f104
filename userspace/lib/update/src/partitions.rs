//! Grows a disk's last partition to fill it, in an MBR or a GPT.
//!
//! After each sector that is written the table is valid, with the old size or the new, and the next
//! run finishes what a power cut has stopped.

use alloc::vec::Vec;
use alloc::{format, vec};
use core::ops::Range;

use crate::Result;

pub const SECTOR_BYTES: usize = 512;
/// A grown partition ends at a whole MiB, so it shares no page or erase block with the backup GPT.
const ALIGNMENT: u64 = 2048;

/// A whole disk, which may be larger than a [`Disk`](crate::Disk) can address.
pub trait Sectors {
    fn count(&self) -> u64;

    /// Fills all of `buffer`, or fails.
    fn read(&self, first: u64, buffer: &mut [u8]) -> Result<()>;

    /// Returns once the sectors are on the medium.
    fn write(&self, first: u64, bytes: &[u8]) -> Result<()>;
}

/// Grows partition `number`, counted from 1, and gives its sectors. One that has another behind it
/// stays as it is.
pub fn grow(disk: &dyn Sectors, number: usize) -> Result<Range<u64>> {
    let mbr = Mbr::read(disk)?;
    if mbr.0[Mbr::entry_at(0) + Mbr::TYPE_AT] == Mbr::PROTECTIVE {
        grow_gpt(disk, mbr, number)
    } else {
        grow_mbr(disk, mbr, number)
    }
}

/// Where a partition is to end if it may reach `limit`. `extents` has `None` for an unused entry.
fn grown(extents: &[Option<Range<u64>>], number: usize, limit: u64) -> Result<[Range<u64>; 2]> {
    let old = extents.get(number.wrapping_sub(1)).cloned().flatten();
    let old = old.ok_or_else(|| format!("the card has no partition {number}"))?;
    let is_last = extents.iter().flatten().filter(|other| other.end > old.start).count() == 1;
    let end = if is_last { old.end.max(limit - limit % ALIGNMENT) } else { old.end };
    Ok([old.start..end, old])
}

const TOO_SMALL: &str = "the card is smaller than the image that was written to it";

fn grow_mbr(disk: &dyn Sectors, mut mbr: Mbr, number: usize) -> Result<Range<u64>> {
    let extents = [0, 1, 2, 3].map(|index| mbr.extent(index));
    let [new, old] = grown(&extents, number, disk.count().min(1 << 32))?;
    if old.end > disk.count() {
        return Err(TOO_SMALL.into());
    }
    if new != old {
        mbr.set_length(number - 1, new.end - new.start, [0xfe, 0xff, 0xff]);
        commit(disk, 0, &mbr.0)?;
    }
    Ok(new)
}

fn grow_gpt(disk: &dyn Sectors, mut mbr: Mbr, number: usize) -> Result<Range<u64>> {
    let mut gpt = Gpt::read(disk)?;
    gpt.bring_entries_home(disk)?;
    let last = disk.count() - 1;
    let backup_entries = last - gpt.entry_sectors();
    let [new, old] = grown(&gpt.extents(), number, backup_entries)?;
    if new != old {
        gpt.set_end(number - 1, new.end);
        put(&mut gpt.header[Gpt::LAST_USABLE], backup_entries - 1);
        commit(disk, backup_entries, &gpt.entries)?;
        gpt.write_header(disk, last, Gpt::PRIMARY, backup_entries)?;
        // The header holds the entries' checksum, and the two cannot change in one write. So the
        // header first moves over to a new copy of them.
        let spare = gpt.find_spare(disk)?.unwrap_or(backup_entries);
        commit(disk, spare, &gpt.entries)?;
        gpt.write_header(disk, Gpt::PRIMARY, last, spare)?;
        gpt.bring_entries_home(disk)?;
    }
    if get(&gpt.header[Gpt::OTHER]) == last && mbr.extent(0) != Some(1..(last + 1).min(1 << 32)) {
        mbr.set_length(0, last.min(u32::MAX.into()), [0xff; 3]);
        commit(disk, 0, &mbr.0)?;
    }
    Ok(new)
}

struct Mbr(Vec<u8>);

impl Mbr {
    const TYPE_AT: usize = 4;
    const PROTECTIVE: u8 = 0xee;

    fn read(disk: &dyn Sectors) -> Result<Self> {
        let sector = read(disk, 0, 1)?;
        match sector.ends_with(&[0x55, 0xaa]) {
            true => Ok(Self(sector)),
            false => Err("the card has no partition table".into()),
        }
    }

    fn entry_at(index: usize) -> usize {
        446 + 16 * index
    }

    fn extent(&self, index: usize) -> Option<Range<u64>> {
        let entry = &self.0[Self::entry_at(index)..];
        let (start, length) = (get(&entry[8..12]), get(&entry[12..16]));
        (entry[Self::TYPE_AT] != 0 && length != 0).then_some(start..start + length)
    }

    /// `beyond_chs` is how this kind of entry says that only its length counts.
    fn set_length(&mut self, index: usize, sectors: u64, beyond_chs: [u8; 3]) {
        let entry = &mut self.0[Self::entry_at(index)..];
        entry[5..8].copy_from_slice(&beyond_chs);
        put(&mut entry[12..16], sectors.min(u32::MAX.into()));
    }
}

/// The primary table.
struct Gpt {
    header: Vec<u8>,
    entries: Vec<u8>,
}

impl Gpt {
    const PRIMARY: u64 = 1;
    /// Where the primary entries belong.
    const HOME: u64 = 2;
    const HEADER_BYTES: usize = 92;
    const ENTRY_BYTES: usize = 128;

    const CHECKSUM: Range<usize> = 16..20;
    const OWN: Range<usize> = 24..32;
    const OTHER: Range<usize> = 32..40;
    const FIRST_USABLE: Range<usize> = 40..48;
    const LAST_USABLE: Range<usize> = 48..56;
    const ENTRIES: Range<usize> = 72..80;
    const ENTRY_COUNT: Range<usize> = 80..84;
    const ENTRY_SIZE: Range<usize> = 84..88;
    const ENTRIES_CHECKSUM: Range<usize> = 88..92;

    fn read(disk: &dyn Sectors) -> Result<Self> {
        const DAMAGED: &str = "the card's partition table is damaged";
        let header = read(disk, Self::PRIMARY, 1)?;
        if !header.starts_with(b"EFI PART")
            || get(&header[Self::CHECKSUM]) != Self::header_checksum(&header)
        {
            return Err(DAMAGED.into());
        }
        let [backup, entries_at, count] =
            [Self::OTHER, Self::ENTRIES, Self::ENTRY_COUNT].map(|field| get(&header[field]));
        if backup >= disk.count() {
            return Err(TOO_SMALL.into());
        }
        let sectors = count / (SECTOR_BYTES / Self::ENTRY_BYTES) as u64;
        let places = [Self::HOME, Self::HOME + sectors, backup.wrapping_sub(sectors)];
        if get(&header[Self::ENTRY_SIZE]) != Self::ENTRY_BYTES as u64
            || !matches!(count, 4..=1024 if count % 4 == 0)
            || !places.contains(&entries_at)
            || !(Self::HOME + sectors..backup).contains(&get(&header[Self::FIRST_USABLE]))
        {
            return Err("the card's partition table is not laid out as that of a disk.img".into());
        }
        let entries = read(disk, entries_at, sectors)?;
        match checksum(&entries) == get(&header[Self::ENTRIES_CHECKSUM]) {
            true => Ok(Self { header, entries }),
            false => Err(DAMAGED.into()),
        }
    }

    fn header_checksum(header: &[u8]) -> u64 {
        let mut covered = header[..Self::HEADER_BYTES].to_vec();
        covered[Self::CHECKSUM].fill(0);
        checksum(&covered)
    }

    fn entry_sectors(&self) -> u64 {
        (self.entries.len() / SECTOR_BYTES) as u64
    }

    fn extents(&self) -> Vec<Option<Range<u64>>> {
        let extent = |entry: &[u8]| {
            let sectors = get(&entry[32..40])..get(&entry[40..48]).saturating_add(1);
            (entry[..16] != [0; 16] && !sectors.is_empty()).then_some(sectors)
        };
        self.entries.chunks(Self::ENTRY_BYTES).map(extent).collect()
    }

    fn set_end(&mut self, index: usize, end: u64) {
        put(&mut self.entries[index * Self::ENTRY_BYTES..][40..48], end - 1);
    }

    /// The sectors behind the primary entries, unless a partition or a raw loader may lie there.
    fn find_spare(&self, disk: &dyn Sectors) -> Result<Option<u64>> {
        let spare = Self::HOME + self.entry_sectors();
        if spare + self.entry_sectors() > get(&self.header[Self::FIRST_USABLE]) {
            return Ok(None);
        }
        let found = read(disk, spare, self.entry_sectors())?;
        let mut pairs = found.chunks(SECTOR_BYTES).zip(self.entries.chunks(SECTOR_BYTES));
        let is_free = pairs.all(|(found, ours)| found == ours || found == [0; SECTOR_BYTES]);
        Ok(is_free.then_some(spare))
    }

    fn bring_entries_home(&mut self, disk: &dyn Sectors) -> Result<()> {
        let away = get(&self.header[Self::ENTRIES]);
        if away == Self::HOME {
            return Ok(());
        }
        commit(disk, Self::HOME, &self.entries)?;
        self.write_header(disk, Self::PRIMARY, get(&self.header[Self::OTHER]), Self::HOME)?;
        if away == Self::HOME + self.entry_sectors() {
            commit(disk, away, &vec![0; self.entries.len()])?;
        }
        Ok(())
    }

    fn write_header(
        &mut self,
        disk: &dyn Sectors,
        own: u64,
        other: u64,
        entries: u64,
    ) -> Result<()> {
        put(&mut self.header[Self::OWN], own);
        put(&mut self.header[Self::OTHER], other);
        put(&mut self.header[Self::ENTRIES], entries);
        put(&mut self.header[Self::ENTRIES_CHECKSUM], checksum(&self.entries));
        let sum = Self::header_checksum(&self.header);
        put(&mut self.header[Self::CHECKSUM], sum);
        commit(disk, own, &self.header)
    }
}

fn checksum(bytes: &[u8]) -> u64 {
    crc::Crc::<u32, crc::NoTable>::new(&crc::CRC_32_ISO_HDLC).checksum(bytes).into()
}

/// A little-endian number that fills `field`.
fn get(field: &[u8]) -> u64 {
    field.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn put(field: &mut [u8], number: u64) {
    field.copy_from_slice(&number.to_le_bytes()[..field.len()]);
}

fn read(disk: &dyn Sectors, first: u64, sectors: u64) -> Result<Vec<u8>> {
    let mut bytes = vec![0; sectors as usize * SECTOR_BYTES];
    disk.read(first, &mut bytes).map(|()| bytes)
}

/// Writes what differs, and makes sure that the disk took it.
fn commit(disk: &dyn Sectors, first: u64, bytes: &[u8]) -> Result<()> {
    let holds = || read(disk, first, (bytes.len() / SECTOR_BYTES) as u64).map(|old| old == bytes);
    if holds()? {
        return Ok(());
    }
    disk.write(first, bytes)?;
    if holds()? { Ok(()) } else { Err("the card does not keep what is written".into()) }
}
