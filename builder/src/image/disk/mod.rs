//! `disk.img`: a whole card, with the build in slot a.

mod blank;
mod boot_area;
mod contents;
mod fat32;
mod format_2;
mod in_file;
mod log_partition;
mod sparse;
mod tool;

use std::path::Path;

use vehicle_update::card::Card;
use vehicle_update::header::PART_NAMES;
use vehicle_update::install::too_large;
use vehicle_update::keyring;
use vehicle_update::layout::Slot;
use vehicle_update::sealing::SealingKey;

use super::device_trees::DeviceTree;
use super::key::Key;
use super::update::Update;
use crate::manifest::{Disk, card};
use crate::plan::cache::Cache;
use crate::plan::host::{Findings, card_tools, disk_tools};
use crate::plan::{Inputs, Plan};
use crate::run::Results;
use crate::run::piece::Blob;
use crate::run::progress::Progress;
use crate::run::store::Store;
use crate::support::files::Replacement;
use crate::support::{Error, Result, digest, files};

pub use boot_area::{BootArea, boot_area};
pub use log_partition::{ext4_log_partition_as_runs, log_partition_as_runs};
pub use sparse::Sparse;

/// Goes up whenever the same settings and build give another disk.
const DISK_REVISION: u32 = 1;
const BLANK: &str = "blank-disk";

/// From an archive of this size on, the blank disk is kept in the cache.
const LARGE_BYTES: usize = 16 << 20;

enum Blank<'a> {
    /// A [`Sparse`] as bytes.
    Format1(Vec<u8>),
    /// Making it when it is needed costs less than reading it from the cache at every build.
    Format2(format_2::Blank),
    /// The same, with the name under which the cache may have it.
    Kept(format_2::Blank, String, &'a Cache),
}

/// A disk that is described, but not made until it is needed.
pub struct Planned<'a> {
    blank: Blank<'a>,
    update: &'a Update,
    sealing_key: Option<SealingKey>,
    /// Equal for equal disks.
    pub key: String,
}

impl<'a> Planned<'a> {
    /// A card of format 1.
    pub fn new(
        disk: &Disk,
        update: &'a Update,
        store: &Store<'_>,
        progress: &Progress,
    ) -> Result<Self> {
        check_sizes(disk, update)?;
        let mut inputs = Inputs::new();
        inputs.insert("the disk's sizes".into(), digest::of_value(&(disk.size_mb, disk.slot_kb)));
        inputs.insert("vehicle-builder".into(), DISK_REVISION.to_string());
        inputs.insert("the loader".into(), format!("{:?}", disk.loader));
        inputs.extend(digests_of(disk_tools(disk))?);
        let (blank, _) =
            store.get_or_make(BLANK, &inputs, progress, || Ok(blank::make(disk)?.to_bytes()))?;
        let key = digest::of_value(&(inputs, update.header.to_text()));
        Ok(Self { key, blank: Blank::Format1(blank), update, sealing_key: None })
    }

    /// `trusted` is the key that the image trusts.
    pub(super) fn of_format_2(
        (disk, card): (&Disk, &card::Card),
        (plan, results): (&Plan<'_>, &Results),
        trees: &[DeviceTree],
        update: &'a Update,
        (trusted, cache): (Option<&Key>, &'a Cache),
    ) -> Result<Self> {
        check_sizes(disk, update)?;
        let blank = format_2::Blank {
            table: card.table,
            loader: card.loader,
            size_mb: disk.size_mb,
            log_start_mb: plan.vehicle.log_start_mb().expect("the vehicle has a disk"),
            slot_kb: disk.slot_kb,
            contents: contents::Contents::gather(card, plan, results, trees)?,
            identity: format_2::identity(&plan.vehicle.name, trusted),
        };
        let tools = digests_of(card_tools(plan.vehicle))?;
        let name = digest::of_value(&(DISK_REVISION, tools, blank.digest()));
        let key = digest::of_value(&(&name, update.header.to_text()));
        let is_large = update.parts[1].len() >= LARGE_BYTES;
        let blank = if is_large { Blank::Kept(blank, name, cache) } else { Blank::Format2(blank) };
        Ok(Self { key, blank, update, sealing_key: None })
    }

    /// Puts the key on the card that opens later updates.
    pub fn holding(self, sealing_key: SealingKey) -> Self {
        let key = digest::of_value(&(self.key, sealing_key.id()));
        Self { key, sealing_key: Some(sealing_key), ..self }
    }

    pub fn make(&self) -> Result<Sparse> {
        let whole = self.make_blank()?;
        let filled = self.fill(&boot_area(&whole));
        filled.map_err(|reason| Error::new(format!("cannot make the disk: {reason}")))?;
        Ok(whole)
    }

    /// Makes the disk in a file that can then take the place of `path`.
    pub(super) fn prepare(&self, path: &Path) -> Result<Replacement> {
        let blank = self.make_blank()?;
        let start = boot_area(&blank).start().into();
        Replacement::prepare_with(path, |file| {
            blank.save_into(file)?;
            self.fill(&in_file::InFile { file, start }).map_err(std::io::Error::other)
        })
    }

    fn make_blank(&self) -> Result<Sparse> {
        match &self.blank {
            Blank::Format1(bytes) => {
                Sparse::from_bytes(bytes).ok_or_else(|| Error::new("the blank disk is damaged"))
            }
            Blank::Format2(blank) => blank.make(),
            Blank::Kept(blank, name, cache) => recall_or_make(blank, name, cache),
        }
    }

    fn fill(&self, disk: &impl vehicle_update::Disk) -> vehicle_update::Result<()> {
        let [kernel, archive] = &self.update.parts;
        let card = Card::open(disk)?;
        [Slot::A, Slot::B].into_iter().try_for_each(|slot| card.check_files(slot))?;
        // Reading back would only read the host's memory, and take longer than all the rest.
        let header = &self.update.header;
        card.fill_slot(Slot::A, header, [&|sink| sink(kernel), &|sink| sink(archive)])?;
        card.keep(Slot::A)?;
        if self.sealing_key.is_some_and(|key| !keyring::store(disk, key)) {
            return Err("it does not keep the sealing key".to_owned());
        }
        // The first boot thus shows whether the loader can clear this mark on the real board.
        card.boot_once(Slot::A.letter())
    }
}

fn recall_or_make(blank: &format_2::Blank, name: &str, cache: &Cache) -> Result<Sparse> {
    let record = cache.path("stamps", name);
    let recall = |blob: Blob| {
        let mut bytes = vec![0; blob.is_there(cache).then_some(blob.bytes)?];
        blob.read_into(&mut bytes, cache).then(|| Sparse::from_bytes(&bytes))?
    };
    if let Some(disk) = files::read_record(&record).and_then(recall) {
        return Ok(disk);
    }
    let disk = blank.make()?;
    files::write_record(&record, &Blob::store(name.to_owned(), &disk.to_bytes(), cache)?)?;
    Ok(disk)
}

pub(super) fn digests_of(tools: Findings) -> Result<Inputs> {
    let digests = tools.into_iter().map(|(name, tool)| {
        let path = tool.found.unwrap_or_else(|| name.clone());
        Ok((format!("tool {name}"), digest::of_file(path.as_ref())?))
    });
    digests.collect()
}

/// Fails if a part does not fit its slot.
pub(super) fn check_sizes(disk: &Disk, update: &Update) -> Result<()> {
    for ((name, part), kb) in PART_NAMES.iter().zip(&update.header.parts).zip(disk.slot_kb) {
        if part.bytes as usize > kb as usize * 1024 {
            let error = disk.place.error(too_large(name, part.bytes, kb * 1024));
            return Err(error.note(format!(
                "raise `disk.{name}_slot_kb`; a card that is in use keeps its slots"
            )));
        }
    }
    Ok(())
}
