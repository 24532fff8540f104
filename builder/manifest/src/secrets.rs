//! Files from outside the project that only the image and its sealed update may hold.
//!
//! Loading a vehicle does not read them, so a console or a colleague's `show` needs none.

use std::env;
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use vehicle_support::{Context, Place, Result, Text, files};

use crate::node::Node;
use crate::{Project, Vehicle, keys, links};

/// Where they lie aboard.
pub const FOLDER: &str = "/etc/secrets/private";

const MAX_BYTES: u64 = 64 << 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    /// Copied byte for byte.
    Any,
    PppPassword,
    WifiPassword,
    WireGuardKey,
}

#[derive(Debug, Clone)]
pub struct Secret {
    name: String,
    file: PathBuf,
    form: Form,
    place: Place,
}

/// Whether this is 32 bytes in base64, as `wg` writes its keys.
pub(crate) fn is_wireguard_key(text: &str) -> bool {
    BASE64_STANDARD.decode(text).is_ok_and(|bytes| bytes.len() == 32)
}

impl Secret {
    pub(crate) fn new(name: &str, node: &Node, form: Form) -> Result<Self> {
        let file = match (node.string()?.strip_prefix("~/"), env::home_dir()) {
            (Some(rest), Some(home)) => home.join(rest),
            _ => node.written_path()?,
        };
        Ok(Self { name: name.to_owned(), file, form, place: node.place.clone() })
    }

    /// Its path in the image.
    pub fn path(&self) -> String {
        format!("{FOLDER}/{}", self.name)
    }

    /// No error shows any of the content.
    pub fn read(&self, project: &Project) -> Result<Vec<u8>> {
        let file = self.file.canonicalize().cannot("find the secret", &self.file);
        let file = file.map_err(|error| error.at(&self.place))?;
        let name = file.display();
        if file.starts_with(&project.root) {
            return Err(self
                .place
                .error(format!(
                    "the secret {name} lies in the project, where it could be committed"
                ))
                .note("move it elsewhere, such as to ~/.config/vehicle-builder/"));
        }
        let bytes = files::read_limited(&file, MAX_BYTES).map_err(|error| error.at(&self.place))?;
        let text = Text::decode(&file, Path::new(""), &bytes);
        let line = text.as_ref().map_or("", |text| text.content.trim_end_matches('\n'));
        let is_line = !line.is_empty() && !line.contains(char::is_control);
        if self.form == Form::WireGuardKey && is_line && self.place.text.content.contains(line) {
            let error =
                self.place.error(format!("the private key in {name} is in the manifest too"));
            return Err(error.note("`peer_key` takes the public key of the other end"));
        }
        let (is_sound, wanted) = match self.form {
            Form::Any => return Ok(bytes),
            Form::PppPassword => (is_line && line.len() < 256, "one line of 1 to 255 bytes"),
            Form::WifiPassword => (
                is_line && (8..=63).contains(&line.len())
                    || line.len() == 64 && line.chars().all(|c| c.is_ascii_hexdigit()),
                "one line of 8 to 63 bytes, or 64 hexadecimal digits",
            ),
            Form::WireGuardKey => (is_wireguard_key(line), "a key as `wg genkey` prints it"),
        };
        match is_sound {
            // pppd reads one word.
            true if self.form == Form::PppPassword => {
                Ok(format!("\"{}\"\n", line.replace('\\', "\\\\").replace('"', "\\\""))
                    .into_bytes())
            }
            true => Ok(format!("{line}\n").into_bytes()),
            false => Err(self.place.error(format!("{name} must hold {wanted}"))),
        }
    }
}

impl Vehicle {
    /// Those of `[secrets]`, and those of its links.
    pub fn secrets(&self) -> Result<Vec<Secret>> {
        let top = self.manifest.table(keys::vehicle::TOP)?;
        let own = top.named("secrets")?.into_iter();
        let mut all = own
            .map(|(name, node)| Secret::new(name, node, Form::Any))
            .collect::<Result<Vec<_>>>()?;
        all.extend(links::read_all(top)?.into_iter().flat_map(|link| link.secrets));
        Ok(all)
    }
}
