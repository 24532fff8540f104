//! A card that loses power, and goes bad.

use std::cell::{Cell, RefCell};

use fastrand::Rng;
use vehicle_builder::image::disk::Sparse;
use vehicle_update::{Disk, Medium, Result};

pub const SECTOR: u32 = 512;

pub struct FrailCard {
    /// What reads give, and what is safely on the medium.
    cached: Sparse,
    pub stored: Sparse,
    /// The sectors that have been written since the last flush.
    unflushed: RefCell<Vec<u32>>,
    /// The power fails after so many more sectors have been written. `None` is for ever.
    pub sectors_left: Cell<Option<usize>>,
    pub unreadable: Cell<Option<u32>>,
}

impl FrailCard {
    pub fn new(stored: Sparse) -> Self {
        Self {
            cached: stored.clone(),
            stored,
            unflushed: RefCell::default(),
            sectors_left: Cell::new(None),
            unreadable: Cell::new(None),
        }
    }

    pub fn has_power(&self) -> bool {
        self.sectors_left.get() != Some(0)
    }

    /// Each sector that was not flushed is lost, lands, or is torn at any byte.
    pub fn lose_power(&self, rng: &mut Rng) {
        for offset in self.unflushed.take() {
            let (mut old, new) = (sector(&self.stored, offset), sector(&self.cached, offset));
            let landed = [0, old.len(), rng.usize(..old.len())][rng.usize(..3)];
            old[..landed].copy_from_slice(&new[..landed]);
            self.overwrite(offset, &old);
        }
        self.sectors_left.set(None);
    }

    pub fn overwrite(&self, offset: u32, bytes: &[u8]) {
        self.cached.write(offset, bytes).and(self.stored.write(offset, bytes)).unwrap();
    }
}

fn sector(disk: &Sparse, offset: u32) -> [u8; SECTOR as usize] {
    let mut bytes = [0; SECTOR as usize];
    disk.read(offset, &mut bytes).unwrap();
    bytes
}

fn sectors(offset: u32, length: usize) -> impl Iterator<Item = u32> {
    (offset / SECTOR * SECTOR..offset + length as u32).step_by(SECTOR as usize)
}

impl Medium for FrailCard {
    fn read(&self, offset: u32, buffer: &mut [u8]) -> Result<()> {
        let is_bad = |bad| sectors(offset, buffer.len()).any(|sector| sector == bad);
        if !self.has_power() || self.unreadable.get().is_some_and(is_bad) {
            return Err("cannot read the card".into());
        }
        self.cached.read(offset, buffer)
    }
}

impl Disk for FrailCard {
    fn write(&self, offset: u32, bytes: &[u8]) -> Result<()> {
        for start in sectors(offset, bytes.len()) {
            if !self.has_power() || self.unreadable.get() == Some(start) {
                return Err("cannot write the card".into());
            }
            let (from, to) = (start.max(offset), (start + SECTOR).min(offset + bytes.len() as u32));
            self.cached.write(from, &bytes[(from - offset) as usize..(to - offset) as usize])?;
            self.unflushed.borrow_mut().push(start);
            self.sectors_left.set(self.sectors_left.get().map(|left| left - 1));
        }
        Ok(())
    }

    fn flush(&self) -> Result<()> {
        if !self.has_power() {
            return Err("cannot write the card".into());
        }
        let mut unflushed = self.unflushed.take().into_iter();
        unflushed.try_for_each(|offset| self.stored.write(offset, &sector(&self.cached, offset)))
    }
}
