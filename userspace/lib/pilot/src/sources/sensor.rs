//! Readings from other programs, one to a datagram: `1 NAME VALUE`, where 1 is the version.

use vehicle_wire::{Millis, decimal};

use super::count;
use crate::Pilot;

/// A value is kept to this many decimals, which is enough for a latitude.
pub const DECIMALS: u32 = 7;
const MAX_PER_SECOND: u32 = 100;

#[derive(Debug, PartialEq, Eq)]
pub struct Reading {
    /// Padded with zeros.
    pub name: [u8; 16],
    pub value: i64,
}

fn parse(datagram: &[u8]) -> Option<Reading> {
    let mut words = datagram.trim_ascii_end().strip_prefix(b"1 ")?.splitn(2, |&byte| byte == b' ');
    let (word, mut name) = (words.next()?, [0; 16]);
    name.get_mut(..word.len())?.copy_from_slice(word);
    let is_name = !word.is_empty()
        && word.iter().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'));
    Some(Reading { name, value: decimal::parse(words.next()?, DECIMALS).filter(|_| is_name)? })
}

/// How many readings have come in the second that ends at `until`.
#[derive(Default)]
pub(crate) struct Rate {
    readings: u32,
    until: Millis,
}

impl Pilot {
    /// Gives the reading to be logged. The monitors also see those that come too fast for the log.
    pub(crate) fn receive_reading(&mut self, datagram: &[u8], now: Millis) -> Option<Reading> {
        let reading = parse(datagram);
        if let Some(Reading { name, value }) = &reading {
            let name = name.split(|&byte| byte == 0).next().unwrap_or(name);
            let value = *value as f64 / 10u32.pow(DECIMALS) as f64;
            self.monitors.take_reading(&self.config, name, value, now);
        }
        let rate = &mut self.sources.sensor_rate;
        if now >= rate.until {
            *rate = Rate { readings: 0, until: now + 1000 };
        }
        count(&mut rate.readings);
        let reading = reading.filter(|_| rate.readings <= MAX_PER_SECOND);
        if reading.is_none() {
            count(&mut self.dropped.readings);
        }
        reading
    }
}
