//! Unpacks a part of an update as a stream, in memory that does not grow with its size.

use alloc::boxed::Box;

use miniz_oxide::inflate::stream::{InflateState, inflate};
use miniz_oxide::{DataFormat, MZError, MZFlush};

use crate::header::{Encoding, Part};
use crate::{CHUNK, Result, Sink, Span};

/// A delta's instructions. Each is this byte, a length and an offset into the running part.
#[derive(Clone, Copy)]
pub enum Operation {
    /// That many new bytes follow.
    Insert = 0,
    /// Takes that many running bytes as they are.
    Copy = 1,
    /// That many bytes follow, each to be added to a running byte.
    Add = 2,
}

impl Operation {
    pub fn encode(self, length: u32, offset: u32) -> [u8; 9] {
        let mut bytes = [self as u8; 9];
        bytes[1..5].copy_from_slice(&length.to_le_bytes());
        bytes[5..].copy_from_slice(&offset.to_le_bytes());
        bytes
    }
}

const DAMAGED: &str = "a part of the update cannot be unpacked";

/// Pours exactly `part.bytes` bytes into `sink`, or fails.
pub fn unpack(part: &Part, packed: Span<'_>, running: Span<'_>, sink: Sink<'_>) -> Result<()> {
    let mut left = part.bytes;
    let mut counted = |bytes: &[u8]| {
        left = left.checked_sub(bytes.len() as u32).ok_or(DAMAGED)?;
        sink(bytes)
    };
    match part.encoding {
        Encoding::Raw => packed.pour(&mut counted),
        Encoding::Same => running.pour(&mut counted),
        Encoding::Deflate => Inflater::new(packed).pour(part.bytes, None, &mut counted),
        Encoding::Delta => {
            apply_delta(&mut Inflater::new(packed), part.bytes, running, &mut counted)
        }
    }?;
    if left == 0 { Ok(()) } else { Err(DAMAGED.into()) }
}

fn apply_delta(
    delta: &mut Inflater<'_>,
    mut left: u32,
    running: Span<'_>,
    sink: Sink<'_>,
) -> Result<()> {
    const INSERT: u8 = Operation::Insert as u8;
    const COPY: u8 = Operation::Copy as u8;
    const ADD: u8 = Operation::Add as u8;
    while left > 0 {
        let mut instruction = [0; 9];
        delta.fill(&mut instruction)?;
        let [operation, l0, l1, l2, l3, offset @ ..] = instruction;
        let (length, offset) = (u32::from_le_bytes([l0, l1, l2, l3]), u32::from_le_bytes(offset));
        left = left.checked_sub(length).ok_or(DAMAGED)?;
        match operation {
            INSERT => delta.pour(length, None, sink),
            COPY => running.part(offset, length)?.pour(sink),
            ADD => delta.pour(length, Some(running.part(offset, length)?), sink),
            _ => Err(DAMAGED.into()),
        }?;
    }
    Ok(())
}

struct Inflater<'a> {
    state: Box<InflateState>,
    unread: Span<'a>,
    input: [u8; CHUNK],
    /// The part of `input` that is still to be inflated.
    waiting: core::ops::Range<usize>,
}

impl<'a> Inflater<'a> {
    fn new(unread: Span<'a>) -> Self {
        Self {
            state: InflateState::new_boxed(DataFormat::Raw),
            unread,
            input: [0; CHUNK],
            waiting: 0..0,
        }
    }

    fn fill(&mut self, mut output: &mut [u8]) -> Result<()> {
        while !output.is_empty() {
            if self.waiting.is_empty() {
                self.waiting = 0..self.unread.take(&mut self.input)?.len();
            }
            let step =
                inflate(&mut self.state, &self.input[self.waiting.clone()], output, MZFlush::None);
            let is_stuck = step.bytes_consumed == 0 && step.bytes_written == 0;
            if is_stuck || step.status.is_err_and(|error| error != MZError::Buf) {
                return Err(DAMAGED.into());
            }
            self.waiting.start += step.bytes_consumed;
            output = &mut output[step.bytes_written..];
        }
        Ok(())
    }

    /// Pours the next `length` bytes, each with its byte of `addend` added if there is one.
    fn pour(
        &mut self,
        mut length: u32,
        mut addend: Option<Span<'_>>,
        sink: Sink<'_>,
    ) -> Result<()> {
        let (mut new, mut old) = ([0; CHUNK], [0; CHUNK]);
        while length > 0 {
            let new = &mut new[..CHUNK.min(length as usize)];
            self.fill(new)?;
            if let Some(addend) = &mut addend {
                for (new, old) in new.iter_mut().zip(addend.take(&mut old)?) {
                    *new = new.wrapping_add(*old);
                }
            }
            sink(new)?;
            length -= new.len() as u32;
        }
        Ok(())
    }
}
