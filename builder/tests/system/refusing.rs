//! Updates that the vehicle must refuse, sent with a stock client.

use std::fs;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::common::{expect_status, succeed};
use crate::{Aboard, built};

fn boot_partition(card: &Path) -> Vec<u8> {
    let mut bytes = vec![0; 26 << 20];
    fs::File::open(card).unwrap().read_exact_at(&mut bytes, 0).unwrap();
    bytes
}

#[test]
fn a_wrong_update_is_refused_with_its_reason_and_changes_nothing() {
    let project = built("version = 5");
    let card = project.card();
    let mut aboard = Aboard::boot(&project, Some(&card));
    aboard.settled_status();
    let before = boot_partition(&card);
    let refused = |file: &Path, reason: &str| {
        aboard.upload(file).has("550 Refused: ").has(reason);
        succeed(&mut aboard.remote(&project, &["status"])).has(reason);
    };

    project.rebuild("version = 6");
    let good = fs::read(project.path("out/boat/boat.update")).unwrap();
    let flipped = |at: usize| [&good[..at], &[good[at] ^ 1], &good[at + 1..]].concat();
    let signature = 12 + usize::from(u16::from_le_bytes([good[10], good[11]]));
    for (bytes, reason) in [
        (fs::read(project.path("out/boat/initcpio.gz")).unwrap(), "not a signed update"),
        ([&good[..signature], &[0; 64], &good[signature + 64..]].concat(), "unsigned"),
        (flipped(40), "the signature is wrong"),
        (flipped(good.len() / 2), "altered after it was signed"),
        ([&good[..], b"x"].concat(), "altered after it was signed"),
        (
            good[..good.len() - 1].to_vec(),
            &format!("has {} bytes of {}", good.len() - 1, good.len()),
        ),
    ] {
        refused(&project.write("bad", bytes).path("bad"), reason);
    }
    aboard.upload(&project.write("huge", vec![0; 14 << 20]).path("huge")).has("552 ");

    project.ok(&["build", "delfim"]);
    refused(&project.path("out/delfim/delfim.update"), "for the vehicle delfim, and this is boat");
    project
        .write("boards/other.toml", "extends = \"pm6100\"")
        .rebuild("version = 6\nboard = \"other\"");
    refused(&project.path("out/boat/boat.update"), "for the board other");
    project.rebuild("version = 4");
    refused(&project.path("out/boat/boat.update"), "has version 4, below 5");

    let too_large = project
        .write("oversized", oversized(&project.path("out/boat/boat.update")))
        .path("oversized");
    let reason = "the initcpio needs 8388609 bytes, and its slot has 8388608";
    refused(&too_large, reason);
    let push = aboard.remote(&project, &["push", "--file", too_large.to_str().unwrap()]).output();
    expect_status(push.unwrap(), 1).has(reason);
    assert!(boot_partition(&card) == before);
}

/// A properly signed update whose archive is one byte too large for its slot.
fn oversized(like: &Path) -> Vec<u8> {
    use vehicle_builder::image::{key::Key, update};
    let keys = [Key::read(&crate::common::key_path()).unwrap()];
    let mut update = update::Update::read(like, &keys).unwrap();
    let mut archive = update.parts[1].clone();
    archive.resize((8 << 20) + 1, 0);
    update.header.version = 6;
    update.header.parts[1].bytes = archive.len() as u32;
    update.header.parts[1].sha256 = vehicle_builder::support::digest::raw(&archive);
    update.packed[1].bytes = update::deflate(&archive);
    update.sign(&keys[0])
}
