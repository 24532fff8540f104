//! A kernel recipe's `[drivers]`: the options without which a device node leads nowhere.

use std::ops::RangeInclusive;

use vehicle_support::Result;

use crate::files::Device;
use crate::kconfig::read_symbol;
use crate::node::Node;

#[derive(Debug, Clone)]
pub(crate) struct Driver {
    block: bool,
    major: u32,
    minors: RangeInclusive<u32>,
    /// It takes all of these.
    pub symbols: Vec<String>,
}

impl Driver {
    pub fn serves(&self, device: Device) -> bool {
        (self.block, self.major) == (device.block, device.major)
            && self.minors.contains(&device.minor)
    }

    fn parse(numbers: &str, symbols: Vec<String>) -> Option<Self> {
        let (kind, numbers) =
            numbers.split_once(' ').filter(|(kind, _)| matches!(*kind, "b" | "c"))?;
        let (major, minors) = match numbers.split_once(':') {
            Some((major, minors)) => {
                let (first, last) = minors.split_once('-').unwrap_or((minors, minors));
                (major, first.parse().ok()?..=last.parse().ok()?)
            }
            None => (numbers, 0..=u32::MAX),
        };
        Some(Self { block: kind == "b", major: major.parse().ok()?, minors, symbols })
    }
}

pub(crate) fn read_all(table: &Node) -> Result<Vec<Driver>> {
    let read = |(numbers, node): (&String, &Node)| {
        let symbols = node.array()?.iter().map(read_symbol).collect::<Result<_>>()?;
        Driver::parse(numbers, symbols).ok_or_else(|| {
            let error = node.key_place.error(format!("`{numbers}` names no devices"));
            error.note("write it as \"c 188\", \"c 10:130\" or \"b 8:0-15\"")
        })
    };
    table.map()?.iter().filter(|(_, node)| !node.is_off()).map(read).collect()
}
