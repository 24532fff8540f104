//! The manual's tables of keys and settings are made from their declarations.
//!
//! Each follows a comment: `<!-- keys: vehicle.kernel -->`, with any words after the path choosing
//! among its keys, or `<!-- settings: ftpd -->`. `UPDATE_DOCS=1 cargo test` writes them anew.

use std::collections::BTreeSet;
use std::{env, fs};

use serde_json::Value;

use super::{ROOTS, distribution, keys_below, offers, walk};
use crate::keys::{COMMON, Key, Shape};
use crate::settings::Declared;

/// Names and descriptions. A key that several tables share is one entry.
type Shown = BTreeSet<(String, String)>;

/// Leaves out the columns that are empty in every row.
fn table(titles: &[&str], rows: &[Vec<String>]) -> String {
    let is_used = |column: &usize| rows.iter().any(|row| !row[*column].is_empty());
    let used: Vec<_> = (0..titles.len()).filter(is_used).collect();
    let line = |cell: &dyn Fn(usize) -> String| {
        let cells = used.iter().map(|&column| format!("| {} ", cell(column)).replace("  ", " "));
        String::from_iter(cells) + "|\n"
    };
    let rows = rows.iter().map(|row| line(&|column| row[column].clone()));
    line(&|column| titles[column].to_owned())
        + &"|---".repeat(used.len())
        + "|\n"
        + &String::from_iter(rows)
}

fn code(value: &Value) -> String {
    match value.as_array() {
        Some(items) => {
            format!("`[{}]`", items.iter().map(Value::to_string).collect::<Vec<_>>().join(", "))
        }
        None => format!("`{value}`"),
    }
}

fn in_words(shape: &Shape) -> String {
    match *shape {
        Shape::Any => "any".into(),
        Shape::Boolean => "boolean".into(),
        Shape::Integer(min, max) if min == max => min.to_string(),
        Shape::Integer(min, max) => format!("{min} to {max}"),
        Shape::Number(min, max) => format!("{min} to {max}"),
        Shape::Text => "text".into(),
        Shape::Mode => "octal text".into(),
        Shape::Choice(words) => {
            words.iter().map(|&word| code(&word.into())).collect::<Vec<_>>().join(", ")
        }
        Shape::List(_) => "list".into(),
        Shape::Table(_) | Shape::Tables(_) | Shape::KernelConfig => "table".into(),
        Shape::Each(_, value) => in_words(value),
        Shape::OrOff(shape) => format!("{} or `false`", in_words(shape)),
        Shape::Either(first, second) => format!("{} or {}", in_words(first), in_words(second)),
    }
}

/// Whether a key has a row. The others are only the headings of more keys.
fn has_row(key: &Key) -> bool {
    keys_below(&key.shape).is_empty() || matches!(key.shape, Shape::List(_))
}

fn key_table(words: &str, shown: &mut Shown) -> String {
    let mut words = words.split(' ');
    let mut path = words.next().unwrap().split('.');
    let root = path.next().unwrap();
    let top = ROOTS.iter().find(|(kind, _)| kind.noun() == root).map_or(COMMON, |(_, keys)| keys);
    let find = |keys: &[&'static Key], name: &str| {
        *keys.iter().find(|key| key.name == name).unwrap_or_else(|| panic!("no key `{name}`"))
    };
    let all = path.fold(Vec::from_iter(top), |keys, name| keys_below(&find(&keys, name).shape));
    let chosen: Vec<_> = words.map(|name| find(&all, name)).collect();
    let mut rows = Vec::new();
    for path in walk(if chosen.is_empty() { all } else { chosen }) {
        let (key, above) = path.split_last().unwrap();
        if !has_row(key) || above.iter().any(|key| has_row(key)) {
            continue;
        }
        let name = |key: &&Key| match key.shape {
            Shape::Each(placeholder, _) => format!("{}.{placeholder}", key.name),
            _ => key.name.to_owned(),
        };
        rows.push(vec![
            format!("`{}`", path.iter().map(name).collect::<Vec<_>>().join(".")),
            in_words(&key.shape),
            key.default.map(|default| code(&default.to_json())).unwrap_or_default(),
            key.description.to_owned(),
        ]);
        shown.insert((key.name.into(), key.description.into()));
    }
    table(&["Key", "Value", "Default", "Meaning"], &rows)
}

fn allowed(setting: &Declared) -> String {
    let ((min, max), (fewest, most)) = (setting.range, setting.items);
    let count = if fewest == most { most.to_string() } else { format!("up to {most}") };
    let range = match (&setting.choices, setting.kind) {
        (Some(choices), _) => choices
            .array()
            .unwrap()
            .iter()
            .map(|one| code(&one.to_json()))
            .collect::<Vec<_>>()
            .join(", "),
        (_, "integer" | "number" | "port" | "udp-port") => format!("{min} to {max}"),
        (_, "integers" | "numbers") => format!("{count} of {min} to {max}"),
        (_, "addresses") => format!("{count} addresses"),
        (_, "position") => "`[LATITUDE, LONGITUDE]`".to_owned(),
        (_, "polygon") => format!("{count} positions"),
        (_, "can-interface") => "text".to_owned(),
        (_, kind) => kind.to_owned(),
    };
    setting.at_most.iter().fold(range, |range, other| format!("{range}, and at most `{other}`"))
}

fn setting_table(service: &str, shown: &mut Shown) -> String {
    let offer = offers().into_iter().find(|offer| offer.name == service).expect(service);
    shown.insert((service.into(), String::new()));
    let row = |setting: &Declared| {
        vec![
            format!("`{}`", setting.name),
            allowed(setting),
            setting.unit.clone().unwrap_or_default(),
            match &setting.default {
                Some(default) => code(&default.to_json()),
                None if setting.is_optional => String::new(),
                None => "required".to_owned(),
            },
            setting.description.clone().unwrap_or_default(),
        ]
    };
    let rows: Vec<_> = offer.settings.iter().map(row).collect();
    table(&["Setting", "Value", "Unit", "Default", "Meaning"], &rows)
}

/// The page with the table after each comment made anew.
fn rewrite(page: &str, shown: &mut Shown) -> String {
    let (mut lines, mut new) = (page.lines().peekable(), String::new());
    while let Some(line) = lines.next() {
        new += &format!("{line}\n");
        let comment = line.strip_prefix("<!-- ").and_then(|rest| rest.strip_suffix(" -->"));
        let table = match comment.and_then(|words| words.split_once(": ")) {
            Some(("keys", words)) => key_table(words, shown),
            Some(("settings", service)) => setting_table(service, shown),
            _ => continue,
        };
        while lines.next_if(|line| line.is_empty() || line.starts_with('|')).is_some() {}
        new += &format!("\n{table}{}", if lines.peek().is_some() { "\n" } else { "" });
    }
    new
}

#[test]
fn the_manual_has_every_key_and_setting_as_it_is_declared() {
    let mut shown = Shown::new();
    for entry in fs::read_dir(distribution().join("docs")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension() != Some("md".as_ref()) {
            continue;
        }
        let page = fs::read_to_string(&path).unwrap();
        let wanted = rewrite(&page, &mut shown);
        if env::var_os("UPDATE_DOCS").is_some() {
            fs::write(&path, wanted).unwrap();
        } else {
            let name = path.display();
            assert!(page == wanted, "{name} is out of date; run this test with UPDATE_DOCS=1");
        }
    }
    let all = ROOTS.iter().flat_map(|(_, keys)| *keys).chain(COMMON).collect();
    for key in walk(all).iter().map(|path| path[path.len() - 1]).filter(|key| has_row(key)) {
        let entry = (key.name.into(), key.description.into());
        assert!(shown.contains(&entry), "the manual lacks the key {entry:?}");
    }
    for offer in offers().iter().filter(|offer| !offer.settings.is_empty()) {
        let is_example = ["cancount", "vitals"].contains(&offer.name.as_str());
        let is_shown = shown.contains(&(offer.name.clone(), String::new()));
        let has_none = offer.settings.is_empty();
        assert!(
            is_example || is_shown || has_none,
            "the manual lacks the settings of {}",
            offer.name
        );
    }
}
