//! What a listener who has the FTP password can learn, and changes of key and of name.

use std::fs;
use std::os::unix::fs::FileExt;
use std::path::Path;

use vehicle_update::keyring::OFFSETS;

use crate::common::listening::{Recorder, assert_hides, clear_archive};
use crate::common::{Project, expect_status, key_path, succeed};
use crate::{Aboard, BOAT, built};

const WIFI: &str = "files.'/etc/wifi' = { text = 'psk=correct horse battery', mode = '0600' }\n";

/// Blanks copies of the keyring. A card from before sealing has none.
fn blank(card: &Path, offsets: &[u32]) {
    let card = fs::File::options().write(true).open(card).unwrap();
    offsets.iter().for_each(|&offset| card.write_all_at(&[0; 512], offset.into()).unwrap());
}

fn printed(project: &Project, args: &[&str]) -> String {
    project.ok(args).0.trim().to_owned()
}

#[test]
fn a_card_with_no_keyring_takes_sealed_updates_that_show_a_listener_nothing() {
    let project = built(WIFI);
    let (card, running) = (project.card(), clear_archive(&project.path("out/boat")));
    let console_key = printed(&project, &["key", "console", "boat"]);
    blank(&card, &OFFSETS);
    let mut aboard = Aboard::boot(&project, Some(&card));

    // An upload that is cut short stays, and no path leads to it.
    project.rebuild(&WIFI.replace("horse", "otter"));
    let whole = fs::read(project.path("out/boat/boat.update")).unwrap();
    aboard.upload(&project.write("cut", &whole[..9000]).path("cut")).has("cut short");
    for path in ["/update/cut", "/proc/self/cwd/update/cut", "/etc/wifi", "/etc/secrets/console"] {
        expect_status(aboard.curl(path).args(["--ftp-method", "nocwd"]).output().unwrap(), 78);
    }

    let recorder = Recorder::new(aboard.ports.named["ftp"]);
    project.ok(&["push", "boat", "--host", &recorder.host]).has("of difference").lacks("warning");
    let difference = recorder.take();
    assert!(difference.len() < 3000, "{}", difference.len());
    for secret in [&console_key, "correct horse", "correct otter"] {
        assert_hides(&difference, &running, secret);
        assert_hides(&whole, &running, secret);
    }

    // The slot that held the console key in the clear is overwritten, and two copies are lost.
    aboard.ready();
    project.rebuild(&format!("{WIFI}version = 2"));
    aboard.upload(&project.path("out/boat/boat.update")).has("226 Installed");
    aboard.ready();
    assert_eq!(aboard.settled_status().build, project.build_id());
    drop(aboard);
    blank(&card, &OFFSETS[..2]);
    let mut aboard = Aboard::boot(&project, Some(&card));
    aboard
        .sh("cat /etc/secrets/console /etc/wifi; ls -l /etc/wifi")
        .has(&console_key)
        .has("horse")
        .has("-rw-------");
}

#[test]
fn the_trusted_key_and_the_name_change_only_when_that_is_asked_for() {
    let project = built("");
    let (first, running) = (project.build_id(), clear_archive(&project.path("out/boat")));
    let mut aboard = Aboard::boot(&project, Some(&project.card()));
    let recorder = Recorder::new(aboard.ports.named["ftp"]);
    let (old, new) = (key_path(), project.path("new.key"));
    let (old, new) = (old.to_str().unwrap(), new.to_str().unwrap());
    project.ok(&["key", "new", new]);
    let public =
        printed(&project, &["key", "show", "--key", new]).lines().last().unwrap().to_owned();
    let words = |command, keys: &[&'static str]| {
        let keys = keys.iter().map(|&word| match word {
            "OLD" => old,
            "NEW" => new,
            _ => word,
        });
        [command, "dory", "--host", &recorder.host].into_iter().chain(keys).collect::<Vec<_>>()
    };
    let both = ["--key", "NEW", "--old-key", "OLD"];

    // The password that works is the last of six.
    project.write("boards/stack.toml", "extends = 'pm6100'");
    let manifest = "extends = 'hasty'\nboard = 'stack'\nupdate.former_names = ['punt', 'boat']\n";
    fs::remove_file(project.path(BOAT)).unwrap();
    project.write("vehicles/dory.toml", manifest).ok(&["build", "dory", "--key", new]);
    project.fails(&words("push", &both)).has("update.former_boards");
    project.append("vehicles/dory.toml", "update.former_boards = ['pm6100']\n");
    project.ok(&["build", "dory", "--key", new, "--old-key", old]).has("replaces the trusted key");
    project.fails(&words("push", &[])).has(&format!("would make boat trust the key {public}"));

    project.ok(&["build", "dory", "--key", new]);
    let said = project.ok(&words("push", &both));
    said.has("renaming boat on pm6100 to dory on stack")
        .has(&format!("dory now trusts the key {public}"));
    let keys = [["boat", old], ["dory", new]]
        .map(|[name, key]| printed(&project, &["key", "console", name, "--key", key]));
    let sent = recorder.take();
    keys.iter().for_each(|key| assert_hides(&sent, &running, key));
    aboard.ready();
    aboard.sh("cat /etc/secrets/console").has(&keys[1]);

    project.ok(&["build", "dory"]);
    project.fails(&words("push", &both)).has("would make dory trust the key");
    project.fails(&words("rollback", &both[..2])).has("going back would make dory trust the key");
    assert!(recorder.take().is_empty());
    project
        .ok(&words("rollback", &both))
        .has(&format!("boat runs build {first}"))
        .has("now trusts");
}

#[test]
fn a_vehicle_that_shares_no_secret_gives_a_sealed_update_up_and_push_warns() {
    let plain = "services.autopilot = false\nservices.model = false\n";
    let project = built(plain);
    let (first, card) = (project.build_id(), project.card());
    blank(&card, &OFFSETS);
    let mut aboard = Aboard::boot(&project, Some(&card));
    project.rebuild(&format!("{plain}{WIFI}"));
    aboard.upload(&project.path("out/boat/boat.update")).has("226 Installed");
    aboard.ready();
    let status = aboard.settled_status();
    assert_eq!(status.build, first);
    assert!(status.reason.unwrap().contains("no key on the card opens the sealed secrets"));

    succeed(&mut aboard.remote(&project, &["push"])).has("shares no secret").has("in slot b");
    aboard.ready();
    aboard.sh("cat /etc/wifi").has("correct horse");
    let keys = aboard.settled_status().json["sealing_keys"].clone();
    assert_eq!(keys.as_str().unwrap().trim().len(), 8, "{keys}");
}
