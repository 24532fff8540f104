//! Builds through the root script, beside the same steps run by hand.

use std::fs;
use std::process::Command;

use vehicle_builder::plan::cache::Cache;
use vehicle_builder::support::files;

use crate::common::{Project, checkout, succeed};
use crate::report::{Report, median, seconds};

pub fn measure(report: &mut Report) {
    let mut project = Project::pinned();
    let (cache, hand) = (project.scratch.path().join("cache"), project.scratch.path().join("hand"));
    project.cache = Some(cache.clone());
    let lock: toml::Table = project.read("vehicle-builder.lock").parse().unwrap();
    for recipe in ["linux-6.12", "musl", "dash", "e2fsck"] {
        let sha256 = lock["sources"][recipe]["sha256"].as_str().unwrap();
        let archive = Cache::open().unwrap().download(sha256);
        files::copy(&archive, &cache.join("downloads").join(sha256)).unwrap();
        files::copy(&archive, &hand.join(format!("{recipe}.tar"))).unwrap();
    }
    let build = |name: &str| {
        let mut command = Command::new(checkout().join("vehicle-builder"));
        project.isolate(command.current_dir(&project.root).args(["build", name]));
        seconds(|| succeed(&mut command))
    };
    let by_hand = |step: &str| {
        seconds(|| {
            succeed(Command::new(checkout().join("scripts/by-hand")).arg(step).current_dir(&hand))
        })
    };
    let manifest = |name: &str, rest: &str| {
        let motd = "files.\"/etc/motd\" = { source = \"motd\" }";
        project.write(
            &format!("vehicles/{name}.toml"),
            format!("extends = \"delfimx\"\n{motd}\n{rest}"),
        );
    };
    project.write("vehicles/motd", "");
    manifest("boat", "");

    let cold = build("boat");
    fs::copy(project.path("out/boat/kernel.config"), hand.join("kernel.config")).unwrap();
    files::write(&hand.join("rootfs/init"), project.packed("boat", "/init")).unwrap();
    let [unpack, kernel, userspace, pack] = ["unpack", "kernel", "userspace", "pack"].map(by_hand);
    report.ratio(
        "Cold build",
        cold,
        ("the steps by hand", unpack + kernel + userspace + pack),
        1.05,
    );

    let make = ("the kernel's `make` with nothing to do", median(5, |_| by_hand("kernel-again")));
    report.ratio("Nothing changed", median(21, |_| build("boat")), make, 0.05);
    let renamed = median(5, |run| {
        manifest("boat", &format!("hostname = \"boat{run}\""));
        build("boat")
    });
    report.ratio("Hostname changed", renamed, make, 0.3);
    let edited = median(5, |run| {
        project.write("vehicles/motd", run.to_string());
        build("boat")
    });
    report.ratio("Included file changed", edited, make, 0.3);

    let kernel = ("a cold kernel build", kernel);
    let retimed = median(3, |run| {
        manifest("boat", &format!("can.bitrate = {}", 50_000 << run));
        build("boat")
    });
    report.ratio("Another bit timing", retimed, kernel, 0.15);
    manifest("other", "hostname = \"other\"\ncan.bitrate = 125000");
    report.ratio("Another vehicle, with its own timing", build("other"), kernel, 0.15);
}
