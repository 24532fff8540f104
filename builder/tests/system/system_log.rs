//! The system log, and the records that wait in RAM for /log.

use std::fs::{self, File};
use std::process::{Child, Command};

use vehicle_builder::support::files;
use vehicle_link::Alarms;
use vehicle_log::read::Log;
use vehicle_testing::eventually;

use crate::common::console::Console;
use crate::common::{Project, Said, expect_status, succeed, wait_until};
use crate::{Aboard, built};

const MOUNTED: &str =
    "until grep -q ' /log ' /proc/mounts && ! [ -e /run/logdisk ]; do sleep 0.2; done";
/// It stays quiet until it is told to fail, so that the vehicle gets ready.
const SONAR: &str = r#"
[services.sonar]
command = ["sh", "-c", "until [ -e /tmp/fail ]; do sleep 0.3; done; echo no echo >&2; exit 3"]
"#;

/// A command that runs beside the test, with both of its streams in a file.
struct Beside<'a>(Child, &'a Project);

impl<'a> Beside<'a> {
    fn start(project: &'a Project, mut command: Command) -> Self {
        let file = File::create(project.path("said")).unwrap();
        Self(command.stdout(file.try_clone().unwrap()).stderr(file).spawn().unwrap(), project)
    }

    #[track_caller]
    fn wait_for(&self, text: &str) -> Said {
        let said = || Some(self.1.read("said")).filter(|said| said.contains(text));
        Said(eventually(&format!("it says {text:?}"), said))
    }
}

impl Drop for Beside<'_> {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
        if std::thread::panicking() {
            eprintln!("{}", self.1.read("said"));
        }
    }
}

fn fetched_system_log(project: &Project, aboard: &mut Aboard) -> Said {
    aboard.sh(MOUNTED);
    succeed(&mut aboard.remote(project, &["logs", "--id", "system"]));
    let folder = project.path("logs/boat/system");
    let names = files::list(&folder).unwrap();
    Said(names.iter().map(|name| fs::read_to_string(folder.join(name)).unwrap()).collect())
}

#[test]
fn a_failing_service_is_named_and_logged_with_the_kernel_through_floods_and_restarts() {
    let project = built(SONAR);
    let card = project.card();
    let mut aboard = Aboard::boot(&project, Some(&card));
    let follower = Beside::start(&project, aboard.remote(&project, &["logs", "--follow"]));
    follower.wait_for("Z ");
    aboard.sh(&format!(
        "{MOUNTED}; service start loud -n 19 -- sh -c 'while echo flood; do :; done' >/dev/null 2>&1
         : >/tmp/fail; echo keel scraped >/dev/kmsg"
    ));
    aboard.wait_for("no echo\nservice: sonar: exited with status 3");
    let url = format!("http://127.0.0.1:{}/status.json", aboard.ports.named["http"]);
    let failure = eventually("the page names it", || {
        let said = succeed(Command::new("curl").args(["-sSf", "--noproxy", "*", &url]));
        serde_json::from_str::<serde_json::Value>(&said.0).unwrap()["failing"].get(0).cloned()
    });
    let told = ["name", "last_exit", "last_line"].map(|key| failure[key].as_str().unwrap());
    assert_eq!(told, ["sonar", "exited with status 3", "no echo"]);
    assert!(failure["restarts"].as_u64() >= Some(1));
    follower.wait_for("keel scraped");
    follower.wait_for("sonar: no echo");

    // The saver goes on where it was killed, and a shutdown keeps a service's last words.
    aboard.sh(
        "service stop sonar loud; set -- $(service status @log); kill -KILL $4
         service start polite -- sh -c 'trap \"sleep 1; echo farewell; exit\" TERM
         : >/tmp/polite; while :; do sleep 0.2; done'; until [ -e /tmp/polite ]; do sleep 0.1; done",
    );
    aboard.guest.type_text("reboot\n").unwrap();
    aboard.ready();
    follower.wait_for("the vehicle has restarted");
    aboard.sh("echo second boot >/dev/kmsg");
    assert_eq!(follower.wait_for("second boot").0.matches("keel scraped").count(), 1);
    drop(follower);

    // Nothing but the saver may be what brings the line to the card before the power is cut.
    aboard.sh(&format!(
        "{MOUNTED}; echo 0 >/proc/sys/vm/dirty_writeback_centisecs; echo last gasp >/dev/kmsg
         until grep -q 'last gasp' /log/system/*; do sleep 0.2; done; service stop @log"
    ));
    drop(aboard);
    let log = fetched_system_log(&project, &mut Aboard::boot(&project, Some(&card)));
    for part in [
        "# system log, format 1\n",
        " kernel: [    0.000000] Linux version",
        " sonar: no echo\n",
        " service: sonar: exited with status 3\n",
        " restarts 1\n",
        " bytes dropped]\n",
        " service: @log: killed by signal 9\n",
        " polite: farewell\n",
        " service: polite: stopped\n",
        "] last gasp\n",
    ] {
        log.has(part);
    }
    assert_eq!(log.0.matches("keel scraped").count(), 1);
}

#[test]
fn what_is_logged_while_the_disk_is_away_is_written_when_it_is_back() {
    let project = built("");
    let mut aboard = Aboard::boot(&project, Some(&project.card()));
    let console = Console::connect(&aboard);
    // Every writer lets go of a disk that is detached.
    aboard.sh(&format!(
        "{MOUNTED}; ifconfig can1 up; is_open() {{ ls -l /proc/[0-9]*/fd 2>&1 | grep -q $1; }}
         until is_open /can/ && is_open /control/; do sleep 0.2; done
         date -s @3600 || exit; : >/run/logdisk; umount -l /log
         while is_open /can/ || is_open /control/; do sleep 0.2; done
         echo while away >/dev/kmsg; cansend can1 123#AA55"
    ));
    console.wait_for("no alarm is raised", |report| !report.alarms.has(Alarms::LOG));
    let mut waiting = Beside::start(&project, aboard.remote(&project, &["logs"]));
    waiting.wait_for("/log is being checked");

    aboard.sh("until grep -q 'while away' /run/system.log; do sleep 0.2; done; rm /run/logdisk");
    assert!(waiting.0.wait().unwrap().success());
    waiting.wait_for("warning: /log is not mounted");
    let saved = files::list(&project.path("logs/boat/system")).unwrap();
    Said(project.read(&format!("logs/boat/system/{}", saved[0].display()))).has("while away");
    fs::remove_dir_all(project.path("logs")).unwrap();

    aboard.sh("[ -z \"$(ls /log)\" ] && mount -t ext2 /dev/sda2 /log &&
         until grep -q 'while away' /log/system/*; do sleep 0.2; done");
    wait_until("the frame is in the black box, under the unset clock's date", || {
        let fetch = aboard.remote(&project, &["logs", "--day", "19700101"]).output().unwrap();
        expect_status(fetch, 0);
        let folder = project.path("logs/boat/19700101/can");
        files::list(&folder).unwrap_or_default().iter().any(|name| {
            let log = Log::open(fs::read(folder.join(name)).unwrap()).unwrap();
            log.rows().any(|row| row.bytes("data") == Some(&[0xaa, 0x55]))
        })
    });
    fetched_system_log(&project, &mut aboard).has("\n1970-01-01T01:0").has("while away");
}
