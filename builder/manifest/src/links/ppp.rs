//! `[network.NAME.ppp]`

use vehicle_support::Result;

use super::{Link, given};
use crate::files::check_image_path;
use crate::keys;
use crate::node::Node;
use crate::secrets::Form;

/// Text that goes into a modem's command, or into pppd's options, as it is.
fn read_word(node: &Node) -> Result<String> {
    node.parsed("made of up to 100 letters, digits, `.`, `_`, `-` and `@`", |text| {
        let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "._-@".contains(c));
        (is_plain && text.len() <= 100).then(|| text.to_owned())
    })
}

pub(super) fn read(link: &mut Link, node: &Node) -> Result<()> {
    let fields = node.table(keys::network::PPP)?;
    let settings = [
        ("device", fields.or_default("device", Node::string)?),
        ("baud", fields.integer::<u32>("baud")?.to_string()),
        ("dials", given(fields, "apn").is_some().to_string()),
        ("apn", given(fields, "apn").map(read_word).transpose()?.unwrap_or_default()),
        ("user", fields.or_default("user", read_word)?),
        ("password", link.add_secret(fields, "password_file", Form::PppPassword)?),
    ];
    let (device, place) = (settings[0].1.clone(), &fields.require("device")?.place);
    check_image_path(&device).map_err(|error| error.at(place))?;
    fields
        .require("apn")
        .map_err(|error| error.note("for a line with no modem, give it as `false`"))?;
    if given(fields, "password_file").is_some() {
        fields.require("user")?;
    }
    link.is_virtual = true;
    link.priority = 300;
    link.add_job("ppp", node, settings).device = Some((device, place.clone()));
    Ok(())
}
