//! An image with Debian's Python, numpy and python-can, on the 64-bit PC.

use std::fs;
use std::process::Command;

use vehicle_builder::image::key::Key;
use vehicle_builder::image::update::Update;
use vehicle_builder::plan::cache::Cache;
use vehicle_builder::support::files;

use crate::common::aboard::{Aboard, BOAT};
use crate::common::boards::{kilobytes_sent, on_board};
use crate::common::{Project, checkout, key_path, succeed};
use crate::report::{Report, median, seconds};

const PACKAGES: [&str; 3] = ["python3", "python3-numpy", "python3-can"];
const SMALL_PACKAGES: [&str; 2] = ["python3-nmea2", "picocom"];
const SCRIPT: &str = "vehicles/script.py";

fn manifest(more: &[&str]) -> String {
    format!(
        "debian.packages = {:?}\nfiles.'/bin/script'.source = 'script.py'\n",
        [&PACKAGES, more].concat()
    )
}

fn with_python() -> Project {
    let project = on_board("base", "pc-x86_64", "");
    project.write(SCRIPT, fs::read(checkout().join("vehicles/examples/sounder.py")).unwrap());
    project.rebuild(&manifest(&[]));
    project
}

/// The root script's build, and its peak memory in kB.
fn build(project: &Project, prepare: impl FnOnce(&mut Command)) -> (f64, f64) {
    let mut command = Command::new("/usr/bin/time");
    command
        .args(["-f", "%M", "-o", "peak"])
        .arg(checkout().join("vehicle-builder"))
        .args(["build", "boat"]);
    project.isolate(command.current_dir(&project.root));
    prepare(&mut command);
    (seconds(|| succeed(&mut command)), project.read("peak").trim().parse().unwrap())
}

/// Leaves of the packages only their downloads and apt's lists, and builds the image without them.
fn forget_packages(project: &Project) {
    let manifest = project.read(BOAT);
    files::remove(&Cache::open().unwrap().path("packages", "")).unwrap();
    project
        .write("vehicle-builder.lock", fs::read(checkout().join("vehicle-builder.lock")).unwrap());
    project.rebuild("");
    project.write(BOAT, manifest);
}

/// mmdebstrap gets an archive of just these packages, on the same disk, so that it only unpacks.
fn baseline(project: &Project) -> f64 {
    let run = |script: &str| {
        succeed(Command::new("sh").args(["-ec", script]).current_dir(project.scratch.path()))
    };
    let extract = format!("mmdebstrap --quiet --variant=extract --include={}", PACKAGES.join(","));
    run(&format!(
        "mkdir pool; . /etc/os-release; \
         mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Created-By: Packages' | head -1); \
         {extract} --skip=essential/unlink --extract-hook='cp \"$1\"/var/cache/apt/archives/*.deb pool' $VERSION_CODENAME /dev/null $mirror; \
         cd pool; dpkg-scanpackages . >Packages"
    ));
    let pack = format!(
        "{extract} --format=tar '' - \"deb [trusted=yes] copy://$PWD/pool ./\" >root.tar; gzip -f root.tar"
    );
    median(3, |_| seconds(|| run(&pack)))
}

pub fn building(report: &mut Report) {
    let project = with_python();
    let first = median(3, |_| {
        forget_packages(&project);
        build(&project, |_| ()).0
    });
    let packed = project.path("out/boat/initcpio.gz").metadata().unwrap().len();
    report.note(
        "The archive, packed and not",
        &format!("{:.1} MB and {:.1} MB", packed as f64 / 1e6, slot(&project).len() as f64 / 1e6),
    );
    report.ratio(
        "Adding the packages, downloads cached",
        first,
        ("mmdebstrap and gzip", baseline(&project)),
        0.5,
    );
    let idle = median(11, |_| build(&project, |_| ()).0);
    report.row("Nothing changed", &format!("{idle:.2} s"), "≤ 0.3 s", idle <= 0.3);
    let edited = median(5, |_| {
        build(project.append(SCRIPT, &format!("# {}\n", fastrand::u64(..))), |_| ()).0
    });
    report.ratio("One line of a script changed", edited, ("adding the packages", first), 0.2);
}

/// The archive as the last build's update puts it into a slot.
fn slot(project: &Project) -> Vec<u8> {
    let update =
        Update::read(&project.path("out/boat/boat.update"), &[Key::read(&key_path()).unwrap()]);
    update.unwrap().parts[1].clone()
}

pub fn updating(report: &mut Report) {
    let project = with_python();
    let card = project.card();
    let mut aboard = Aboard::boot(&project, Some(&card));
    let push = |aboard: &mut Aboard, args: &[&str]| {
        let sent = kilobytes_sent(&succeed(&mut aboard.remote(&project, args)).0);
        aboard.ready();
        sent
    };
    project.edit(SCRIPT, "reading {", "listening to {").rebuild(&manifest(&[]));
    report.at_most("Sent for one line of a script", push(&mut aboard, &["push"]), 3.0, "kB");

    for count in 1..=SMALL_PACKAGES.len() {
        project.write("old", slot(&project)).rebuild(&manifest(&SMALL_PACKAGES[..count]));
        project.write("new", slot(&project));
        succeed(
            Command::new("zstd")
                .args(["-q", "-f", "-19", "--patch-from=old", "new", "-o", "patch"])
                .current_dir(&project.root),
        );
        let (sent, best) = (
            push(&mut aboard, &["push"]),
            project.path("patch").metadata().unwrap().len() as f64 / 1000.0,
        );
        let measured = format!("{sent:.1} kB / {best:.1} kB = {:.2}", sent / best);
        report.row(
            &format!("Sent for {}", SMALL_PACKAGES[count - 1]),
            &measured,
            "≤ 1.2 × zstd -19 --patch-from",
            sent <= 1.2 * best,
        );
    }

    project.edit(SCRIPT, "listening to {", "reading {").rebuild(&manifest(&SMALL_PACKAGES));
    aboard.settled_status();
    let watch =
        "(while :; do grep MemAvailable /proc/meminfo; sleep 0.2; done) >/dev/console & sleep 0.5";
    let start = aboard.guest.log().len();
    aboard.sh(watch);
    push(&mut aboard, &["push", "--whole"]);
    let log = aboard.guest.log();
    let free = log[start..].lines().filter_map(|line| {
        line.strip_prefix("MemAvailable:")?.trim_end_matches("kB").trim().parse().ok()
    });
    let free: Vec<f64> = free.collect();
    let (image, more) = (
        slot(&project).len() as f64 / 1e6,
        (free[0] - free.iter().copied().fold(f64::MAX, f64::min)) * 1024.0 / 1e6,
    );
    let measured = format!(
        "({image:.0} MB running + {more:.0} MB) / {image:.0} MB = {:.2}",
        (image + more) / image
    );
    report.row(
        "RAM to install a whole update",
        &measured,
        "≤ 1.5 × the image",
        image + more <= 1.5 * image,
    );
}

pub fn scaling(report: &mut Report) {
    const FILES_EACH: usize = 500;
    let mut random = fastrand::Rng::with_seed(14);
    let [(few_s, few_kb), (many_s, many_kb)] = [6, 60].map(|count| {
        let project = on_board("base", "pc-x86_64", "");
        let names = Vec::from_iter((0..count).map(|number| format!("part{number}")));
        for name in &names {
            let mut file = |number| {
                (
                    format!("/usr/share/{name}/{number}"),
                    Vec::from_iter((0..8000).map(|_| random.u8(b'a'..b'e'))),
                )
            };
            let contents = Vec::from_iter((0..FILES_EACH).map(&mut file));
            project.open_archive().serve(
                name,
                "1",
                "",
                &Vec::from_iter(contents.iter().map(|(path, bytes)| (path.as_str(), &bytes[..]))),
            );
        }
        project.append(BOAT, &format!("debian.packages = {names:?}")).apt_ok(&["build", "boat"]);
        forget_packages(&project);
        build(&project, |command| {
            command.env("APT_CONFIG", project.path("apt.conf"));
        })
    });
    report.ratio("30,000 files of 8 kB: time", many_s, ("3,000 files", few_s), 12.0);
    let measured =
        format!("{:.0} MB / {:.0} MB = {:.1}", many_kb / 1000.0, few_kb / 1000.0, many_kb / few_kb);
    report.row(
        "30,000 files of 8 kB: memory",
        &measured,
        "≤ 12 × 3,000 files",
        many_kb <= 12.0 * few_kb,
    );
}
