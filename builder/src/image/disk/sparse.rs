//! A disk in memory, of which only the blocks that are not zero take room.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use rustix::fs::{SeekFrom, seek};
use vehicle_update::{Disk, Medium};

use crate::support::{Context, Result};

const BLOCK: usize = 4096;
const LONGEST_WRITE: usize = 64 * BLOCK;

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Sparse {
    length: u64,
    blocks: RefCell<BTreeMap<u64, Box<[u8; BLOCK]>>>,
}

impl Sparse {
    pub fn load(path: &Path) -> Result<Self> {
        let load = || -> io::Result<Self> {
            let file = File::open(path)?;
            let mut disk = Self { length: file.metadata()?.len(), ..Self::default() };
            let mut offset = 0;
            loop {
                offset = match seek(&file, SeekFrom::Data(offset)) {
                    Err(rustix::io::Errno::NXIO) => return Ok(disk),
                    found => found? / BLOCK as u64 * BLOCK as u64,
                };
                let mut block = Box::new([0; BLOCK]);
                file.read_exact_at(&mut *block, offset)?;
                if *block != [0; BLOCK] {
                    disk.blocks.get_mut().insert(offset, block);
                }
                offset += BLOCK as u64;
            }
        };
        load().cannot("read", path)
    }

    /// The blocks that are not all zeros, by their offsets.
    pub fn into_blocks(self) -> impl DoubleEndedIterator<Item = (u64, Box<[u8; BLOCK]>)> {
        self.blocks.into_inner().into_iter()
    }

    /// Writes into an empty file, leaving holes where the zeros are.
    pub fn save_into(&self, file: &File) -> io::Result<()> {
        file.set_len(self.length)?;
        let (mut run, mut start) = (Vec::with_capacity(LONGEST_WRITE), 0);
        for (&offset, block) in self.blocks.borrow().iter() {
            if offset != start + run.len() as u64 || run.len() == LONGEST_WRITE {
                file.write_all_at(&run, start)?;
                run.clear();
                start = offset;
            }
            run.extend_from_slice(&**block);
        }
        file.write_all_at(&run, start)
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        crate::support::files::Replacement::prepare_with(path, |file| self.save_into(file))?
            .commit()
    }

    /// The length, then each block after its offset.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.length.to_le_bytes().to_vec();
        for (offset, block) in self.blocks.borrow().iter() {
            bytes.extend(offset.to_le_bytes());
            bytes.extend_from_slice(&**block);
        }
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (length, rest) = bytes.split_first_chunk()?;
        let block = |record: &[u8]| {
            let (offset, block) = record.split_first_chunk()?;
            Some((u64::from_le_bytes(*offset), Box::new(block.try_into().ok()?)))
        };
        let blocks = rest.chunks(8 + BLOCK).map(block).collect::<Option<_>>()?;
        Some(Self { length: u64::from_le_bytes(*length), blocks: RefCell::new(blocks) })
    }

    /// For each block that a range touches: its offset, and the range's part in it and in a buffer.
    fn pieces(
        &self,
        offset: u32,
        length: usize,
    ) -> vehicle_update::Result<Vec<(u64, usize, std::ops::Range<usize>)>> {
        if u64::from(offset) + length as u64 > self.length {
            return Err("the disk ends too soon".into());
        }
        let (mut pieces, mut done) = (Vec::new(), 0);
        while done < length {
            let at = offset as usize + done;
            let count = (BLOCK - at % BLOCK).min(length - done);
            pieces.push(((at - at % BLOCK) as u64, at % BLOCK, done..done + count));
            done += count;
        }
        Ok(pieces)
    }
}

impl Medium for Sparse {
    fn read(&self, offset: u32, buffer: &mut [u8]) -> vehicle_update::Result<()> {
        for (block, start, range) in self.pieces(offset, buffer.len())? {
            match self.blocks.borrow().get(&block) {
                Some(block) => {
                    buffer[range.clone()].copy_from_slice(&block[start..][..range.len()])
                }
                None => buffer[range].fill(0),
            }
        }
        Ok(())
    }
}

impl Disk for Sparse {
    fn write(&self, offset: u32, bytes: &[u8]) -> vehicle_update::Result<()> {
        let mut blocks = self.blocks.borrow_mut();
        for (block, start, range) in self.pieces(offset, bytes.len())? {
            let block = blocks.entry(block).or_insert_with(|| Box::new([0; BLOCK]));
            block[start..][..range.len()].copy_from_slice(&bytes[range]);
        }
        Ok(())
    }

    fn flush(&self) -> vehicle_update::Result<()> {
        Ok(())
    }
}
