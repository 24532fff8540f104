//! `[network.NAME.wifi]`

use vehicle_support::{Result, digest};

use super::Link;
use crate::keys;
use crate::node::Node;
use crate::secrets::Form;

pub(super) fn read(link: &mut Link, node: &Node) -> Result<()> {
    let fields = node.table(keys::network::WIFI)?;
    let ssid = fields.optional("ssid", |node| {
        node.parsed("a name of 1 to 32 bytes", |text| {
            (1..=32).contains(&text.len()).then(|| digest::hex(text.as_bytes()))
        })
    })?;
    let country = fields.or_default("country", |node| {
        node.parsed("a country's two capital letters, such as \"PT\"", |text| {
            (text.len() == 2 && text.chars().all(|c| c.is_ascii_uppercase()))
                .then(|| text.to_owned())
        })
    })?;
    let megahertz = match (fields.integer::<u32>("channel")?, fields.boolean("access_point")?) {
        (_, false) => String::new(),
        (channel @ 1..=13, true) => (2407 + 5 * channel).to_string(),
        (channel @ (36 | 40 | 44 | 48 | 149 | 153 | 157 | 161 | 165), true) => {
            (5000 + 5 * channel).to_string()
        }
        _ => {
            return Err(fields
                .require("channel")?
                .wanted("1 to 13, 36, 40, 44, 48, 149, 153, 157, 161 or 165"));
        }
    };
    let password = link.add_secret(fields, "password_file", Form::WifiPassword)?;
    fields.require("ssid")?;
    // An open network must not come of a forgotten key.
    fields
        .require("password_file")
        .map_err(|error| error.note("for an open network, give it as `false`"))?;
    if !megahertz.is_empty() {
        link.require_fixed(fields.require("access_point")?)?;
    }
    link.priority = 200;
    let ssid = ssid.unwrap_or_default();
    let settings = [
        ("ssid_hex", ssid),
        ("password", password),
        ("country", country),
        ("access_point_mhz", megahertz),
    ];
    link.add_job("wifi", node, settings);
    Ok(())
}
