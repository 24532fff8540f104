//! Typed access to nodes, with errors that point at the offending line.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Component, Path, PathBuf};

use crate::keys::{self, Key, Literal, Shape};
use crate::node::{Node, Value};
use vehicle_support::{Context, Error, Result, suggest};

/// Whether `word` can name a vehicle, board, recipe, service or fragment. Names become file
/// names and shell words, so they are kept plain.
pub fn is_name(word: &str) -> bool {
    word.len() <= 63
        && word.starts_with(|c: char| c.is_ascii_alphanumeric())
        && word.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
}

pub fn is_debian_package(word: &str) -> bool {
    let allowed = |c: char| matches!(c, 'a'..='z' | '0'..='9' | '+' | '.' | '-');
    let ends_well = !word.starts_with(['-', '+', '.']) && !word.ends_with('-');
    word.len() >= 2 && ends_well && word.chars().all(allowed)
}

pub const NAME_RULE: &str =
    "a name has up to 63 letters, digits, `.`, `_` and `-`, and starts with a letter or digit";

impl Node {
    /// An error that says what this value should have been.
    pub fn wanted(&self, what: impl Display) -> Error {
        let found = match &self.value {
            Value::String(_) => format!("the string {}", self.to_json()),
            Value::Integer(integer) => format!("the integer {integer}"),
            Value::Float(float) => format!("the number {float:?}"),
            Value::Boolean(boolean) => boolean.to_string(),
            Value::Array(_) => "an array".to_owned(),
            Value::Table(_) => "a table".to_owned(),
        };
        self.place.error(format!("`{}` must be {what}, but is {found}", self.name))
    }

    pub fn string(&self) -> Result<String> {
        match &self.value {
            Value::String(string) if !string.contains('\0') => Ok(string.clone()),
            Value::String(_) => Err(self.wanted("text without NUL characters")),
            _ => Err(self.wanted("a string")),
        }
    }

    /// A string that `accept` turns into a value. `what` describes those that it takes.
    pub fn parsed<T>(&self, what: &str, accept: impl FnOnce(&str) -> Option<T>) -> Result<T> {
        let string = self.string().map_err(|_| self.wanted(what))?;
        accept(&string).ok_or_else(|| self.wanted(what))
    }

    pub fn name(&self) -> Result<String> {
        self.parsed("a name in quotes", |word| is_name(word).then(|| word.to_owned()))
            .map_err(|error| error.note(NAME_RULE))
    }

    /// The name of a Debian package. It is handed to apt, so it must not pass for an option.
    pub fn debian_package(&self) -> Result<String> {
        self.parsed("the name of a Debian package", |word| {
            is_debian_package(word).then(|| word.to_owned())
        })
    }

    pub fn one_of(&self, choices: &[&'static str]) -> Result<&'static str> {
        let word = self.string()?;
        choices.iter().copied().find(|&choice| choice == word).ok_or_else(|| {
            let message = format!("`{}` cannot be \"{word}\"", self.name);
            self.place.error(message).note(suggest(&word, choices))
        })
    }

    pub fn boolean(&self) -> Result<bool> {
        match self.value {
            Value::Boolean(boolean) => Ok(boolean),
            _ => Err(self.wanted("true or false")),
        }
    }

    /// Whether this is `false`, which takes back what a parent asked for.
    pub fn is_off(&self) -> bool {
        matches!(self.value, Value::Boolean(false))
    }

    pub fn integer<T>(&self, range: RangeInclusive<T>) -> Result<T>
    where
        T: TryFrom<i64> + PartialOrd + Display,
    {
        let integer = match self.value {
            Value::Integer(integer) => T::try_from(integer).ok(),
            _ => None,
        };
        integer.filter(|integer| range.contains(integer)).ok_or_else(|| {
            self.wanted(format_args!("an integer from {} to {}", range.start(), range.end()))
        })
    }

    pub fn number(&self, range: RangeInclusive<f64>) -> Result<f64> {
        let number = match self.value {
            Value::Integer(integer) => integer as f64,
            Value::Float(float) => float,
            _ => f64::NAN,
        };
        Some(number).filter(|number| range.contains(number)).ok_or_else(|| {
            self.wanted(format_args!("a number from {} to {}", range.start(), range.end()))
        })
    }

    pub fn array(&self) -> Result<&[Self]> {
        match &self.value {
            Value::Array(items) => Ok(items),
            _ => Err(self.wanted("an array")),
        }
    }

    pub fn strings(&self) -> Result<Vec<String>> {
        self.array()?.iter().map(Self::string).collect()
    }

    /// A file or folder on the host, relative to the manifest that names it. It must exist.
    pub fn host_path(&self) -> Result<PathBuf> {
        let path = self.written_path()?;
        path.canonicalize().cannot("find", &path).map_err(|error| error.at(&self.place))
    }

    /// The same before any link in it is followed.
    pub fn written_path(&self) -> Result<PathBuf> {
        Ok(self.place.folder().join(self.string()?))
    }

    /// A relative path that stays inside the folder that it starts from.
    pub fn inner_path(&self) -> Result<String> {
        self.parsed("a relative path without `..`", |path| {
            let plain = Path::new(path).components().all(|c| matches!(c, Component::Normal(_)));
            (plain && !path.is_empty()).then(|| path.to_owned())
        })
    }

    /// A table whose keys the user chooses.
    pub fn map(&self) -> Result<&BTreeMap<String, Self>> {
        match &self.value {
            Value::Table(table) => Ok(table),
            _ => Err(self.wanted("a table")),
        }
    }

    /// A table that has none but the `known` keys.
    pub fn fields(&self, known: &[&str]) -> Result<Fields<'_>> {
        for (key, node) in self.map()? {
            if !known.contains(&key.as_str()) {
                let error = node.key_place.error(format!("unknown key `{}`", node.name));
                return Err(error.note(suggest(key, known)));
            }
        }
        Ok(Fields { parent: self, table: self.map().ok(), declared: &[] })
    }

    /// A table that has none but the `declared` keys.
    pub(crate) fn table(&self, declared: &'static [Key]) -> Result<Fields<'_>> {
        self.table_with([], declared)
    }

    /// The same, but it may also have the `others`.
    pub(crate) fn table_with<'a>(
        &self,
        others: impl IntoIterator<Item = &'a str>,
        declared: &'static [Key],
    ) -> Result<Fields<'_>> {
        let mut known: Vec<_> = others.into_iter().collect();
        for name in keys::names(declared) {
            known.push(name);
        }
        Ok(Fields { declared, ..self.fields(&known)? })
    }
}

#[derive(Clone, Copy)]
pub struct Fields<'a> {
    parent: &'a Node,
    /// `None` for a section that was left out.
    table: Option<&'a BTreeMap<String, Node>>,
    declared: &'static [Key],
}

impl<'a> Fields<'a> {
    pub fn get(&self, key: &str) -> Option<&'a Node> {
        self.table?.get(key)
    }

    pub fn require(&self, key: &str) -> Result<&'a Node> {
        self.get(key).ok_or_else(|| {
            self.parent.key_place.error(match self.parent.name.as_str() {
                "" => format!("`{key}` is missing from this manifest and those that it extends"),
                name => format!("`{name}` lacks the key `{key}`"),
            })
        })
    }

    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&'a Node) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub fn or_default<T: Default>(
        &self,
        key: &str,
        read: impl FnOnce(&'a Node) -> Result<T>,
    ) -> Result<T> {
        Ok(self.optional(key, read)?.unwrap_or_default())
    }

    /// A table that may be left out.
    pub fn section(&self, key: &str, known: &[&str]) -> Result<Self> {
        self.get(key).map_or(Ok(Self { table: None, ..*self }), |node| node.fields(known))
    }

    /// The entries of a table of named things, less those that are set to `false`.
    pub fn named(&self, key: &str) -> Result<Vec<(&'a str, &'a Node)>> {
        let mut entries = Vec::new();
        for (name, node) in self.optional(key, Node::map)?.into_iter().flatten() {
            if !is_name(name) {
                return Err(node
                    .key_place
                    .error(format!("`{name}` is not a name"))
                    .note(NAME_RULE));
            }
            if !node.is_off() {
                entries.push((name.as_str(), node));
            }
        }
        Ok(entries)
    }
}

/// Values whose ranges and defaults come from their declarations in [`keys`].
impl<'a> Fields<'a> {
    fn declaration(&self, name: &str) -> &'static Key {
        let found = self.declared.iter().find(|key| key.name == name);
        found.unwrap_or_else(|| panic!("the key `{name}` is read, but not declared"))
    }

    /// The value that is given, or else the default. A key with neither is an error.
    pub(crate) fn value(&self, name: &str) -> Result<Cow<'a, Node>> {
        let (None, Some(default)) = (self.get(name), self.declaration(name).default) else {
            return self.require(name).map(Cow::Borrowed);
        };
        Ok(Cow::Owned(Node {
            value: match default {
                Literal::Boolean(boolean) => Value::Boolean(boolean),
                Literal::Integer(integer) => Value::Integer(integer),
                Literal::Text(text) => Value::String(text.to_owned()),
            },
            name: name.to_owned(),
            key_place: self.parent.key_place.clone(),
            place: self.parent.place.clone(),
            generation: 0,
        }))
    }

    /// What `read` makes of the key, if it is given.
    pub(crate) fn given<T>(
        &self,
        name: &str,
        read: impl FnOnce(&Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.optional(name, |_| read(self, name))
    }

    /// A table that may be left out.
    pub(crate) fn subtable(&self, name: &str, declared: &'static [Key]) -> Result<Self> {
        let empty = Self { table: None, declared, ..*self };
        self.get(name).map_or(Ok(empty), |node| node.table(declared))
    }

    pub(crate) fn boolean(&self, name: &str) -> Result<bool> {
        self.value(name)?.boolean()
    }

    pub(crate) fn integer<T: TryFrom<i64>>(&self, name: &str) -> Result<T> {
        self.integer_from(name, i64::MIN)
    }

    /// For a key whose least value depends on others.
    pub(crate) fn integer_from<T: TryFrom<i64>>(&self, name: &str, least: i64) -> Result<T> {
        let Shape::Integer(min, max) = self.declaration(name).shape else {
            panic!("the key `{name}` is not declared as an integer")
        };
        let integer = self.value(name)?.integer(min.max(least)..=max)?;
        Ok(T::try_from(integer).unwrap_or_else(|_| panic!("the range of `{name}` is too wide")))
    }

    pub(crate) fn number(&self, name: &str) -> Result<f64> {
        let Shape::Number(min, max) = self.declaration(name).shape else {
            panic!("the key `{name}` is not declared as a number")
        };
        self.value(name)?.number(min..=max)
    }

    pub(crate) fn choice(&self, name: &str) -> Result<&'static str> {
        let Shape::Choice(words) = self.declaration(name).shape else {
            panic!("the key `{name}` is not declared as a choice")
        };
        self.value(name)?.one_of(words)
    }
}
