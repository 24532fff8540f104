//! A release's tools with today's image, and today's tools with the release's image.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;
use vehicle_update::layout::{File, Slot};

use super::shared::{RELEASES, Release, checkout};
use super::tree_of;
use crate::common::aboard::Aboard;
use crate::common::bad_sectors::{cut_early, spoil};
use crate::common::listening::{Recorder, assert_hides, clear_archive, overheard};
use crate::common::{Project, Said, copy_tree, succeed, terminate};

const BOAT: &str = "vehicles/boat.toml";

/// The programs of one version, and a project in which they have built `boat`.
struct Tools {
    tree: PathBuf,
    builder: PathBuf,
    ground: PathBuf,
    project: Project,
}

impl Tools {
    fn of_release(release: Release) -> Self {
        let tree = tree_of(release);
        let builder = compile(&tree, "vehicle-builder");
        Self::with_boat(tree, builder)
    }

    fn of_today() -> Self {
        Self::with_boat(checkout().to_owned(), env!("CARGO_BIN_EXE_vehicle-builder").into())
    }

    fn with_boat(tree: PathBuf, builder: PathBuf) -> Self {
        let project = Project::pinned();
        project.write("vehicle-builder.lock", fs::read(tree.join("vehicle-builder.lock")).unwrap());
        // The two images differ even while their sources do not.
        let origin = tree.file_name().unwrap().display();
        let motd = format!("files.'/etc/motd'.text = 'Built in {origin}'");
        project.write(BOAT, format!("extends = 'delfimx'\nupdate.settle_s = 1\n{motd}\n"));
        let ground = compile(&tree, "vehicle-ground");
        let tools = Self { tree, builder, ground, project };
        succeed(&mut tools.builder("build boat"));
        tools
    }

    fn command(&self, program: &Path, words: &str) -> Command {
        let mut command = Command::new(program);
        self.project.isolate(command.args(words.split(' ')).current_dir(&self.project.root));
        command.env("VEHICLE_BUILDER_DISTRIBUTION", &self.tree);
        command
    }

    fn builder(&self, words: &str) -> Command {
        self.command(&self.builder, words)
    }

    fn ground(&self, words: &str) -> Command {
        self.command(&self.ground, words)
    }

    fn build_id(&self) -> Value {
        serde_json::from_str::<Value>(&self.project.read("out/boat/build.json")).unwrap()["build"]
            .take()
    }

    fn boot(&self, option: &str) -> Guest {
        let mut command =
            self.builder(&format!("boot boat --headless --json --timeout 300 {option}"));
        let mut guest =
            Guest { child: command.stdout(Stdio::piped()).spawn().unwrap(), ports: Value::Null };
        let line = BufReader::new(guest.child.stdout.take().unwrap()).lines().next();
        guest.ports =
            serde_json::from_str(&line.expect("the guest did not boot").unwrap()).unwrap();
        guest
    }

    #[track_caller]
    fn remote(&self, guest: &Guest, words: &str) -> Said {
        succeed(&mut self.builder(&format!("{words} boat --host {}", guest.host("ftp"))))
    }

    #[track_caller]
    fn drive(&self, guest: &Guest, words: &str) -> Said {
        let host = guest.host("console");
        succeed(&mut self.ground(&format!("drive boat {words} --timeout 60 --host {host}")))
    }

    /// Checks that the guest runs the last build of `maker` in `slot`, and gives its status.
    #[track_caller]
    fn assert_runs(&self, guest: &Guest, maker: &Self, slot: &str) -> Value {
        let status: Value = serde_json::from_str(&self.remote(guest, "status --json").0).unwrap();
        assert_eq!(status["build"], maker.build_id(), "{status}");
        assert_eq!([&status["slot"], &status["state"]], [slot, "running"], "{status}");
        status
    }
}

fn compile(tree: &Path, package: &str) -> PathBuf {
    let args = ["build", "--locked", "--target-dir", "target", "--package", package];
    succeed(Command::new("cargo").args(args).current_dir(tree));
    tree.join("target/debug").join(package)
}

struct Guest {
    child: Child,
    ports: Value,
}

impl Guest {
    fn host(&self, port: &str) -> String {
        format!("127.0.0.1:{}", self.ports[port].as_u64().unwrap())
    }

    fn get(&self, route: &str) -> Said {
        let url = format!("http://{}{route}", self.host("http"));
        succeed(Command::new("curl").args(["-fsS", "--noproxy", "*", "--max-time", "100", &url]))
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        terminate(&self.child);
        let _ = self.child.wait();
    }
}

/// Asks once a second until the answer has `part`. Each question starts a program, so few are asked.
#[track_caller]
fn ask_until(part: &str, ask: impl Fn() -> Said) {
    for _ in 0..60 {
        if ask().0.contains(part) {
            return;
        }
        sleep(Duration::from_secs(1));
    }
    ask().has(part);
}

/// The keys and types of a document, without its values. A list counts by its first item.
fn shape(value: &Value) -> Value {
    match value {
        Value::Object(keys) => keys.iter().map(|(key, value)| (key, shape(value))).collect(),
        Value::Array(items) => items.iter().take(1).map(shape).collect(),
        Value::String(_) => "text".into(),
        Value::Bool(_) => "boolean".into(),
        Value::Number(_) | Value::Null => "number or null".into(),
    }
}

#[test]
fn a_releases_card_takes_todays_update_rolls_back_and_takes_the_releases_again() {
    let today = Tools::of_today();
    for release in RELEASES {
        let old = Tools::of_release(release);
        let guest = old.boot("--fresh");
        let old_status = today.assert_runs(&guest, &old, "a");

        today.remote(&guest, "push");
        today.assert_runs(&guest, &today, "b");
        let status = old.assert_runs(&guest, &today, "b");
        release.assert_kept("the status file", &shape(&old_status), &shape(&status));
        let page = serde_json::from_str(&guest.get("/status.json").0).unwrap();
        let old_page = release.json("stored/status/page.json");
        release.assert_kept("/status.json", &shape(&old_page), &shape(&page));
        guest.get("/").has("status.json");
        release.assert_kept(
            "boot --json",
            &shape(&guest.ports),
            &shape(&today.boot("--fresh").ports),
        );

        today.remote(&guest, "rollback");
        today.assert_runs(&guest, &old, "a");
        today.remote(&guest, "push --whole");
        old.assert_runs(&guest, &today, "b");

        old.project.append(BOAT, "version = 2\n");
        succeed(&mut old.builder("build boat"));
        old.remote(&guest, "push");
        old.assert_runs(&guest, &old, "a");
    }
}

#[test]
fn a_releases_card_takes_todays_update_by_any_tool_and_a_listener_learns_no_console_key() {
    let today = Tools::of_today();
    let path = today.project.path("out/boat/boat.update");
    let [console_key, password] = ["console", "password"]
        .map(|what| succeed(&mut today.builder(&format!("key {what} boat"))).0.trim().to_owned());
    for release in RELEASES {
        let old = Tools::of_release(release);
        let running = clear_archive(&old.project.path("out/boat"));
        for tool in ["today's push", "the release's push", "curl"] {
            let guest = old.boot("--fresh");
            let recorder = Recorder::new(guest.ports["ftp"].as_u64().unwrap() as u16);
            let push = format!("push boat --host {} --file {}", recorder.host, path.display());
            let mut curl = Command::new("curl");
            curl.args(["-sS", "--noproxy", "*", "-u", &format!("me:{password}"), "-T"]);
            curl.arg(&path).arg(format!("ftp://{}/update/", recorder.host));
            succeed(&mut match tool {
                "today's push" => today.builder(&push),
                "the release's push" => old.builder(&push),
                _ => curl,
            });
            let sent = recorder.take();
            assert!(!overheard(&sent).0.contains(&console_key), "{tool}");
            // That makes its difference from all of the running archive.
            if tool != "the release's push" {
                assert_hides(&sent, &running, &console_key);
            }
            ask_until(r#""outcome":"kept""#, || {
                let status = format!("status boat --json --host {}", recorder.host);
                Said(String::from_utf8(today.builder(&status).output().unwrap().stdout).unwrap())
            });
            today.assert_runs(&guest, &today, "b");
            today.drive(&guest, "status");
        }
    }
}

#[test]
fn a_releases_build_is_the_fallback_and_hands_back_after_an_early_cut() {
    let today = Tools::of_today();
    for release in RELEASES {
        let old = Tools::of_release(release);
        today.remote(&old.boot("--fresh"), "push");
        let card = old.project.path("out/boat/qemu-disk.img");
        cut_early(&today.project, &card);
        let mut aboard = Aboard::boot(&today.project, Some(&card));
        assert_eq!(aboard.settled_status().build, today.build_id());
        drop(aboard);

        spoil(&card, Slot::B, File::Kernel, 600_000);
        cut_early(&today.project, &card);
        let guest = old.boot("--memory 32");
        old.assert_runs(&guest, &old, "a");
        old.remote(&guest, "status").has("the kernel in slot b reads back wrong");
        today.remote(&guest, "push");
        today.assert_runs(&guest, &today, "b");
    }
}

#[test]
fn a_releases_card_takes_a_new_name_and_a_new_key() {
    let today = Tools::of_today();
    let manifest = "extends = 'boat'\nupdate.former_names = ['boat']";
    today.project.write("vehicles/dory.toml", manifest);
    succeed(&mut today.builder("key new new.key"));
    succeed(&mut today.builder("build dory --key new.key"));
    for release in RELEASES {
        let old = Tools::of_release(release);
        let guest = old.boot("--fresh");
        let keys = format!("--key new.key --old-key {}", crate::common::key_path().display());
        let remote = |command: &str| {
            succeed(
                &mut today.builder(&format!("{command} dory {keys} --host {}", guest.host("ftp"))),
            )
        };
        remote("push").has("dory now trusts").lacks("warning");
        remote("rollback");
        old.assert_runs(&guest, &old, "a");
    }
}

#[test]
fn a_releases_tools_drive_todays_image_and_todays_tools_drive_the_releases() {
    let today = Tools::of_today();
    for release in RELEASES {
        let old = Tools::of_release(release);
        for (aboard, ashore) in [(&today, &old), (&old, &today)] {
            let line = r#"{"type": "LineString", "coordinates": [[-9.225, 38.68805]]}"#;
            ashore.project.write("m.geojson", line);
            let guest = aboard.boot("--sail");
            // One report alone does not bring the link up, so that alarm stays.
            ask_until(r#""alarms":["link"]"#, || ashore.drive(&guest, "status --json"));
            ashore.drive(&guest, "path --mission m.geojson");
            ashore.drive(&guest, "status --json").has("it has arrived");
            ask_until("it has arrived", || {
                ashore.remote(&guest, "logs");
                succeed(&mut ashore.ground("log csv logs/boat --record event"))
            });
        }
    }
}

/// One recipe lays a crate into userspace/, and the other has a workspace with `sys` in it.
#[test]
fn a_releases_recipes_with_crates_of_their_own_build_and_run() {
    for release in RELEASES {
        let project = Project::pinned();
        copy_tree(&release.path("project"), &project.root);
        let workspace = project.path("recipes/lamp/workspace");
        copy_tree(&checkout().join("userspace/sys"), &workspace.join("userspace/sys"));
        fs::copy(checkout().join("Cargo.lock"), workspace.join("Cargo.lock")).unwrap();
        project.ok(&["build", "own-crates"]);
        let said = project.ok(&["test", "own-crates", "--timeout", "300"]);
        said.has("beacon").has("lamp").has(" 0 failed");
    }
}
