//! A reader takes only declared keys, since it gets its list from the declarations. This shows the
//! reverse: that each declared key is read.

use std::fs;

use toml::{Table, Value};

use super::{ROOTS, distribution, walk};
use crate::keys::{Key, Shape};
use crate::{Kind, Project, Vehicle};

const DISK_SAMPLE: &str = "disk.raw.x = { recipe = 'x', from = 'x', offset_kb = 8 }\n\
    disk.files.'/x' = { recipe = 'x', from = 'x' }";

/// Between them these have a place for every key. `x` names each thing that a user would name.
const SAMPLES: &[(Kind, &str)] = &[
    (Kind::Vehicle, "can.bitrate = 250000\nfiles.'/x'.source = 'x.toml'"),
    (Kind::Vehicle, "can = { btr0 = 1, btr1 = 0x14 }\nfiles.'/x'.text = ''"),
    (
        Kind::Vehicle,
        "network.x.address = '10.0.0.1/8'\nchecks.x.command = ''\nservices.x.command = ''",
    ),
    (Kind::Vehicle, "network.x.ppp = { device = '/x', apn = 'x' }"),
    (Kind::Recipe, "build.kind = 'cmake'\nsource.git = 'x'"),
    (Kind::Vehicle, "can.buses.x.bitrate = 250000"),
    (Kind::Vehicle, "kernel.patches = [{ file = 'x.toml' }]"),
    (Kind::Board, "qemu.firmware = { path = 'x', package = 'xx' }\nfiles.'/x'.text = ''"),
    (Kind::Board, ""),
    (Kind::Board, DISK_SAMPLE),
    (Kind::Vehicle, DISK_SAMPLE),
    (Kind::Recipe, "build.kind = 'files'\nsource.path = '.'"),
    (
        Kind::Recipe,
        "build.kind = 'kernel'\nsource.path = '.'\npatches = [{ file = 'recipe.toml' }]",
    ),
    (Kind::Recipe, "build.kind = 'compiler'\nsource.url = 'http://x'\nsource.sha256 = 'SUM'"),
    (
        Kind::Recipe,
        "build.kind = 'autotools'\nsource.debian = { package = 'xx', version = '1', sha256 = 'SUM' }",
    ),
    (
        Kind::Recipe,
        "build.kind = 'cargo'\nsource.path = '.'\ninstall.'/x'.from = 'x'\ncan_timing.x = { set = '', show = '' }\n\
         services.x = { command = '', settings.x.type = 'text' }",
    ),
];

/// Sets the key at the end of `path` to what no key takes, and gives its name in errors.
fn spoil(table: &mut Table, path: &[&Key]) -> Option<String> {
    let (key, below) = path.split_first()?;
    if below.is_empty() {
        table.insert(key.name.into(), f64::NAN.into());
        return Some(key.name.to_owned());
    }
    let mut name = key.name.to_owned();
    let mut inner = table.entry(key.name).or_insert(Table::new().into());
    match key.shape {
        Shape::List(_) => inner = inner.get_mut(0)?,
        Shape::Each(placeholder, _) => {
            let (own, quoted) =
                if placeholder.starts_with('"') { ("/x", "\"/x\"") } else { ("x", "x") };
            inner = inner.as_table_mut()?.entry(own).or_insert(Value::Table(Table::new()));
            name += &format!(".{quoted}");
        }
        _ => {}
    }
    Some(format!("{name}.{}", spoil(inner.as_table_mut()?, below)?))
}

/// What loading a vehicle that uses this manifest says.
fn complaint(kind: Kind, mut manifest: Table) -> String {
    let scratch = tempfile::tempdir().unwrap();
    let write = |kind: Kind, text: String| {
        let path = kind.path(scratch.path(), "x");
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    };
    let (parent, uses) = match kind {
        Kind::Vehicle => (Some("delfimx"), ""),
        Kind::Board => (Some("pm6100"), "board = 'x'"),
        _ => (None, "packages.x = true\nservices.x = true"),
    };
    manifest.extend(parent.map(|parent| ("extends".to_owned(), parent.into())));
    write(Kind::Vehicle, format!("extends = 'delfimx'\n{uses}"));
    write(kind, manifest.to_string());
    let is_kernel =
        manifest.get("build").and_then(|build| build.get("kind")) == Some(&"kernel".into());
    let project = Project::open(scratch.path(), distribution()).unwrap();
    let loaded = Vehicle::load(&project, "x", is_kernel.then_some("x"));
    loaded.err().map(|error| error.message().to_owned()).unwrap_or_default()
}

#[test]
fn a_wrong_value_for_any_declared_key_is_refused_by_name() {
    let mut unread = Vec::new();
    for (kind, keys) in ROOTS {
        for path in walk(keys.iter().collect()) {
            let key = path[path.len() - 1];
            let is_refused = |(_, sample): &(Kind, &str)| {
                let mut manifest = sample.replace("SUM", &"0".repeat(64)).parse().unwrap();
                spoil(&mut manifest, &path).is_some_and(|name| {
                    complaint(kind, manifest).starts_with(&format!("`{name}` must be"))
                })
            };
            let mut samples = SAMPLES.iter().filter(|(own, _)| *own == kind);
            if !matches!(key.shape, Shape::Any) && !samples.any(is_refused) {
                unread.push((kind, path.iter().map(|key| key.name).collect::<Vec<_>>().join(".")));
            }
        }
    }
    assert_eq!(unread, []);
}
