//! JSON Schemas of the manifests, for editors.
//!
//! Any key may come from a parent, so none is required. `check` knows more than a schema can.

use serde_json::{Map, Value, json};
use vehicle_support::Result;

use crate::keys::{self, Key, Shape};
use crate::{Kind, Project, Recipe};

fn of_key(key: &Key) -> Value {
    let mut schema = of_shape(&key.shape);
    schema["description"] = key.description.into();
    if let Some(default) = key.default {
        schema["default"] = default.to_json();
    }
    schema
}

fn of_keys<'a>(keys: impl IntoIterator<Item = &'a Key>) -> Value {
    let keys: Map<_, _> = keys.into_iter().map(|key| (key.name.to_owned(), of_key(key))).collect();
    json!({ "type": "object", "properties": keys, "additionalProperties": false })
}

fn of_shape(shape: &Shape) -> Value {
    match *shape {
        Shape::Any => json!({}),
        Shape::Boolean => json!({ "type": "boolean" }),
        Shape::Integer(min, max) => json!({ "type": "integer", "minimum": min, "maximum": max }),
        Shape::Number(min, max) => json!({ "type": "number", "minimum": min, "maximum": max }),
        Shape::Text => json!({ "type": "string" }),
        Shape::Mode => json!({ "type": "string", "pattern": "^[0-7]+$" }),
        Shape::Choice(words) => json!({ "enum": words }),
        Shape::List(item) => json!({ "type": "array", "items": of_shape(item) }),
        Shape::Table(keys) => of_keys(keys),
        Shape::Tables(tables) => of_keys(tables.iter().copied().flatten()),
        Shape::Each(placeholder, value) => {
            let names = json!({ "title": placeholder });
            json!({ "type": "object", "propertyNames": names, "additionalProperties": of_shape(value) })
        }
        Shape::KernelConfig => json!({
            "type": "object",
            "propertyNames": { "pattern": "^CONFIG_[A-Za-z0-9_]+$" },
            "additionalProperties": { "type": ["string", "integer", "boolean"] },
        }),
        Shape::OrOff(shape) => either(shape, &Shape::Boolean),
        Shape::Either(first, second) => either(first, second),
    }
}

/// For shapes of two types. One schema with both gives editors better messages than `anyOf` does.
fn either(first: &Shape, second: &Shape) -> Value {
    let (mut schema, other) = (of_shape(first), of_shape(second));
    let types = json!([schema["type"], other["type"]]);
    for (keyword, value) in other.as_object().into_iter().flatten() {
        schema[keyword] = value.clone();
    }
    schema["type"] = types;
    schema
}

fn manifest(kind: Kind, own: &[Key]) -> Value {
    let mut schema = of_keys(keys::COMMON.iter().chain(own));
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = format!("A {} of vehicle-builder", kind.noun()).into();
    schema
}

/// With the settings of the services that the project's recipes offer.
pub fn vehicle(project: &Project) -> Result<Value> {
    let mut schema = manifest(Kind::Vehicle, keys::vehicle::TOP);
    let services = &mut schema["properties"]["services"];
    for name in project.names(Kind::Recipe) {
        if project.load(Kind::Recipe, &name)?.is_abstract.is_some() {
            continue;
        }
        for offer in Recipe::load(project, &name)?.services {
            let mut service = services["additionalProperties"].clone();
            for setting in &offer.settings {
                service["properties"][&setting.name] = setting.schema();
            }
            if let Some(description) = offer.description {
                service["description"] = description.into();
            }
            services["properties"][&offer.name] = service;
        }
    }
    Ok(schema)
}

pub fn board() -> Value {
    manifest(Kind::Board, keys::board::TOP)
}

pub fn recipe() -> Value {
    manifest(Kind::Recipe, keys::recipe::TOP)
}
