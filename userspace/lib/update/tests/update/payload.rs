//! Deltas that are written out instruction by instruction.

use miniz_oxide::deflate::compress_to_vec;
use vehicle_update::header::{Encoding, Part};
use vehicle_update::payload::Operation::{Add, Copy, Insert};
use vehicle_update::{Span, payload};

fn apply(delta: &[&[u8]], bytes: u32) -> Option<Vec<u8>> {
    let packed = compress_to_vec(&delta.concat(), 6);
    let (packed, running): (&[u8], &[u8]) = (&packed, b"0123456789");
    let part = Part { bytes, encoding: Encoding::Delta, ..Part::default() };
    let (packed, running) = (Span::whole(&packed, packed.len() as u32), Span::whole(&running, 10));
    let mut found = Vec::new();
    let mut collect = |bytes: &[u8]| {
        found.extend(bytes);
        Ok(())
    };
    payload::unpack(&part, packed, running, &mut collect).ok().map(|()| found)
}

#[test]
fn a_delta_copies_inserts_and_adds() {
    let delta: [&[u8]; 5] =
        [&Copy.encode(3, 7), &Insert.encode(2, 0), b"ab", &Add.encode(2, 1), &[1, 255]];
    assert_eq!(apply(&delta, 7).unwrap(), b"789ab21");
    assert_eq!((apply(&delta, 6), apply(&delta, 8)), (None, None));
}

#[test]
fn a_delta_reads_nothing_outside_the_running_part() {
    assert_eq!(apply(&[&Copy.encode(3, 8)], 3), None);
    assert_eq!(apply(&[&Copy.encode(3, u32::MAX)], 3), None);
    assert_eq!(apply(&[&Add.encode(1, 10), &[0]], 1), None);
}
