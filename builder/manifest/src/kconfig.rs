//! Kernel settings, gathered in order from fragments and manifests.

use std::collections::HashSet;
use std::sync::Arc;

use crate::fields::Fields;
use crate::node::{Node, Value};
use crate::version::{Assumed, Condition, Version};
use crate::{Kind, Project};
use vehicle_support::{Place, Result, Text, suggest};

#[derive(Debug, Clone)]
pub struct Setting {
    /// With its `CONFIG_` prefix.
    pub symbol: String,
    /// As it was written. The kernel's Kconfig files tell whether it needs quotes.
    pub value: String,
    pub place: Place,
}

/// Settings in the order in which they were asked for, each with the fragment that holds it.
pub(crate) struct Settings {
    pub linux: Assumed,
    settings: Vec<(Option<String>, Setting)>,
    fragments: Vec<String>,
}

impl Settings {
    pub fn new(linux: Assumed) -> Self {
        Self { linux, settings: Vec::new(), fragments: Vec::new() }
    }

    /// Adds the `fragments` and `config` of a section: each generation's fragments, then its
    /// single settings, so that a child always overrides its parent.
    pub fn add_section(&mut self, project: &Project, section: Fields<'_>) -> Result<()> {
        let fragments = section.or_default("fragments", Node::array)?.iter().map(|n| (None, n));
        let config = section.optional("config", Node::map)?.into_iter().flatten();
        let mut requests: Vec<_> = fragments.chain(config.map(|(k, n)| (Some(k), n))).collect();
        requests.sort_by_key(|(_, node)| node.generation);
        for (symbol, node) in requests {
            match symbol {
                Some(symbol) => self.push(setting(symbol, node)?),
                None => self.add_fragment(project, node).map_err(|error| error.at(&node.place))?,
            }
        }
        Ok(())
    }

    fn add_fragment(&mut self, project: &Project, node: &Node) -> Result<()> {
        let name = node.string()?;
        if let Some(name) = name.strip_prefix('-') {
            if !self.fragments.iter().any(|added| added == name) {
                let error = node.place.error(format!("there is no fragment `{name}` to take out"));
                return Err(error.note(suggest(name, &self.fragments)));
            }
            self.settings.retain(|(fragment, _)| fragment.as_deref() != Some(name));
            return Ok(());
        }
        let text = project.read_text(&project.find(Kind::Fragment, &name)?)?;
        for (setting, condition) in parse_fragment(&text)? {
            if self.linux.takes(condition.as_ref()) {
                self.settings.push((Some(name.clone()), setting));
            }
        }
        self.fragments.push(name);
        Ok(())
    }

    pub fn push(&mut self, setting: Setting) {
        self.settings.push((None, setting));
    }

    pub fn find(&self, symbol: &str) -> Option<&Setting> {
        self.settings.iter().map(|(_, setting)| setting).rfind(|setting| setting.symbol == symbol)
    }

    /// The last word on each symbol, in order.
    pub fn finish(self) -> (Vec<Setting>, Assumed) {
        let mut seen = HashSet::new();
        let newest_first = self.settings.into_iter().rev().map(|(_, setting)| setting);
        let mut settings: Vec<_> = newest_first.filter(|s| seen.insert(s.symbol.clone())).collect();
        settings.reverse();
        (settings, self.linux)
    }
}

pub(crate) fn is_symbol(word: &str) -> bool {
    word.strip_prefix("CONFIG_").is_some_and(|name| {
        !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    })
}

pub(crate) fn read_symbol(node: &Node) -> Result<String> {
    node.parsed("a kernel option such as \"CONFIG_PACKET\"", |text| {
        is_symbol(text).then(|| text.to_owned())
    })
}

fn setting(symbol: &str, node: &Node) -> Result<Setting> {
    if !is_symbol(symbol) {
        return Err(node
            .key_place
            .error(format!("`{symbol}` is not the name of a kernel setting"))
            .note("write it as a .config file does, such as CONFIG_PACKET"));
    }
    let value = match &node.value {
        Value::Boolean(on) => if *on { "y" } else { "n" }.to_owned(),
        Value::Integer(integer) => integer.to_string(),
        Value::String(text) if !text.contains(char::is_control) => text.clone(),
        _ => return Err(node.wanted("\"y\", \"n\", an integer or one line of text")),
    };
    Ok(Setting { symbol: symbol.to_owned(), value, place: node.key_place.clone() })
}

/// The symbol and value on one line of a `.config` file.
pub fn parse_line(line: &str) -> Option<(&str, &str)> {
    let (symbol, value) = match line.strip_prefix('#') {
        Some(comment) => (comment.strip_suffix(" is not set")?, "n"),
        None => line.split_once('=')?,
    };
    is_symbol(symbol.trim()).then(|| (symbol.trim(), value.trim()))
}

/// Splits a remark such as `# linux >= 2.6.38` off the end of a line.
fn split_condition<'a>(line: &'a str, place: &Place) -> Result<(&'a str, Option<Condition>)> {
    let split =
        line.rsplit_once('#').filter(|_| !line.ends_with('"')).and_then(|(rest, remark)| {
            let (word, bounds) = remark.trim_start().split_at_checked("linux".len())?;
            // Near misses count too, so that they are refused and not taken for remarks.
            let is_bound = bounds.trim_start().starts_with(['<', '>', '=', '≤', '≥'])
                || Version::parse(bounds.trim().trim_end_matches('+')).is_some()
                    && !rest.is_empty();
            let is_condition = word.eq_ignore_ascii_case("linux") && is_bound;
            is_condition.then_some((rest.trim_end(), bounds))
        });
    match split {
        Some((rest, bounds)) => Ok((rest, Some(Condition::parse(bounds, place)?))),
        None => Ok((line, None)),
    }
}

/// Each setting, with the kernels that it is for.
pub fn parse_fragment(text: &Arc<Text>) -> Result<Vec<(Setting, Option<Condition>)>> {
    let (mut settings, mut standing) = (Vec::new(), None);
    for (line, place) in text.lines() {
        // Text from a web page can have these, and `is not set` would then pass for a remark.
        let line = if line.contains('"') { line.to_owned() } else { line.replace('\u{a0}', " ") };
        let (line, own) = split_condition(line.trim(), &place)?;
        if line.is_empty() {
            // A condition on a line of its own holds until the next empty line.
            standing = own;
            continue;
        }
        if let Some((symbol, value)) = parse_line(line) {
            // People add remarks after a value, although the kernel's own reader has none.
            let remark = value.find(" #").filter(|_| !value.starts_with('"'));
            let value = value[..remark.unwrap_or(value.len())].trim_end().to_owned();
            let condition = own.map(|it| it.and(standing.as_ref())).or_else(|| standing.clone());
            settings.push((Setting { symbol: symbol.to_owned(), value, place }, condition));
        } else if !line.starts_with('#') {
            return Err(place
                .error("this line is not a kernel setting")
                .note("write CONFIG_NAME=VALUE, or `# CONFIG_NAME is not set`"));
        }
    }
    Ok(settings)
}
