//! The image as a program aboard sees it, and the checks that each program in it can run.

use super::packages::{Entry, Layout};
use super::programs::{self, ELF_MAGIC};
use super::tree::{Body, Data, Tree};
use crate::manifest::Vehicle;
use crate::run::elf::Linking;
use crate::support::{Error, Result, closest};

/// How many links in a row Linux 2.6.30 follows, and a kernel that runs Debian.
const MAX_LINKS: usize = 8;
const MAX_LINKS_TODAY: usize = 40;

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub vehicle: &'a Vehicle,
    pub tree: &'a Tree,
    pub packages: Option<&'a Layout>,
    /// Whether apt may be asked which package has a missing file.
    pub may_look_up: bool,
}

enum Found<'a> {
    File { is_executable: bool },
    Link(&'a str),
    Other,
}

impl<'a> View<'a> {
    fn get(&self, path: &str) -> Option<Found<'a>> {
        if let Some(own) = self.tree.entries.get(path) {
            return Some(match &own.body {
                Body::File(_) => Found::File { is_executable: own.mode & 0o111 != 0 },
                Body::Link(target) => Found::Link(target),
                Body::Folder | Body::Device(_) => Found::Other,
            });
        }
        Some(match self.packages?.entries.get(path)? {
            Entry::Packaged(_, file) => Found::File { is_executable: file.is_executable },
            Entry::Made(bytes) => Found::File { is_executable: bytes.starts_with(b"#!") },
            Entry::Link(target) => Found::Link(target),
            Entry::Folder => Found::Other,
        })
    }

    /// The file that an absolute path leads to, through any links, and whether it may be run.
    pub fn file(&self, path: &str) -> Option<(String, bool)> {
        let (mut reached, mut rest) =
            (String::new(), Vec::from_iter(path.strip_prefix('/')?.rsplit('/')));
        let mut links_left = if self.packages.is_some() { MAX_LINKS_TODAY } else { MAX_LINKS };
        while let Some(part) = rest.pop() {
            let length = reached.len();
            match part {
                "" | "." => continue,
                ".." => reached.truncate(reached.rfind('/').unwrap_or(0)),
                _ => reached.extend(["/", part]),
            }
            if part != ".."
                && let Found::Link(target) = self.get(&reached)?
            {
                links_left = links_left.checked_sub(1)?;
                reached.truncate(if target.starts_with('/') { 0 } else { length });
                rest.extend(target.rsplit('/'));
            }
        }
        match self.get(&reached)? {
            Found::File { is_executable } => Some((reached, is_executable)),
            _ => None,
        }
    }

    fn can_run(&self, path: &str) -> bool {
        self.file(path).is_some_and(|(_, is_executable)| is_executable)
    }

    /// Whether the shell finds a program by this name or path.
    fn has_command(&self, name: &str) -> bool {
        let mut folders =
            ["", "/bin/", "/sbin/"].into_iter().chain(self.packages.map(|_| "/usr/local/bin/"));
        folders.any(|folder| self.can_run(&format!("{folder}{name}")))
    }

    /// Checks all that is known before the packages are built.
    pub fn check(&self) -> Result<()> {
        let vehicle = self.vehicle;
        if !self.can_run("/init") {
            return Err(match self.tree.entries.get("/init") {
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
            if !self.has_command(program) {
                let error = service.place.error(format!("the image has no program `{program}`"));
                return Err(
                    match closest(
                        program,
                        self.tree
                            .entries
                            .keys()
                            .chain(self.packages.iter().flat_map(|layout| layout.entries.keys()))
                            .map(String::as_str),
                    ) {
                        Some(path) if path == program => error
                            .note("it is there, but not executable")
                            .note("a script starts with `#!`, with no byte-order mark before it"),
                        Some(path) => error.note(format!("did you mean `{path}`?")),
                        None => error.note("add it under [files], or its recipe under [packages]"),
                    },
                );
            }
        }
        for (path, entry) in &self.tree.entries {
            if let Body::File(Data::Bytes(bytes)) = &entry.body {
                self.check_program(path, bytes)?;
            }
        }
        self.check_packages()
    }

    /// Checks that the file at `path`, if it is executable, can run aboard.
    pub fn check_program(&self, path: &str, bytes: &[u8]) -> Result<()> {
        let entry = &self.tree.entries[path];
        if entry.mode & 0o111 == 0 {
            return Ok(());
        }
        self.check_runs(path, bytes, !self.tree.unchecked.contains(path))
            .map_err(|error| error.at(&entry.place))
    }

    pub fn check_runs(&self, path: &str, bytes: &[u8], with_instructions: bool) -> Result<()> {
        if !bytes.starts_with(ELF_MAGIC) {
            return self.check_script(path, bytes);
        }
        programs::check(path, bytes, &self.vehicle.board.cpu, with_instructions)?;
        let linking =
            Linking::of(bytes).filter(|own| own.loader.is_some() || self.packages.is_some());
        linking.map_or(Ok(()), |linking| self.check_linking(path, &linking))
    }

    fn check_script(&self, path: &str, bytes: &[u8]) -> Result<()> {
        let line =
            String::from_utf8_lossy(bytes.split(|&byte| byte == b'\n').next().unwrap_or_default());
        let interpreter =
            line.strip_prefix("#!").map(|rest| rest.split_whitespace().next().unwrap_or(""));
        let mut words = line.split_whitespace().skip_while(|word| !word.ends_with("/env")).skip(1);
        let through_env =
            words.next().filter(|word| !word.starts_with('-') && !word.contains(['=', '/']));
        // An image with no packages may have an `env` of its own, with any PATH.
        let through_env = through_env.filter(|_| {
            interpreter == Some("/usr/bin/env")
                && (self.packages.is_some() || !self.can_run("/usr/bin/env"))
        });
        if let Some(name) =
            through_env.filter(|name| !line.contains('\r') && !self.has_command(name))
        {
            let error = Error::new(format!("{path} needs `{name}`, which the image lacks"));
            return Err(self.naming_package(error, &[format!("/usr/bin/{name}")], None));
        }
        let fault = match interpreter {
            None if line.starts_with("\u{feff}#!") => "starts with a byte-order mark".to_owned(),
            Some(_) if line.contains('\r') => "has CRLF line ends".to_owned(),
            Some(interpreter) if !self.can_run(interpreter) => {
                let error =
                    Error::new(format!("{path} needs `{interpreter}`, which the image lacks"));
                let error = error.note("the shell aboard is /bin/sh");
                let is_shell = interpreter.ends_with("sh") && self.packages.is_none();
                return Err(if is_shell {
                    error
                } else {
                    self.naming_package(error, &[interpreter.to_owned()], None)
                });
            }
            _ => return Ok(()),
        };
        Err(Error::new(format!("the script {path} {fault}, so the kernel cannot run it"))
            .note("files are copied byte for byte: save it as plain UTF-8 with LF line ends"))
    }
}
