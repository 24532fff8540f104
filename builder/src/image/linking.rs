//! Checks that a dynamic program's loader and libraries are in the image, where the loader looks.

use std::collections::{BTreeSet, VecDeque};

use super::packages::Entry;
use super::tree::{Body, Data};
use super::view::View;
use crate::run::elf::Linking;
use crate::run::packages::{contents, merged};
use crate::support::{Error, Result};

/// The name that Debian's policy gives the package of a library.
fn usual_package(soname: &str) -> Option<String> {
    let (stem, version) = soname.split_once(".so.")?;
    let dash = if stem.ends_with(|c: char| c.is_ascii_digit()) { "-" } else { "" };
    Some(format!("{stem}{dash}{version}").to_lowercase().replace('_', "-"))
}

/// Where a file looks first for its libraries.
fn own_folders(path: &str, linking: &Linking) -> Vec<String> {
    let origin = path.rsplit_once('/').map_or("", |(folder, _)| folder);
    linking
        .folders
        .iter()
        .map(|folder| folder.replace("${ORIGIN}", origin).replace("$ORIGIN", origin))
        .collect()
}

impl View<'_> {
    fn linking_of(&self, file: &str) -> Option<Linking> {
        match (self.tree.entries.get(file).map(|own| &own.body), self.packages) {
            (Some(Body::File(Data::Bytes(bytes))), _) => Linking::of(bytes),
            (None, Some(layout)) => match layout.entries.get(file)? {
                Entry::Packaged(_, file) => file.linking.as_deref().cloned(),
                _ => None,
            },
            // What a recipe builds is checked by itself.
            _ => None,
        }
    }

    fn usual_folders(&self, loader: Option<&String>) -> Vec<String> {
        let multiarch = self.vehicle.board.cpu.architecture().multiarch;
        let mut folders = vec![
            format!("/usr/lib/{multiarch}"),
            format!("/lib/{multiarch}"),
            "/usr/lib".into(),
            "/lib".into(),
        ];
        // A loader that is not Debian's looks in one of these.
        if self.packages.is_none() || loader.is_some_and(|loader| loader.contains("musl")) {
            folders.extend(
                ["/usr/local/lib", "/lib32", "/usr/lib32", "/lib64", "/usr/lib64"]
                    .map(str::to_owned),
            );
        }
        folders
    }

    pub fn check_linking(&self, program: &str, linking: &Linking) -> Result<()> {
        if let Some(loader) = linking.loader.as_ref().filter(|loader| self.file(loader).is_none()) {
            let error = Error::new(format!(
                "{program} is not statically linked, and the image lacks its loader, {loader}"
            ));
            return Err(self
                .naming_package(error, std::slice::from_ref(loader), None)
                .note("or link it with -static"));
        }
        let (usual, mut loaded) = (self.usual_folders(linking.loader.as_ref()), BTreeSet::new());
        let mut waiting = VecDeque::from([(program.to_owned(), linking.clone(), Vec::new())]);
        while let Some((path, linking, inherited)) = waiting.pop_front() {
            let folders = [own_folders(&path, &linking), inherited].concat();
            for name in linking.libraries.iter().filter(|name| loaded.insert((*name).clone())) {
                let places = folders.iter().chain(&usual).map(|folder| format!("{folder}/{name}"));
                let places = if name.contains('/') { vec![name.clone()] } else { places.collect() };
                let Some((file, _)) = places.iter().find_map(|place| self.file(place)) else {
                    let through =
                        if path == program { String::new() } else { format!(", through {path}") };
                    let error = Error::new(format!(
                        "{program} needs the library {name}{through}, which the image lacks"
                    ));
                    return Err(self.naming_package(error, &places, usual_package(name)));
                };
                waiting
                    .extend(self.linking_of(&file).map(|linking| (file, linking, folders.clone())));
            }
        }
        Ok(())
    }

    /// Checks the packages' programs, and the wheels' modules, which no list of dependencies covers.
    pub fn check_packages(&self) -> Result<()> {
        let Some(layout) = self.packages else { return Ok(()) };
        let architecture = self.vehicle.board.cpu.architecture();
        for (path, entry) in &layout.entries {
            let Entry::Packaged(index, file) = entry else { continue };
            let (package, Some(linking)) = (&layout.packages[*index], &file.linking) else {
                continue;
            };
            let is_module = package.is_wheel() && !path.contains(".libs/");
            if linking.machine == (architecture.elf_machine, architecture.bits)
                && (linking.loader.is_some() && file.is_executable || is_module)
            {
                self.check_linking(path, linking).map_err(|error| {
                    let hint = format!(
                        "it comes with {}; `debian.exclude` can leave it out",
                        package.name()
                    );
                    error.at(&package.place).note(hint)
                })?;
            }
        }
        Ok(())
    }

    /// Adds which package would bring one of `paths`. `guess` serves where apt cannot tell.
    pub fn naming_package(&self, error: Error, paths: &[String], guess: Option<String>) -> Error {
        let Some(architecture) = self.vehicle.board.cpu.architecture().debian else { return error };
        let forms = paths.iter().filter(|path| path.starts_with('/'));
        let forms = forms
            .flat_map(|path| [merged(path), path.strip_prefix("/usr").unwrap_or(path).to_owned()]);
        let components =
            self.vehicle.debian().map(|selection| selection.components).unwrap_or_default();
        let found = self
            .may_look_up
            .then(|| contents::package_with(&Vec::from_iter(forms), &components, architecture));
        let is_there = |name: &str| {
            self.packages
                .iter()
                .flat_map(|layout| &layout.packages)
                .any(|package| package.name() == name)
        };
        match (found.flatten(), guess) {
            (Some(name), _) if is_there(&name) => error.note(format!(
                "Debian's `{name}` has it, but `debian.exclude` or [files] takes it out"
            )),
            (Some(name), _) => {
                error.note(format!("Debian's `{name}` has it: add that to `debian.packages`"))
            }
            (None, Some(name)) => error.note(format!(
                "add it under [files]; if Debian has it, its package is likely to be `{name}`"
            )),
            (None, None) => error,
        }
    }
}
