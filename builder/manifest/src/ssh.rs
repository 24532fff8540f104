//! SSH's public keys, as a line of `authorized_keys` has them.

use base64::prelude::{BASE64_STANDARD, Engine};
use vehicle_support::Result;

use crate::node::Node;
use crate::{Service, Vehicle};

/// The role of the service that gets a host key, and its port's name.
pub const ROLE: &str = "ssh";

/// Each kind, and how many strings follow its name inside the key.
const KINDS: [(&str, usize); 7] = [
    ("ssh-ed25519", 1),
    ("ssh-rsa", 2),
    ("ecdsa-sha2-nistp256", 2),
    ("ecdsa-sha2-nistp384", 2),
    ("ecdsa-sha2-nistp521", 2),
    ("sk-ssh-ed25519@openssh.com", 2),
    ("sk-ecdsa-sha2-nistp256@openssh.com", 3),
];

/// The strings of RFC 4251 that make up all of `blob`.
fn strings(mut blob: &[u8]) -> Option<Vec<&[u8]>> {
    let mut all = Vec::new();
    while !blob.is_empty() {
        let (length, rest) = blob.split_first_chunk()?;
        let (string, rest) = rest.split_at_checked(u32::from_be_bytes(*length) as usize)?;
        all.push(string);
        blob = rest;
    }
    Some(all)
}

/// Gives the key without its comment, or else what is wrong with it.
fn parse(line: &str) -> Result<String, String> {
    if line.contains("PRIVATE KEY") {
        return Err("it is a private key; give the line in the `.pub` file".to_owned());
    } else if line.trim().contains('\n') {
        return Err("it has more than one line; give each key as an item of its own".to_owned());
    }
    let mut words = line.trim_start_matches('\u{feff}').split_whitespace();
    let (kind, encoded) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
    let Some((_, count)) = KINDS.iter().find(|(known, _)| *known == kind) else {
        return Err(format!(
            "it must start with one of: {}",
            KINDS.map(|(name, _)| name).join(", ")
        ));
    };
    let blob = BASE64_STANDARD.decode(encoded).unwrap_or_default();
    match strings(&blob).as_deref() {
        Some([name, rest @ ..])
            if *name == kind.as_bytes()
                && rest.len() == *count
                && (!kind.contains("ed25519") || rest[0].len() == 32) =>
        {
            Ok(format!("{kind} {encoded}"))
        }
        _ => Err(format!("what follows `{kind}` is cut short or damaged")),
    }
}

pub(crate) fn read_key(node: &Node) -> Result<String> {
    let refusal = |fault| node.place.error(format!("`{}` has a malformed key: {fault}", node.name));
    parse(&node.string()?).map_err(refusal)
}

impl Vehicle {
    pub fn ssh_server(&self) -> Option<&Service> {
        self.service_in_role(ROLE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_that_has_lost_or_gained_a_character_is_refused() {
        let mut random = fastrand::Rng::with_seed(22);
        for _ in 0..500 {
            let mut blob = b"\0\0\0\x0bssh-ed25519\0\0\0\x20".to_vec();
            blob.extend(std::iter::repeat_with(|| random.u8(..)).take(32));
            let key = format!("ssh-ed25519 {}", BASE64_STANDARD.encode(blob));
            assert_eq!(parse(&format!(" {key} me, at home\r\n")), Ok(key.clone()));
            let (mut shorter, mut longer) = (key.clone(), key.clone());
            shorter.remove(random.usize(..key.len()));
            longer.insert(random.usize(..key.len()), 'A');
            assert!(parse(&shorter).is_err() && parse(&longer).is_err(), "{shorter}\n{longer}");
        }
    }
}
