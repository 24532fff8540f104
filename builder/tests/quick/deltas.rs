//! Seeded tests of the update file: its header, its deltas, and what an old vehicle must read.

use fastrand::Rng;
use vehicle_builder::image::key::Key;
use vehicle_builder::image::{delta, update};
use vehicle_builder::push::logs::parse_entry;
use vehicle_update::header::{Encoding, Header, Part};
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
fn any_change_to_a_signed_file_is_refused() {
    let (key, mut rng) = (Key::placeholder(), Rng::with_seed(12));
    let mut header = Header {
        vehicle: "a".into(),
        cmdline: "x=1 y".into(),
        downgrade: true,
        ..Header::default()
    };
    header.parts[1].packed_bytes = 100;
    let file = update::sign(header, &noise(&mut rng, 100), &key);
    let open = |bytes: &[u8]| {
        Header::open(Span::whole(&bytes, bytes.len() as u32), Some(&key.public())).map(|it| it.0)
    };
    assert!(open(&file).is_ok_and(|it| it.downgrade && it.cmdline == "x=1 y"));
    for at in 0..file.len() {
        let mut changed = file.clone();
        changed[at] ^= 1 << rng.u8(..8);
        assert!(open(&changed).is_err(), "byte {at}");
        assert!(open(&file[..at]).unwrap_err().reason().contains("cut short"), "{at} bytes");
    }
}

#[test]
fn a_header_with_keys_from_the_future_still_reads() {
    let text = "vehicle=delfimx\nboard=pm6100\nversion=7\nbuild=0123\ncmdline=quiet\nbase=\ncolour=red\n\
        payload=@\nkernel=10 @ same 0\ninitcpio=20 @ delta 5 more\nrequire_ground=true\n";
    let header = Header::from_text(text.replace('@', &"ab".repeat(32)).as_bytes()).unwrap();
    assert_eq!((header.version, header.require_ground, header.rollback), (7, true, false));
    assert_eq!(
        header.parts[1],
        Part { bytes: 20, sha256: [0xab; 32], encoding: Encoding::Delta, packed_bytes: 5 }
    );
    assert_eq!(Header::from_text(header.to_text().as_bytes()), Some(header));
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
