//! The services' settings: the defaults in their recipes, and a test's own on top.

use std::sync::LazyLock;

use toml::{Table, Value};
use vehicle_model::{ClosedLoop, Flaws, Hull, Nodes};
use vehicle_pilot::Pilot;
use vehicle_settings::{Result, Settings};

static AUTOPILOT: LazyLock<Table> =
    LazyLock::new(|| include_str!("../../../../services/autopilot/recipe.toml").parse().unwrap());
static RIG: LazyLock<Table> =
    LazyLock::new(|| include_str!("../../../../sim/rig/recipe.toml").parse().unwrap());
const OTTER: &str = include_str!("../../../../../vehicles/otter.toml");
const BOAT: &str = include_str!("../../../../../vehicles/boat.toml");

/// The lines that a built-in vehicle has for one service, as overrides.
fn section(manifest: &str, service: &str) -> String {
    let manifest: Table = manifest.parse().unwrap();
    let own = manifest["services"][service].as_table().unwrap();
    own.iter().map(|(key, value)| format!("{service}.{key} = {value}\n")).collect()
}

/// Each hull's name and overrides.
pub fn hulls() -> [(&'static str, String); 2] {
    [("Delfim", String::new()), ("Otter", section(OTTER, "model"))]
}

/// The failsafes of the vehicle `boat`.
pub fn safest() -> String {
    section(BOAT, "autopilot")
}

/// `overrides` is what a manifest would have under `[services]`.
pub fn read(overrides: &str) -> (Pilot, Nodes) {
    let overrides: Table = overrides.parse().unwrap();
    let pilot = read_service(&AUTOPILOT, "autopilot", &overrides, |settings| {
        Pilot::read(settings, crate::boat::KEY, 1)
    });
    let nodes = read_service(&RIG, "model", &overrides, |settings| {
        let (noise, seed) = (settings.decimal("noise")?, settings.number("seed")?.into());
        let mut nodes = Nodes::new(Hull::read(settings)?, noise, seed, ClosedLoop::START);
        nodes.flaws = Flaws::read(settings)?;
        Ok(nodes)
    });
    (pilot, nodes)
}

fn read_service<T>(
    recipe: &Table,
    service: &str,
    overrides: &Table,
    read: fn(&Settings<'_>) -> Result<T>,
) -> T {
    let declared = recipe["services"][service]["settings"].as_table().unwrap();
    let defaults =
        declared.iter().filter_map(|(key, setting)| Some((key, setting.get("default")?)));
    let own = overrides.get(service).and_then(Value::as_table).into_iter().flatten();
    // The last value of a key counts.
    let words: Vec<_> = defaults
        .chain(own)
        .map(|(key, value)| {
            format!("{key}={}", argument(value, declared[key]["type"].as_str().unwrap()))
        })
        .collect();
    let words: Vec<_> = words.iter().map(String::as_bytes).collect();
    read(&Settings(&words)).unwrap_or_else(|fatal| panic!("{}", fatal.0.escape_ascii()))
}

/// A value of this type, as a program's command line has it.
fn argument(value: &Value, kind: &str) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Integer(number) => number.to_string(),
        Value::Float(number) => number.to_string(),
        Value::Boolean(flag) => flag.to_string(),
        Value::Array(items) => {
            // The only list within a list is a polygon's corner.
            let items: Vec<_> = items.iter().map(|item| argument(item, "position")).collect();
            items.join(if kind == "position" { ":" } else { "," })
        }
        Value::Datetime(_) | Value::Table(_) => panic!("{value:?} is no setting"),
    }
}
