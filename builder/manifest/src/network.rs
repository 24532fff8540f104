//! The `[network.NAME]` sections.

use std::net::Ipv4Addr;

use serde::Serialize;

use crate::keys;
use crate::node::Node;
use vehicle_support::Result;

#[derive(Debug, Serialize)]
pub struct Interface {
    pub name: String,
    pub address: Ipv4Addr,
    pub prefix: u32,
    pub gateway: Option<Ipv4Addr>,
}

/// Linux allows an interface's name 15 bytes.
const MAX_NAME: usize = 15;

pub(crate) fn interface_name(node: &Node) -> Result<String> {
    let name = node.name()?;
    if name.len() > MAX_NAME {
        return Err(node.wanted(format_args!("at most {MAX_NAME} characters long")));
    }
    Ok(name)
}

pub(crate) fn is_host_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || ".-".contains(c))
}

/// For a `name` that is the key of `node`.
pub(crate) fn check_name_length(name: &str, node: &Node) -> Result<()> {
    if name.len() > MAX_NAME {
        let message = format!("an interface's name has at most {MAX_NAME} characters");
        return Err(node.key_place.error(message));
    }
    Ok(())
}

impl Interface {
    pub(crate) fn read(name: &str, node: &Node) -> Result<Self> {
        let fields = node.table(keys::vehicle::INTERFACE)?;
        let given = fields.require("address")?;
        let form = "an IPv4 address with a prefix of 8 to 30 bits, such as \"192.168.1.10/24\", or \"dhcp\"";
        let (address, prefix) = given.parsed(form, |text| {
            let (address, prefix) = text.split_once('/')?;
            Some((address.parse().ok()?, prefix.parse().ok().filter(|n| (8..=30).contains(n))?))
        })?;
        let mut interface = Self { name: name.to_owned(), address, prefix, gateway: None };
        if !interface.is_host(address) {
            return Err(given.wanted("a host's address, not a network, broadcast or reserved one"));
        }
        if let Some(node) = fields.get("gateway").filter(|node| !node.is_off()) {
            let gateway = node.parsed("an IPv4 address", |text| text.parse().ok())?;
            if !interface.is_host(gateway) || gateway == address {
                let network = interface.network();
                return Err(node
                    .wanted(format_args!("another host of {network}/{prefix}"))
                    .note(format!("the address is set at {}", given.place)));
            }
            interface.gateway = Some(gateway);
        }
        Ok(interface)
    }

    fn mask(&self) -> u32 {
        u32::MAX << (32 - self.prefix)
    }

    pub fn network(&self) -> Ipv4Addr {
        Ipv4Addr::from_bits(self.address.to_bits() & self.mask())
    }

    /// Whether a host on this interface's network can have `address`.
    fn is_host(&self, address: Ipv4Addr) -> bool {
        let host = address.to_bits() ^ self.network().to_bits();
        (1..!self.mask()).contains(&host) && matches!(address.octets()[0], 1..=126 | 128..=223)
    }
}
