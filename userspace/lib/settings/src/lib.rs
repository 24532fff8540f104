//! `KEY=VALUE` settings. The builder has checked their ranges, and passes every one.

#![no_std]

extern crate alloc;

use alloc::vec::Vec;
use core::net::Ipv4Addr;
use core::time::Duration;
use vehicle_wire::decimal;
use vehicle_wire::geo::Point;

/// Why a service cannot go on.
pub struct Fatal(pub Vec<u8>);

pub type Result<T> = core::result::Result<T, Fatal>;

pub struct Settings<'a>(pub &'a [&'a [u8]]);

/// Decimal digits, and nothing else.
pub fn parse_number(text: &[u8]) -> Option<u64> {
    let append = |number: u64, &byte: &u8| {
        number.checked_mul(10)?.checked_add(char::from(byte).to_digit(10)?.into())
    };
    text.iter().try_fold(0, append).filter(|_| !text.is_empty())
}

pub fn parse_address(text: &[u8]) -> Option<Ipv4Addr> {
    let mut parts = text.split(|&byte| byte == b'.');
    let mut octets = [0; 4];
    for octet in &mut octets {
        *octet = parse_number(parts.next()?)?.try_into().ok()?;
    }
    parts.next().is_none().then(|| octets.into())
}

fn parse_decimal(text: &[u8]) -> Option<f64> {
    decimal::parse(text, 9).map(|billionths| billionths as f64 / 1e9)
}

/// Sixty-four hexadecimal digits, such as a key.
pub fn parse_hex(text: &[u8]) -> Option<[u8; 32]> {
    let mut bytes = [0; 32];
    for (at, &digit) in text.iter().enumerate() {
        let byte = bytes.get_mut(at / 2)?;
        *byte = *byte << 4 | char::from(digit).to_digit(16)? as u8;
    }
    (text.len() == 64).then_some(bytes)
}

impl<'a> Settings<'a> {
    /// The last value given for `key`.
    pub fn optional(&self, key: &str) -> Option<&'a [u8]> {
        self.0.iter().rev().find_map(|word| word.strip_prefix(key.as_bytes())?.strip_prefix(b"="))
    }

    /// Reads a setting that may be left out, as in `settings.or("stall_s", 10, Settings::number)`.
    /// One that is given and wrong is still an error.
    pub fn or<T>(&self, key: &str, fallback: T, read: fn(&Self, &str) -> Result<T>) -> Result<T> {
        if self.optional(key).is_some() { read(self, key) } else { Ok(fallback) }
    }

    fn parsed<T>(&self, key: &str, parse: impl FnOnce(&'a [u8]) -> Option<T>) -> Result<T> {
        self.optional(key).and_then(parse).ok_or_else(|| unusable(key))
    }

    pub fn text(&self, key: &str) -> Result<&'a [u8]> {
        self.parsed(key, Some)
    }

    pub fn number(&self, key: &str) -> Result<u32> {
        self.parsed(key, |text| parse_number(text)?.try_into().ok())
    }

    pub fn port(&self, key: &str) -> Result<u16> {
        self.number(key)?.try_into().map_err(|_| unusable(key))
    }

    pub fn seconds(&self, key: &str) -> Result<Duration> {
        self.number(key).map(|seconds| Duration::from_secs(seconds.into()))
    }

    pub fn boolean(&self, key: &str) -> Result<bool> {
        self.parsed(key, |text| (text == b"true" || text == b"false").then_some(text == b"true"))
    }

    pub fn address(&self, key: &str) -> Result<Ipv4Addr> {
        self.parsed(key, parse_address)
    }

    /// A list, separated by commas. It may be empty.
    pub fn list<T>(&self, key: &str, parse: fn(&[u8]) -> Option<T>) -> Result<Vec<T>> {
        self.parsed(key, |text| {
            text.split(|&byte| byte == b',').filter(|item| !item.is_empty()).map(parse).collect()
        })
    }

    pub fn addresses(&self, key: &str) -> Result<Vec<Ipv4Addr>> {
        self.list(key, parse_address)
    }

    pub fn decimal(&self, key: &str) -> Result<f64> {
        self.parsed(key, parse_decimal)
    }

    pub fn decimals<const N: usize>(&self, key: &str) -> Result<[f64; N]> {
        self.list(key, parse_decimal)?.try_into().map_err(|_| unusable(key))
    }

    /// A list of `LATITUDE:LONGITUDE`.
    pub fn points(&self, key: &str) -> Result<Vec<Point>> {
        self.list(key, |text| {
            let mut degrees = text.splitn(2, |&byte| byte == b':').map(parse_decimal);
            Point::from_degrees(degrees.next()??, degrees.next()??)
        })
    }

    /// Which of `words` the value is.
    pub fn choice(&self, key: &str, words: &[&str]) -> Result<usize> {
        self.parsed(key, |text| words.iter().position(|word| word.as_bytes() == text))
    }
}

fn unusable(key: &str) -> Fatal {
    Fatal([b"the setting ", key.as_bytes(), b"= is missing or wrong"].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fallback_stands_in_for_a_missing_setting_but_not_for_a_wrong_one() {
        let settings = Settings(&[b"given=3", b"wrong=x", b"empty="]);
        let read = |key| settings.or(key, 10, Settings::number).ok();
        assert_eq!(
            ["given", "missing", "wrong", "empty"].map(read),
            [Some(3), Some(10), None, None]
        );
    }
}
