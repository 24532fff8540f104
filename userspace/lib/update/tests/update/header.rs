//! The signed front of an update file, and what an old vehicle must read in it.

use fastrand::Rng;
use vehicle_update::Span;
use vehicle_update::header::{Encoding, Header, Part};

use crate::support::{noise, public_key, sign};

#[test]
fn any_change_to_a_signed_file_is_refused() {
    let mut rng = Rng::with_seed(12);
    let mut header = Header {
        vehicle: "a".into(),
        cmdline: "x=1 y".into(),
        downgrade: true,
        ..Header::default()
    };
    header.parts[1].packed_bytes = 100;
    let file = sign(header, &noise(&mut rng, 100));
    let open = |bytes: &[u8]| {
        Header::open(Span::whole(&bytes, bytes.len() as u32), Some(&public_key()))
            .map(|(header, _)| header)
    };
    assert!(open(&file).is_ok_and(|header| header.downgrade && header.cmdline == "x=1 y"));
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
fn the_size_of_a_file_follows_from_any_front_that_has_its_text() {
    let file = crate::support::update(|_| ());
    let text_end = file.len() - 64 - 16;
    for length in 0..=file.len() {
        let expected = (length >= text_end).then_some(file.len() as u32);
        assert_eq!(vehicle_update::header::claimed_size(&file[..length]), expected, "{length}");
    }
}
