//! Holds a kernel's configuration to what the manifests asked for.

mod scan;

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use crate::manifest::kconfig::{Setting, parse_line};
use crate::support::{Error, Result, closest};
use scan::{Symbol, Type};

const FAULTS_SHOWN: usize = 10;

/// The values in a `.config` file. A switch that it does not name is off.
struct Config<'a>(HashMap<&'a str, &'a str>);

impl Config<'_> {
    fn value(&self, symbol: &str) -> &str {
        self.0.get(symbol).copied().unwrap_or("n")
    }

    fn is_on(&self, symbol: &str) -> bool {
        self.value(symbol) != "n"
    }
}

pub fn to_config(settings: &[Setting]) -> String {
    let line = |Setting { symbol, value, .. }: &Setting| match value.as_str() {
        "n" => format!("# {symbol} is not set\n"),
        _ => format!("{symbol}={value}\n"),
    };
    settings.iter().map(line).collect()
}

pub struct Symbols(HashMap<String, Symbol>);

impl Symbols {
    pub fn scan(tree: &Path, arch: &str) -> Self {
        Self(scan::scan(tree, arch))
    }

    /// Writes each value as the kernel does, and lets the last member of a choice win.
    pub fn resolve(&self, settings: &[Setting]) -> Result<Vec<Setting>> {
        let mut resolved: Vec<Setting> = Vec::new();
        for setting in settings {
            let Some(symbol) = self.0.get(&setting.symbol) else {
                return Err(self.unknown(setting));
            };
            let value = normalise(symbol.kind, setting)?;
            if symbol.choice.is_some() && value == "y" {
                resolved.retain(|rival| self.0[&rival.symbol].choice != symbol.choice);
            }
            resolved.push(Setting { value, ..setting.clone() });
        }
        Ok(resolved)
    }

    /// The lines that make `after` of `before`, less what follows from them by itself.
    pub fn changes(&self, before: &str, after: &str) -> String {
        let [old, new] =
            [before, after].map(|it| Config(it.lines().filter_map(parse_line).collect()));
        let is_selected = |name: &str| {
            let selects = |it: &Symbol| it.selects.iter().any(|selected| selected == name);
            self.0.iter().any(|(other, symbol)| new.is_on(other) && selects(symbol))
        };
        let mut lines = BTreeSet::new();
        for (name, _) in before.lines().chain(after.lines()).filter_map(parse_line) {
            let Some(symbol) = self.0.get(name).filter(|it| it.has_prompt) else { continue };
            match new.value(name) {
                value if value == old.value(name) => {}
                // A number that has gone with its switch cannot be set, and a choice goes by its winner.
                "n" if symbol.kind != Type::Switch || symbol.choice.is_some() => {}
                "n" => drop(lines.insert(format!("# {name} is not set\n"))),
                _ if is_selected(name) => {}
                value => drop(lines.insert(format!("{name}={value}\n"))),
            }
        }
        lines.into_iter().collect()
    }

    fn unknown(&self, setting: &Setting) -> Error {
        let error = setting.place.error(format!("this kernel has no setting {}", setting.symbol));
        let bare = |symbol| str::trim_start_matches(symbol, "CONFIG_");
        match closest(bare(&setting.symbol), self.0.keys().map(|symbol| bare(symbol))) {
            Some(symbol) => error.note(format!("did you mean CONFIG_{symbol}?")),
            None => error,
        }
    }

    /// Fails if `config` departs from any of the resolved `settings`.
    pub fn verify(&self, settings: &[Setting], config: &str) -> Result<()> {
        let config = Config(config.lines().filter_map(parse_line).collect());
        let holds = |setting: &&Setting| {
            let found =
                Setting { value: config.value(&setting.symbol).to_owned(), ..(*setting).clone() };
            let kind = self.0[&setting.symbol].kind;
            normalise(kind, &found).is_ok_and(|value| value == setting.value)
        };
        // The most specific manifest comes last, and is the likeliest to be at fault.
        let mut dropped = settings.iter().rev().filter(|setting| !holds(setting));
        let Some(first) = dropped.next() else { return Ok(()) };

        let Setting { symbol, value, place } = first;
        let outcome = match config.value(symbol) {
            "n" => "leaves it off".to_owned(),
            "y" if value == "n" => "keeps it on".to_owned(),
            other => format!("has {other}"),
        };
        let mut error = place.error(format!(
            "{symbol}={value} was asked for, but the kernel's configuration {outcome}"
        ));
        for reason in self.reasons(first, settings, &config) {
            error = error.note(reason);
        }
        for Setting { symbol, value, place } in dropped.by_ref().take(FAULTS_SHOWN) {
            error = error.note(format!("also dropped: {symbol}={value}, from {place}"));
        }
        Err(match dropped.count() {
            0 => error,
            more => error.note(format!("and {more} more")),
        })
    }

    fn reasons(
        &self,
        setting: &Setting,
        settings: &[Setting],
        config: &Config<'_>,
    ) -> BTreeSet<String> {
        let symbol = &self.0[&setting.symbol];
        let whose = |name: &str| {
            let state = if config.is_on(name) { "on" } else { "off" };
            let asked = settings
                .iter()
                .find(|it| it.symbol == name && (it.value != "n") == config.is_on(name));
            match asked {
                Some(asked) => format!("{name}, which {} turns {state}", asked.place),
                None => format!("{name}, which is {state}"),
            }
        };
        let mut reasons = BTreeSet::new();
        if setting.value == "n" {
            let selects = |other: &Symbol| other.selects.contains(&setting.symbol);
            let selectors =
                self.0.iter().filter(|(name, other)| selects(other) && config.is_on(name));
            reasons.extend(selectors.map(|(name, _)| format!("it is selected by {}", whose(name))));
        } else if setting.value == "m" && !config.is_on("CONFIG_MODULES") {
            reasons
                .insert("CONFIG_MODULES is off; ask for y, or set CONFIG_MODULES=y too".to_owned());
        }
        if reasons.is_empty() {
            for term in symbol.depends.iter().flat_map(|all| all.split("&&")).map(str::trim) {
                let name = format!("CONFIG_{}", term.trim_start_matches('!'));
                if self.0.contains_key(&name) && config.is_on(&name) == term.starts_with('!') {
                    let verb = if term.starts_with('!') { "conflicts with" } else { "depends on" };
                    reasons.insert(format!("it {verb} {}", whose(&name)));
                }
            }
        }
        if reasons.is_empty() {
            reasons.insert(match &symbol.range {
                _ if !symbol.has_prompt => {
                    "it follows from other settings, and cannot be set".to_owned()
                }
                Some(range) => format!("its range is {range}"),
                None if symbol.choice.is_some() => {
                    "it is one of a choice; ask for the one you want".to_owned()
                }
                None => format!("it depends on: {}", symbol.depends.join(", and ")),
            });
        }
        reasons
    }
}

/// A setting's value in the one spelling that its type has in a `.config` file.
fn normalise(kind: Type, setting: &Setting) -> Result<String> {
    let value = setting.value.as_str();
    let number = match value.strip_prefix("0x").or(value.strip_prefix("0X")) {
        Some(digits) => i128::from_str_radix(digits, 16).ok(),
        None => value.parse().ok(),
    };
    let is_quoted = value.len() >= 2 && value.starts_with('"') && value.ends_with('"');
    let wanted = match (kind, number) {
        (Type::Switch, _) if matches!(value, "y" | "n" | "m") => return Ok(value.to_owned()),
        (Type::String, _) if is_quoted => return Ok(value.to_owned()),
        (Type::String, _) => {
            return Ok(format!("\"{}\"", value.replace('\\', r"\\").replace('"', "\\\"")));
        }
        (Type::Int, Some(number)) => return Ok(number.to_string()),
        (Type::Hex, Some(number @ 0..)) => return Ok(format!("{number:#04x}")),
        (Type::Switch, _) => "y or n",
        (Type::Int | Type::Hex, _) => "a whole number",
    };
    Err(setting.place.error(format!("{} takes {wanted}, not `{value}`", setting.symbol)))
}
