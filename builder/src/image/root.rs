//! All that goes into an image: its own tree, Debian's packages beneath that, and its secrets.

use super::key::Key;
use super::packages::{Entry, Layout};
use super::tree::{Body, Data, Tree};
use super::view::View;
use crate::manifest::recipe::Install;
use crate::manifest::secrets::FOLDER;
use crate::manifest::{Project, Vehicle};
use crate::plan::cache::Cache;
use crate::run::packages::{Package, Supplier};
use crate::support::{Place, Result};

/// What the kernel and the first programs take, beside the image.
const RESERVED_MB: usize = 48;
const PAGE_BYTES: usize = 4096;

pub struct Root {
    pub(super) tree: Tree,
    pub(super) packages: Option<Layout>,
    /// By their paths. They stay out of the tree, and so out of the cache.
    pub(super) secrets: Vec<(String, Vec<u8>)>,
    pub(super) may_look_up: bool,
}

/// The RAM in which an archive of this size boots. It lies there twice until it has been unpacked.
pub fn memory_needed_mb(archive_bytes: usize, files: usize) -> usize {
    // A file's last page is half empty, and its inode takes room too.
    (2 * archive_bytes + files * PAGE_BYTES).div_ceil(1 << 20) + RESERVED_MB
}

impl Root {
    /// Lays it out, and checks all that can be checked before anything is compiled.
    pub fn new(
        (project, vehicle): (&Project, &Vehicle),
        key: &Key,
        (packages, supplier): (Vec<Package>, &mut Supplier<'_>),
        cache: &Cache,
    ) -> Result<Self> {
        let (tree, secrets) = (Tree::lay_out(vehicle, key)?, read_secrets(project, vehicle, key)?);
        let packages = (!packages.is_empty())
            .then(|| Layout::new(packages, (vehicle, &tree), supplier, cache));
        let root = Self {
            tree,
            packages: packages.transpose()?,
            secrets,
            may_look_up: !supplier.policy.offline,
        };
        if let Some(own) = root.tree.entries.get(FOLDER).filter(|_| !root.secrets.is_empty()) {
            return Err(own.place.error(format!("{FOLDER} is kept for the files of [secrets]")));
        }
        // The check may ask apt which package has a file.
        supplier.close_apt();
        root.view(vehicle, &root.tree).check()?;
        root.check_size(vehicle, None).map(|()| root)
    }

    pub(super) fn view<'a>(&'a self, vehicle: &'a Vehicle, tree: &'a Tree) -> View<'a> {
        View { vehicle, tree, packages: self.packages.as_ref(), may_look_up: self.may_look_up }
    }

    /// Checks a program that is to run aboard without being in the image.
    pub fn check_visitor(&self, vehicle: &Vehicle, install: &Install, bytes: &[u8]) -> Result<()> {
        let checked = self.view(vehicle, &self.tree).check_runs(
            &install.path,
            bytes,
            install.check_instructions,
        );
        checked.map_err(|error| error.at(&install.place))
    }

    pub fn path_count(&self) -> usize {
        self.tree.entries.len() + self.packages.as_ref().map_or(0, |layout| layout.entries.len())
    }

    /// The sizes of what is known before a build, each with its name and the line that asks for it.
    fn known_parts(&self) -> impl Iterator<Item = (usize, &str, &Place)> {
        let own = self.tree.entries.iter().filter_map(|(path, own)| match &own.body {
            Body::File(Data::Bytes(bytes)) => Some((bytes.len(), path.as_str(), &own.place)),
            _ => None,
        });
        let packages = self.packages.iter().flat_map(|layout| &layout.packages);
        own.chain(
            packages.map(|package| {
                (package.unpacked.piece.plain.bytes, package.name(), &package.place)
            }),
        )
    }

    /// Until the archive has been packed, its size is taken to be that of the known parts.
    pub(super) fn check_size(&self, vehicle: &Vehicle, archive_bytes: Option<usize>) -> Result<()> {
        let bytes =
            archive_bytes.unwrap_or_else(|| self.known_parts().map(|(bytes, ..)| bytes).sum());
        let Some((most, name, place)) = self.known_parts().max_by_key(|(bytes, ..)| *bytes) else {
            return Ok(());
        };
        let largest = format!("the largest part is {name}, with {most} bytes");
        if let Some(disk) =
            vehicle.disk.as_ref().filter(|_| archive_bytes.is_none() && self.packages.is_some())
            && let available = disk.slot_kb[1] as usize * 1024
            && bytes > available
        {
            return Err(place
                .error(format!(
                    "the initcpio needs more than {bytes} bytes, and its slot has {available}"
                ))
                .note(largest)
                .note(format!(
                    "raise `disk.initcpio_slot_kb`, at {}; a card that is in use keeps its slots",
                    disk.place
                )));
        }
        let entries = self.packages.iter().flat_map(|layout| layout.entries.values());
        let files = self.tree.entries.len()
            + entries.filter(|entry| matches!(entry, Entry::Packaged(..))).count();
        match (memory_needed_mb(bytes, files), vehicle.memory_mb()?) {
            (needed, Some((memory, said))) if needed > memory as usize => Err(place
                .error(format!(
                    "the image needs {needed} MiB of RAM to boot, and the computer has {memory}"
                ))
                .note(largest)
                .note(format!(
                    "that is said at {said}; if yours has more, set `memory_mb` in the vehicle"
                ))),
            _ => Ok(()),
        }
    }
}

fn read_secrets(project: &Project, vehicle: &Vehicle, key: &Key) -> Result<Vec<(String, Vec<u8>)>> {
    let mut all = Vec::new();
    for secret in vehicle.secrets()? {
        all.push((secret.path(), secret.read(project)?));
    }
    if vehicle.ssh_server().is_some() {
        // No name under [secrets] has a colon.
        all.push((
            format!("{FOLDER}/ssh:host-key"),
            key.ssh_host_key(&vehicle.name).for_dropbear(),
        ));
        all.push((
            format!("{FOLDER}/ssh:lab-key.pub"),
            format!("{}\n", key.ssh_login_key(&vehicle.name).public()).into(),
        ));
    }
    all.sort();
    Ok(all)
}
