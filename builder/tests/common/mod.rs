//! A scratch project, driven through the real command line.
#![allow(dead_code, reason = "each test program uses its own part of this")]

pub mod aboard;
pub mod bad_sectors;
pub mod board_cuts;
pub mod boards;
pub mod can;
pub mod console;
pub mod examples;
pub mod listening;
pub mod monitor;
pub mod power_cuts;
pub mod radio;
pub mod replay;
pub mod repository;
pub mod servers;
pub mod slow_card;
pub mod today;
pub mod write_log;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output};

use vehicle_builder::support::{digest, files};
pub use vehicle_testing::wait_until;

pub fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().to_owned()
}

/// The Python that scripts/test sets up.
pub fn python() -> Command {
    Command::new(checkout().join("target/python/bin/python"))
}

pub fn key_path() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("vehicle-builder/update.key")
}

pub struct Project {
    pub root: PathBuf,
    /// `None` stands for the user's own cache.
    pub cache: Option<PathBuf>,
    pub scratch: tempfile::TempDir,
}

/// What a command printed, on both streams.
pub struct Said(pub String);

impl Said {
    #[track_caller]
    pub fn has(&self, part: &str) -> &Self {
        assert!(self.0.contains(part), "{part:?} is not in:\n{}", self.0);
        self
    }

    #[track_caller]
    pub fn lacks(&self, part: &str) -> &Self {
        assert!(!self.0.contains(part), "{part:?} is in:\n{}", self.0);
        self
    }

    /// The steps that ran, sorted.
    pub fn steps(&self) -> Vec<&str> {
        let mut steps: Vec<_> =
            self.0.lines().filter_map(|it| Some(it.split_once(": building")?.0)).collect();
        steps.sort_unstable();
        steps
    }
}

#[track_caller]
pub fn expect_status(output: Output, status: i32) -> Said {
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(output.status.code(), Some(status), "it said:\n{said}");
    Said(said)
}

#[track_caller]
pub fn succeed(command: &mut Command) -> Said {
    expect_status(command.output().unwrap(), 0)
}

/// A program of the host, also if it lies in an `sbin`.
pub fn tool(name: &str) -> Command {
    let found = vehicle_builder::plan::host::find_program(name);
    Command::new(found.unwrap_or_else(|| panic!("{name} is missing")))
}

pub fn terminate(child: &Child) {
    let pid = rustix::process::Pid::from_child(child);
    rustix::process::kill_process(pid, rustix::process::Signal::TERM).unwrap();
}

/// Copies a tree, creating the files in reverse order.
pub fn copy_tree(from: &Path, to: &Path) {
    for name in files::list(from).unwrap().iter().rev() {
        files::copy(&from.join(name), &to.join(name)).unwrap();
    }
}

impl Project {
    /// An empty project on top of the distribution.
    pub fn empty() -> Self {
        Self::at("project", "cache")
    }

    /// An empty project that shares the user's cache, and the checkout's pins for what is in it.
    pub fn pinned() -> Self {
        let project = Self { cache: None, ..Self::empty() };
        let lock = fs::read(checkout().join("vehicle-builder.lock")).unwrap();
        project.write("vehicle-builder.lock", lock);
        project
    }

    pub fn at(root: &str, cache: &str) -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let (root, cache) = (scratch.path().join(root), Some(scratch.path().join(cache)));
        fs::create_dir_all(&root).unwrap();
        Self { root, cache, scratch }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        files::write(&self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn append(&self, name: &str, text: &str) -> &Self {
        self.write(name, self.read(name) + text)
    }

    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) -> &Self {
        let text = self.read(name);
        assert!(text.contains(old), "{old:?} is not in {name}");
        self.write(name, text.replace(old, new))
    }

    /// Edits a file so that neither its size nor its modification time tells.
    #[track_caller]
    pub fn edit_unseen(&self, name: &str, old: &str, new: &str) {
        assert_eq!(old.len(), new.len());
        let modified = fs::metadata(self.path(name)).unwrap().modified().unwrap();
        self.edit(name, old, new);
        File::options().write(true).open(self.path(name)).unwrap().set_modified(modified).unwrap();
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_vehicle-builder"));
        command.arg("-C").arg(&self.root).args(args);
        self.isolate(&mut command);
        command
    }

    pub fn isolate(&self, command: &mut Command) {
        command
            .env_remove("VEHICLE_BUILDER_INSTALL")
            .env("VEHICLE_BUILDER_DISTRIBUTION", checkout());
        command.env_remove("VEHICLE_BUILDER_SHARED_CACHE").env_remove("VEHICLE_BUILDER_LAUNCHER");
        // Tests share one key, which is not the user's.
        command.env_remove("VEHICLE_BUILDER_KEY").env_remove("VEHICLE_BUILDER_FTP_PASSWORD");
        command.env("XDG_CONFIG_HOME", env!("CARGO_TARGET_TMPDIR"));
        // No test may try a recipe's upstream URL, so those lead to a closed port.
        command.env("VEHICLE_BUILDER_MIRROR", "http://127.0.0.1:9").env("NO_PROXY", "127.0.0.1");
        command.envs(self.cache.iter().map(|cache| ("VEHICLE_BUILDER_CACHE", cache)));
    }

    #[track_caller]
    pub fn ok(&self, args: &[&str]) -> Said {
        succeed(&mut self.command(args))
    }

    #[track_caller]
    pub fn fails(&self, args: &[&str]) -> Said {
        expect_status(self.command(args).output().unwrap(), 1)
    }

    #[track_caller]
    pub fn json(&self, args: &[&str]) -> serde_json::Value {
        serde_json::from_str(&self.ok(args).0).unwrap()
    }

    /// The digest of each file that `build` wrote.
    pub fn outputs(&self, vehicle: &str) -> BTreeMap<PathBuf, String> {
        let folder = self.path("out").join(vehicle);
        let names =
            files::list(&folder).unwrap().into_iter().filter(|it| it != Path::new("serial.log"));
        names.map(|name| (name.clone(), digest::of_file(&folder.join(name)).unwrap())).collect()
    }

    /// Runs GNU cpio on a vehicle's archive.
    pub fn cpio(&self, vehicle: &str, args: &[&str]) -> Vec<u8> {
        let gzip = duct::cmd!("gzip", "-dc", self.path(&format!("out/{vehicle}/initcpio.gz")));
        let cpio =
            duct::cmd("cpio", [&["--quiet"], args].concat()).env("LC_ALL", "C").env("TZ", "UTC");
        gzip.pipe(cpio).stdout_capture().run().unwrap().stdout
    }

    /// The archive's long listing, with single spaces.
    pub fn listing(&self, vehicle: &str) -> Said {
        let listing = String::from_utf8(self.cpio(vehicle, &["-tvn"])).unwrap();
        let squeeze = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n";
        Said(listing.lines().map(squeeze).collect())
    }

    pub fn packed(&self, vehicle: &str, path: &str) -> Vec<u8> {
        self.cpio(vehicle, &["-i", "--to-stdout", &path[1..]])
    }

    pub fn packed_text(&self, vehicle: &str, path: &str) -> Said {
        Said(String::from_utf8(self.packed(vehicle, path)).unwrap())
    }
}
