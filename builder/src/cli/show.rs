//! `show`

use std::collections::BTreeMap;

use serde_json::json;

use super::{Context, print};
use crate::manifest::Vehicle;
use crate::manifest::can::Timing;
use crate::manifest::node::{Node, Value};
use crate::manifest::patch::Patch;
use crate::support::Result;

/// Values longer than this do not push the column of origins to the right.
const COLUMN: usize = 56;

#[derive(clap::Args)]
pub(super) struct Arguments {
    name: String,
    /// Print JSON: the manifest's keys, with `origins`, `board_manifest`, `kernel_patches` and
    /// `kernel_settings`
    #[arg(long)]
    json: bool,
    /// Use this kernel recipe instead of the manifest's
    #[arg(long, value_name = "RECIPE")]
    kernel: Option<String>,
}

/// The value, as TOML, and the origin of each dotted key.
type Rows = BTreeMap<String, (String, String)>;

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let vehicle = Vehicle::load(&context.project, &arguments.name, arguments.kernel.as_deref())?;
    let (mut rows, mut board) = (Rows::new(), Rows::new());
    flatten(&vehicle.manifest, &mut rows);
    flatten(&vehicle.board.manifest, &mut board);
    let mut document = vehicle.manifest.to_json();
    document["hostname"] = json!(vehicle.hostname);
    let from_name = || (json!(vehicle.hostname).to_string(), "the manifest's name".to_owned());
    rows.entry("hostname".to_owned()).or_insert_with(from_name);
    if let Some(can) = &vehicle.can {
        document["can"] = json!(can);
        let buses = vehicle.can_buses();
        if let Some(device) = &buses[0].device {
            document["can"]["device"] = json!(device);
        }
        for bus in &buses[1..] {
            document["can"]["buses"][&bus.interface] = json!({
                "bitrate": bus.bitrate,
                "sample_point_percent": bus.sample_point_percent,
                "device": bus.device,
            });
        }
        let mut values = vec![
            ("bitrate", can.bitrate.to_string()),
            ("sample_point_percent", can.sample_point_percent.to_string()),
        ];
        if let Some(Timing { btr0, btr1 }) = can.registers() {
            values.extend([("btr0", format!("{btr0:#04x}")), ("btr1", format!("{btr1:#04x}"))]);
        }
        for (key, value) in values {
            let worked_out = (String::new(), format!("worked out from {}", can.place));
            rows.entry(format!("can.{key}")).or_insert(worked_out).0 = value;
        }
    }

    for service in vehicle.services.iter().chain(&vehicle.model) {
        let own = &mut document["services"][&service.name];
        *own = if own.is_object() { own.take() } else { json!({}) };
        for (key, node) in &service.defaults {
            own[key] = node.to_json();
            rows.remove(&format!("services.{}", service.name));
            rows.insert(
                format!("services.{}.{key}", service.name),
                (inline(node), node.place.to_string()),
            );
        }
    }

    let patches: serde_json::Value = vehicle.kernel.patches.iter().map(Patch::name).collect();
    if arguments.json {
        document["kernel_patches"] = patches;
        document["origins"] = rows.iter().map(|(key, (_, origin))| (key, json!(origin))).collect();
        document["board_manifest"] = vehicle.board.manifest.to_json();
        let settings = vehicle.settings.iter();
        document["kernel_settings"] = settings
            .map(|it| (&it.symbol, json!({ "value": it.value, "origin": it.place.to_string() })))
            .collect();
        print(&format!("{document:#}\n"));
    } else {
        let origin = format!("those that {} takes", vehicle.kernel.name);
        rows.insert("kernel_patches".to_owned(), (patches.to_string(), origin));
        print(&format!("{}\n[board_manifest]\n{}", table(&rows), table(&board)));
        print(&format!("\n[kernel_settings]\n{}", table(&kernel_settings(&vehicle))));
    }
    Ok(())
}

fn kernel_settings(vehicle: &Vehicle) -> Rows {
    let settings = vehicle.settings.iter();
    settings
        .map(|it| (it.symbol.clone(), (json!(it.value).to_string(), it.place.to_string())))
        .collect()
}

fn flatten(node: &Node, rows: &mut Rows) {
    let mut origins = vec![node.key_place.to_string()];
    match &node.value {
        Value::Table(table) => return table.values().for_each(|node| flatten(node, rows)),
        // Some arrays gather their items from several manifests.
        Value::Array(items) if items.iter().any(|item| item.generation != node.generation) => {
            let firsts = items.chunk_by(|a, b| a.generation == b.generation);
            origins = firsts.map(|group| group[0].place.to_string()).collect();
        }
        _ => {}
    }
    rows.insert(node.name.clone(), (inline(node), origins.join(", ")));
}

fn inline(node: &Node) -> String {
    match &node.value {
        Value::Array(items) => {
            format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", "))
        }
        _ => node.to_json().to_string(),
    }
}

fn table(rows: &Rows) -> String {
    let mut sorted: Vec<_> = rows.iter().collect();
    sorted.sort_by_key(|(key, _)| key.contains('.'));
    let line = |(key, (value, origin)): (&String, &(String, String))| {
        format!("{:COLUMN$}  # {origin}\n", format!("{key} = {value}"))
    };
    sorted.into_iter().map(line).collect()
}
