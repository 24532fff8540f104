//! A vehicle named `boat`, built from the real distribution and running in QEMU.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use vehicle_builder::boot::{Guest, Machine, Ports};
use vehicle_builder::image::disk::Sparse;
use vehicle_builder::manifest::{self, Vehicle};
use vehicle_builder::push::Status;

use super::{Project, Said, checkout};

pub const BOAT: &str = "vehicles/boat.toml";
pub const PATIENCE: Duration = Duration::from_secs(120);
/// Prints the status file once the guard has checked the card.
pub const AWAIT_CHECK: &str = r#"until grep '"fallback":' /update/status; do sleep 0.2; done"#;

/// A project whose `boat` is DelfimX but for `rest`, and keeps a healthy build at once.
pub fn boat(rest: &str) -> Project {
    let project = Project::pinned();
    project.write("vehicles/hasty.toml", "extends = \"delfimx\"\nupdate.settle_s = 1\n");
    project.write(BOAT, format!("extends = \"hasty\"\nhostname = \"boat\"\n{rest}"));
    project
}

pub fn built(rest: &str) -> Project {
    let project = boat(rest);
    project.ok(&["build", "boat"]);
    project
}

impl Project {
    /// Builds `boat` with `rest` in its manifest, and gives the build's identifier.
    #[track_caller]
    pub fn rebuild(&self, rest: &str) -> String {
        self.write(BOAT, format!("extends = \"hasty\"\nhostname = \"boat\"\n{rest}"));
        self.ok(&["build", "boat"]);
        self.build_id()
    }

    pub fn build_id(&self) -> String {
        let record: serde_json::Value =
            serde_json::from_str(&self.read("out/boat/build.json")).unwrap();
        record["build"].as_str().unwrap().to_owned()
    }

    /// A new copy of the disk that was last built.
    pub fn card(&self) -> PathBuf {
        let path = self.path(&format!("card-{:08x}.img", fastrand::u32(..)));
        Sparse::load(&self.path("out/boat/disk.img")).unwrap().save(&path).unwrap();
        path
    }

    /// A copy, under `name`, of the update that was last built.
    pub fn keep_update(&self, name: &str) -> PathBuf {
        std::fs::copy(self.path("out/boat/boat.update"), self.path(name)).unwrap();
        self.path(name)
    }
}

pub struct Aboard {
    pub guest: Guest,
    pub ports: Ports,
    pub password: String,
}

impl Aboard {
    /// Boots from `card` in half the board's RAM, or with no card straight from the kernel and the archive.
    #[track_caller]
    pub fn boot(project: &Project, card: Option<&Path>) -> Self {
        Self::boot_with(project, |machine| {
            (machine.disk, machine.from_disk) = (card.map(Path::to_owned), card.is_some());
            machine.command("stdio")
        })
    }

    #[track_caller]
    pub fn boot_with(project: &Project, prepare: impl FnOnce(&mut Machine<'_>) -> Command) -> Self {
        let mut aboard = Self::start(project, prepare);
        aboard.ready();
        aboard
    }

    pub fn start(project: &Project, prepare: impl FnOnce(&mut Machine<'_>) -> Command) -> Self {
        let layers = manifest::Project::open(&project.root, &checkout()).unwrap();
        let vehicle = Vehicle::load(&layers, "boat", None).unwrap();
        let mut machine = Machine::new(&vehicle, &project.path("out/boat")).unwrap();
        machine.ports = Ports::open(&vehicle).unwrap();
        // A machine with its own device tree has a fixed size.
        if vehicle.board.qemu.device_tree.is_none() {
            machine.memory_mb /= 2;
        }
        let command = prepare(&mut machine);
        let guest = machine.start(command).unwrap();
        let password = project.ok(&["key", "password", "boat"]).0.trim().to_owned();
        Self { guest, ports: machine.ports, password }
    }

    #[track_caller]
    pub fn ready(&mut self) {
        let outcome = self.guest.wait_until_ready("", PATIENCE);
        assert!(outcome.is_ok(), "{outcome:?}\n{}", self.guest.log());
    }

    #[track_caller]
    pub fn wait_for(&mut self, text: &str) -> Said {
        let outcome = self.guest.wait_for(text, PATIENCE);
        assert!(outcome.is_ok(), "waited for {text:?}\n{}", self.guest.log());
        Said(outcome.unwrap())
    }

    /// Runs a command that must succeed.
    #[track_caller]
    pub fn sh(&mut self, command: &str) -> Said {
        let answer = self.guest.run(command, PATIENCE);
        assert!(
            answer.as_ref().is_ok_and(|it| it.status == 0),
            "`{command}`\n{}",
            self.guest.log()
        );
        Said(answer.unwrap().output)
    }

    /// The status once the card is checked and no trial is under way, read at the console so that it
    /// is no FTP login.
    #[track_caller]
    pub fn settled_status(&mut self) -> Status {
        let said = self.sh(AWAIT_CHECK);
        Status::parse(said.0.lines().find(|line| line.starts_with('{')).unwrap().as_bytes())
            .unwrap()
    }

    pub fn host(&self) -> String {
        format!("127.0.0.1:{}", self.ports.named["ftp"])
    }

    /// One of the builder's commands, aimed at this guest.
    pub fn remote(&self, project: &Project, args: &[&str]) -> Command {
        project.command(&[args, &["boat", "--host", &self.host()]].concat())
    }

    /// Stock curl, logged in, with the server's replies on its standard error.
    pub fn curl(&self, path: &str) -> Command {
        let mut command = Command::new("curl");
        command.args([
            "-sSv",
            "--noproxy",
            "*",
            "--max-time",
            "100",
            "--user",
            &format!("me:{}", self.password),
        ]);
        command.arg(format!("ftp://{}{path}", self.host()));
        command
    }

    /// Uploads an update as a stock client does, and gives what was said, whatever the verdict.
    pub fn upload(&self, file: &Path) -> Said {
        let output = self.curl("/update/").arg("-T").arg(file).output().unwrap();
        Said(String::from_utf8_lossy(&output.stderr).into_owned())
    }
}
