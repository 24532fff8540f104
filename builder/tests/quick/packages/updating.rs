//! Updates of large images.

use std::process::Command;

use vehicle_builder::image::delta;
use vehicle_builder::image::key::Key;
use vehicle_builder::image::update::{Update, deflate};
use vehicle_update::header::{Encoding, Part};
use vehicle_update::{Span, payload};

use crate::common::{Project, key_path, succeed};
use crate::{BUILD, TOY, toy_pc};

const UPDATES: &str = "disk = { device = '/dev/sda', size_mb = 32, kernel_slot_kb = 32, initcpio_slot_kb = 8192 }\n\
    update = { service = 'greeter', deadline_s = 60, settle_s = 1 }\nservices.greeter.command = ['/sbin/greeter']\n";

fn built(project: &Project) -> Update {
    project.apt_ok(BUILD);
    succeed(Command::new("gzip").arg("-t").arg(project.path("out/toy/initcpio.gz")));
    Update::read(&project.path("out/toy/toy.update"), &[Key::read(&key_path()).unwrap()]).unwrap()
}

/// The bytes of the difference, which the vehicle's own code must turn into the new archive.
fn difference(old: &Update, new: &Update) -> usize {
    let delta = delta::between_parts(&old.parts[1], &new.parts[1]);
    let (packed, mut found) = (deflate(&delta), Vec::<u8>::new());
    let part = Part { encoding: Encoding::Delta, ..new.header.parts[1].clone() };
    let (from, running) = (&packed[..], &old.parts[1][..]);
    let mut collect = |bytes: &[u8]| {
        found.extend(bytes);
        Ok(())
    };
    payload::unpack(
        &part,
        Span::whole(&from, from.len() as u32),
        Span::whole(&running, running.len() as u32),
        &mut collect,
    )
    .unwrap();
    assert!(found == new.parts[1]);
    packed.len()
}

#[test]
fn a_difference_between_large_images_has_only_what_has_changed() {
    let project = toy_pc(&format!("debian.packages = ['chart', 'libecho']\n{UPDATES}"));
    let mut random = fastrand::Rng::with_seed(14);
    let mut noise =
        |bytes: usize| Vec::from_iter(std::iter::repeat_with(|| random.u8(..)).take(bytes));
    let (chart, mut library) = (noise(5 << 20), noise(100_000));
    project.serve("chart", "1", "", &[("/usr/share/chart", &chart)]).serve(
        "aaa",
        "1",
        "",
        &[("/usr/share/aaa", &noise(2000))],
    );
    project.serve("libecho", "1", "", &[("/usr/lib/libecho.so.1.9", &library)]);
    let first = built(&project);

    let second = built(project.append(TOY, "files.'/a'.text = 'one more line'\n"));
    assert!(difference(&first, &second) < 300);
    let third = built(project.edit(TOY, "'chart'", "'aaa', 'chart'"));
    assert!((2000..2500).contains(&difference(&second, &third)));
    library.splice(500..600, noise(300));
    project.serve("libecho", "2", "", &[("/usr/lib/libecho.so.1.10", &library)]).apt_ok(&[
        "build",
        "toy",
        "--upgrade",
    ]);
    let fourth = built(&project);
    assert!(difference(&third, &fourth) < 1000);
    assert!(difference(&fourth, &first) < 1000);
}
