//! The services' settings: the defaults in their recipes, and a test's own on top.

use toml::{Table, Value};
use vehicle_model::Hull;
use vehicle_pilot::Config;
use vehicle_settings::{Result, Settings};

const AUTOPILOT: &str = include_str!("../../../../services/autopilot/recipe.toml");
const RIG: &str = include_str!("../../../../sim/rig/recipe.toml");

/// `overrides` is what a manifest would have under `[services]`.
pub fn read(overrides: &str) -> (Config, Hull) {
    let overrides: Table = overrides.parse().unwrap();
    let config = read_service(AUTOPILOT, "autopilot", &overrides, Config::read);
    (config, read_service(RIG, "model", &overrides, Hull::read))
}

fn read_service<T>(
    recipe: &str,
    service: &str,
    overrides: &Table,
    read: fn(&Settings<'_>) -> Result<T>,
) -> T {
    let recipe: Table = recipe.parse().unwrap();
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
