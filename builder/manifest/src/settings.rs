//! A service's settings: a recipe declares them with their ranges, and a vehicle sets them.

use std::net::Ipv4Addr;

use serde_json::json;

use crate::fields::Fields;
use crate::keys;
use crate::node::Node;
use vehicle_support::Result;

pub(crate) const MAX_ITEMS: i64 = 64;
pub(crate) const KINDS: &[&str] = &[
    "integer",
    "integers",
    "number",
    "numbers",
    "port",
    "udp-port",
    "boolean",
    "text",
    "device",
    "can-interface",
    "address",
    "addresses",
    "position",
    "polygon",
    "ssh-keys",
    "hosts",
];

#[derive(Debug, Clone)]
pub struct Declared {
    pub name: String,
    pub description: Option<String>,
    pub unit: Option<String>,
    pub kind: &'static str,
    pub range: (f64, f64),
    /// How many items a list has, at least and at most.
    pub items: (usize, usize),
    pub choices: Option<Node>,
    pub default: Option<Node>,
    /// Whether a vehicle may leave it out, so that the program is not given it.
    pub is_optional: bool,
    /// For a port: its name in `boot --json`, and the setting that counts the ports of a range.
    pub forward: Option<(String, Option<String>)>,
    pub is_udp: bool,
    /// For an address: its name for `--via`.
    pub link: Option<String>,
    /// For a number: the setting that it may not exceed.
    pub at_most: Option<String>,
    pub(crate) warn: Warn,
}

/// The values to warn of, each with what follows from it.
#[derive(Debug, Clone)]
pub(crate) struct Warn {
    pub inherited: Option<String>,
    pub foreign: Option<String>,
    pub given: Option<String>,
    pub except: Option<serde_json::Value>,
}

impl Declared {
    pub(crate) fn read(name: &str, node: &Node) -> Result<Self> {
        let fields = node.table(keys::recipe::SETTING)?;
        let kind = fields.choice("type")?;
        let limit = |key| fields.given(key, Fields::number);
        let (min, max) =
            if kind.ends_with("port") { (1.0, u16::MAX.into()) } else { (0.0, u32::MAX.into()) };
        let count = fields.optional("count", Node::name)?;
        let warn = fields.subtable("warn", keys::recipe::WARN)?;
        let declared = Self {
            name: name.to_owned(),
            description: fields.optional("description", Node::string)?,
            unit: fields.optional("unit", Node::string)?,
            kind,
            range: (limit("min")?.unwrap_or(min), limit("max")?.unwrap_or(max)),
            items: (fields.integer("min_items")?, fields.integer("max_items")?),
            is_udp: kind == "udp-port",
            choices: fields.optional("choices", |node| node.array().map(|_| node.clone()))?,
            default: fields.get("default").cloned(),
            is_optional: fields.boolean("optional")? && fields.get("default").is_none(),
            forward: fields.optional("forward", Node::name)?.map(|name| (name, count)),
            link: fields.optional("link", Node::name)?,
            at_most: fields.optional("at_most", Node::name)?,
            warn: Warn {
                inherited: warn.optional("inherited", Node::string)?,
                foreign: warn.optional("foreign", Node::string)?,
                given: warn.optional("given", Node::string)?,
                except: warn.get("except").map(Node::to_json),
            },
        };
        fields.optional("default", |node| declared.format(node))?;
        Ok(declared)
    }

    /// What [`Self::format`] takes, as a JSON Schema.
    pub fn schema(&self) -> serde_json::Value {
        let (min, max) = self.range;
        let number = |kind| json!({ "type": kind, "minimum": min, "maximum": max });
        let list = |item| json!({ "type": "array", "items": item, "minItems": self.items.0, "maxItems": self.items.1 });
        let position = json!({ "type": "array", "items": { "type": "number" }, "maxItems": 2 });
        let mut schema = match self.kind {
            "integer" | "port" | "udp-port" => number("integer"),
            "number" => number("number"),
            "integers" => list(number("integer")),
            "numbers" => list(number("number")),
            "addresses" | "ssh-keys" | "hosts" => list(json!({ "type": "string" })),
            "polygon" => list(position),
            "position" => position,
            "boolean" => json!({ "type": "boolean" }),
            _ => json!({ "type": "string" }),
        };
        for (key, node) in [("enum", &self.choices), ("default", &self.default)] {
            node.iter().for_each(|node| schema[key] = node.to_json());
        }
        let unit = self.unit.iter().map(|unit| format!("({unit})"));
        let words: Vec<_> = self.description.iter().cloned().chain(unit).collect();
        if !words.is_empty() {
            schema["description"] = words.join(" ").into();
        }
        schema
    }

    pub fn is_device(&self) -> bool {
        self.kind == "device"
    }

    pub fn is_can_interface(&self) -> bool {
        self.kind == "can-interface"
    }

    /// Checks a value, and writes it as the service reads it.
    pub fn format(&self, node: &Node) -> Result<String> {
        if let Some(choices) = &self.choices
            && !choices.array()?.iter().any(|choice| choice.to_json() == node.to_json())
        {
            return Err(node.wanted(format_args!("one of {}", choices.to_json())));
        }
        match self.kind {
            "integers" => self.list(node, "integer"),
            "numbers" => self.list(node, "number"),
            "addresses" => self.list(node, "address"),
            "ssh-keys" => self.list(node, "ssh-key"),
            "hosts" => self.list(node, "host"),
            "polygon" if matches!(node.array()?.len(), 1 | 2) => {
                let (name, corners) = (&node.name, node.array()?.len());
                Err(node
                    .place
                    .error(format!("`{name}` needs at least 3 corners, and has {corners}")))
            }
            "polygon" => self.list(node, "position"),
            "position" if node.array()?.is_empty() => Ok(String::new()),
            kind => self.item(node, kind),
        }
    }

    fn list(&self, node: &Node, kind: &str) -> Result<String> {
        let (items, (min, max)) = (node.array()?, self.items);
        if !(min..=max).contains(&items.len()) {
            let message =
                format!("`{}` has {} items, and takes {min} to {max}", node.name, items.len());
            return Err(node.place.error(message));
        }
        Ok(items.iter().map(|item| self.item(item, kind)).collect::<Result<Vec<_>>>()?.join(","))
    }

    fn item(&self, node: &Node, kind: &str) -> Result<String> {
        let (min, max) = self.range;
        Ok(match kind {
            "integer" | "port" | "udp-port" => node.integer(min as i64..=max as i64)?.to_string(),
            "number" => node.number(min..=max)?.to_string(),
            "boolean" => node.boolean()?.to_string(),
            "ssh-key" => crate::ssh::read_key(node)?,
            "host" => node.parsed("a host's name or IPv4 address", |text| {
                crate::network::is_host_name(text).then(|| text.to_owned())
            })?,
            "can-interface" => crate::network::interface_name(node)?,
            "address" => {
                node.parsed("an IPv4 address", |text| text.parse::<Ipv4Addr>().ok())?.to_string()
            }
            "position" => match node.array() {
                Ok([lat, lon]) => {
                    format!("{}:{}", lat.number(-90.0..=90.0)?, lon.number(-180.0..=180.0)?)
                }
                _ => {
                    return Err(
                        node.wanted("[LATITUDE, LONGITUDE] in degrees, with decimal points")
                    );
                }
            },
            _ => node.string()?,
        })
    }
}
