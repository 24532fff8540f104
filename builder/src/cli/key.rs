//! `key`

use std::path::PathBuf;

use super::{Context, KeyOptions, print};
use crate::image::key::Key;
use crate::manifest::{Kind, Vehicle};
use crate::support::{Error, Result, digest};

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
            check_name(context, name)?;
            print(&(digest::hex(&keys.existing()?[0].console_key(name)) + "\n"));
        }
        Arguments::Password { name, keys } => {
            check_name(context, name)?;
            print(&(keys.existing()?[0].ftp_password(name) + "\n"));
        }
    }
    Ok(())
}

/// Takes the name of a vehicle, or one that a vehicle used to have.
fn check_name(context: &Context, name: &str) -> Result<()> {
    let project = &context.project;
    let had_it = |other: &String| {
        let names = Vehicle::load(project, other, None).and_then(|vehicle| vehicle.names());
        names.is_ok_and(|names| names.iter().any(|former| former == name))
    };
    match project.find(Kind::Vehicle, name) {
        Err(error) if !project.names(Kind::Vehicle).iter().any(had_it) => Err(error),
        _ => Ok(()),
    }
}
