//! disk.img and keys, as stock tools read them.

use std::fs;
use std::os::unix::fs::MetadataExt;

use crate::common::{Project, succeed, tool};
use crate::{BUILD, TOY, assert_equals_clean_build, toy_with_disk};

#[test]
fn the_disk_is_sound_and_reproducible() {
    let project = toy_with_disk();
    project.ok(BUILD).has("out/toy/toy.update").has("24 MB  out/toy/disk.img");
    let disk = project.path("out/toy/disk.img");
    succeed(tool("sfdisk").arg("--dump").arg(&disk))
        .has("type=e, bootable")
        .has("36864, size=       12288, type=83");
    succeed(tool("e2fsck").arg("-fn").arg(format!("{}?offset={}", disk.display(), 18 << 20)));
    project.write("boot.img", &fs::read(&disk).unwrap()[1 << 20..18 << 20]);
    succeed(tool("fsck.fat").arg("-n").arg(project.path("boot.img")));
    let kernel = succeed(tool("mtype").arg("-i").arg(project.path("boot.img")).arg("::a/kernel"));
    assert_eq!(kernel.0, project.read("out/toy/bzImage"));

    let written = disk.metadata().unwrap().ino();
    project.ok(BUILD).has("up to date");
    assert_eq!(disk.metadata().unwrap().ino(), written);
    project.write("out/toy/disk.img", "cut").ok(BUILD);
    // FAT counts time in steps of two seconds.
    std::thread::sleep(std::time::Duration::from_secs(2));
    assert_equals_clean_build(&project);

    let before = project.outputs("toy");
    project.write("vehicles/motd.txt", vec![b'x'; 70_000]);
    project.fails(BUILD).has("its slot has 65536").has(&format!("--> {TOY}:3:"));
    assert_eq!(project.outputs("toy"), before);
}

#[test]
fn the_key_is_made_once_kept_private_and_read_by_openssl() {
    let project = toy_with_disk();
    let build = || succeed(project.command(BUILD).env("XDG_CONFIG_HOME", project.scratch.path()));
    build().has("Made the key");
    let path = project.scratch.path().join("vehicle-builder/update.key");
    assert_eq!(path.metadata().unwrap().mode() & 0o777, 0o600);
    let outputs = project.outputs("toy");
    build().lacks("Made the key");
    succeed(tool("openssl").args(["pkey", "-noout", "-text", "-in"]).arg(&path))
        .has("ED25519 Private-Key");

    // A copy that has been through Windows is the same key.
    let pem = fs::read_to_string(&path).unwrap();
    let copy = project
        .write("copy.key", format!("\u{feff}{}", pem.replace('\n', "\r\n")))
        .path("copy.key");
    project.ok(&["build", "toy", "--key", copy.to_str().unwrap()]);
    assert_eq!(project.outputs("toy"), outputs);
    project.fails(&["key", "new", path.to_str().unwrap()]).has("exists already");
    project.fails(&["build", "toy", "--key", "/no/such.key"]).has("there is no key at");
    project.write("copy.key", &pem[..60]);
    project
        .fails(&["key", "show", "--key", copy.to_str().unwrap()])
        .has("not an Ed25519")
        .lacks(&pem[30..50]);

    succeed(tool("openssl").args(["genpkey", "-algorithm", "ed25519", "-out"]).arg(&copy));
    let password = |name, key: &std::path::Path| {
        project.ok(&["key", "password", name, "--key", key.to_str().unwrap()]).0
    };
    assert_ne!(password("toy", &copy), password("toy", &path));
    assert_ne!(password("delfim", &path), password("toy", &path));
}

#[test]
fn no_command_picks_an_address_by_itself() {
    let project = Project::empty();
    for command in ["push", "status", "rollback", "logs"] {
        project
            .fails(&[command, "delfimx"])
            .has("--via eth0 (192.168.1.11)")
            .has("--via radio (192.168.2.11)");
    }
    project.fails(&["status", "delfimx", "--via", "radoi"]).has("did you mean `radio`?");
}
