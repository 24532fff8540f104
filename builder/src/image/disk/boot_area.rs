//! The part of a card that the vehicle's updater opens.

use vehicle_update::layout::Layout;
use vehicle_update::{Disk, Medium, Result};

use super::Sparse;
use crate::manifest::card::BOOT_START_MB;

/// All of a card of format 1, or one of format 2 from its first partition on.
#[derive(Clone, Copy)]
pub struct BootArea<'a> {
    card: &'a Sparse,
    start: u32,
}

/// What `Card::open` takes, for a card of either format.
pub fn boot_area(card: &Sparse) -> BootArea<'_> {
    let partition = BootArea::of_format_2(card);
    let has_format_2 = Layout::read(card).is_err() && Layout::read(&partition).is_ok();
    if has_format_2 { partition } else { BootArea { card, start: 0 } }
}

impl<'a> BootArea<'a> {
    pub(super) fn of_format_2(card: &'a Sparse) -> Self {
        Self { card, start: BOOT_START_MB << 20 }
    }

    /// What to add to an offset of the layout, to get one on the card.
    pub fn start(&self) -> u32 {
        self.start
    }

    fn on_card(&self, offset: u32) -> Result<u32> {
        self.start.checked_add(offset).ok_or_else(|| "the disk ends too soon".into())
    }
}

impl Medium for BootArea<'_> {
    fn read(&self, offset: u32, buffer: &mut [u8]) -> Result<()> {
        self.card.read(self.on_card(offset)?, buffer)
    }
}

impl Disk for BootArea<'_> {
    fn write(&self, offset: u32, bytes: &[u8]) -> Result<()> {
        self.card.write(self.on_card(offset)?, bytes)
    }

    fn flush(&self) -> Result<()> {
        self.card.flush()
    }
}
