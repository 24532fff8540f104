//! Describes what the builder's crates make of the project and of the stored files.

use std::fs;
use std::io::Read;
use std::path::Path;

use serde_json::{Value, json};
use vehicle_builder::image::disk::Sparse;
use vehicle_builder::image::key::Key;
use vehicle_builder::image::outputs::Record;
use vehicle_builder::image::tree::{Body, Data, Entry, Tree};
use vehicle_builder::image::update::Update;
use vehicle_builder::manifest::{Project, Service, Vehicle};
use vehicle_builder::plan::lock::Lock;
use vehicle_builder::push::Status;
use vehicle_builder::support::digest;
use vehicle_update::card::Card;
use vehicle_update::header::Header;
use vehicle_update::install;
use vehicle_update::layout::Slot;
use vehicle_update::{Disk, Span};

/// Those of the first two take nothing from the distribution, so all of their image is fixed.
const OWN: [&str; 2] = ["skiff", "tender"];
const DERIVED: [&str; 3] = ["plain", "tuned", "own-crates"];
const BUILT_IN: [&str; 4] = ["delfim", "delfimx", "example-arm64", "example-programs"];

pub fn vehicles(release: &Path, distribution: &Path, key: &Path) -> Value {
    let key = Key::read(key).unwrap();
    let empty = tempfile::tempdir().unwrap();
    let project = release.join("project");
    let mut all = json!({});
    for name in OWN.into_iter().chain(DERIVED).chain(BUILT_IN) {
        let root = if BUILT_IN.contains(&name) { empty.path() } else { &project };
        let project = Project::open(root, distribution).unwrap();
        let vehicle = Vehicle::load(&project, name, None).unwrap();
        all[name] = describe(&vehicle, &Tree::new(&vehicle, &key).unwrap());
    }
    all
}

fn describe(vehicle: &Vehicle, tree: &Tree) -> Value {
    let services = vehicle.services.iter().chain(&vehicle.model);
    let mut facts = json!({
        "hostname": vehicle.hostname,
        "colour": vehicle.colour,
        "version": vehicle.version,
        "can": vehicle.can,
        "network": vehicle.network,
        "links": vehicle.links(),
        "disk": vehicle.disk,
        "log_device": vehicle.log_device,
        "update": vehicle.update,
        "autopilot": vehicle.autopilot().map(|service| &service.name),
        "services_on": services.clone().map(|service| &service.name).collect::<Vec<_>>(),
        "services": services.map(|service| (&service.name, service_facts(service))).collect::<Value>(),
    });
    if OWN.contains(&vehicle.name.as_str()) {
        facts["cmdline"] = json!(vehicle.cmdline);
        facts["recipes"] = vehicle.recipes().map(|recipe| recipe.name.clone()).collect();
        facts["files"] = tree.entries.iter().map(|(path, entry)| json!([path, file_facts(entry)])).collect();
    } else {
        let Body::File(Data::Bytes(init)) = &tree.entries["/init"].body else { panic!("/init is no script") };
        let lines = str::from_utf8(init).unwrap().lines().map(str::trim);
        facts["init_at_least"] = lines.filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
        facts["paths_at_least"] = tree.entries.keys().cloned().collect();
        let timing = vehicle.settings.iter().filter(|setting| setting.symbol.contains("SJA1000_BTR"));
        facts["timing"] = timing.map(|setting| (&setting.symbol, json!(setting.value))).collect();
    }
    facts
}

fn service_facts(service: &Service) -> Value {
    let words = service.command.iter();
    let ports = service.ports.iter();
    json!({
        "program": words.clone().filter(|word| !word.contains('=')).collect::<Vec<_>>(),
        "settings": words.filter_map(|word| word.split_once('=')).collect::<Value>(),
        "nice": service.nice,
        "is_simulation": service.is_simulation,
        "ports": ports.map(|(name, ports)| (name, format!("{:?} udp={}", ports.range, ports.is_udp))).collect::<Value>(),
    })
}

fn file_facts(entry: &Entry) -> String {
    let body = match &entry.body {
        Body::File(Data::Bytes(bytes)) => String::from_utf8_lossy(bytes).into_owned(),
        Body::File(Data::Built { recipe, name }) => format!("{name} of {recipe}"),
        Body::Folder => "folder".to_owned(),
        Body::Link(target) => format!("link to {target}"),
        Body::Device(device) => format!("{device:?}"),
    };
    format!("{:04o} {body}", entry.mode)
}

/// The lock file, build.json and the status files.
pub fn records(release: &Path, distribution: &Path, _key: &Path) -> Value {
    let stored = release.join("stored");
    let lock = Lock::read(&Project::open(&stored, distribution).unwrap()).unwrap();
    let text = fs::read_to_string(stored.join("vehicle-builder.lock")).unwrap();
    let file: toml::Table = text.parse().unwrap();
    let recipes = file["sources"].as_table().unwrap().keys();
    let status = |name: &str| {
        let status = Status::parse(&fs::read(stored.join("status").join(name)).unwrap()).unwrap();
        json!({
            "who": [status.hostname, status.vehicle, status.board, status.version, status.key, status.boot],
            "running": [status.state, status.slot, status.build, status.kernel_sha256, status.initcpio_sha256],
            "room": [status.kernel_slot_bytes, status.initcpio_slot_bytes],
            "other": [status.other_build, status.other_version],
            "trouble": [status.reason, status.refusal, status.fault],
            "json": status.json,
        })
    };
    json!({
        "lock": recipes.map(|name| (name, json!(lock.get(name).unwrap().0))).collect::<Value>(),
        "build": Record::read(&stored.join("build")).unwrap(),
        "status": { "no-card": status("no-card.json"), "reverted": status("reverted.json") },
    })
}

/// Installs the stored updates on the stored card, and makes each of them again.
pub fn updates(release: &Path, _distribution: &Path, key: &Path) -> Value {
    let keys = [Key::read(key).unwrap()];
    let stored = release.join("stored/updates");
    let mut image = Vec::new();
    flate2::read::GzDecoder::new(&fs::read(stored.join("disk.img.gz")).unwrap()[..]).read_to_end(&mut image).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, image).unwrap();
    let disk = Sparse::load(file.path()).unwrap();
    let card = Card::open(&disk).unwrap();

    let mut steps = vec![json!({ "layout": format!("{:?}", card.layout), "slot a": card.header(Slot::A).unwrap().unwrap().to_text() })];
    for (name, slot) in [("delta.update", Slot::A), ("rollback.update", Slot::B), ("whole.update", Slot::A)] {
        // This is the loader's part.
        disk.write(card.layout.boot_once, &[0; 1024]).unwrap();
        let running = card.header(slot).unwrap().unwrap();
        let vehicle = install::Vehicle { name: "skiff", board: "stack", version: running.version, key: keys[0].public(), slot, on_trial: false };
        let bytes = fs::read(stored.join(name)).unwrap();
        let header: Header = install::install(&card, &vehicle, Span::whole(&&bytes[..], bytes.len() as u32)).unwrap();
        card.verify(slot.other(), &card.header(slot.other()).unwrap().unwrap()).unwrap();
        let on_trial = digest::of_bytes(&disk.to_bytes());
        card.keep(slot.other()).unwrap();
        card.set_state(slot.other(), vehicle_update::card::State::Kept).unwrap();
        let payload_bytes: u32 = header.parts.iter().map(|part| part.packed_bytes).sum();
        let payload = &bytes[bytes.len() - payload_bytes as usize..];
        assert_eq!(vehicle_builder::image::update::sign(header.clone(), payload, &keys[0]), bytes, "{name}");
        steps.push(json!({
            "file": name,
            "header": header.to_text(),
            "card on trial": on_trial,
            "card once kept": digest::of_bytes(&disk.to_bytes()),
        }));
    }
    let whole = stored.join("whole.update");
    assert_eq!(Update::read(&whole, &keys).unwrap().sign(&keys[0]), fs::read(&whole).unwrap());
    json!(steps)
}
