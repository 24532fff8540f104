//! The root file system: packages' files, then the board's, then the vehicle's.
//!
//! It is laid out before anything is compiled, so that a mistake in it shows at once.

use std::collections::{BTreeMap, BTreeSet};

use super::joining;
use super::key::Key;
use super::programs::{self, ELF_MAGIC};
use super::template::Renderer;
use crate::manifest::files::{Content, Device, File, link_destination};
use crate::manifest::{Cpu, Recipe, Service, Vehicle};
use crate::support::{Error, Place, Result, closest, shell_quote};

/// How many links in a row Linux 2.6.30 follows.
const MAX_LINKS: usize = 8;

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
    pub fn new(vehicle: &Vehicle, key: &Key) -> Result<Self> {
        let mut tree = Self::default();
        for recipe in vehicle.recipes() {
            tree.add_package(recipe, |services| {
                services.is_empty() || services.iter().any(|name| vehicle.has_service(name))
            })?;
        }
        for recipe in vehicle.recipes().filter(|_| !vehicle.has_modules()) {
            for install in recipe.install.iter().filter(|file| recipe.is_for_modules(file)) {
                tree.entries
                    .retain(|path, _| *path != install.path && !install.links.contains(path));
            }
        }
        let renderer = Renderer::new(vehicle, key)?;
        let is_on =
            |file: &&File| file.service.as_ref().is_none_or(|name| vehicle.has_service(name));
        for file in vehicle.board.files.iter().chain(&vehicle.files).filter(is_on) {
            tree.add_file(file, &renderer).map_err(|error| error.at(&file.place))?;
        }
        vehicle.recipes().for_each(|recipe| joining::join_programs(&mut tree.entries, recipe));
        tree.add_parents()?;
        tree.check(vehicle)?;
        Ok(tree)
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

    /// Whether `path` leads, through any links, to a file that may be run.
    fn can_run(&self, path: &str) -> bool {
        let mut path = path.to_owned();
        for _ in 0..MAX_LINKS {
            let ends = path.match_indices('/').skip(1).map(|(end, _)| end).chain([path.len()]);
            let link =
                ends.into_iter().find_map(|end| match &self.entries.get(&path[..end])?.body {
                    Body::Link(target) => {
                        link_destination(&path[..end], &format!("{target}{}", &path[end..]))
                    }
                    _ => None,
                });
            match link {
                Some(destination) => path = destination,
                None => break,
            }
        }
        self.entries
            .get(&path)
            .is_some_and(|it| matches!(it.body, Body::File(_)) && it.mode & 0o111 != 0)
    }

    /// Checks all that is known before the packages are built.
    fn check(&self, vehicle: &Vehicle) -> Result<()> {
        if !self.can_run("/init") {
            return Err(match self.entries.get("/init") {
                Some(init) => init
                    .place
                    .error("/init is not a program that the kernel can run")
                    .note("a script starts with `#!/bin/sh`, with no byte-order mark before it"),
                None => {
                    vehicle.manifest.place.error("the image has no /init").note("extend `base`")
                }
            });
        }
        for service in &vehicle.services {
            let program = &service.command[0];
            if !["", "/bin/", "/sbin/"]
                .iter()
                .any(|folder| self.can_run(&format!("{folder}{program}")))
            {
                let error = service.place.error(format!("the image has no program `{program}`"));
                return Err(match closest(program, self.entries.keys().map(String::as_str)) {
                    Some(path) if path == program => error.note("it is there, but not executable"),
                    Some(path) => error.note(format!("did you mean `{path}`?")),
                    None => error.note("add it under [files], or its recipe under [packages]"),
                });
            }
        }
        for (path, entry) in &self.entries {
            if let Body::File(Data::Bytes(bytes)) = &entry.body {
                self.check_program(path, bytes, &vehicle.board.cpu)?;
            }
        }
        Ok(())
    }

    /// Checks that the file at `path`, if it is executable, can run aboard.
    pub(super) fn check_program(&self, path: &str, bytes: &[u8], cpu: &Cpu) -> Result<()> {
        let entry = &self.entries[path];
        let checked = if entry.mode & 0o111 == 0 {
            Ok(())
        } else if bytes.starts_with(ELF_MAGIC) {
            programs::check(path, bytes, cpu, !self.unchecked.contains(path))
        } else {
            self.check_script(path, bytes)
        };
        checked.map_err(|error| error.at(&entry.place))
    }

    fn check_script(&self, path: &str, bytes: &[u8]) -> Result<()> {
        let line =
            String::from_utf8_lossy(bytes.split(|&byte| byte == b'\n').next().unwrap_or_default());
        let interpreter =
            line.strip_prefix("#!").map(|rest| rest.split_whitespace().next().unwrap_or(""));
        let fault = match interpreter {
            None if line.starts_with("\u{feff}#!") => "starts with a byte-order mark".to_owned(),
            Some(_) if line.contains('\r') => "has CRLF line ends".to_owned(),
            Some(interpreter) if !self.can_run(interpreter) => {
                let error =
                    Error::new(format!("{path} needs `{interpreter}`, which the image lacks"));
                return Err(error.note("the shell aboard is /bin/sh"));
            }
            _ => return Ok(()),
        };
        Err(Error::new(format!("the script {path} {fault}, so the kernel cannot run it"))
            .note("files are copied byte for byte: save it as plain UTF-8 with LF line ends"))
    }
}
