//! The boot loaders. Those of card format 1 are behind one interface.
//!
//! Each chooses a slot from the same files and marks on the card, so the vehicle's side of an
//! update is the same for all.

pub(crate) mod bundle;
pub(crate) mod format_2;
pub(crate) mod syslinux;
mod u_boot;

use crate::manifest::Loader;
use crate::support::Result;

/// Something that the host must have, with its Debian package.
pub enum HostNeed {
    Program(&'static str, &'static str),
    File(&'static str, &'static str),
}

/// A card's boot partition, newly formatted.
pub trait BootPartition {
    /// The name of the card's image, in the folder where commands run, and the partition's offset.
    fn location(&self) -> (&str, u32);
    /// Runs a command line that has no quoting, and gives its output.
    fn run(&self, line: &str) -> Result<String>;
    /// Writes a file into the partition's top folder.
    fn put(&self, name: &str, bytes: &[u8]) -> Result<()>;
}

pub trait BootLoader {
    fn host_needs(&self) -> &'static [HostNeed] {
        &[]
    }

    /// The Debian source package of what the card holds of the loader, if it holds any.
    fn debian_source(&self) -> Option<&'static str> {
        None
    }

    /// The code before the partition table.
    fn mbr_code(&self) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    fn install(&self, partition: &dyn BootPartition) -> Result<()>;

    /// The installed file that ends in the two boot-once sectors.
    fn boot_once_file(&self) -> &'static str;
}

pub fn of(loader: Loader) -> &'static dyn BootLoader {
    match loader {
        Loader::Syslinux => &syslinux::Syslinux,
        Loader::UBoot => &u_boot::UBoot,
    }
}
