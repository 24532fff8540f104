//! A boat with `canprobe` aboard, on a clock that counts instructions.

use std::process::Command;

use super::aboard::{Aboard, boat};
use super::{Project, Said, checkout, copy_tree, succeed};

/// Leaves the bus to the probe.
pub const QUIET_BUS: &str =
    "services = { autopilot = false, canzlogd = false, logd = false, powerd = false }\n";

/// The probe's tests of the kernel, but for the length of its fuzzing.
pub const KERNEL_TESTS: [&str; 7] =
    ["frames", "filter 60", "messages", "bounds", "udp", "time", "loss 300"];

pub fn with_probe(rest: &str) -> Project {
    let project = boat("");
    let source = project.path("recipes/canprobe/src");
    copy_tree(&checkout().join("builder/tests/common/canprobe"), &source);
    std::fs::copy(checkout().join("kernel/src/include/linux/can/dsor.h"), source.join("dsor.h"))
        .unwrap();
    project.write(
        "recipes/canprobe/recipe.toml",
        "source.path = 'src'\nbuild.kind = 'make'\ninstall.'/bin/canprobe'.from = 'canprobe'",
    );
    project.write(
        "vehicles/hasty.toml",
        project.read("vehicles/hasty.toml") + "packages.canprobe = true\n",
    );
    project.write(super::aboard::BOAT, format!("extends = \"hasty\"\nhostname = \"boat\"\n{rest}"));
    project
}

/// Builds, and boots with `card.img` for a log disk.
pub fn boot_counting(project: &Project, with_model: bool, memory_mb: u32) -> Aboard {
    project.ok(&["build", "boat"]);
    std::fs::rename(project.card(), project.path("card.img")).unwrap();
    Aboard::boot_with(project, |machine| {
        (machine.disk, machine.counts_instructions) = (Some(project.path("card.img")), true);
        machine.memory_mb = memory_mb;
        if with_model {
            machine.add_model(&project.root).unwrap();
        }
        machine.command("stdio")
    })
}

/// One of e2fsprogs' tools on the log partition of `card.img`.
pub fn on_log_disk(project: &Project, tool: &str, args: &[&str]) -> Command {
    let mut command = Command::new(vehicle_builder::plan::host::find_program(tool).unwrap());
    command.args(args).arg(format!("card.img?offset={}", 26 << 20)).current_dir(&project.root);
    command
}

/// Copies `/log` from `card.img` into the folder `log`.
pub fn copy_logs(project: &Project) {
    std::fs::create_dir(project.path("log")).unwrap();
    succeed(&mut on_log_disk(project, "debugfs", &["-R", "rdump / log"]));
}

pub fn ground(project: &Project, words: &str) -> Command {
    let mut command = Command::new(checkout().join("vehicle-ground"));
    project.isolate(command.current_dir(&project.root).args(words.split(' ')));
    command
}

impl Said {
    /// The number on the line that starts with this word.
    #[track_caller]
    pub fn figure(&self, name: &str) -> f64 {
        let figure = |line: &str| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok();
        self.0.lines().find_map(figure).unwrap_or_else(|| panic!("no {name} in:\n{}", self.0))
    }
}
