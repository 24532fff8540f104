//! The real distribution: its kernel compiled, and its images booted in QEMU.
//!
//! The tests share the user's cache, and so one kernel build. Only `reproducing` compiles another.

#[path = "../common/mod.rs"]
mod common;
mod configuring;
mod image;
mod reproducing;
mod smoke;
mod utilities;

use std::path::Path;
use std::time::Duration;

use common::{Project, Said, checkout};
use vehicle_builder::boot::{Guest, Machine};
use vehicle_builder::manifest::{self, Vehicle};

const BOAT: &str = "vehicles/boat.toml";
const PATIENCE: Duration = Duration::from_secs(120);

/// A project with one vehicle, `boat`, that is DelfimX but for `rest`.
fn boat(rest: &str) -> Project {
    let project = Project::pinned();
    project.write(BOAT, format!("extends = \"delfimx\"\nhostname = \"boat\"\n{rest}"));
    project
}

fn built(rest: &str) -> Project {
    let project = boat(rest);
    project.ok(&["build", "boat"]);
    project
}

/// A booted `boat`, at its shell.
struct Aboard(Guest);

impl Aboard {
    fn start(project: &Project, disk: Option<&Path>) -> Self {
        let layers = manifest::Project::open(&project.root, &checkout()).unwrap();
        let vehicle = Vehicle::load(&layers, "boat", None).unwrap();
        let mut machine = Machine::new(&vehicle, &project.path("out/boat")).unwrap();
        machine.disk = disk.map(Path::to_owned);
        Self(Guest::start(machine.command()).unwrap())
    }

    #[track_caller]
    fn boot(project: &Project, disk: Option<&Path>) -> Self {
        let mut aboard = Self::start(project, disk);
        aboard.ready();
        aboard
    }

    #[track_caller]
    fn ready(&mut self) {
        let outcome = self.0.wait_until_ready("boat", PATIENCE);
        assert!(outcome.is_ok(), "{outcome:?}\n{}", self.0.log());
    }

    #[track_caller]
    fn wait_for(&mut self, text: &str) -> Said {
        let outcome = self.0.wait_for(text, PATIENCE);
        assert!(outcome.is_ok(), "waited for {text:?}\n{}", self.0.log());
        Said(outcome.unwrap())
    }

    /// Runs a command that must succeed.
    #[track_caller]
    fn sh(&mut self, command: &str) -> Said {
        let answer = self.0.run(command, PATIENCE);
        assert!(answer.as_ref().is_ok_and(|it| it.status == 0), "`{command}`\n{}", self.0.log());
        Said(answer.unwrap().output)
    }
}
