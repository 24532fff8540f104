//! TOML values that remember where they were written, and how a child's merge into a parent's.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use toml::de::{DeTable, DeValue};

use vehicle_support::{Place, Result, Text};

#[derive(Debug, Clone)]
pub struct Node {
    pub value: Value,
    /// The dotted key, for messages.
    pub name: String,
    pub key_place: Place,
    pub place: Place,
    /// How many manifests the one that wrote this extends, directly or not.
    pub generation: usize,
}

#[derive(Debug, Clone)]
pub enum Value {
    String(String),
    Integer(i64),
    Float(f64),
    Boolean(bool),
    Array(Vec<Node>),
    Table(BTreeMap<String, Node>),
}

/// What a child's value does to its parent's value of the same key.
pub enum Merge {
    /// Tables merge key by key, and any other value replaces.
    Usual,
    Replace,
    Append,
    /// As `Usual`, but a key from either group drops the parent's keys of the other group.
    Either(&'static [&'static str], &'static [&'static str]),
}

impl Node {
    pub fn parse(text: &Arc<Text>) -> Result<Self> {
        let table = DeTable::parse(&text.content).map_err(|cause| {
            let span = cause.span().unwrap_or(0..0);
            let error = text.place(span.clone()).error(cause.message());
            match syntax_hint(&text.content, span.start) {
                Some(hint) => error.note(hint),
                None => error,
            }
        })?;
        convert(text, String::new(), 0..0, 0..0, &DeValue::Table(table.into_inner()))
    }

    pub fn set_generation(&mut self, generation: usize) {
        self.generation = generation;
        match &mut self.value {
            Value::Array(items) => items.iter_mut().for_each(|n| n.set_generation(generation)),
            Value::Table(table) => table.values_mut().for_each(|n| n.set_generation(generation)),
            _ => {}
        }
    }

    /// The value that these keys lead to.
    pub(crate) fn find(&self, keys: &[&str]) -> Option<&Self> {
        keys.iter().try_fold(self, |node, &key| node.map().ok()?.get(key))
    }

    /// Takes a key out of a table.
    pub fn take(&mut self, key: &str) -> Option<Self> {
        match &mut self.value {
            Value::Table(table) => table.remove(key),
            _ => None,
        }
    }

    /// Lays `child` over this node. `rule` gets the keys that lead to each value.
    pub fn merge(&mut self, child: Self, rule: fn(&[&str]) -> Merge, path: &[&str]) {
        match (rule(path), &mut self.value, child.value) {
            (Merge::Append, Value::Array(old), Value::Array(new)) => old.extend(new),
            (merge @ (Merge::Usual | Merge::Either(..)), Value::Table(old), Value::Table(new)) => {
                if let Merge::Either(first, second) = merge {
                    for (given, dropped) in [(first, second), (second, first)] {
                        if given.iter().any(|&key| new.contains_key(key)) {
                            old.retain(|key, _| !dropped.contains(&key.as_str()));
                        }
                    }
                }
                for (key, node) in new {
                    match old.get_mut(&key) {
                        Some(parent) => parent.merge(node, rule, &[path, &[&key]].concat()),
                        None => drop(old.insert(key, node)),
                    }
                }
            }
            (_, old, new) => *old = new,
        }
        (self.key_place, self.place) = (child.key_place, child.place);
        self.generation = child.generation;
    }

    pub fn to_json(&self) -> serde_json::Value {
        match &self.value {
            Value::String(string) => string.as_str().into(),
            Value::Integer(integer) => (*integer).into(),
            Value::Float(float) => (*float).into(),
            Value::Boolean(boolean) => (*boolean).into(),
            Value::Array(items) => items.iter().map(Self::to_json).collect(),
            Value::Table(table) => table.iter().map(|(key, node)| (key, node.to_json())).collect(),
        }
    }
}

/// `key` as TOML writes it.
pub fn quote_key(key: &str) -> String {
    let bare = |c: char| c.is_ascii_alphanumeric() || "_-".contains(c);
    if !key.is_empty() && key.chars().all(bare) {
        key.to_owned()
    } else {
        serde_json::Value::from(key).to_string()
    }
}

fn convert(
    text: &Arc<Text>,
    name: String,
    key_span: Range<usize>,
    span: Range<usize>,
    value: &DeValue<'_>,
) -> Result<Node> {
    let place = text.place(span);
    let bad_number = || place.error(format!("`{name}` is not a number that fits 64 bits"));
    let value = match value {
        DeValue::String(string) => Value::String(string.to_string()),
        DeValue::Boolean(boolean) => Value::Boolean(*boolean),
        DeValue::Datetime(datetime) => Value::String(datetime.to_string()),
        DeValue::Float(float) => Value::Float(float.as_str().parse().map_err(|_| bad_number())?),
        DeValue::Integer(integer) => Value::Integer(
            i64::from_str_radix(integer.as_str(), integer.radix()).map_err(|_| bad_number())?,
        ),
        DeValue::Array(items) => Value::Array(
            items
                .iter()
                .map(|item| convert(text, name.clone(), item.span(), item.span(), item.get_ref()))
                .collect::<Result<_>>()?,
        ),
        DeValue::Table(table) => {
            let mut converted = BTreeMap::new();
            for (key, item) in table {
                let dot = if name.is_empty() { "" } else { "." };
                let name = format!("{name}{dot}{}", quote_key(key.get_ref()));
                let node = convert(text, name, key.span(), item.span(), item.get_ref())?;
                converted.insert(key.get_ref().to_string(), node);
            }
            Value::Table(converted)
        }
    };
    Ok(Node { value, name, key_place: text.place(key_span), place, generation: 0 })
}

/// Names the habits of other programs that TOML's own messages leave unexplained.
fn syntax_hint(content: &str, at: usize) -> Option<&'static str> {
    let start = content.get(..at)?.rfind('\n').map_or(0, |end| end + 1);
    let line = content[start..].lines().next()?;
    let digit_comma = |w: &[u8]| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit();
    if line.contains(['“', '”', '‘', '’']) {
        Some("this line has typographic quotes; TOML takes only straight ones")
    } else if line.contains(['\u{a0}', '\u{202f}', '\u{200b}']) {
        Some("this line has a no-break or zero-width space; TOML takes only plain spaces")
    } else if line.as_bytes().windows(3).any(digit_comma) {
        Some("numbers have no commas: write 87.5 for a fraction, and 250000 or 250_000")
    } else {
        None
    }
}
