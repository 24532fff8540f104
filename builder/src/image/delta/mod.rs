//! The difference between two versions of a part, as instructions for the vehicle.
//!
//! bsdiff finds it. It matches code that has moved and had its addresses changed, which makes a
//! small edit to a program a small difference.

mod file_by_file;

use std::ops::Range;

use vehicle_update::payload::Operation;

use super::secrets::Archive;

/// From here on, bsdiff over a whole archive would take many seconds and 16 times its size in RAM.
const LARGE_BYTES: usize = 4 << 20;

/// A run of unchanged bytes this long is cheaper as an instruction than as deflated zeros.
const WORTH_A_COPY: usize = 2048;

pub fn between(old: &[u8], new: &[u8]) -> Vec<u8> {
    between_hiding(old, &[], new)
}

/// A delta that tells nothing of the `hidden` stretches of `old`, which are in order. Whoever
/// knows the new bytes could otherwise work the old ones out of what is added to them.
pub fn between_hiding(old: &[u8], hidden: &[Range<usize>], new: &[u8]) -> Vec<u8> {
    from_stretch(old, 0..old.len(), hidden, new)
}

/// A delta between two kernels, or two archives whose secrets it hides.
pub fn between_parts(old: &[u8], new: &[u8]) -> Vec<u8> {
    let (old_archive, new_archive) = (Archive::new(old), Archive::new(new));
    let hidden = old_archive.hidden_from(&new_archive);
    match old.len().max(new.len()) < LARGE_BYTES || old_archive.members().is_empty() {
        true => between_hiding(old, &hidden, new),
        false => file_by_file::between((old, &old_archive), &hidden, (new, &new_archive)),
    }
}

/// A delta that draws only on this stretch of `old`.
fn from_stretch(old: &[u8], stretch: Range<usize>, hidden: &[Range<usize>], new: &[u8]) -> Vec<u8> {
    let (mut old, mut patch) = (old[stretch.clone()].to_vec(), Vec::new());
    let within = |position: usize| position.clamp(stretch.start, stretch.end) - stretch.start;
    hidden.iter().for_each(|range| old[within(range.start)..within(range.end)].fill(0));
    bsdiff::diff(&old, new, &mut patch).expect("writing to memory cannot fail");
    let (mut rest, mut position, mut delta) = (&patch[..], stretch.start as i64, Vec::new());
    // Each of bsdiff's records has three numbers, then bytes to add, then bytes to insert.
    while let Some((numbers, after)) = rest.split_first_chunk::<24>() {
        let [added, inserted, jump] =
            [0, 1, 2].map(|at| sign_and_magnitude(numbers.as_chunks().0[at]));
        let (addends, after) = after.split_at(added as usize);
        let (literals, after) = after.split_at(inserted as usize);
        add_around(&mut delta, position as usize, addends, hidden);
        emit(&mut delta, Operation::Insert, 0, literals);
        (rest, position) = (after, position + added + jump);
    }
    delta
}

fn sign_and_magnitude(bytes: [u8; 8]) -> i64 {
    let number = i64::from_le_bytes(bytes);
    if number < 0 { -(number & i64::MAX) } else { number }
}

/// What would be added to a hidden stretch was worked out from zeros, and so is the new bytes.
fn add_around(delta: &mut Vec<u8>, offset: usize, addends: &[u8], hidden: &[Range<usize>]) {
    let within = |position: usize| position.saturating_sub(offset).min(addends.len());
    let mut done = 0;
    for range in hidden.iter().map(|range| within(range.start)..within(range.end)) {
        if !range.is_empty() {
            add(delta, offset + done, &addends[done..range.start]);
            done = range.end;
            emit(delta, Operation::Insert, 0, &addends[range]);
        }
    }
    add(delta, offset + done, &addends[done..]);
}

fn add(delta: &mut Vec<u8>, offset: usize, addends: &[u8]) {
    let (mut start, mut end) = (0, 0);
    for run in addends.chunk_by(|&a, &b| (a == 0) == (b == 0)) {
        if run[0] == 0 && (run.len() >= WORTH_A_COPY || run.len() == addends.len()) {
            emit(delta, Operation::Add, offset + start, &addends[start..end]);
            delta.extend(Operation::Copy.encode(run.len() as u32, (offset + end) as u32));
            start = end + run.len();
        }
        end += run.len();
    }
    emit(delta, Operation::Add, offset + start, &addends[start..]);
}

fn emit(delta: &mut Vec<u8>, operation: Operation, offset: usize, bytes: &[u8]) {
    if !bytes.is_empty() {
        delta.extend(operation.encode(bytes.len() as u32, offset as u32));
        delta.extend(bytes);
    }
}
