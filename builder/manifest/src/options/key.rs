//! The options that choose the lab's key.

use std::path::PathBuf;

use vehicle_support::key::Key;
use vehicle_support::{Error, Result};

#[derive(clap::Args)]
pub struct KeyOptions {
    /// The key that signs updates [default: ~/.config/vehicle-builder/update.key]
    #[arg(long, value_name = "FILE", env = "VEHICLE_BUILDER_KEY")]
    key: Option<PathBuf>,
    /// The key that the vehicle still trusts, while an update replaces it with --key
    #[arg(long, value_name = "FILE")]
    old_key: Option<PathBuf>,
}

impl KeyOptions {
    pub fn path(&self) -> Result<PathBuf> {
        self.key.clone().map_or_else(Key::default_path, Ok)
    }

    /// The key, then the old one if it is given.
    pub fn existing(&self) -> Result<Vec<Key>> {
        let path = self.path()?;
        if !path.exists() {
            return Err(Error::new(format!("there is no key at {}", path.display())).note(
                "copy it from the computer that built the vehicle, or make one with `key new`",
            ));
        }
        [path].iter().chain(&self.old_key).map(|path| Key::read(path)).collect()
    }

    /// As [`Self::existing`], but the default key is made on first use. A named one never is,
    /// since a slip in its path would lock the lab out of the vehicle.
    pub fn existing_or_new(&self) -> Result<Vec<Key>> {
        let path = self.path()?;
        if self.key.is_none() && !path.exists() && Key::create(&path)? {
            eprintln!(
                "Made the key {}. Keep a copy: only it can update your vehicles.",
                path.display()
            );
        }
        self.existing()
    }
}
