//! Utilities for IP and CAN networks.

mod bit_timing;
pub mod can;
pub mod ifconfig;
pub mod ping;
pub mod route;
pub mod sja1000;

use crate::report::{Outcome, fail};
use crate::text::{address, number};
use core::net::Ipv4Addr;

fn given_address(given: &[u8]) -> Outcome<Ipv4Addr> {
    address::parse(given).ok_or_else(|| fail(given, "invalid address"))
}

fn given_network(given: &[u8]) -> Outcome<(Ipv4Addr, Option<Ipv4Addr>)> {
    address::parse_with_prefix(given).ok_or_else(|| fail(given, "invalid address"))
}

fn given_netmask(given: &[u8]) -> Outcome<Ipv4Addr> {
    address::parse_netmask(given).ok_or_else(|| fail(given, "invalid netmask"))
}

/// Reads a number that the kernel can hold in an `int`.
fn given_number(given: &[u8]) -> Outcome<u32> {
    let number = number::decimal(given).filter(|&number| number <= i32::MAX as u32);
    number.ok_or_else(|| fail(given, "invalid number"))
}
