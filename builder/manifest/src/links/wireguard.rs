//! `[network.NAME.wireguard]`

use std::net::Ipv4Addr;

use vehicle_support::Result;

use super::{Link, given};
use crate::fields::Fields;
use crate::keys;
use crate::network::is_host_name;
use crate::node::Node;
use crate::secrets::{Form, is_wireguard_key};

fn read_endpoint(node: &Node) -> Result<String> {
    node.parsed("HOST:PORT, such as \"shore.example:51820\"", |text| {
        let (host, port) = text.rsplit_once(':')?;
        let port = port.parse::<u16>().ok().filter(|&port| is_host_name(host) && port > 0)?;
        Some(format!("{host}:{port}"))
    })
}

/// A shorter prefix could send the tunnel's own packets through it.
fn read_network(node: &Node) -> Result<String> {
    node.parsed("a network with a prefix of 8 to 32 bits, such as \"192.168.7.0/24\"", |text| {
        let (address, prefix) = text.split_once('/')?;
        let address: Ipv4Addr = address.parse().ok()?;
        let prefix = prefix.parse::<u32>().ok().filter(|prefix| (8..=32).contains(prefix))?;
        (address.to_bits().trailing_zeros() >= 32 - prefix).then(|| format!("{address}/{prefix}"))
    })
}

pub(super) fn read(link: &mut Link, node: &Node) -> Result<()> {
    let fields = node.table(keys::network::WIREGUARD)?;
    let own = link.require_fixed(node)?;
    let address = format!("{}/{}", own.address, own.prefix);
    let network = format!("{}/{}", own.network(), own.prefix);
    let peer = fields.or_default("peer_key", |node| {
        node.parsed("a public key as `wg pubkey` prints it", |text| {
            is_wireguard_key(text).then(|| text.to_owned())
        })
    })?;
    let routes = fields.or_default("routes", Node::array)?.iter().map(read_network);
    let settings = [
        ("address", address),
        ("network", network),
        ("routes", routes.collect::<Result<Vec<_>>>()?.join(" ")),
        ("peer", peer),
        ("endpoint", given(fields, "endpoint").map(read_endpoint).transpose()?.unwrap_or_default()),
        ("port", fields.given("listen_port", Fields::integer::<u16>)?.unwrap_or(0).to_string()),
        ("keepalive_s", fields.integer::<u16>("keepalive_s")?.to_string()),
        ("mtu", fields.integer::<u16>("mtu")?.to_string()),
        ("private_key", link.add_secret(fields, "private_key_file", Form::WireGuardKey)?),
        ("preshared_key", link.add_secret(fields, "preshared_key_file", Form::WireGuardKey)?),
    ];
    fields.require("peer_key")?;
    fields.require("private_key_file")?;
    if given(fields, "endpoint").or(fields.get("listen_port")).is_none() {
        let message = format!("`{}` needs an `endpoint` to call, or a `listen_port`", node.name);
        return Err(node.key_place.error(message));
    }
    link.is_virtual = true;
    link.add_job("wireguard", node, settings);
    Ok(())
}
