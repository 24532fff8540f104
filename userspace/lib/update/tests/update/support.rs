//! A small card in memory, and updates for it.

use std::cell::RefCell;

use ed25519_compact::{KeyPair, Seed};
use fastrand::Rng;
use hmac_sha256::Hash;
use vehicle_update::card::Card;
use vehicle_update::header::{Encoding, Fault, Header, Part};
use vehicle_update::install::{Vehicle, install};
use vehicle_update::layout::{self, CLUSTER_BYTES, File, Layout, Run, Slot};
use vehicle_update::{Digest, Disk, Medium, Result, Span};

/// Each file of a slot has this much room.
pub const FILE_BYTES: u32 = 2 * CLUSTER_BYTES;

pub fn noise(rng: &mut Rng, length: usize) -> Vec<u8> {
    (0..length).map(|_| rng.u8(..)).collect()
}

fn key_pair() -> KeyPair {
    KeyPair::from_seed(Seed::new([1; 32]))
}

pub fn public_key() -> Digest {
    *key_pair().pk
}

pub fn sign(header: Header, payload: &[u8]) -> Vec<u8> {
    sign_with(header, "", payload)
}

pub fn sign_with(mut header: Header, lines: &str, payload: &[u8]) -> Vec<u8> {
    header.payload_sha256 = Hash::hash(payload);
    let signed = header.to_signed_bytes_with(lines);
    [&signed[..], &key_pair().sk.sign(&signed, None)[..], payload].concat()
}

/// The header of a build whose kernel and archive are both `part`.
pub fn header(build: &str, part: &[u8]) -> Header {
    let bytes = part.len() as u32;
    let part =
        Part { bytes, sha256: Hash::hash(part), encoding: Encoding::Raw, packed_bytes: bytes };
    Header {
        vehicle: "skiff".into(),
        board: "bare".into(),
        version: 2,
        build: build.into(),
        parts: [part.clone(), part],
        ..Header::default()
    }
}

/// The update to the build `new`.
pub fn update(change: impl FnOnce(&mut Header)) -> Vec<u8> {
    let mut header = header("new", b"new part");
    change(&mut header);
    sign(header, b"new partnew part")
}

#[derive(Clone, PartialEq)]
pub struct Memory(RefCell<Vec<u8>>);

impl Medium for Memory {
    fn read(&self, offset: u32, buffer: &mut [u8]) -> Result<()> {
        self.0.borrow().as_slice().read(offset, buffer)
    }
}

impl Disk for Memory {
    fn write(&self, offset: u32, bytes: &[u8]) -> Result<()> {
        self.0.borrow_mut()[offset as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    fn flush(&self) -> Result<()> {
        Ok(())
    }
}

impl Memory {
    /// Slot a holds the build `old`, and is kept. Of FAT there is only what the installer reads.
    pub fn new() -> Self {
        let disk = Self(RefCell::new(vec![0; 100_000]));
        let mut layout = Layout {
            tables: [1024, 1536],
            boot_once: 2048,
            default_letter: 3072,
            data: 8192,
            ..Layout::default()
        };
        let mut first = 2;
        for (slot, folder) in layout.slots.iter_mut().zip([4096, 4608]) {
            slot.folder = folder;
            for (run, entry) in slot.files.iter_mut().zip((folder + 64..).step_by(32)) {
                *run = Run { first, clusters: FILE_BYTES / CLUSTER_BYTES };
                disk.write(entry, b"NAME").unwrap();
                disk.write(entry + 26, &(first as u16).to_le_bytes()).unwrap();
                first += run.clusters;
            }
        }
        disk.write(layout.default_letter, b"a").unwrap();
        disk.write(layout::OFFSET, &layout.to_bytes()).unwrap();
        let (card, part) = (disk.card(), b"old part");
        let header = header("old", part);
        card.write_slot(Slot::A, &header, [&|sink| sink(part), &|sink| sink(part)]).unwrap();
        card.keep(Slot::A).unwrap();
        disk
    }

    pub fn card(&self) -> Card<'_> {
        Card::open(self).unwrap()
    }

    /// Does what the boot loader does to the boot-once mark.
    pub fn reboot(&self) {
        self.write(self.card().layout.boot_once, &[0; 1024]).unwrap();
    }

    pub fn install(&self, slot: Slot, file: &[u8]) -> std::result::Result<Header, Fault> {
        let on_trial = self.card().default_slot().unwrap() != slot;
        let key = public_key();
        let vehicle = Vehicle { name: "skiff", board: "bare", version: 2, key, slot, on_trial };
        install(&self.card(), &vehicle, Span::whole(&file, file.len() as u32))
    }

    pub fn kernel(&self, slot: Slot) -> [u8; 8] {
        let mut bytes = [0; 8];
        self.read(self.card().layout.offset(slot, File::Kernel), &mut bytes).unwrap();
        bytes
    }
}
