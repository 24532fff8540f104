//! `key`, and the options that choose a key for other commands.

use std::path::PathBuf;

use super::{Context, print};
use crate::image::key::Key;
use crate::manifest::Kind;
use crate::support::{Error, Result, digest};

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
    fn path(&self) -> Result<PathBuf> {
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

#[derive(clap::Subcommand)]
pub(super) enum Arguments {
    /// Make a key; an existing file is never overwritten
    New {
        /// [default: ~/.config/vehicle-builder/update.key]
        file: Option<PathBuf>,
    },
    /// Print the key's path and its public half
    Show(KeyOptions),
    /// Print a vehicle's FTP password
    Password {
        name: String,
        #[command(flatten)]
        keys: KeyOptions,
    },
    /// Print the key with which a console and a vehicle authenticate their packets
    Console {
        name: String,
        #[command(flatten)]
        keys: KeyOptions,
    },
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    match arguments {
        Arguments::New { file } => {
            let path = file.clone().map_or_else(Key::default_path, Ok)?;
            if !Key::create(&path)? {
                return Err(Error::new(format!("{} exists already", path.display())));
            }
            print(&format!("wrote {}\n", path.display()));
        }
        Arguments::Show(keys) => {
            print(&format!("{}\n{}\n", keys.path()?.display(), keys.existing()?[0].public_hex()));
        }
        Arguments::Console { name, keys } => {
            context.project.find(Kind::Vehicle, name)?;
            print(&(digest::hex(&keys.existing()?[0].console_key(name)) + "\n"));
        }
        Arguments::Password { name, keys } => {
            context.project.find(Kind::Vehicle, name)?;
            print(&(keys.existing()?[0].ftp_password(name) + "\n"));
        }
    }
    Ok(())
}
