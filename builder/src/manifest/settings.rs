//! A service's settings: a recipe declares them with their ranges, and a vehicle sets them.

use std::net::Ipv4Addr;

use super::node::Node;
use crate::support::Result;

const MAX_ADDRESSES: usize = 64;

#[derive(Debug, Clone)]
pub struct Declared {
    pub name: String,
    kind: &'static str,
    range: (i64, i64),
    choices: Option<Node>,
    pub default: Option<Node>,
    /// For a port: its name in `boot --json`, and the setting that counts the ports of a range.
    pub forward: Option<(String, Option<String>)>,
    /// For an address: its name for `--via`.
    pub link: Option<String>,
}

impl Declared {
    pub(super) fn read(name: &str, node: &Node) -> Result<Self> {
        let fields =
            node.fields(&["type", "default", "min", "max", "choices", "forward", "count", "link"])?;
        let kinds = ["integer", "port", "boolean", "text", "address", "addresses"];
        let kind = fields.require("type")?.one_of(&kinds)?;
        let limit = |key| fields.optional(key, |node| node.integer(i64::MIN..=i64::MAX));
        let (min, max) = if kind == "port" { (1, u16::MAX.into()) } else { (0, u32::MAX.into()) };
        let count = fields.optional("count", Node::name)?;
        let declared = Self {
            name: name.to_owned(),
            kind,
            range: (limit("min")?.unwrap_or(min), limit("max")?.unwrap_or(max)),
            choices: fields.optional("choices", |node| node.array().map(|_| node.clone()))?,
            default: fields.get("default").cloned(),
            forward: fields.optional("forward", Node::name)?.map(|name| (name, count)),
            link: fields.optional("link", Node::name)?,
        };
        fields.optional("default", |node| declared.format(node))?;
        Ok(declared)
    }

    /// Checks a value, and writes it as the service reads it.
    pub fn format(&self, node: &Node) -> Result<String> {
        if let Some(choices) = &self.choices
            && !choices.array()?.iter().any(|choice| choice.to_json() == node.to_json())
        {
            return Err(node.wanted(format_args!("one of {}", choices.to_json())));
        }
        let address = |node: &Node| {
            node.parsed("an IPv4 address", |text| text.parse::<Ipv4Addr>().ok())
                .map(|it| it.to_string())
        };
        match self.kind {
            "integer" | "port" => {
                node.integer(self.range.0..=self.range.1).map(|it| it.to_string())
            }
            "boolean" => node.boolean().map(|it| it.to_string()),
            "address" => address(node),
            "addresses" if node.array()?.len() > MAX_ADDRESSES => {
                Err(node.wanted(format_args!("a list of at most {MAX_ADDRESSES} addresses")))
            }
            "addresses" => {
                Ok(node.array()?.iter().map(address).collect::<Result<Vec<_>>>()?.join(","))
            }
            _ => node.string(),
        }
    }
}
