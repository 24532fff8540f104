//! The faults' syntax: `KIND[:DETAIL]@START_S[+LENGTH_S]`.

use std::ops::Range;
use std::str::FromStr;

use vehicle_bus::node;
use vehicle_support::suggest;
use vehicle_wire::{Millis, decimal};

use super::damage;
pub use super::timetable::Timetable;

const KINDS: [&str; 10] = [
    "navigation",
    "no-fix",
    "silent-node",
    "bad-node",
    "fouled",
    "dead",
    "link-loss",
    "can-loss",
    "queue-full",
    "bus-off",
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Navigation,
    NoFix,
    SilentNode(u8),
    BadNode(u8),
    /// Port is 0, and starboard 1.
    Fouled(usize),
    LinkLoss(f64),
    CanLoss(f64),
    QueueFull,
    BusOff,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Fault {
    pub kind: Kind,
    /// On the track's clock.
    pub span: Range<Millis>,
}

fn node(text: &str) -> Result<u8, String> {
    let known = [[node::NAVIGATION, node::GPS], node::PROPELLERS, node::BATTERIES];
    let number =
        text.strip_prefix("0x").map_or(text.parse(), |hex| u8::from_str_radix(hex, 16)).ok();
    let number = number.filter(|number| known.as_flattened().contains(number));
    number
        .ok_or_else(|| format!("the node is one of 0x01, 0x02 and 0x10 to 0x13, and not `{text}`"))
}

fn share(text: &str) -> Result<f64, String> {
    let share = text.parse().ok().filter(|share| (0.0..=1.0).contains(share));
    share.ok_or_else(|| format!("the share is from 0 to 1, and not `{text}`"))
}

fn millis(seconds: &str) -> Result<Millis, String> {
    let millis = decimal::parse(seconds.as_bytes(), 3).and_then(|millis| millis.try_into().ok());
    millis.ok_or_else(|| format!("`{seconds}` is not a number of seconds"))
}

pub(super) fn side(detail: Option<&str>) -> Result<usize, String> {
    match detail {
        None | Some("port") => Ok(0),
        Some("starboard") => Ok(1),
        Some(side) => Err(format!("the side is port or starboard, and not `{side}`")),
    }
}

fn span(when: &str) -> Result<Range<Millis>, String> {
    let span = match when.split_once('+') {
        Some((start, length)) => millis(start)?..millis(start)? + millis(length)?,
        None => millis(when)?..Millis::MAX,
    };
    if span.is_empty() {
        Err("a fault that lasts no time does nothing".to_owned())
    } else {
        Ok(span)
    }
}

/// The kind's name, what follows its colon, and the times.
fn split(text: &str) -> Result<(&str, Option<&str>, &str), String> {
    let (what, when) = text.split_once('@').ok_or("a fault is KIND@START_S[+LENGTH_S]")?;
    Ok(what.split_once(':').map_or((what, None, when), |(name, detail)| (name, Some(detail), when)))
}

impl FromStr for Fault {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, detail, when) = split(text)?;
        let kind = match (name, detail) {
            ("navigation", None) => Kind::Navigation,
            ("no-fix", None) => Kind::NoFix,
            ("silent-node", _) => Kind::SilentNode(detail.map_or(Ok(node::PROPELLERS[0]), node)?),
            ("bad-node", _) => Kind::BadNode(detail.map_or(Ok(node::PROPELLERS[0]), node)?),
            ("fouled" | "dead", _) => Kind::Fouled(side(detail)?),
            ("link-loss", _) => Kind::LinkLoss(detail.map_or(Ok(1.0), share)?),
            ("can-loss", _) => Kind::CanLoss(detail.map_or(Ok(1.0), share)?),
            ("queue-full", None) => Kind::QueueFull,
            ("bus-off", None) => Kind::BusOff,
            _ if KINDS.contains(&name) => {
                return Err(format!("`{name}` takes nothing after a colon"));
            }
            _ if damage::NAMES.contains(&name) => {
                return Err(format!("`{name}` is damage, which only an `Entry` holds"));
            }
            _ => {
                let known = [&KINDS[..], &damage::NAMES].concat();
                return Err(format!("there is no fault `{name}`; {}", suggest(name, &known)));
            }
        };
        Ok(Self { kind, span: span(when)? })
    }
}

/// Anything that `--fault` takes.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Entry {
    Fault(Fault),
    Damage(damage::Kind, Range<Millis>),
}

impl FromStr for Entry {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, detail, when) = split(text)?;
        if !damage::NAMES.contains(&name) {
            return text.parse().map(Self::Fault);
        }
        let (kind, span) = (damage::Kind::parse(name, detail)?, span(when)?);
        if kind.is_momentary() && span.end != Millis::MAX {
            return Err(format!("`{name}` happens once, and takes no length"));
        }
        Ok(Self::Damage(kind, span))
    }
}
