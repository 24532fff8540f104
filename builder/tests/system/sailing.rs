//! The shipped autopilot in real time, with the model on its bus and a console on the host.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpStream, UdpSocket};
use std::os::unix::net::{UnixListener, UnixStream};

use vehicle_builder::support::files;
use vehicle_link::{Alarms, Cause, Mission, Mode, Order, Refusal, Report};
use vehicle_log::read::{Log, Value};
use vehicle_wire::geo::{Chart, Vector};

use crate::common::aboard::PATIENCE;
use crate::common::can::ground;
use crate::common::console::Console;
use crate::common::{Project, Said, checkout, expect_status, succeed, wait_until};
use crate::{Aboard, built};

/// A busy host may freeze a guest for a moment, which these tests are not about.
const PATIENT: &str =
    "services.autopilot = { navigation_timeout_s = 3, node_timeout_s = 8, link_timeout_s = 10 }\n";

fn half_ahead() -> Order {
    Order { port: 5000, starboard: 5000, ..Order::enter(Mode::Manual) }
}

fn is_well(report: &Report) -> bool {
    report.alarms.bits == 0
}

fn is_sailing(report: &Report) -> bool {
    report.mode == Mode::Manual && report.port_rpm > 700
}

/// Checks that the boat sails on for this far. It makes 3 m/s at most.
#[track_caller]
fn assert_sails_on(console: &Console, metres: f64) {
    let start = Chart::around(console.wait_for("it sails", is_sailing).position);
    let report = console.wait_for("it has sailed on or stopped", |report| {
        report.mode != Mode::Manual || start.offset(report.position).length() >= metres
    });
    assert!(is_sailing(&report), "{report:?}");
}

fn uptime_ms(aboard: &mut Aboard) -> i64 {
    let said = aboard.sh("cat /proc/uptime").0;
    let seconds: f64 = said.split_whitespace().next().unwrap().parse().unwrap();
    (seconds * 1000.0) as i64
}

/// Boots from the project's card, and starts the model from a copy in /tmp. `serial` is for the
/// second port.
fn afloat(project: &Project, serial: &str) -> (Aboard, Console) {
    let card = project.path("card.img");
    if !card.exists() {
        std::fs::rename(project.card(), &card).unwrap();
    }
    let mut aboard = Aboard::boot_with(project, |machine| {
        machine.disk = Some(card);
        machine.from_disk = true;
        machine.radio = serial.to_owned();
        let mut command = machine.command("stdio");
        let monitor = format!("unix:{},server=on,wait=off", project.path("monitor").display());
        // QEMU's CAN cards give garbage after a restart, so a test starts a new guest instead.
        command.args(["-monitor", &monitor, "-no-reboot"]);
        command
    });
    let unpack = duct::cmd!("gzip", "-dc", "out/boat/simulation.cpio.gz")
        .pipe(duct::cmd!("cpio", "-idu", "--quiet"));
    unpack.dir(&project.root).run().unwrap();
    succeed(aboard.curl("/tmp/").arg("-T").arg(project.path("sbin/model")));
    let script = project.read("simulate");
    let start = script.lines().find(|line| line.contains("/sbin/model")).unwrap();
    aboard.sh(&start.replace("/sbin/model", "/tmp/model"));
    let console = Console::connect(&aboard);
    console.wait_for("all is well", is_well);
    (aboard, console)
}

/// The value of a field in each record of a kind, from a fresh copy of the logs.
fn logged(project: &Project, aboard: &Aboard, record: &str, field: &str) -> Vec<String> {
    succeed(&mut aboard.remote(project, &["logs", "--id", "control"]));
    let mut values = Vec::new();
    for name in files::list(&project.path("logs")).unwrap() {
        let log = Log::open(std::fs::read(project.path("logs").join(name)).unwrap()).unwrap();
        values.extend(log.rows().filter(|row| row.schema.name == record).map(|row| {
            match row.value(row.schema.fields.iter().find(|known| known.name == field).unwrap()) {
                Value::Number(number, _) => number.to_string(),
                Value::Text(text) | Value::Bytes(text) => {
                    String::from_utf8_lossy(text).into_owned()
                }
            }
        }));
    }
    values
}

#[test]
fn neither_the_clock_nor_the_disk_disturbs_control() {
    let project = built(&format!("{PATIENT}disk.size_mb = 30"));
    let (mut aboard, console) = afloat(&project, "null");
    assert_eq!(console.order(half_ahead()), Refusal::None);
    for hours in [1, -2] {
        aboard.sh(&format!("date -s @$(($(date +%s) + {hours} * 3600))"));
        assert_sails_on(&console, 3.0);
    }

    let mut monitor = UnixStream::connect(project.path("monitor")).unwrap();
    writeln!(monitor, "block_set_io_throttle ide0-hd0 0 0 1000 0 0 0").unwrap();
    assert!(is_sailing(
        &console.wait_for("the stall is told", |report| report.alarms.has(Alarms::LOG))
    ));
    // This takes longer than the gap between cycles that is allowed below.
    assert_sails_on(&console, 6.0);
    writeln!(monitor, "block_set_io_throttle ide0-hd0 0 0 0 0 0 0").unwrap();
    console.wait_for("the stall is over", is_well);
    let stall_end = uptime_ms(&mut aboard);
    let mut uptimes: Vec<i64> = Vec::new();
    wait_until("the log reaches past the stall", || {
        let texts = logged(&project, &aboard, "cycle", "uptime");
        uptimes = texts.iter().map(|text| text.parse().unwrap()).collect();
        uptimes.len() > 30 && uptimes.iter().any(|&uptime| uptime > stall_end)
    });
    assert!(
        uptimes.len() > 30
            && uptimes.windows(2).all(|pair| (0..1900).contains(&(pair[1] - pair[0]))),
        "{uptimes:?}"
    );

    aboard.sh("cat /dev/zero >/log/ballast; n=0; while n=$((n + 1)); echo x >/log/$n; do :; done");
    let report = console.wait_for("the full disk is told", |report| report.alarms.has(Alarms::LOG));
    assert!(is_sailing(&report) && report.log_free_mb == 0);
    assert!(logged(&project, &aboard, "cycle", "uptime").len() >= uptimes.len());
    aboard.sh("rm /log/ballast");
    console.wait_for("logging goes on", is_well);

    // Setting the clock back must not keep the failsafes from a real loss either.
    aboard.sh("service stop model; date -s @$(($(date +%s) - 3600))");
    assert_eq!(
        console.wait_for("it stops", |report| report.mode == Mode::Idle).cause,
        Cause::NavigationLost
    );
}

#[test]
fn no_update_is_installed_under_way_and_no_recording_works_after_it() {
    let project = built(PATIENT);
    let (mut aboard, console) = afloat(&project, "null");
    assert_eq!(console.order(half_ahead()), Refusal::None);
    project.rebuild(&format!("{PATIENT}update.health = \"[ -e /tmp/well ]\""));
    expect_status(aboard.remote(&project, &["push"]).output().unwrap(), 1)
        .has("the boat is under way");

    // The interface going down stands in for bus-off, which QEMU cannot make.
    aboard.sh("ifconfig can0 down");
    assert_eq!(console.wait_for("it stops", |report| report.mode == Mode::Idle).cause, Cause::Bus);
    console.wait_for("the bus is back", is_well);

    let recording = console.state.lock().unwrap().sent.clone();
    aboard.upload(&project.path("out/boat/boat.update")).has("226 Installed");
    aboard.guest.wait_for_exit(Some(PATIENCE)).unwrap();
    let (mut aboard, console) = afloat(&project, "null");
    assert_eq!(console.order(half_ahead()), Refusal::Updating);
    aboard.sh(": >/tmp/well");
    aboard.settled_status();
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let before = console.wait_for("it reports", is_well).dropped;
    for packet in &recording {
        socket.send_to(packet, ("127.0.0.1", aboard.ports.named["console"])).unwrap();
    }
    let report = console.wait_for("the recording is counted", |report| report.dropped > before);
    assert_eq!((report.mode, report.cause), (Mode::Idle, Cause::Start));
    assert_eq!(console.order(half_ahead()), Refusal::None);
}

#[test]
fn a_guest_computer_steers_and_an_echo_sounder_stops_the_boat() {
    let settings = PATIENT
        .replace(" }", ", grex_allow = [\"192.168.1.1\"], min_depth_m = 2, depth_timeout_s = 9999, log = \"deflate\" }");
    let project = built(&format!(
        "{settings}services.slipd = false\nservices.nmead.device = \"/dev/ttyS1\"\nservices.model.sounder = false"
    ));
    let listener = UnixListener::bind(project.path("sounder")).unwrap();
    let (aboard, console) =
        afloat(&project, &format!("unix:{}", project.path("sounder").display()));
    let mut sounder = listener.accept().unwrap().0;

    let mut guest = TcpStream::connect(("127.0.0.1", aboard.ports.named["grex"])).unwrap();
    let mut lines = BufReader::new(guest.try_clone().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "GREX 1");
    std::thread::spawn(move || {
        lines.all(|line| line.starts_with("NAV ") && writeln!(guest, "HEADING 90").is_ok())
    });
    wait_until("the guest is heard", || console.order(Order::enter(Mode::Grex)) == Refusal::None);
    console
        .wait_for("it heads east", |report| report.mode == Mode::Grex && report.east_mm_s > 1000);

    sounder.write_all(b"$SDDPT,1.5,0.0*53\r\n").unwrap();
    assert_eq!(
        console.wait_for("it stops", |report| report.mode == Mode::Idle).cause,
        Cause::Shallow
    );
    let readings = || logged(&project, &aboard, "sensor", "name");
    wait_until("the sounding is logged", || !readings().is_empty());
    assert_eq!(readings(), ["depth_m"]);
}

#[test]
fn an_operator_sails_a_mission_on_boot_sail_and_reads_its_log() {
    let project = built(PATIENT);
    let mut boot = project.command(&["boot", "boat", "--sail", "--headless", "--json"]);
    let mut child = boot.stdout(std::process::Stdio::piped()).spawn().unwrap();
    let line = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let ports: serde_json::Value = serde_json::from_str(&line).unwrap();
    let host = |name: &str| format!("--host=127.0.0.1:{}", ports[name]);
    let ground = |words: &str| ground(&project, words).output().unwrap();
    project.write(
        "m.geojson",
        r#"{"type": "LineString", "coordinates": [[-9.225, 38.688], [-9.225, 38.6881]]}"#,
    );
    let driven = ground(&format!("drive boat {} path --mission m.geojson", host("console")));
    let fetched = project.command(&["logs", "boat", &host("ftp")]).output().unwrap();
    crate::common::terminate(&child);
    child.wait().unwrap();
    expect_status(driven, 0);
    expect_status(fetched, 0);
    expect_status(ground("log summary logs/boat"), 0).has("path");
}

#[test]
fn the_mission_outlasts_a_power_cut_and_the_boat_waits_for_the_order_to_resume() {
    let project = built(PATIENT);
    let (mut aboard, console) = afloat(&project, "null");
    let chart = Chart::around(console.wait_for("it reports", is_well).position);
    let waypoints = [0.0, 500.0].map(|north| chart.point(Vector { north, east: 0.0 }));
    let mission = Mission::new(&waypoints, &[]).unwrap().with(&[], &[], true).unwrap();
    console.state.lock().unwrap().client.set_mission(Some(mission.clone()), 0);
    console.wait_for("it has the mission", |report| report.mission == mission.id());
    assert_eq!(console.order(Order::enter(Mode::Path)), Refusal::None);
    console.wait_for("it is on its way", |report| report.waypoint == 1);
    aboard.sh(
        "sleep 3; until [ -e /log/.autopilot ] && [ ! -e /log/.autopilot.new ]; do sleep 1; done",
    );
    drop((aboard, console));

    let (_aboard, console) = afloat(&project, "null");
    let report =
        console.wait_for("it has the mission again", |report| report.mission == mission.id());
    assert_eq!((report.mode, report.cause, report.waypoint), (Mode::Idle, Cause::Start, 1));
    let resume =
        Order { mission: mission.id(), waypoint: Order::CARRY_ON, ..Order::enter(Mode::Path) };
    assert_eq!(console.order(resume), Refusal::None);
    console.wait_for("it heads north", |report| report.north_mm_s > 500);
}

#[test]
fn profile_times_the_critical_path_and_a_boat_that_cannot_steer_fails_its_test() {
    // With a least depth the boat sails only if the model sounds.
    let project = built("services.autopilot.min_depth_m = 2");
    let profile = project.json(&["profile", "boat", "--json", "--cycles", "300"]);
    let [cycles, p50, p99, max] =
        ["cycles", "p50_us", "p99_us", "max_us"].map(|key| profile[key].as_f64().unwrap());
    assert!(cycles >= 300.0 && 0.0 < p50 && p50 <= p99 && p99 <= max, "{profile}");
    project.rebuild("services.autopilot.nodes = [1, 99]");
    project.fails(&["test", "boat"]).has("FAILED   mission").has("a node is bad or silent");
}

#[test]
fn cantools_decodes_the_boats_own_frames_by_the_dbc_file() {
    let project = built(PATIENT);
    let (mut aboard, console) = afloat(&project, "null");
    assert_eq!(console.order(Order { starboard: -2500, ..half_ahead() }), Refusal::None);
    project.write("dump", aboard.sh("candump -L -n 200 can0").0);
    let script = "import cantools, sys\nbase = cantools.database.load_file(sys.argv[1])\n\
        for line in open('dump'):\n id, data = line.split()[2].split('#')\n \
        if int(id, 16) >> 19 & 3 == 0:\n  message = base.get_message_by_frame_id(int(id, 16))\n  \
        print(message.name, message.decode(bytes.fromhex(data)))";
    let said: Said = succeed(
        crate::common::python()
            .args(["-c", script])
            .arg(checkout().join("docs/catamaran.dbc"))
            .current_dir(&project.root),
    );
    said.has("PortPropeller {'Thrust': 50.0, 'Powered': 1")
        .has("StarboardBattery {'Thrust': -25.0");
    said.has("NavigationSysstat {'Fault': 0").has("'Supply': 24.0, 'Temperature': 25.0");
}
