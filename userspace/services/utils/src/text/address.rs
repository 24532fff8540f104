//! IPv4 addresses and networks. The parser and formatter in `core` are several times this size.

use super::{cut, number};
use alloc::vec::Vec;
use core::net::Ipv4Addr;
use vehicle_sys::bytes;

pub fn parse(text: &[u8]) -> Option<Ipv4Addr> {
    let mut parts = text.split(|&byte| byte == b'.');
    let mut octets = [0; 4];
    for octet in &mut octets {
        // Other programs read a leading zero as octal, so it is refused rather than guessed at.
        let part = parts.next().filter(|part| !matches!(part, [b'0', _, ..]))?;
        *octet = number::decimal(part)?.try_into().ok()?;
    }
    parts.next().is_none().then_some(octets.into())
}

/// Reads `ADDRESS[/PREFIX]` as an address and perhaps a netmask.
pub fn parse_with_prefix(text: &[u8]) -> Option<(Ipv4Addr, Option<Ipv4Addr>)> {
    let (address, prefix) = cut(text, b'/');
    let Some(prefix) = prefix else {
        return Some((parse(address)?, None));
    };
    let host_bits = 32u32.checked_sub(number::decimal(prefix)?)?;
    Some((parse(address)?, Some(u32::MAX.unbounded_shl(host_bits).into())))
}

/// Reads a netmask, whose ones must all come before its zeros.
pub fn parse_netmask(text: &[u8]) -> Option<Ipv4Addr> {
    parse(text).filter(|mask| mask.to_bits().leading_ones() + mask.to_bits().trailing_zeros() == 32)
}

pub fn format(address: Ipv4Addr) -> Vec<u8> {
    let [a, b, c, d] = address.octets().map(u32::from);
    bytes!("{a}.{b}.{c}.{d}")
}
