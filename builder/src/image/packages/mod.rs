//! Lays packages' files out beneath the image's own.
//!
//! The rules: /usr is merged, and /bin, /sbin and /lib have a link to each thing in it. Where the
//! image has a file of its own, that stays.

mod installing;
pub mod listing;

use std::collections::BTreeMap;

use cpio::newc::ModeFileType;

use super::tree::{Body, Tree};
use crate::manifest::Vehicle;
use crate::manifest::files::Content;
use crate::plan::cache::Cache;
use crate::run::packages::{Item, MERGED, Package, Regular, Supplier};
use crate::run::piece;
use crate::support::{Result, digest};

pub enum Entry {
    /// A file of the package with this index.
    Packaged(usize, Regular),
    /// What an install script would have written.
    Made(Vec<u8>),
    Folder,
    Link(String),
}

pub struct Layout {
    pub packages: Vec<Package>,
    /// None of these paths is in the image's own tree.
    pub entries: BTreeMap<String, Entry>,
    /// The archive's entries for all but the packages' files, which must follow it.
    pub glue: Vec<u8>,
    /// By package, the files that have given way to others.
    displaced: BTreeMap<usize, Vec<String>>,
}

impl Layout {
    pub fn new(
        packages: Vec<Package>,
        (vehicle, tree): (&Vehicle, &Tree),
        supplier: &mut Supplier<'_>,
        cache: &Cache,
    ) -> Result<Self> {
        let mut layout = Self {
            packages,
            entries: BTreeMap::new(),
            glue: Vec::new(),
            displaced: BTreeMap::new(),
        };
        (0..layout.packages.len()).try_for_each(|index| layout.add_package(index))?;
        layout.install(vehicle, tree, cache)?;
        layout.add_parents();
        MERGED.iter().for_each(|folder| layout.link_into_usr(folder, tree));
        layout.link_own_programs(tree);
        let files = vehicle.board.files.iter().chain(&vehicle.files);
        let files =
            files.filter(|file| file.service.as_ref().is_none_or(|name| vehicle.runs(name)));
        files
            .filter(|file| matches!(file.content, Content::Absent))
            .for_each(|file| layout.remove_tree(&file.path));
        for (path, own) in &tree.entries {
            match (&own.body, layout.entries.get(path)) {
                (_, None) => {}
                (Body::Folder, Some(Entry::Folder)) => layout.remove(path),
                _ => layout.remove_tree(path),
            }
        }
        for (index, paths) in std::mem::take(&mut layout.displaced) {
            layout.packages[index] = supplier.without(&layout.packages[index], paths)?;
        }
        layout.glue = layout.pack_glue()?;
        Ok(layout)
    }

    /// Equal for equal contents.
    pub fn digest(&self) -> String {
        let pieces =
            Vec::from_iter(self.packages.iter().map(|package| &package.unpacked.piece.plain.name));
        digest::of_value(&(digest::of_bytes(&self.glue), pieces))
    }

    /// What it adds to the archive.
    pub fn bytes(&self) -> usize {
        self.glue.len()
            + self.packages.iter().map(|package| package.unpacked.piece.plain.bytes).sum::<usize>()
    }

    fn add_package(&mut self, index: usize) -> Result<()> {
        for (path, item) in self.packages[index].unpacked.items.clone() {
            let entry = match item {
                Item::File(file) => Entry::Packaged(index, file),
                Item::Folder => Entry::Folder,
                Item::Link(target) => Entry::Link(target),
            };
            if !self.entries.contains_key(&path) || self.displaces(index, &path, &entry)? {
                self.remove(&path);
                self.entries.insert(path, entry);
            } else if matches!(entry, Entry::Packaged(..)) {
                self.displaced.entry(index).or_default().push(path);
            }
        }
        Ok(())
    }

    /// Whether the package at `index` may put `new` where an earlier one has something.
    fn displaces(&self, index: usize, path: &str, new: &Entry) -> Result<bool> {
        let is_equal = match (&self.entries[path], new) {
            (Entry::Packaged(_, old), Entry::Packaged(_, new)) => {
                (old.bytes, old.crc) == (new.bytes, new.crc)
            }
            (Entry::Link(old), Entry::Link(new)) => old == new,
            (Entry::Folder, Entry::Folder | Entry::Link(_)) => true,
            (Entry::Link(_), Entry::Folder) => return Ok(true),
            _ => false,
        };
        let has_it = |package: &&Package| package.unpacked.items.iter().any(|(own, _)| own == path);
        let Some(old) = (!is_equal).then(|| self.packages[..index].iter().rfind(has_it)).flatten()
        else {
            return Ok(false);
        };
        let prevails = |one: &Package, other: &Package| {
            let effects = &one.unpacked.effects;
            effects.diverts || effects.replaces.iter().any(|name| name == other.name())
        };
        match &self.packages[index] {
            new if prevails(new, old) => Ok(true),
            new if prevails(old, new) => Ok(false),
            new => Err(new
                .place
                .error(format!(
                    "{} and {} are in conflict: each has its own {path}",
                    old.name(),
                    new.name()
                ))
                .note("leave one of them out, or add that path to `debian.exclude`")),
        }
    }

    fn remove(&mut self, path: &str) {
        if let Some(Entry::Packaged(index, _)) = self.entries.remove(path) {
            self.displaced.entry(index).or_default().push(path.to_owned());
        }
    }

    /// The paths in a folder, at any depth.
    fn below(&self, folder: &str) -> impl Iterator<Item = &String> {
        // `0` is the character after `/`.
        self.entries.range(format!("{folder}/")..format!("{folder}0")).map(|(path, _)| path)
    }

    fn children(&self, folder: &str) -> Vec<String> {
        self.below(folder).filter(|path| !path[folder.len() + 1..].contains('/')).cloned().collect()
    }

    fn remove_tree(&mut self, path: &str) {
        Vec::from_iter(self.below(path).cloned()).iter().for_each(|inner| self.remove(inner));
        self.remove(path);
    }

    /// A folder that has files takes the place of anything else.
    fn add_parents(&mut self) {
        for path in Vec::from_iter(self.entries.keys().cloned()) {
            for (end, _) in path.rmatch_indices('/').filter(|(end, _)| *end > 0) {
                if matches!(self.entries.get(&path[..end]), Some(Entry::Folder)) {
                    break;
                }
                self.remove(&path[..end]);
                self.entries.insert(path[..end].to_owned(), Entry::Folder);
            }
        }
    }

    fn add_link(&mut self, path: &str, target: &str) {
        self.entries.entry(path.to_owned()).or_insert_with(|| Entry::Link(target.to_owned()));
    }

    /// Has `path` lead to its namesake in /usr, or else each thing in it that the image lacks.
    fn link_into_usr(&mut self, path: &str, tree: &Tree) {
        let namesake = format!("/usr{path}");
        match tree.entries.get(path).map(|own| &own.body) {
            _ if !self.entries.contains_key(&namesake) => {}
            None => self.add_link(path, &namesake),
            Some(Body::Folder) => {
                self.children(&namesake)
                    .iter()
                    .for_each(|child| self.link_into_usr(&child["/usr".len()..], tree));
            }
            Some(_) => {}
        }
    }

    /// Debian's scripts may ask for /usr/bin/sh.
    fn link_own_programs(&mut self, tree: &Tree) {
        for (path, own) in &tree.entries {
            let is_in_usr = matches!(&own.body, Body::Link(target) if target.contains("usr/"));
            if let Some((folder @ ("/bin" | "/sbin"), _)) =
                path.rsplit_once('/').filter(|_| !is_in_usr)
            {
                self.entries.entry(format!("/usr{folder}")).or_insert(Entry::Folder);
                self.add_link(&format!("/usr{path}"), path);
            }
        }
    }

    fn pack_glue(&self) -> Result<Vec<u8>> {
        let mut cpio = Vec::new();
        for (path, entry) in &self.entries {
            let (kind, mode, content) = match entry {
                Entry::Packaged(..) => continue,
                Entry::Made(bytes) => (
                    ModeFileType::Regular,
                    if bytes.starts_with(b"#!") { 0o755 } else { 0o644 },
                    &bytes[..],
                ),
                Entry::Folder => (ModeFileType::Directory, 0o755, &[][..]),
                Entry::Link(target) => (ModeFileType::Symlink, 0o777, target.as_bytes()),
            };
            piece::add_entry(&mut cpio, path, kind, mode, content)?;
        }
        Ok(cpio)
    }
}
