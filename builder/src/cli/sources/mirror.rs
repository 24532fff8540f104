//! Copies the files that a build reads, so that the relative paths between them still hold.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Component, Path, PathBuf};

use walkdir::WalkDir;

use crate::manifest::Project;
use crate::manifest::gathered::Gathered;
use crate::plan::folder::{Entry, Folder};
use crate::support::{Context, Result, files};

enum Item {
    Folder,
    /// Has the content of this file.
    File(PathBuf),
    Link(PathBuf),
}

#[derive(Default)]
pub struct Mirror {
    items: BTreeMap<PathBuf, Item>,
}

/// `path` without its `..`, as it will read in a copy that has no links.
fn plain(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir => drop(plain.pop()),
            _ => plain.push(part),
        }
    }
    plain
}

impl Mirror {
    /// Adds a file, or a folder with all that is in it.
    pub fn add_tree(&mut self, path: &Path) -> Result<()> {
        let real = path.canonicalize().cannot("find", path)?;
        for found in WalkDir::new(&real) {
            let found = found.cannot("list", path)?;
            let item = match found.file_type() {
                kind if kind.is_dir() => Item::Folder,
                kind if kind.is_symlink() => {
                    Item::Link(fs::read_link(found.path()).cannot("read", found.path())?)
                }
                _ => Item::File(found.path().to_owned()),
            };
            self.items.insert(plain(&path.join(files::below(&real, found.path()))), item);
        }
        Ok(())
    }

    /// Adds what counts of a recipe's source folder, which its manifest calls `written`.
    pub fn add_source(&mut self, written: &Path, folder: &Folder) {
        self.items.insert(plain(written), Item::Folder);
        for (name, entry) in &folder.entries {
            let item = match entry {
                Entry::File { .. } => Item::File(folder.root.join(name)),
                Entry::Link(target) => Item::Link(target.into()),
            };
            self.items.insert(plain(&written.join(name)), item);
        }
    }

    /// Adds the licence texts that lie above any of the files, up to the top of its layer.
    fn add_licences(&mut self, layers: [&Path; 2]) {
        let above = self.items.keys().flat_map(|path| path.ancestors().skip(1));
        let inside = above.filter(|folder| layers.iter().any(|layer| folder.starts_with(layer)));
        let folders: std::collections::BTreeSet<_> = inside.map(Path::to_owned).collect();
        for found in folders.iter().flat_map(fs::read_dir).flatten().flatten() {
            let name = found.file_name().to_string_lossy().to_uppercase();
            if (name.starts_with("LICEN") || name.starts_with("COPYING")) && found.path().is_file()
            {
                self.items.entry(found.path()).or_insert(Item::File(found.path()));
            }
        }
    }

    /// Writes the copy under `top`, and gives where the project is in it. That is the top itself
    /// unless a manifest names something outside the project.
    pub fn write(mut self, project: &Project, top: &Path, gathered: &Gathered) -> Result<PathBuf> {
        let (root, distribution) = (project.root.as_path(), project.distribution());
        self.add_licences([root, distribution]);
        // One layer may lie inside the other, and a checkout is both.
        let is_beneath = |path: &Path| {
            path.starts_with(distribution)
                && !(path.starts_with(root) && root.starts_with(distribution))
        };
        let own: Vec<_> = self.items.keys().filter(|path| !is_beneath(path)).collect();
        let base = root.ancestors().find(|base| own.iter().all(|path| path.starts_with(base)));
        let base = base.unwrap_or(root);
        for (path, item) in &self.items {
            let copy = match is_beneath(path) {
                true => gathered.distribution().join(files::below(distribution, path)),
                false => top.join(files::below(base, path)),
            };
            files::create_parent(&copy)?;
            match item {
                Item::Folder => files::create_folder(&copy)?,
                Item::Link(target) => symlink(target, &copy).cannot("create", &copy)?,
                Item::File(from) => {
                    files::copy(from, &copy)?;
                    warn_if_private(from, project);
                }
            }
        }
        let inner = files::below(base, root);
        files::create_folder(&gathered.distribution())?;
        Gathered::mark(&top.join(inner), inner.components().count())?;
        Ok(inner.to_owned())
    }
}

/// A file that is kept from other users, unlike its folder, is likely to be a secret.
fn warn_if_private(path: &Path, project: &Project) {
    let is_private =
        |it: &Path| fs::metadata(it).is_ok_and(|it| it.permissions().mode() & 0o044 == 0);
    if is_private(path) && !path.parent().is_some_and(is_private) {
        let name = path.strip_prefix(&project.root).unwrap_or(path).display();
        eprintln!("warning: {name} is among the sources, although only its owner may read it");
    }
}
