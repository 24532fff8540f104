//! The root file system: packages' files, then the board's, then the vehicle's.
//!
//! It is laid out before anything is compiled, so that a mistake in it shows at once.

use std::collections::{BTreeMap, BTreeSet};

use super::joining;
use super::key::Key;
use super::programs::ELF_MAGIC;
use super::template::Renderer;
use super::view::View;
use crate::manifest::files::{Content, Device, File};
use crate::manifest::{Recipe, Service, Vehicle};
use crate::support::{Place, Result, shell_quote};

pub const SIMULATION_INIT: &str = "/simulate";

#[derive(Clone)]
pub enum Data {
    Bytes(Vec<u8>),
    Built { recipe: String, name: String },
}

#[derive(Clone)]
pub enum Body {
    File(Data),
    Folder,
    Link(String),
    Device(Device),
}

#[derive(Clone)]
pub struct Entry {
    pub body: Body,
    pub mode: u32,
    pub place: Place,
}

#[derive(Clone, Default)]
pub struct Tree {
    /// Sorted, so each folder comes before what it holds.
    pub entries: BTreeMap<String, Entry>,
    /// The programs whose instructions are not checked.
    pub unchecked: BTreeSet<String>,
}

impl Tree {
    /// The vehicle's own files. Where it has Debian's too, only a build can check its programs.
    pub fn new(vehicle: &Vehicle, key: &Key) -> Result<Self> {
        let tree = Self::lay_out(vehicle, key)?;
        if !vehicle.has_debian_packages() {
            View { vehicle, tree: &tree, packages: None, may_look_up: false }.check()?;
        }
        Ok(tree)
    }

    pub(super) fn lay_out(vehicle: &Vehicle, key: &Key) -> Result<Self> {
        let mut tree = Self::default();
        for recipe in vehicle.recipes() {
            tree.add_package(recipe, |services| {
                services.is_empty() || services.iter().any(|name| vehicle.runs(name))
            })?;
        }
        for recipe in vehicle.recipes().filter(|_| !vehicle.has_modules()) {
            for install in recipe.install.iter().filter(|file| recipe.is_for_modules(file)) {
                tree.entries
                    .retain(|path, _| *path != install.path && !install.links.contains(path));
            }
        }
        let renderer = Renderer::new(vehicle, key)?;
        let is_on = |file: &&File| file.service.as_ref().is_none_or(|name| vehicle.runs(name));
        for file in vehicle.board.files.iter().chain(&vehicle.files).filter(is_on) {
            tree.add_file(file, &renderer).map_err(|error| error.at(&file.place))?;
        }
        vehicle.recipes().for_each(|recipe| joining::join_programs(&mut tree.entries, recipe));
        tree.add_parents().map(|()| tree)
    }

    /// What a simulation lays over the image: the model's files, and a script that starts the
    /// model before the image's own /init.
    pub fn of_model(vehicle: &Vehicle, model: &Service) -> Result<Self> {
        let mut tree = Self::default();
        for recipe in vehicle.recipes() {
            tree.add_package(recipe, |services| services.contains(&model.name))?;
        }
        let command: Vec<_> = model.command.iter().map(|word| shell_quote(word)).collect();
        let timing =
            vehicle.can.as_ref().and_then(|can| vehicle.can_timing_command(can.other_interface()));
        let script = format!(
            "#!/bin/sh\n{}/sbin/service start {} -n {} -- {}\nexec {}\n",
            timing.map(|command| command + "\n").unwrap_or_default(),
            model.name,
            model.nice,
            command.join(" "),
            vehicle.update.as_ref().map_or("/init".to_owned(), |update| shell_quote(&update.guard))
        );
        let script = Entry {
            body: Body::File(Data::Bytes(script.into())),
            mode: 0o755,
            place: model.place.clone(),
        };
        tree.entries.insert(SIMULATION_INIT.to_owned(), script);
        tree.add_parents().map(|()| tree)
    }

    /// Adds the files of a recipe that `wanted` takes, given the services of each.
    fn add_package(&mut self, recipe: &Recipe, wanted: impl Fn(&[String]) -> bool) -> Result<()> {
        let installs = recipe.install.iter().filter(|it| !recipe.replaces.contains_key(&it.path));
        for install in installs.filter(|it| wanted(&it.services)) {
            let data = Data::Built { recipe: recipe.name.clone(), name: install.from.clone() };
            self.unchecked.extend((!install.check_instructions).then(|| install.path.clone()));
            let links =
                install.links.iter().map(|link| (link, Body::Link(install.path.clone()), 0o777));
            for (path, body, mode) in links.chain([(&install.path, Body::File(data), install.mode)])
            {
                let entry = Entry { body, mode, place: install.place.clone() };
                if let Some(rival) = self.entries.insert(path.clone(), entry) {
                    let message = format!("{path} is also installed at {}", rival.place);
                    return Err(install.place.error(message));
                }
            }
        }
        Ok(())
    }

    fn add_file(&mut self, file: &File, renderer: &Renderer) -> Result<()> {
        // The source's own mode would vary with the umask and with the file system it lies on.
        let regular = |bytes: Vec<u8>| {
            let runs = bytes.starts_with(b"#!") || bytes.starts_with(ELF_MAGIC);
            (Body::File(Data::Bytes(bytes)), if runs { 0o755 } else { 0o644 })
        };
        let (body, mode) = match &file.content {
            Content::Bytes(bytes) => regular(bytes.clone()),
            Content::Template { text, own_file } => {
                regular(renderer.render(text, *own_file)?.into())
            }
            // A folder that is laid over another must not open /etc/secrets, or close /tmp.
            Content::Folder => match self.entries.get(&file.path) {
                Some(Entry { body: Body::Folder, mode, .. }) => (Body::Folder, *mode),
                _ => (Body::Folder, 0o755),
            },
            Content::Link(target) => (Body::Link(target.clone()), 0o777),
            Content::Device(device) => (Body::Device(*device), 0o600),
            Content::Absent => {
                let below = format!("{}/", file.path);
                self.entries.retain(|path, _| *path != file.path && !path.starts_with(&below));
                return Ok(());
            }
        };
        let entry = Entry { body, mode: file.mode.unwrap_or(mode), place: file.place.clone() };
        self.unchecked.remove(&file.path);
        self.entries.insert(file.path.clone(), entry);
        Ok(())
    }

    pub(super) fn add_parents(&mut self) -> Result<()> {
        let paths: Vec<_> =
            self.entries.iter().map(|(path, it)| (path.clone(), it.place.clone())).collect();
        for (path, place) in paths {
            for (end, _) in path.match_indices('/').skip(1) {
                let folder = || Entry { body: Body::Folder, mode: 0o755, place: place.clone() };
                let parent = self.entries.entry(path[..end].to_owned()).or_insert_with(folder);
                if !matches!(parent.body, Body::Folder) {
                    let error =
                        place.error(format!("{path} lies in {}, which is no folder", &path[..end]));
                    return Err(error.note(format!("that is put there at {}", parent.place)));
                }
            }
        }
        Ok(())
    }
}
