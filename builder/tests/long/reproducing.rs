//! Builds that have all that they can against them, and still have to give the same bytes.

use std::fs;
use std::process::Command;

use vehicle_builder::plan::cache::Cache;
use vehicle_builder::support::files;

use crate::common::servers::Server;
use crate::common::{Project, Said, checkout, copy_tree, key_path, succeed};
use crate::{BOAT, built};

const NOBODY: &str = "65534";

#[test]
fn an_incremental_build_equals_a_strangers_clean_one() {
    // The mark keeps an earlier run's result from being found in the cache.
    let mark = format!("{:08x}", fastrand::u32(..));
    let patch = format!(
        "--- a/drivers/net/can/sja1000/sja1000.c\n+++ b/drivers/net/can/sja1000/sja1000.c\n\
         @@ -700,3 +700,4 @@\n \n+\tnetdev_info(dev, \"port {mark}\\n\");\n \tsja1000_set_bittiming(dev);\n }}\n"
    );
    let project = built("");
    project.write("vehicles/own.patch", patch);
    project.append(BOAT, "can.bitrate = 250000\nkernel.patches = [\"own.patch\"]\n");
    assert_eq!(
        project.ok(&["build", "boat"]).has("CONFIG_SJA1000_BTR1 changed").steps(),
        ["linux-6.12"]
    );
    project.edit_unseen("vehicles/own.patch", "port", "star");
    project.ok(&["build", "boat"]).has("patch own.patch changed");
    project.append(BOAT, &format!("checks.patched.command = \"dmesg | grep 'star {mark}'\""));
    project.ok(&["test", "boat"]).has("ok       CAN at 250000 bit/s");

    let stranger = Project::at("my boats+/project", "my boats+/project/cache");
    copy_tree(&project.path("vehicles"), &stranger.path("vehicles"));
    stranger.write("vehicle-builder.lock", project.read("vehicle-builder.lock"));
    build_as_a_stranger(&stranger)
        .has("linux-6.12: building (not built before)")
        .has("fetching Debian's musl");
    assert_eq!(stranger.outputs("boat"), project.outputs("boat"));

    let listing = stranger.listing("boat");
    listing.has("crw------- 1 0 0 5, 1 Jan 1 1970 dev/console\n");
    assert!(listing.0.lines().all(|line| line.split(' ').skip(2).take(2).eq(["0", "0"])));
    let unpacked =
        duct::cmd!("gzip", "-dc", stranger.path("out/boat/initcpio.gz")).stdout_capture().run();
    let unpacked = String::from_utf8_lossy(&unpacked.unwrap().stdout).into_owned();
    for path in
        [&*stranger.scratch.path().to_string_lossy(), ".cargo/", "registry/src", "vehicle-builder/"]
    {
        assert!(!unpacked.contains(path), "{path} is in the image");
    }
}

#[test]
fn ccache_gives_the_same_bytes_both_when_it_compiles_and_when_it_remembers() {
    let (plain, project) = (built(""), Project::empty());
    copy_tree(&plain.path("vehicles"), &project.path("vehicles"));
    project.write("vehicle-builder.lock", plain.read("vehicle-builder.lock"));
    let (cache, ccache) = (project.cache.as_ref().unwrap(), project.path("ccache"));
    for counter in ["cache_miss", "direct_cache_hit"] {
        files::remove(cache).unwrap();
        files::remove(&project.path("out")).unwrap();
        copy_tree(&Cache::open().unwrap().download(""), &cache.join("downloads"));
        let mut build = project.command(&["build", "boat", "--launcher", "ccache"]);
        succeed(build.env("CCACHE_DIR", &ccache));
        assert_eq!(project.outputs("boat"), plain.outputs("boat"));
        let counts =
            succeed(Command::new("ccache").arg("--print-stats").env("CCACHE_DIR", &ccache));
        let counts = Said(counts.0.replace('\t', " "));
        assert!(counts.figure(counter) > 500.0, "{}", counts.0);
    }
}

/// Builds as an ordinary user, from another checkout, in a git work tree, with an empty cache,
/// and through distcc.
fn build_as_a_stranger(project: &Project) -> Said {
    let scratch = project.scratch.path();
    let (distribution, builder) = (scratch.join("my boats+/checkout"), scratch.join("builder"));
    for folder in ["boards", "kernel", "recipes", "userspace", "vehicles"] {
        copy_tree(&checkout().join(folder), &distribution.join(folder));
    }
    for file in ["Cargo.toml", "Cargo.lock"] {
        files::copy(&checkout().join(file), &distribution.join(file)).unwrap();
    }
    files::copy(env!("CARGO_BIN_EXE_vehicle-builder").as_ref(), &builder).unwrap();
    files::write(&scratch.join("my/keep"), "me").unwrap();
    // The small sources are left for apt to fetch without root. The kernel's is too large.
    let lock: toml::Table = project.read("vehicle-builder.lock").parse().unwrap();
    let kernel = lock["sources"]["linux-6.12"]["sha256"].as_str().unwrap();
    files::copy(
        &Cache::open().unwrap().download(kernel),
        &project.path("cache/downloads").join(kernel),
    )
    .unwrap();
    succeed(Command::new("git").args(["init", "-q"]).arg(&project.root));

    files::copy(&key_path(), &scratch.join("key")).unwrap();

    let mut command = Command::new("sh");
    command.args(["-c", "umask 077; exec \"$@\"", "sh"]).current_dir(&project.root);
    if rustix::process::geteuid().is_root() {
        succeed(Command::new("chown").args(["-R", NOBODY]).arg(scratch));
        command.args(["setpriv", "--reuid", NOBODY, "--regid", NOBODY, "--clear-groups"]);
    }
    project.isolate(command.arg(builder).args(["build", "boat", "--locked", "--launcher=distcc"]));
    let server = Server::distccd();
    command.env("DISTCC_HOSTS", format!("127.0.0.1:{}/2", server.port));
    command.env("VEHICLE_BUILDER_KEY", scratch.join("key"));
    command.envs([
        ("PATH", "/usr/bin:/bin"),
        ("TZ", "Asia/Kathmandu"),
        ("LC_ALL", "C.UTF-8"),
        ("USER", "x"),
    ]);
    command.env("HOME", scratch.join("my boats+")).env("TMPDIR", scratch).env_remove("CARGO_HOME");
    let said = succeed(command.env("VEHICLE_BUILDER_DISTRIBUTION", distribution));
    assert_eq!(fs::read_dir(scratch.join("my")).unwrap().count(), 1);
    let served = fs::read_to_string(server.path("log")).unwrap();
    assert!(served.matches("COMPILE_OK").count() > 500);
    said
}
