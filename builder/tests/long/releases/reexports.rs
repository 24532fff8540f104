//! Lets cargo-semver-checks see through re-exports from one crate of the workspace to another.
//!
//! The tool reads one crate's rustdoc JSON, in which such a re-export leads nowhere. So the other
//! crate's items are copied in as if they lay in a private module, and the re-export is pointed at
//! them. Every lint then holds them at the paths by which users reach them.

use std::collections::{BTreeMap, HashMap};

use serde_json::{Map, Value, json};

/// rustdoc's JSON, by the crate's name.
pub type Documents = BTreeMap<String, Value>;

/// Each document's numbers for items and crates are moved into a range of this size.
const RANGE: u64 = 10_000_000;

/// The document of the crate `name`, with those of the crates that it re-exports from.
pub fn inline(name: &str, documents: &Documents) -> Value {
    let parts: Vec<_> = sources(name, documents).iter().map(|name| &documents[*name]).collect();
    let starts = || (0..).step_by(RANGE as usize).zip(&parts);

    // An item has another number in each document, but the same kind and the same defining path.
    let identity = |summary: &Value| format!("{} {}", summary["kind"], summary["path"]);
    let mut definitions = HashMap::new();
    for (start, part) in starts() {
        let own = entries(&part["paths"]).filter(|(_, summary)| summary["crate_id"] == 0);
        definitions.extend(own.map(|(id, summary)| (identity(summary), start + id)));
    }

    let mut whole = parts[0].clone();
    let mut tables = [Map::new(), Map::new()];
    for (start, part) in starts() {
        let foreign = entries(&part["paths"]).filter(|(_, summary)| summary["crate_id"] != 0);
        let defined = |(id, summary)| Some((id, *definitions.get(&identity(summary))?));
        let elsewhere: HashMap<u64, u64> = foreign.filter_map(defined).collect();
        let new_id = |id: u64| elsewhere.get(&id).copied().unwrap_or(start + id);
        for (table, key) in tables.iter_mut().zip(["index", "paths"]) {
            for (id, entry) in entries(&part[key]).filter(|(id, _)| !elsewhere.contains_key(id)) {
                let mut entry = entry.clone();
                renumber(&mut entry, &new_id);
                if let Some(number @ 1..) = entry["crate_id"].as_u64() {
                    entry["crate_id"] = json!(start + number);
                }
                if let Some(is_crate) = entry.pointer_mut("/inner/module/is_crate") {
                    *is_crate = json!(start == 0 && *is_crate == true);
                }
                table.insert(new_id(id).to_string(), entry);
            }
        }
        for (number, other) in entries(&part["external_crates"]) {
            whole["external_crates"][(start + number).to_string()] = other.clone();
        }
    }
    let [index, paths] = tables;
    whole["index"] = index.into();
    whole["paths"] = paths.into();
    whole
}

/// `name`, and then each crate that it re-exports from, directly or through another.
fn sources<'a>(name: &'a str, documents: &'a Documents) -> Vec<&'a str> {
    let mut names = vec![name];
    let mut done = 0;
    while let Some(document) = names.get(done).map(|name| &documents[*name]) {
        for (_, item) in entries(&document["index"]) {
            let target = &document["paths"][item["inner"]["use"]["id"].to_string()];
            if let Some(source) = target["path"][0].as_str()
                && documents.contains_key(source)
                && !names.contains(&source)
            {
                names.push(source);
            }
        }
        done += 1;
    }
    names
}

fn entries(table: &Value) -> impl Iterator<Item = (u64, &Value)> {
    table.as_object().unwrap().iter().map(|(number, entry)| (number.parse().unwrap(), entry))
}

/// Every number in an entry names an item, but for its crate's and those in its place and attributes.
fn renumber(value: &mut Value, new_id: &dyn Fn(u64) -> u64) {
    match value {
        Value::Number(id) => *value = new_id(id.as_u64().unwrap()).into(),
        Value::Array(items) => items.iter_mut().for_each(|item| renumber(item, new_id)),
        Value::Object(fields) => {
            for (key, field) in fields {
                if !["crate_id", "span", "attrs"].contains(&key.as_str()) {
                    renumber(field, new_id);
                }
            }
        }
        _ => {}
    }
}
