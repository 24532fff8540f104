//! The keys on a card that has a bad sector and loses power.

use std::cell::{Cell, RefCell};

use fastrand::Rng;
use vehicle_update::keyring::{self, MAX_KEYS, OFFSETS};
use vehicle_update::sealing::SealingKey;
use vehicle_update::{Disk, Medium, Result};

struct Worn {
    bytes: RefCell<Vec<u8>>,
    bad_sector: Cell<Option<u32>>,
    /// The power fails in the write after this many, which leaves its page blank.
    writes_left: Cell<i32>,
}

impl Worn {
    fn new() -> Self {
        Self {
            bytes: vec![0; 1 << 20].into(),
            bad_sector: None.into(),
            writes_left: i32::MAX.into(),
        }
    }

    fn check(&self, offset: u32, length: usize) -> Result<()> {
        match self.bad_sector.get() {
            Some(bad) if (offset..offset + length as u32).contains(&bad) => {
                Err("bad sector".into())
            }
            _ => Ok(()),
        }
    }
}

impl Medium for Worn {
    fn read(&self, offset: u32, buffer: &mut [u8]) -> Result<()> {
        self.check(offset, buffer.len())?;
        self.bytes.borrow().as_slice().read(offset, buffer)
    }
}

impl Disk for Worn {
    fn write(&self, offset: u32, bytes: &[u8]) -> Result<()> {
        assert!((992 << 10..1016 << 10).contains(&offset) && bytes.len() == 4096);
        self.check(offset, bytes.len())?;
        let page = &mut self.bytes.borrow_mut()[offset as usize..][..bytes.len()];
        match self.writes_left.replace(self.writes_left.get() - 1) {
            1.. => page.copy_from_slice(bytes),
            0 => page.fill(0xff),
            _ => {}
        }
        Ok(())
    }

    fn flush(&self) -> Result<()> {
        Ok(())
    }
}

#[test]
fn a_bad_sector_and_power_cuts_together_never_lose_the_kept_builds_key() {
    let mut rng = Rng::with_seed(6);
    for bad_sector in OFFSETS.map(Some).into_iter().chain([None]) {
        let (disk, mut kept) = (Worn::new(), SealingKey([1; 32]));
        assert!(keyring::store(&disk, kept));
        disk.bad_sector.set(bad_sector);
        for number in 2..=255 {
            // A new key has its trial, and then the build that is kept boots.
            let tried = SealingKey([number; 32]);
            disk.writes_left.set(rng.i32(0..5));
            if keyring::store(&disk, tried) && disk.writes_left.get() >= 0 && rng.bool() {
                assert!(keyring::read(&disk).contains(&kept), "a rollback needs its key");
                kept = tried;
            }
            for writes in [rng.i32(0..3), rng.i32(0..3), i32::MAX] {
                assert!(keyring::read(&disk).contains(&kept), "{bad_sector:?} {number}");
                disk.writes_left.set(writes);
                keyring::store(&disk, kept);
            }
        }
        assert_eq!(keyring::read(&disk).len(), MAX_KEYS);
    }
}

#[test]
fn a_boot_writes_only_what_is_damaged() {
    let (disk, key) = (Worn::new(), SealingKey([1; 32]));
    assert!(keyring::read(&disk).is_empty() && keyring::store(&disk, key));
    let before = disk.bytes.borrow().clone();
    disk.bytes.borrow_mut()[OFFSETS[0] as usize + 20] ^= 1;
    disk.writes_left.set(10);
    assert!(keyring::store(&disk, key) && *disk.bytes.borrow() == before);
    assert_eq!(disk.writes_left.get(), 9);
}

#[test]
fn a_card_that_keeps_nothing_says_so() {
    let disk = Worn::new();
    disk.writes_left.set(-1);
    assert!(!keyring::store(&disk, SealingKey([1; 32])));
}
