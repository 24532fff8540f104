//! A card of format 2 with its loader, two empty slots and an empty /log, made without root.

use std::fs::File;
use std::path::Path;

use vehicle_update::Disk as _;
use vehicle_update::layout::Identity;

use super::contents::Contents;
use super::fat32::Fat32;
use super::{BootArea, Sparse, log_partition, tool};
use crate::loader;
use crate::manifest::card::{BOOT_START_MB, CardLoader, Table};
use crate::support::{Context, Error, Result, digest, files, key::Key};

const SECTORS_PER_MB: u32 = 2048;
const BOOT_START: u32 = BOOT_START_MB * SECTORS_PER_MB;
const IMAGE: &str = "card";

/// It follows from the vehicle's name and the key that it trusts, so a build is reproducible.
pub fn identity(vehicle: &str, key: Option<&Key>) -> Identity {
    let text = format!("card {vehicle} {}", key.map(Key::public_hex).unwrap_or_default());
    digest::raw(text.as_bytes()).as_chunks().0[0]
}

pub struct Blank {
    pub table: Table,
    pub loader: CardLoader,
    pub size_mb: u32,
    pub log_start_mb: u32,
    pub slot_kb: [u32; 2],
    pub contents: Contents,
    pub identity: Identity,
}

impl Blank {
    /// Equal for equal cards, if the tools are the same.
    pub fn digest(&self) -> String {
        let Self { table, loader, size_mb, log_start_mb, slot_kb, contents, identity } = self;
        let scripts = loader::format_2::files(*loader, 0).into_iter();
        let scripts = Vec::from_iter(scripts.map(|(path, bytes)| (path, digest::of_bytes(&bytes))));
        let sizes = (size_mb, log_start_mb, slot_kb);
        digest::of_value(&(format!("{table:?}"), scripts, sizes, contents.digest(), identity))
    }

    pub fn make(&self) -> Result<Sparse> {
        let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
        let (folder, path) = (scratch.path(), scratch.path().join(IMAGE));
        let sized =
            File::create(&path).and_then(|file| file.set_len(u64::from(self.size_mb) << 20));
        sized.cannot("write", &path)?;
        let log_start = self.log_start_mb * SECTORS_PER_MB;
        let log_sectors = (self.size_mb - 1) * SECTORS_PER_MB - log_start;
        self.write_table(folder, log_start, log_sectors)?;

        let mut fat = Fat32::make(folder, IMAGE, BOOT_START, log_start - BOOT_START)?;
        for (path, bytes) in loader::format_2::files(self.loader, BOOT_START + fat.mark_sector()) {
            fat.put(path, &bytes)?;
        }
        for (path, blob) in &self.contents.files {
            fat.put(path, &blob.read()?)?;
        }
        log_partition::make_ext4(folder, IMAGE, log_start, log_sectors)?;

        let card = Sparse::load(&path)?;
        let failed = |reason| Error::new(format!("cannot make the disk: {reason}"));
        let partition = BootArea::of_format_2(&card);
        fat.finish().reserve_slots(&partition, self.slot_kb, self.identity).map_err(failed)?;
        for (offset, blob) in &self.contents.raw {
            card.write(*offset, &blob.read()?).map_err(failed)?;
        }
        Ok(card)
    }

    fn write_table(&self, folder: &Path, log_start: u32, log_sectors: u32) -> Result<()> {
        /// sfdisk would draw these at random.
        const GUID: &str = "76656869-636C-4520-8361-72640000000";
        let (head, boot, log) = match self.table {
            Table::Gpt => (
                format!("gpt\nlabel-id: {GUID}0"),
                format!("type=uefi, name=boot, uuid={GUID}1"),
                format!("type=linux, name=log, uuid={GUID}2"),
            ),
            _ => ("dos\nlabel-id: 0x56424f54".into(), "type=c, bootable".into(), "type=83".into()),
        };
        let boot_sectors = log_start - BOOT_START;
        let script = format!(
            "label: {head}\nstart={BOOT_START}, size={boot_sectors}, {boot}\n\
             start={log_start}, size={log_sectors}, {log}\n"
        );
        files::write(&folder.join("table"), script)?;
        let line = format!("sfdisk --quiet --no-reread --no-tell-kernel {IMAGE}");
        tool::run_with_input(folder, &line, &folder.join("table")).map(drop)
    }
}
