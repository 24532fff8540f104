//! Which files an update seals, and what a difference tells of the build before.

use std::fs;

use fastrand::Rng;
use vehicle_builder::image::disk::Sparse;
use vehicle_builder::image::key::Key;
use vehicle_builder::image::secrets::Archive;
use vehicle_builder::image::{delta, update};
use vehicle_update::header::{Encoding, Part};
use vehicle_update::sealing::{BUNDLE_FILE, SealingKey};
use vehicle_update::{Span, archive, keyring, payload};

use crate::common::listening::{clear_archive, unpacked};
use crate::common::{Project, Said, key_path};
use crate::{BUILD, TOY, assert_equals_clean_build, toy};

const FILES: &str = r#"
[files]
"/etc/update.conf" = { text = "key={{ public_key }}", template = true }
"/etc/secrets" = { folder = true, mode = "0700" }
"/etc/secrets/ftp" = { text = "the hash", mode = "0600" }
"#;
const SECRETS: &str = r#"
"/etc/secrets/console" = { text = "{{ console_key }}\n", template = true }
"/etc/wifi" = { text = "by its mode", mode = "0640" }
"/root" = { folder = true, mode = "0750" }
"/root/deep/token" = { text = "by its folder" }
"#;

/// The toy vehicle, with an updater that passes for one that unseals.
fn sealing_toy(files: &str) -> Project {
    let project = toy();
    project.append(
        TOY,
        &format!(
            "disk = {{ device = '/dev/sda', size_mb = 24, kernel_slot_kb = 32, initcpio_slot_kb = 64 }}\n\
             update = {{ service = 'updater', deadline_s = 60, settle_s = 1 }}\n\
             services.updater.command = ['/sbin/updater']\n{FILES}\
             '/sbin/updater' = {{ text = '{BUNDLE_FILE}', mode = '0755' }}\n{files}"
        ),
    );
    project
}

fn sent_archive(project: &Project) -> Vec<u8> {
    unpacked(&fs::read(project.path("out/toy/toy.update")).unwrap(), &[])
}

fn as_text(bytes: &[u8]) -> Said {
    Said(String::from_utf8_lossy(bytes).into_owned())
}

fn sealed_paths(archive: &[u8], held: &[SealingKey]) -> Option<Vec<String>> {
    let (bundle, mut paths) = (Archive::new(archive).bundle().unwrap(), Vec::new());
    bundle.open_files(bundle.key(held)?, &mut |path, _| {
        paths.push(as_text(path).0);
        Some(())
    })?;
    Some(paths)
}

#[test]
fn every_file_that_others_may_not_read_is_sealed_with_the_cards_key_reproducibly() {
    let project = sealing_toy(SECRETS);
    project.ok(BUILD).lacks("warning");
    let (sent, console_key) = (sent_archive(&project), project.ok(&["key", "console", "toy"]).0);
    for secret in [console_key.trim(), "the hash", "by its mode", "by its folder"] {
        as_text(&clear_archive(&project.path("out/toy"))).has(secret);
        as_text(&sent).lacks(secret).has("toy is white");
    }
    let held = keyring::read(&Sparse::load(&project.path("out/toy/disk.img")).unwrap());
    let paths = ["/etc/secrets/console", "/etc/secrets/ftp", "/etc/wifi", "/root/deep/token"];
    assert_eq!(sealed_paths(&sent, &held).unwrap(), paths);
    assert_eq!(sealed_paths(&sent, &[SealingKey::PUBLIC]), None);
    let listing = duct::cmd!("cpio", "--quiet", "-tvn").stdin_bytes(sent).read().unwrap();
    let words = listing.split_whitespace().collect::<Vec<_>>().join(" ");
    Said(words).has("-rw-r----- 1 0 0 0 ").has(&BUNDLE_FILE[1..]);
    assert_equals_clean_build(&project);
}

#[test]
fn the_passwords_hash_alone_is_left_so_that_any_card_can_boot_the_update() {
    let project = sealing_toy("");
    project.ok(BUILD).lacks("warning");
    let sent = sent_archive(&project);
    as_text(&sent).has("the hash");
    assert!(!Archive::new(&sent).bundle().unwrap().has_files());
}

#[test]
fn what_cannot_be_kept_secret_is_warned_of() {
    let project = sealing_toy(SECRETS);
    project.append(TOY, "'/etc/open' = { text = 'key={{ console_key }}', template = true }\n");
    project.append(TOY, "'/lib/firmware/nic' = { text = 'microcode', mode = '0600' }\n");
    project.ok(BUILD).has("FTP, can read the secret in /etc/open").has("shows /lib/firmware/nic,");
    as_text(&sent_archive(&project))
        .has("microcode")
        .lacks(project.ok(&["key", "console", "toy"]).0.trim());

    // Sealed files would stay empty under another first program.
    for (old, new) in
        [(BUNDLE_FILE, "older"), ("hostname =", "kernel.cmdline = 'rdinit=/init'\nhostname =")]
    {
        let project = sealing_toy(SECRETS);
        project.edit(TOY, old, new).ok(BUILD).has("toy.update shows /etc/secrets/console");
        assert!(sent_archive(&project) == clear_archive(&project.path("out/toy")));
    }
    project.edit(TOY, "settle_s = 1", "settle_s = 1, seal = false").ok(BUILD);
    assert!(sent_archive(&project) == clear_archive(&project.path("out/toy")));
}

#[test]
fn former_names_open_the_update_and_are_not_inherited() {
    let project = sealing_toy(SECRETS);
    project.fails(&["key", "password", "punt"]);
    project.edit(TOY, "settle_s = 1", "settle_s = 1, former_names = ['punt']").ok(BUILD);
    let key = Key::read(&key_path()).unwrap();
    assert!(sealed_paths(&sent_archive(&project), &[key.sealing_key("punt")]).is_some());
    assert!(sealed_paths(&sent_archive(&project), &[key.sealing_key("barge")]).is_none());
    project.ok(&["key", "password", "punt"]).has(&key.ftp_password("punt"));

    project.write("vehicles/child.toml", "extends = 'toy'").ok(&["build", "child"]);
    as_text(&fs::read(project.path("out/toy/toy.update")).unwrap()).has("former_vehicles=punt\n");
    as_text(&fs::read(project.path("out/child/child.update")).unwrap()).lacks("former_vehicles");
    project.edit(TOY, "'punt'", "'a', 'b', 'c', 'd', 'e'").fails(BUILD).has("at most 4 names");
}

#[test]
fn the_vehicle_finds_each_file_of_an_archive_and_survives_any_damage_to_it() {
    let project = sealing_toy(SECRETS);
    project.ok(BUILD);
    let bytes = clear_archive(&project.path("out/toy"));
    let find = |bytes: &[u8], path| archive::find(Span::whole(&bytes, bytes.len() as u32), path);
    for path in ["/etc/secrets/console", "/etc/wifi", "/root/deep/token", "/sbin/updater"] {
        assert_eq!(find(&bytes, path), Some(project.packed("toy", path)));
    }
    assert_eq!(find(&bytes, "/etc/wif"), None);
    let mut rng = Rng::with_seed(8);
    for _ in 0..1000 {
        let mut damaged = bytes[..rng.usize(1..=bytes.len())].to_vec();
        let spoilt = rng.usize(..damaged.len().min(300));
        damaged[spoilt] = rng.choice(*b"0f7\0x").unwrap();
        assert!(
            find(&damaged, "/sbin/updater").is_none_or(|found| found == BUNDLE_FILE.as_bytes())
        );
    }
}

#[test]
fn a_difference_is_the_same_whatever_the_hidden_bytes_are() {
    let mut rng = Rng::with_seed(9);
    for _ in 0..100 {
        let mut old: Vec<_> = (0..6000).map(|_| rng.u8(..4)).collect();
        let hidden =
            [0, 2000, 4000].map(|from| from + rng.usize(..1000)..from + rng.usize(1000..=2000));
        let mut new = old.clone();
        new[hidden[1].clone()].fill(rng.u8(..2));
        new.drain(..rng.usize(..500));
        let instructions = delta::between_hiding(&old, &hidden, &new);
        hidden.iter().for_each(|range| rng.fill(&mut old[range.clone()]));
        assert!(delta::between_hiding(&old, &hidden, &new) == instructions);

        let part = Part { bytes: new.len() as u32, encoding: Encoding::Delta, ..Part::default() };
        let (packed, mut found) = (update::deflate(&instructions), Vec::<u8>::new());
        let (packed, old) = (&packed[..], &old[..]);
        let mut collect = |bytes: &[u8]| {
            found.extend(bytes);
            Ok(())
        };
        let spans = [&packed, &old].map(|bytes| Span::whole(bytes, bytes.len() as u32));
        payload::unpack(&part, spans[0], spans[1], &mut collect).unwrap();
        assert!(found == new);
    }
}
