//! An Ed25519 key in the forms that SSH's programs read.

use base64::prelude::{BASE64_STANDARD, Engine};
use ed25519_compact::{KeyPair, Seed};

const KIND: &[u8] = b"ssh-ed25519";

pub struct SshKey(KeyPair);

/// Each with its length before it, as RFC 4251 has strings.
fn strings(all: &[&[u8]]) -> Vec<u8> {
    all.iter()
        .flat_map(|string| [&(string.len() as u32).to_be_bytes()[..], string].concat())
        .collect()
}

impl SshKey {
    pub(crate) fn from_seed(seed: [u8; 32]) -> Self {
        Self(KeyPair::from_seed(Seed::new(seed)))
    }

    /// As `authorized_keys` and `known_hosts` have it.
    pub fn public(&self) -> String {
        format!("ssh-ed25519 {}", BASE64_STANDARD.encode(strings(&[KIND, &*self.0.pk])))
    }

    pub fn for_dropbear(&self) -> Vec<u8> {
        strings(&[KIND, &*self.0.sk])
    }

    /// With no passphrase, as PROTOCOL.key in OpenSSH describes it.
    pub fn for_openssh(&self) -> String {
        const LABEL: &str = "OPENSSH PRIVATE KEY";
        // Two equal check numbers come first, and padding that counts up comes last.
        let mut private = [&[0; 8], &strings(&[KIND, &*self.0.pk, &*self.0.sk, b""])[..]].concat();
        private.extend(1..=(private.len().next_multiple_of(8) - private.len()) as u8);
        let keys = strings(&[&strings(&[KIND, &*self.0.pk]), &private]);
        let file = [
            b"openssh-key-v1\0",
            &strings(&[b"none", b"none", b""])[..],
            &1u32.to_be_bytes(),
            &keys,
        ]
        .concat();
        format!(
            "-----BEGIN {LABEL}-----\n{}\n-----END {LABEL}-----\n",
            BASE64_STANDARD.encode(file)
        )
    }
}
