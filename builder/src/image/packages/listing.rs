//! `packages.json`: each package in an image, with its files and its share of the size.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Layout;
use crate::run::packages::{Item, Package};
use crate::support::{Context, Result, files};

pub const FILE_NAME: &str = "packages.json";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Share {
    pub name: String,
    pub version: String,
    pub is_wheel: bool,
    pub bytes: usize,
    pub packed_bytes: usize,
    pub files: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Listing {
    format: u32,
    packages: Vec<Share>,
}

fn share(package: &Package) -> Share {
    let files = package.unpacked.items.iter().filter_map(|(path, item)| match item {
        Item::File(file) => Some((path.clone(), file.bytes)),
        _ => None,
    });
    let (files, sizes): (_, Vec<_>) = files.unzip();
    Share {
        name: package.name().to_owned(),
        version: package.pin.version.clone(),
        is_wheel: package.is_wheel(),
        bytes: sizes.iter().sum(),
        packed_bytes: package.unpacked.piece.deflated.bytes,
        files,
    }
}

pub fn make(layout: &Layout) -> Result<Vec<u8>> {
    let listing = Listing { format: FORMAT, packages: layout.packages.iter().map(share).collect() };
    serde_json::to_vec_pretty(&listing).context("cannot list the packages")
}

/// Gives none for a build with no packages.
pub fn read(folder: &Path) -> Result<Vec<Share>> {
    let path = folder.join(FILE_NAME);
    if !path.exists() {
        return Ok(Vec::new());
    }
    serde_json::from_slice::<Listing>(&files::read(&path)?)
        .cannot("read", &path)
        .map(|listing| listing.packages)
}
