//! record.py compiles this with the release's crates: `record RELEASE CHECKOUT KEY PROJECT`.

mod builder;
mod wires;

use std::path::{Path, PathBuf};
use std::{env, fs};

use vehicle_builder::image::key::Key;
use vehicle_builder::image::update::{Update, sign};
use vehicle_builder::manifest::Project;
use vehicle_builder::plan::cache::Cache;
use vehicle_builder::plan::lock::{Lock, Origin, Pin};
use vehicle_builder::support::files;
use vehicle_log::can::{BLACK_BOX_SCHEMAS, Frame, Lost, MESSAGES_SCHEMAS, Message};
use vehicle_log::records::{Cycle, Event, SCHEMAS, Sensor, Sysstat, Task, Waypoint};
use vehicle_log::{Name, Record, preamble};
use vehicle_update::header::Header;
use vehicle_wire::Wire;

fn main() {
    let paths: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    let [release, checkout, key, project] = &paths[..] else { panic!("wrong arguments") };
    let stored = release.join("stored");
    write_logs(&stored.join("plain-logs"));
    write_updates(&stored.join("updates"), &project.join("first.update"), key);

    // No build here finds a pinned version gone.
    let origin = Origin::Debian { package: "toy-gcc".into(), version: "4.9-2".into() };
    let pin = Pin { origin, sha256: "3".repeat(64), replaces: Some("1".repeat(64)) };
    let project = Project::open(&stored, checkout).unwrap();
    Lock::record(&project, &Cache::open().unwrap(), [("toy-gcc".to_owned(), pin)].into()).unwrap();

    let expect = |name: &str, value: serde_json::Value| {
        files::write(&release.join(format!("expected/{name}.json")), format!("{value:#}\n")).unwrap();
    };
    expect("vehicles", builder::vehicles(release, checkout, key));
    expect("records", builder::records(release, checkout, key));
    expect("updates", builder::updates(release, checkout, key));
    expect("packets_written", wires::packets_written(release));
    expect("packets_read", wires::packets_read(release));
    expect("lines", wires::lines(release));
}

fn write_updates(folder: &Path, first: &Path, key: &Path) {
    let keys = [Key::read(key).unwrap()];
    let first = Update::read(first, &keys).unwrap().header;
    let mut update = Update::read(&folder.join("whole.update"), &keys).unwrap();
    update.reduce(&first.build, [first.parts[0].sha256, first.parts[1].sha256], &Cache::open().unwrap());
    fs::write(folder.join("delta.update"), update.sign(&keys[0])).unwrap();
    let rollback = Header { rollback: true, downgrade: true, parts: Default::default(), ..first };
    fs::write(folder.join("rollback.update"), sign(rollback, &[], &keys[0])).unwrap();
}

/// A record in which no two bytes are the same.
fn counting<T: Wire>() -> T {
    let bytes: Vec<u8> = (0..=255u8).map(|step| step.wrapping_mul(37).wrapping_add(11)).collect();
    T::get(&mut &bytes[..]).unwrap()
}

fn name(text: &str) -> Name {
    let mut name = Name::default();
    name[..text.len()].copy_from_slice(text.as_bytes());
    name
}

fn write_logs(folder: &Path) {
    let time = 1_700_000_000_123;
    let mut control = preamble(SCHEMAS);
    control.extend(&*Cycle { time, uptime: 4567, lat: 386_880_001, lon: -92_250_002, mode: 5, ..counting() }.framed());
    for code in 0..10 {
        control.extend(&*Event { time, uptime: 4568, mode: code % 9, cause: code, alarms: 1 << (code % 8), ..counting() }.framed());
    }
    control.extend(&*Sysstat { time, ..counting() }.framed());
    control.extend(&*Sensor { time, name: name("depth_m"), value: 32_500_001 }.framed());
    control.extend(&*Task { time, mode: 4, ..counting() }.framed());
    control.extend(&*counting::<Waypoint>().framed());
    files::write(&folder.join("control"), control).unwrap();

    let time = time * 1000 + 456;
    let mut black_box = preamble(BLACK_BOX_SCHEMAS);
    for (id, flags, length, data) in [
        (0x123, 0, 2, &[1, 0xfe][..]),
        (0x0200_0201, Frame::EXTENDED, 8, &[1, 2, 3, 4, 5, 6, 7, 8]),
        (0x7ff, Frame::REMOTE, 3, &[]),
        (0x40, Frame::ERROR, 8, &[0; 8]),
    ] {
        black_box.extend(Frame { time, interface: name("can0"), id, flags, length }.framed_with(data));
    }
    black_box.extend(&*Lost { time, frames: 4001 }.framed());
    files::write(&folder.join("can"), black_box).unwrap();

    let message = Message { time, node: 2, priority: 0x80, id: 0x0102_0304 }.framed_with(b"\x00\xffnine more");
    files::write(&folder.join("messages"), [preamble(MESSAGES_SCHEMAS), message].concat()).unwrap();
}
