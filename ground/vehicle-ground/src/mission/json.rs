//! JSON whose values can be traced to their lines.
//!
//! serde_json tells a position only with an error. So values are numbered as they are read, and
//! one is found again by reading until its number comes up and failing there.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use vehicle_support::{Place, Result, Text};

use super::MAX_DEPTH;
use super::draft::quoted;

pub struct Json {
    serial: usize,
    pub value: Value,
}

pub enum Value {
    Null,
    Boolean(bool),
    /// A number that is written with no decimal point.
    Whole(i64),
    Number(f64),
    Text(String),
    Array(Vec<Json>),
    Object(BTreeMap<String, Json>),
}

impl Json {
    pub fn parse(text: &Arc<Text>) -> Result<Self> {
        read_until(text, usize::MAX).map_err(|cause| {
            place_of(text, &cause).error(format!("this JSON cannot be read: {cause}"))
        })
    }

    /// This reads the text again, so it is for errors only.
    pub fn place(&self, text: &Arc<Text>) -> Place {
        read_until(text, self.serial)
            .err()
            .map_or_else(|| text.place(0..0), |stop| place_of(text, &stop))
    }

    /// An object's member, unless it is missing or null.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Value::Object(members) = &self.value else { return None };
        members.get(key).filter(|it| !matches!(it.value, Value::Null))
    }

    pub fn text(&self) -> Option<&str> {
        if let Value::Text(text) = &self.value { Some(text) } else { None }
    }

    pub fn number(&self) -> Option<f64> {
        match self.value {
            Value::Whole(number) => Some(number as f64),
            Value::Number(number) => Some(number),
            _ => None,
        }
    }

    pub fn boolean(&self) -> Option<bool> {
        if let Value::Boolean(truth) = self.value { Some(truth) } else { None }
    }

    pub fn items(&self) -> Option<&[Self]> {
        if let Value::Array(items) = &self.value { Some(items) } else { None }
    }
}

fn place_of(text: &Arc<Text>, error: &serde_json::Error) -> Place {
    let line: usize =
        text.content.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let at = line + error.column().saturating_sub(1);
    text.place(at..at + 1)
}

fn read_until(text: &Text, stop: usize) -> serde_json::Result<Json> {
    let mut source = serde_json::Deserializer::from_str(&text.content);
    let json = Reader { next: &Cell::new(0), stop, depth: 0 }.deserialize(&mut source)?;
    source.end().map(|()| json)
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    next: &'a Cell<usize>,
    stop: usize,
    depth: usize,
}

impl Reader<'_> {
    /// Numbers a value, whose content `fill` reads with the reader for the level below.
    fn value<E: Error>(self, fill: impl FnOnce(Self) -> Result<Value, E>) -> Result<Json, E> {
        let serial = self.next.replace(self.next.get() + 1);
        if serial == self.stop {
            return Err(E::custom("this is the value"));
        } else if self.depth > MAX_DEPTH {
            return Err(E::custom(format_args!("values are nested more than {MAX_DEPTH} deep")));
        }
        Ok(Json { serial, value: fill(Self { depth: self.depth + 1, ..self })? })
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Json;

    fn deserialize<D: Deserializer<'de>>(self, source: D) -> Result<Json, D::Error> {
        source.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Json;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E: Error>(self) -> Result<Json, E> {
        self.value(|_| Ok(Value::Null))
    }

    fn visit_bool<E: Error>(self, truth: bool) -> Result<Json, E> {
        self.value(|_| Ok(Value::Boolean(truth)))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Json, E> {
        self.value(|_| Ok(Value::Whole(number)))
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<Json, E> {
        self.value(|_| Ok(number.try_into().map_or(Value::Number(number as f64), Value::Whole)))
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<Json, E> {
        self.value(|_| Ok(Value::Number(number)))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Json, E> {
        self.value(|_| Ok(Value::Text(text.to_owned())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Json, A::Error> {
        self.value(|inner| {
            let items = std::iter::from_fn(|| source.next_element_seed(inner).transpose());
            items.collect::<Result<_, _>>().map(Value::Array)
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Json, A::Error> {
        self.value(|inner| {
            let mut members = BTreeMap::new();
            while let Some(key) = source.next_key::<String>()? {
                if members.contains_key(&key) {
                    return Err(A::Error::custom(format_args!(
                        "the key {} is given twice",
                        quoted(&key)
                    )));
                }
                members.insert(key, source.next_value_seed(inner)?);
            }
            Ok(Value::Object(members))
        })
    }
}
