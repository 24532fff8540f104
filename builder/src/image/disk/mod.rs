//! `disk.img`: a whole card, with the build in slot a.

mod blank;
mod log_partition;
mod sparse;
mod tool;

use vehicle_update::card::Card;
use vehicle_update::header::PART_NAMES;
use vehicle_update::install::too_large;
use vehicle_update::keyring;
use vehicle_update::layout::Slot;
use vehicle_update::sealing::SealingKey;

use super::update::Update;
use crate::manifest::Disk;
use crate::plan::Inputs;
use crate::plan::host::disk_tools;
use crate::run::progress::Progress;
use crate::run::store::Store;
use crate::support::{Error, Result, digest};

pub use log_partition::log_partition_as_runs;
pub use sparse::Sparse;

/// Goes up whenever the same settings and build give another disk.
const DISK_REVISION: u32 = 1;
const BLANK: &str = "blank-disk";

/// A disk that is described, but not made until it is needed.
pub struct Planned<'a> {
    blank: Vec<u8>,
    update: &'a Update,
    sealing_key: Option<SealingKey>,
    /// Equal for equal disks.
    pub key: String,
}

impl<'a> Planned<'a> {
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
        for (name, tool) in disk_tools(disk) {
            let path = tool.found.unwrap_or_else(|| name.clone());
            inputs.insert(format!("tool {name}"), digest::of_file(path.as_ref())?);
        }
        let (blank, _) =
            store.get_or_make(BLANK, &inputs, progress, || Ok(blank::make(disk)?.to_bytes()))?;
        let key = digest::of_value(&(inputs, update.header.to_text()));
        Ok(Self { key, blank, update, sealing_key: None })
    }

    /// Puts the key on the card that opens later updates.
    pub fn holding(self, sealing_key: SealingKey) -> Self {
        let key = digest::of_value(&(self.key, sealing_key.id()));
        Self { key, sealing_key: Some(sealing_key), ..self }
    }

    pub fn make(&self) -> Result<Sparse> {
        let disk = Sparse::from_bytes(&self.blank)
            .ok_or_else(|| Error::new("the blank disk is damaged"))?;
        let [kernel, archive] = &self.update.parts;
        let fill = || {
            let card = Card::open(&disk)?;
            [Slot::A, Slot::B].into_iter().try_for_each(|slot| card.check_files(slot))?;
            card.write_slot(
                Slot::A,
                &self.update.header,
                [&|sink| sink(kernel), &|sink| sink(archive)],
            )?;
            card.keep(Slot::A)?;
            if self.sealing_key.is_some_and(|key| !keyring::store(&disk, key)) {
                return Err("it does not keep the sealing key".to_owned());
            }
            // The first boot thus shows whether the loader can clear this mark on the real board.
            card.boot_once(Slot::A.letter())
        };
        fill().map_err(|reason| Error::new(format!("cannot make the disk: {reason}")))?;
        Ok(disk)
    }
}

/// Fails if a part does not fit its slot.
pub(super) fn check_sizes(disk: &Disk, update: &Update) -> Result<()> {
    for ((name, bytes), kb) in PART_NAMES.iter().zip(&update.parts).zip(disk.slot_kb) {
        if bytes.len() > kb as usize * 1024 {
            let error = disk.place.error(too_large(name, bytes.len() as u32, kb * 1024));
            return Err(error.note(format!(
                "raise `disk.{name}_slot_kb`; a card that is in use keeps its slots"
            )));
        }
    }
    Ok(())
}
