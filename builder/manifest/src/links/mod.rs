//! What a `[network.NAME]` has beyond a fixed address: DHCP, Wi-Fi, PPP, WireGuard and a rank.
//!
//! Each of those is a job for the service that has its role. It runs once for each link, and gets
//! the link's settings as `KEY=VALUE` words.

mod ppp;
mod wifi;
mod wireguard;

use std::net::Ipv4Addr;

use vehicle_support::{Place, Result};

use crate::fields::Fields;
use crate::network::check_name_length;
use crate::node::Node;
use crate::secrets::{Form, Secret};
use crate::{Interface, Vehicle, keys};

/// How the roles of those services start.
pub(crate) const ROLE_PREFIX: &str = "link-";

/// Both C libraries read no more.
const MAX_NAME_SERVERS: usize = 3;

/// What a service is to do.
#[derive(Debug)]
pub(crate) struct Job {
    pub role: String,
    /// `None` for the one job that is for all links.
    pub link: Option<String>,
    pub words: Vec<String>,
    /// The device that it needs for itself.
    pub device: Option<(String, Place)>,
    pub place: Place,
}

#[derive(Debug)]
pub(crate) struct Link {
    pub name: String,
    pub fixed: Option<Interface>,
    pub has_dhcp: bool,
    /// Whether its service makes the interface, so that /init must leave it alone.
    pub is_virtual: bool,
    /// Of the links that work, the one with the lowest has the default route.
    priority: u32,
    probe: Option<Ipv4Addr>,
    name_servers: Vec<Ipv4Addr>,
    /// Whether it has a key that only the service for routes can honour.
    needs_routing: bool,
    jobs: Vec<Job>,
    pub secrets: Vec<Secret>,
    pub place: Place,
}

fn read_address(node: &Node) -> Result<Ipv4Addr> {
    node.parsed("an IPv4 address", |text| text.parse().ok())
}

fn given<'a>(fields: Fields<'a>, key: &str) -> Option<&'a Node> {
    fields.get(key).filter(|node| !node.is_off())
}

fn refuse(fields: Fields<'_>, keys: &[&str], reason: &str) -> Result<()> {
    match keys.iter().find_map(|key| given(fields, key)) {
        Some(node) => Err(node
            .key_place
            .error(format!("`{}` does not go with {reason}", node.name))
            .note("`false` takes back an inherited key")),
        None => Ok(()),
    }
}

fn joined(addresses: impl IntoIterator<Item = Ipv4Addr>) -> String {
    Vec::from_iter(addresses.into_iter().map(|address| address.to_string())).join(" ")
}

impl Link {
    fn read(name: &str, node: &Node) -> Result<Self> {
        check_name_length(name, node)?;
        let fields = node.table(keys::vehicle::INTERFACE)?;
        let modem = given(fields, "ppp");
        let has_dhcp = fields.get("address").is_some_and(|node| node.to_json() == "dhcp");
        let servers = fields.or_default("dns", Node::array)?;
        if let Some(extra) = servers.get(MAX_NAME_SERVERS) {
            return Err(extra.place.error(format!("`dns` has at most {MAX_NAME_SERVERS} servers")));
        }
        let mut link = Self {
            name: name.to_owned(),
            fixed: (!has_dhcp && modem.is_none())
                .then(|| Interface::read(name, node))
                .transpose()?,
            has_dhcp,
            is_virtual: false,
            priority: 100,
            probe: given(fields, "probe").map(read_address).transpose()?,
            name_servers: servers.iter().map(read_address).collect::<Result<_>>()?,
            needs_routing: ["dns", "priority", "probe"]
                .iter()
                .any(|key| given(fields, key).is_some()),
            jobs: Vec::new(),
            secrets: Vec::new(),
            place: node.key_place.clone(),
        };
        if let Some(node) = modem {
            refuse(fields, &["address", "gateway", "dhcp_server", "wifi", "wireguard"], "`ppp`")?;
            ppp::read(&mut link, node)?;
        } else if let Some(node) = given(fields, "wireguard") {
            refuse(
                fields,
                &["gateway", "dhcp_server", "wifi", "priority", "probe"],
                "`wireguard`",
            )?;
            wireguard::read(&mut link, node)?;
        } else if let Some(node) = given(fields, "wifi") {
            wifi::read(&mut link, node)?;
        }
        if has_dhcp {
            // A parent's gateway was for the parent's address.
            let own = fields.get("gateway").filter(|gateway| {
                gateway.generation >= fields.get("address").map_or(0, |node| node.generation)
            });
            refuse(
                fields,
                if own.is_some() { &["gateway", "dhcp_server"] } else { &["dhcp_server"] },
                "`address = \"dhcp\"`",
            )?;
            link.add_job("dhcp-client", fields.require("address")?, []);
        }
        if fields.boolean("dhcp_server")? {
            link.lend_addresses(fields.require("dhcp_server")?)?;
        }
        link.priority = fields.given("priority", Fields::integer)?.unwrap_or(link.priority);
        Ok(link)
    }

    fn add_job<const N: usize>(
        &mut self,
        role: &str,
        node: &Node,
        settings: [(&str, String); N],
    ) -> &mut Job {
        let settings = [("link", self.name.clone())].into_iter().chain(settings);
        self.jobs.push(Job {
            role: format!("{ROLE_PREFIX}{role}"),
            link: Some(self.name.clone()),
            words: settings.map(|(key, value)| format!("{key}={value}")).collect(),
            device: None,
            place: node.key_place.clone(),
        });
        self.jobs.last_mut().expect("one has just been added")
    }

    /// Gives the secret's path aboard, or nothing if the key is left out.
    fn add_secret(&mut self, fields: Fields<'_>, key: &str, form: Form) -> Result<String> {
        let Some(node) = given(fields, key) else { return Ok(String::new()) };
        // No name under [secrets] has a colon.
        let name = format!("{}:{}", self.name, key.trim_end_matches("_file"));
        let secret = Secret::new(&name, node, form)?;
        let path = secret.path();
        self.secrets.push(secret);
        Ok(path)
    }

    fn require_fixed(&self, node: &Node) -> Result<&Interface> {
        let message = format!("`{}` needs a fixed `address`, not \"dhcp\"", node.name);
        self.fixed.as_ref().ok_or_else(|| node.key_place.error(message))
    }

    /// Lends up to 100 addresses from the half of the network that the vehicle is not in.
    fn lend_addresses(&mut self, node: &Node) -> Result<()> {
        let own = self.require_fixed(node)?;
        let (start, half) = (own.network().to_bits(), 1 << (31 - own.prefix));
        let (first, last) = match own.address.to_bits() < start + half {
            true => (start + half, start + 2 * half - 2),
            false => (start + 1, start + half - 1),
        };
        let text = |bits: u32| Ipv4Addr::from_bits(bits).to_string();
        let mask = text(u32::MAX << (32 - own.prefix));
        let range = [("first", text(first)), ("last", text(last.min(first + 99))), ("mask", mask)];
        self.add_job("dhcp-server", node, range);
        Ok(())
    }

    /// Its name, fixed gateway, probe and name servers, for the service that routes.
    fn routing_word(&self) -> String {
        let gateway = joined(self.fixed.as_ref().and_then(|fixed| fixed.gateway));
        let (probe, servers) = (joined(self.probe), joined(self.name_servers.clone()));
        format!("{},{gateway},{probe},{servers}", self.name)
    }
}

pub(crate) fn read_all(top: Fields<'_>) -> Result<Vec<Link>> {
    top.named("network")?.into_iter().map(|(name, node)| Link::read(name, node)).collect()
}

/// Takes the jobs out of the links, and adds the one of choosing among them where that is needed.
pub(crate) fn take_jobs(links: &mut [Link]) -> Vec<Job> {
    let mut jobs = Vec::from_iter(links.iter_mut().flat_map(|link| std::mem::take(&mut link.jobs)));
    if let Some(asker) = links.iter().find(|link| link.needs_routing || link.fixed.is_none()) {
        let mut ranked = Vec::from_iter(links.iter());
        ranked.sort_by_key(|link| link.priority);
        jobs.push(Job {
            role: format!("{ROLE_PREFIX}routes"),
            link: None,
            words: ranked.into_iter().map(Link::routing_word).collect(),
            device: None,
            place: asker.place.clone(),
        });
    }
    jobs
}

impl Vehicle {
    pub(crate) fn all_links(&self) -> Vec<Link> {
        // Loading the vehicle has shown that these read.
        self.manifest.table(keys::vehicle::TOP).and_then(read_all).unwrap_or_default()
    }

    /// The interfaces that get their addresses by DHCP. [`Self::network`] has the fixed ones.
    pub fn dhcp_interfaces(&self) -> Vec<String> {
        self.all_links().into_iter().filter(|link| link.has_dhcp).map(|link| link.name).collect()
    }
}
