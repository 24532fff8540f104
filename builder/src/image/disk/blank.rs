//! A card with a boot loader, two empty slots and an empty /log, made in a file without root.

use std::fs::File;
use std::path::PathBuf;

use vehicle_update::card::{DEFAULT_LETTER_AT, MAIN_CONFIG};
use vehicle_update::layout::{self, CLUSTER_BYTES, Layout, Run, Slot};
use vehicle_update::{Disk as _, Medium};

use super::{Sparse, log_partition, tool};
use crate::loader::{self, BootLoader, BootPartition};
use crate::manifest::Disk;
use crate::support::{Context, Error, Result, files};

const SECTOR: u32 = 512;
const SECTORS_PER_MB: u32 = 2048;
const BOOT_START: u32 = SECTORS_PER_MB;
const BOOT_OFFSET: u32 = BOOT_START * SECTOR;
const IMAGE: &str = "card";

pub fn make(disk: &Disk) -> Result<Sparse> {
    let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
    let workshop = Workshop { folder: scratch.path().to_owned(), loader: loader::of(disk.loader) };
    let log_start = disk.log_start_mb() * SECTORS_PER_MB;
    let end = disk.size_mb * SECTORS_PER_MB;
    workshop.allocate(IMAGE, u64::from(end) * u64::from(SECTOR))?;
    workshop.make_boot_partition(disk, log_start - BOOT_START)?;
    log_partition::make(scratch.path(), IMAGE, log_start, end - log_start)?;

    let card = Sparse::load(&scratch.path().join(IMAGE))?;
    let mut first = workshop.loader.mbr_code()?;
    first.resize(446, 0);
    first.extend(partition(0x80, 0x0e, BOOT_START, log_start));
    first.extend(partition(0, 0x83, log_start, end));
    first.resize(510, 0);
    first.extend([0x55, 0xaa]);
    card.write(0, &first).map_err(Error::new)?;
    card.write(layout::OFFSET, &workshop.survey(&card)?.to_bytes()).map_err(Error::new)?;
    Ok(card)
}

/// An entry of the partition table, with the 255 heads and 63 sectors that old BIOSes assume.
fn partition(flags: u8, kind: u8, start: u32, end: u32) -> Vec<u8> {
    let geometric = |sector: u32| {
        let sector = sector.min(1024 * 255 * 63 - 1);
        let cylinder = sector / (255 * 63);
        [
            (sector / 63 % 255) as u8,
            (sector % 63 + 1) as u8 | (cylinder >> 8 << 6) as u8,
            cylinder as u8,
        ]
    };
    let sizes = [start, end - start].map(u32::to_le_bytes);
    [&[flags][..], &geometric(start), &[kind], &geometric(end - 1), sizes.as_flattened()].concat()
}

/// The folder in which the tools run.
struct Workshop {
    folder: PathBuf,
    loader: &'static dyn BootLoader,
}

impl BootPartition for Workshop {
    fn location(&self) -> (&str, u32) {
        (IMAGE, BOOT_OFFSET)
    }

    fn run(&self, line: &str) -> Result<String> {
        tool::run(&self.folder, line)
    }

    fn put(&self, name: &str, bytes: &[u8]) -> Result<()> {
        files::write(&self.folder.join(name), bytes)?;
        self.mtools("mcopy", &format!("{name} ::")).map(drop)
    }
}

impl Workshop {
    fn allocate(&self, name: &str, bytes: u64) -> Result<()> {
        let path = self.folder.join(name);
        File::create(&path).and_then(|file| file.set_len(bytes)).cannot("write", &path)
    }

    fn mtools(&self, program: &str, args: &str) -> Result<String> {
        self.run(&format!("{program} -i {IMAGE}@@{BOOT_OFFSET} {args}"))
    }

    fn make_boot_partition(&self, disk: &Disk, sectors: u32) -> Result<()> {
        let cluster = CLUSTER_BYTES / SECTOR;
        self.mtools(
            "mformat",
            &format!(
                "-T {sectors} -H {BOOT_START} -h 255 -s 63 -c {cluster} -N 56424f54 -v BOOT ::"
            ),
        )?;
        self.loader.install(self)?;
        self.put("syslinux.cfg", MAIN_CONFIG.as_bytes())?;
        for (index, file) in layout::File::ALL.iter().enumerate() {
            let bytes = disk.slot_kb.get(index).map_or(CLUSTER_BYTES, |kb| kb * 1024);
            self.allocate(file.name(), bytes.into())?;
        }
        let names = layout::File::ALL.map(layout::File::name).join(" ");
        for slot in [Slot::A, Slot::B].map(Slot::letter) {
            self.mtools("mmd", &format!("::{slot}"))?;
            self.mtools("mcopy", &format!("{names} ::{slot}"))?;
        }
        Ok(())
    }

    /// The clusters of a file, which `mshowfat` prints as `::/NAME <FIRST-LAST>`.
    fn run_of(&self, path: &str) -> Result<Run> {
        let shown = self.mtools("mshowfat", &format!("::{path}"))?;
        let parse = || {
            let range = shown.trim_end().split_once(" <")?.1.strip_suffix('>')?;
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let (first, last): (u32, u32) = (first.parse().ok()?, last.parse().ok()?);
            Some(Run { first, clusters: last - first + 1 })
        };
        parse().ok_or_else(|| {
            Error::new(format!("{path} does not lie in one piece on the card: {shown}"))
        })
    }

    /// Finds where the tools have put everything.
    fn survey(&self, card: &Sparse) -> Result<Layout> {
        let mut boot_sector = [0; SECTOR as usize];
        card.read(BOOT_OFFSET, &mut boot_sector).map_err(Error::new)?;
        let field =
            |at: usize| u32::from(u16::from_le_bytes([boot_sector[at], boot_sector[at + 1]]));
        let (reserved_sectors, root_entries, table_bytes) =
            (field(14), field(17), field(22) * SECTOR);
        let table = BOOT_OFFSET + reserved_sectors * SECTOR;
        let data = table + 2 * table_bytes + 32 * root_entries;
        let mut layout = Layout { tables: [table, table + table_bytes], data, ..Layout::default() };

        let holder = self.loader.boot_once_file();
        self.mtools("mcopy", &format!("::{holder} loader"))?;
        let loader_bytes = files::read(&self.folder.join("loader"))?.len() as u32;
        layout.boot_once =
            layout.cluster_offset(self.run_of(holder)?.first) + loader_bytes - 2 * SECTOR;
        layout.default_letter =
            layout.cluster_offset(self.run_of("syslinux.cfg")?.first) + DEFAULT_LETTER_AT;
        for slot in [Slot::A, Slot::B] {
            layout.slots[slot as usize].folder =
                layout.cluster_offset(self.run_of(slot.letter())?.first);
            for file in layout::File::ALL {
                layout.slots[slot as usize].files[file as usize] =
                    self.run_of(&format!("{}/{}", slot.letter(), file.name()))?;
            }
        }
        Ok(layout)
    }
}
