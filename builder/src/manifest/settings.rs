//! A service's settings: a recipe declares them with their ranges, and a vehicle sets them.

use std::net::Ipv4Addr;

use super::node::Node;
use crate::support::Result;

const MAX_ITEMS: usize = 64;
const KINDS: &[&str] = &[
    "integer",
    "integers",
    "number",
    "numbers",
    "port",
    "udp-port",
    "boolean",
    "text",
    "device",
    "address",
    "addresses",
    "position",
    "polygon",
];

#[derive(Debug, Clone)]
pub struct Declared {
    pub name: String,
    kind: &'static str,
    range: (f64, f64),
    /// How many items a list has, at least and at most.
    items: (usize, usize),
    choices: Option<Node>,
    pub default: Option<Node>,
    /// For a port: its name in `boot --json`, and the setting that counts the ports of a range.
    pub forward: Option<(String, Option<String>)>,
    pub is_udp: bool,
    /// For an address: its name for `--via`.
    pub link: Option<String>,
    /// For a number: the setting that it may not exceed.
    pub at_most: Option<String>,
}

impl Declared {
    pub(super) fn read(name: &str, node: &Node) -> Result<Self> {
        let fields = node.fields(&[
            "type",
            "default",
            "min",
            "max",
            "choices",
            "forward",
            "count",
            "link",
            "at_most",
            "min_items",
            "max_items",
        ])?;
        let kind = fields.require("type")?.one_of(KINDS)?;
        let limit = |key| fields.optional(key, |node| node.number(-1e9..=u32::MAX.into()));
        let items = |key| fields.optional(key, |node| node.integer(0..=MAX_ITEMS));
        let (min, max) =
            if kind.ends_with("port") { (1.0, u16::MAX.into()) } else { (0.0, u32::MAX.into()) };
        let count = fields.optional("count", Node::name)?;
        let declared = Self {
            name: name.to_owned(),
            kind,
            range: (limit("min")?.unwrap_or(min), limit("max")?.unwrap_or(max)),
            items: (items("min_items")?.unwrap_or(0), items("max_items")?.unwrap_or(MAX_ITEMS)),
            is_udp: kind == "udp-port",
            choices: fields.optional("choices", |node| node.array().map(|_| node.clone()))?,
            default: fields.get("default").cloned(),
            forward: fields.optional("forward", Node::name)?.map(|name| (name, count)),
            link: fields.optional("link", Node::name)?,
            at_most: fields.optional("at_most", Node::name)?,
        };
        fields.optional("default", |node| declared.format(node))?;
        Ok(declared)
    }

    pub fn is_device(&self) -> bool {
        self.kind == "device"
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
