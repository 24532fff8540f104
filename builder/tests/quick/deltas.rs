//! Seeded tests of the deltas that the builder makes, and of the listings that it reads.

use fastrand::Rng;
use vehicle_builder::image::{delta, update};
use vehicle_builder::push::logs::parse_entry;
use vehicle_update::header::{Encoding, Part};
use vehicle_update::{Span, payload};

fn noise(rng: &mut Rng, length: usize) -> Vec<u8> {
    (0..length).map(|_| rng.u8(..)).collect()
}

fn unpack(encoding: Encoding, length: usize, packed: &[u8], old: &[u8]) -> Result<Vec<u8>, String> {
    let (part, mut found) =
        (Part { bytes: length as u32, encoding, ..Part::default() }, Vec::new());
    let spans = [Span::whole(&packed, packed.len() as u32), Span::whole(&old, old.len() as u32)];
    let mut collect = |bytes: &[u8]| {
        found.extend(bytes);
        Ok(())
    };
    payload::unpack(&part, spans[0], spans[1], &mut collect).map(|()| found)
}

#[test]
fn a_delta_gives_the_new_bytes_and_a_damaged_one_never_more() {
    let mut rng = Rng::with_seed(11);
    for _ in 0..60 {
        let length = rng.usize(..20_000);
        let old = noise(&mut rng, length);
        let mut new = old.clone();
        for _ in 0..rng.usize(..5) {
            let (at, length) = (rng.usize(..=new.len()), rng.usize(..300));
            let end = new.len().min(at + rng.usize(..300));
            let moved = old[old.len().saturating_sub(length * 10)..].to_vec();
            new.splice(at..end, if rng.bool() { noise(&mut rng, length) } else { moved });
        }
        let mut instructions = delta::between(&old, &new);
        let packed = update::deflate(&instructions);
        assert!(packed.len() < 2000);
        assert_eq!(unpack(Encoding::Delta, new.len(), &packed, &old).as_ref(), Ok(&new));
        assert_eq!(
            unpack(Encoding::Deflate, new.len(), &update::deflate(&new), &[]).as_ref(),
            Ok(&new)
        );

        instructions
            .iter_mut()
            .take(18)
            .for_each(|byte| *byte ^= u8::from(rng.u8(..8) == 0) << rng.u8(..8));
        for damaged in [
            update::deflate(&instructions),
            packed[..packed.len() / 2].to_vec(),
            noise(&mut rng, 50),
        ] {
            assert!(
                unpack(Encoding::Delta, new.len(), &damaged, &old)
                    .iter()
                    .all(|it| it.len() == new.len())
            );
        }
    }
}

#[test]
fn a_name_in_a_listing_never_leaves_its_folder() {
    let mut rng = Rng::with_seed(13);
    assert_eq!(parse_entry("Type=file;Size=7; a b"), Some(("a b", Some(7))));
    for _ in 0..2000 {
        let name: String = (0..rng.usize(..4))
            .map(|_| rng.choice([".", "/", "a", " ", "\x1b"]).unwrap())
            .collect();
        if let Some((name, _)) = parse_entry(&format!("type=dir; {name}")) {
            assert_eq!(std::path::Path::new(name).file_name(), Some(name.as_ref()));
        }
    }
}
