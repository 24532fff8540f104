//! Faults on a timetable: `KIND[:DETAIL]@START_S[+LENGTH_S]`.

use std::ops::Range;
use std::str::FromStr;

use vehicle_bus::node;
use vehicle_model::{ClosedLoop, Faults};
use vehicle_pilot::Input;
use vehicle_support::suggest;
use vehicle_wire::{Millis, decimal};

const KINDS: [&str; 9] = [
    "navigation",
    "no-fix",
    "silent-node",
    "bad-node",
    "fouled",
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

impl FromStr for Fault {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (what, when) = text.split_once('@').ok_or("a fault is KIND@START_S[+LENGTH_S]")?;
        let (name, detail) =
            what.split_once(':').map_or((what, None), |(name, detail)| (name, Some(detail)));
        let kind = match (name, detail) {
            ("navigation", None) => Kind::Navigation,
            ("no-fix", None) => Kind::NoFix,
            ("silent-node", _) => Kind::SilentNode(detail.map_or(Ok(node::PROPELLERS[0]), node)?),
            ("bad-node", _) => Kind::BadNode(detail.map_or(Ok(node::PROPELLERS[0]), node)?),
            ("fouled", None | Some("port")) => Kind::Fouled(0),
            ("fouled", Some("starboard")) => Kind::Fouled(1),
            ("fouled", Some(side)) => {
                return Err(format!("the side is port or starboard, and not `{side}`"));
            }
            ("link-loss", _) => Kind::LinkLoss(detail.map_or(Ok(1.0), share)?),
            ("can-loss", _) => Kind::CanLoss(detail.map_or(Ok(1.0), share)?),
            ("queue-full", None) => Kind::QueueFull,
            ("bus-off", None) => Kind::BusOff,
            _ if KINDS.contains(&name) => {
                return Err(format!("`{name}` takes nothing after a colon"));
            }
            _ => return Err(format!("there is no fault `{name}`; {}", suggest(name, &KINDS))),
        };
        let span = match when.split_once('+') {
            Some((start, length)) => millis(start)?..millis(start)? + millis(length)?,
            None => millis(when)?..Millis::MAX,
        };
        if span.is_empty() {
            Err("a fault that lasts no time does nothing".to_owned())
        } else {
            Ok(Self { kind, span })
        }
    }
}

/// Each fault, and once it has begun, how often the nodes had been reset by then.
pub struct Timetable(Vec<(Fault, Option<u32>)>);

impl Timetable {
    pub fn new(faults: &[Fault]) -> Self {
        Self(faults.iter().map(|fault| (fault.clone(), None)).collect())
    }

    /// Injects exactly the faults that are due at `time`.
    pub fn apply(&mut self, closed_loop: &mut ClosedLoop, time: Millis) {
        closed_loop.link_loss = 0.0;
        closed_loop.bus_loss = 0.0;
        closed_loop.is_queue_full = false;
        let mut faults = Faults::default();
        for (fault, resets) in self.0.iter_mut().filter(|(fault, _)| fault.span.contains(&time)) {
            let is_reset =
                *resets.get_or_insert(closed_loop.nodes.resets) != closed_loop.nodes.resets;
            match fault.kind {
                Kind::Navigation => faults.no_navigation = true,
                Kind::NoFix => faults.no_fix = true,
                Kind::SilentNode(node) => faults.silent_node = Some(node),
                Kind::BadNode(_) if is_reset => {}
                Kind::BadNode(node) => faults.bad_node = Some(node),
                Kind::Fouled(side) => faults.fouled[side] = true,
                Kind::LinkLoss(share) => closed_loop.link_loss = closed_loop.link_loss.max(share),
                Kind::CanLoss(share) => closed_loop.bus_loss = closed_loop.bus_loss.max(share),
                Kind::QueueFull => closed_loop.is_queue_full = true,
                Kind::BusOff => {
                    closed_loop.bus_loss = 1.0;
                    closed_loop.is_queue_full = true;
                    closed_loop.feed(Input::BusOff);
                }
            }
        }
        closed_loop.nodes.faults = faults;
    }
}
