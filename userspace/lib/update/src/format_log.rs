//! The signed order to make /log anew.
//!
//! The vehicle has no mke2fs. The ground runs that, and sends the blocks to write in the shape of an
//! update whose first part is a list of runs: a block's number, a count, and the block's content.

use alloc::vec::Vec;

use crate::header::{Fault, Header, MAX_FRONT_BYTES, Part};
use crate::{Digest, Result, Span, payload};

/// The header's key. Its value is the token from the vehicle's status, so an order works only once.
pub const KEY: &str = "format_log";
pub const BLOCK_BYTES: usize = 4096;
const RUN_BYTES: usize = 8 + BLOCK_BYTES;

/// Appends an instruction to write `block` `count` times, from the block `first` on.
pub fn push_run(runs: &mut Vec<u8>, first: u32, count: u32, block: &[u8; BLOCK_BYTES]) {
    runs.extend([first, count].map(u32::to_le_bytes).as_flattened());
    runs.extend(block);
}

/// Whether a file claims to be such an order, and not an update.
pub fn is_order(file: Span<'_>) -> bool {
    let mut buffer = [0; MAX_FRONT_BYTES];
    let front = { file }.take(&mut buffer).unwrap_or_default();
    let mut lines = front.split(|&byte| byte == b'\n');
    lines.any(|line| line.strip_prefix(KEY.as_bytes()).is_some_and(|rest| rest.starts_with(b"=")))
}

pub struct Order<'a> {
    part: Part,
    packed: Span<'a>,
}

/// Takes a block's number and its content.
pub type WriteBlock<'a> = &'a mut dyn FnMut(u32, &[u8]) -> Result<()>;

impl<'a> Order<'a> {
    /// Checks all of an order for a partition of `blocks` blocks.
    pub fn open(
        file: Span<'a>,
        key: &Digest,
        vehicle: &str,
        token: &[u8],
        blocks: u32,
    ) -> core::result::Result<Self, Fault> {
        let (header, text, [packed, _]) = Header::open_with_text(file, Some(key))?;
        if header.vehicle != vehicle || text.value(KEY) != Some(token) {
            return Err(Fault::Bad("the order is for another vehicle or an earlier time".into()));
        }
        let [part, _] = header.parts;
        let order = Self { part, packed };
        order.carry_out(&mut |number, _| match number < blocks {
            true => Ok(()),
            false => Err("the file system is larger than its partition".into()),
        })?;
        Ok(order)
    }

    pub fn carry_out(&self, write: WriteBlock<'_>) -> Result<()> {
        let mut run = Vec::new();
        payload::unpack(&self.part, self.packed, self.packed, &mut |bytes| {
            for &byte in bytes {
                run.push(byte);
                if run.len() == RUN_BYTES {
                    let [first, count] = [0, 1].map(|at| u32::from_le_bytes(run.as_chunks().0[at]));
                    for number in first..first.saturating_add(count) {
                        write(number, &run[8..])?;
                    }
                    run.clear();
                }
            }
            Ok(())
        })
    }
}
