//! The real window against the image in QEMU. It needs `./vehicle-builder build delfimx` first.

mod common;

use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

use vehicle_ground::mission::{self, Document};
use vehicle_link::{Cause, Mode};
use vehicle_manifest::DISTRIBUTION;
use vehicle_support::files;

use common::at;
use common::desktop::{Desktop, Running};
use common::relay::Relay;

#[test]
fn an_operator_sails_the_image_with_keys_and_clicks() {
    let (mut desktop, root) = (Desktop::start(), Path::new(DISTRIBUTION));
    // A project of its own leaves the user's guest, and its disk, alone.
    let built = root.join("out/delfimx");
    let names = files::list(&built).expect("`./vehicle-builder build delfimx` comes first");
    files::create_folder(&desktop.path("out/delfimx")).unwrap();
    for name in names.iter().filter(|it| *it != Path::new("qemu-disk.img")) {
        symlink(built.join(name), desktop.path("out/delfimx").join(name)).unwrap();
    }
    let mut boot = Command::new(root.join("vehicle-builder"));
    boot.arg("-C").arg(desktop.path("")).args([
        "boot",
        "delfimx",
        "--sail",
        "--headless",
        "--json",
    ]);
    let (_guest, ports) = Running::announcing(boot.args(["--timeout", "180"]));
    let ports: serde_json::Value = serde_json::from_str(&ports).unwrap();
    let boat = Relay::to(format!("127.0.0.1:{}", ports["console"]).parse().unwrap());

    let document = Document { waypoints: vec![at(5.0, 0.0), at(9.0, 0.0)], ..Document::default() };
    mission::save(&desktop.path("m.geojson"), &document).unwrap();
    desktop.open(&[&format!("--host=delfimx={}", boat.address), "--mission=delfimx=m.geojson"]);
    // A busy host can freeze the guest for so long that it stops itself, and is ordered again.
    let order = |keys: &str, is_met: &dyn Fn(&vehicle_link::Report) -> bool| {
        common::wait_until(&format!("the boat obeys {keys}"), || {
            let report = boat.wait_for("all is well", |it| it.alarms.bits == 0);
            if !is_met(&report) && report.mode == Mode::Idle {
                desktop.keys(keys);
            }
            boat.next_reports(1).iter().any(is_met)
        });
    };
    order("p", &|it| it.cause == Cause::Done);
    let arrived = boat.wait_for("the boat is idle", |it| it.mode == Mode::Idle);
    assert!(arrived.position.lat > at(6.0, 0.0).lat, "{arrived:?}");
    desktop.wait_for_title("Mission aboard");

    order("m 3 ctrl+Up", &|it| (it.port, it.starboard) == (3100, 3000) && it.port_rpm > 0);
    desktop.click(100, 20);
    desktop.wait_for_pixel(248, 51, egui::Color32::from_rgb(0xdd, 0xe3, 0xe8));
    desktop.click(248, 51);
    boat.wait_for("the menu's Idle is obeyed", |it| {
        (it.mode, it.cause) == (Mode::Idle, Cause::Order)
    });
}
