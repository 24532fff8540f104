//! The health of the peripheral nodes.

use vehicle_bus::messages::Sysstat;
use vehicle_bus::node;
use vehicle_wire::Millis;

/// The last of the 16 bits in a report stands for all the nodes that are not listed.
const MAX_LISTED: usize = 15;

#[derive(Clone, Copy, Default)]
struct Node {
    number: u8,
    latest: Sysstat,
    /// It counts as silent from this moment.
    until: Millis,
}

#[derive(Default)]
pub struct Nodes {
    all: [Node; MAX_LISTED],
    listed: usize,
    /// An unlisted node may be silent, but a fault that it reports counts until this moment.
    unlisted_bad_until: Millis,
}

impl Nodes {
    pub fn new(numbers: &[u8]) -> Self {
        let mut all = [Node::default(); MAX_LISTED];
        all.iter_mut().zip(numbers).for_each(|(node, &number)| node.number = number);
        Self { all, listed: numbers.len().min(MAX_LISTED), unlisted_bad_until: 0 }
    }

    /// Gives false for a duplicate. A node that is stuck repeating itself thus falls silent.
    pub fn update(&mut self, number: u8, sysstat: Sysstat, until: Millis) -> bool {
        match self.all[..self.listed].iter_mut().find(|node| node.number == number) {
            Some(node) if node.until > 0 && node.latest == sysstat => return false,
            Some(node) => *node = Node { number, latest: sysstat, until },
            None if sysstat.fault != 0 => self.unlisted_bad_until = until,
            None => {}
        }
        true
    }

    /// A bit for each node that reports a fault, and one for each that is silent.
    pub fn bad_and_silent(&self, now: Millis) -> (u16, u16) {
        let mut bad = u16::from(now < self.unlisted_bad_until) << MAX_LISTED;
        let mut silent = 0;
        for (bit, node) in self.all[..self.listed].iter().enumerate() {
            bad |= u16::from(node.latest.fault != 0) << bit;
            silent |= u16::from(now >= node.until) << bit;
        }
        (bad, silent)
    }

    /// From a listed node that has not fallen silent.
    pub fn fresh_reading(&self, number: u8, now: Millis) -> Option<i16> {
        let node = self.all[..self.listed].iter().find(|node| node.number == number)?;
        (now < node.until).then_some(node.latest.reading)
    }

    /// The bits of the nodes that the position comes from.
    pub fn navigating(&self) -> u16 {
        let bit = |(bit, own): (usize, &Node)| {
            u16::from([node::NAVIGATION, node::GPS].contains(&own.number)) << bit
        };
        self.all[..self.listed].iter().enumerate().map(bit).sum()
    }

    pub fn reading(&self, number: u8) -> i16 {
        self.all[..self.listed]
            .iter()
            .find(|node| node.number == number)
            .map_or(0, |node| node.latest.reading)
    }
}
