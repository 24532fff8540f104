//! The black box, powerd and cantcpd, with the tools ashore and stock ones.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use crate::common::can::{boot_counting, copy_logs, ground, on_log_disk, with_probe};
use crate::common::{Project, Said, checkout, expect_status, succeed};
use crate::{Aboard, boat, built};

const SHUTDOWN: &str = "cansend can1 0807EFE5#4F4646";

fn python(project: &Project, script: &str, argument: &str) -> Said {
    succeed(crate::common::python().args(["-c", script, argument]).current_dir(&project.root))
}

#[test]
fn a_voyage_is_recorded_shut_down_cleanly_and_replayed() {
    // The autopilot's own machine is on trial here. All the other voyages use the kernel's.
    let project = boat("services.autopilot.kernel_dsor = false\nservices.logd.kernel_dsor = false");
    let mut aboard = boot_counting(&project, true, 32);
    let line = "[[-9.225, 38.6883], [-9.2247, 38.6883]]";
    project.write("m.geojson", format!(r#"{{"type": "LineString", "coordinates": {line}}}"#));
    aboard
        .sh(&format!(
            "cansend can1 0807EFE5#4F4E; cansend can1 123#R; sleep 1; service status >/dev/null || exit
            model mission=38.6883:-9.225,38.6883:-9.2247 console_port=5000 least_s=0 most_s=600
            (cd /log; trap '' TERM; exec sleep 1000) &
            model mission=38.69:-9.225 console_port=5000 least_s=0 most_s=10
            candump -L -T 900 can1 >/tmp/dump & sleep 0.5; {SHUTDOWN}; sleep 8
            grep 08000FE6 /tmp/dump; mount; service status; :"
        ))
        .has("the power may be cut")
        .has("can1 08000FE6#\n")
        .has("autopilot down stopped")
        .has("ftpd running")
        .lacks(" on /log");
    drop(aboard);
    succeed(&mut on_log_disk(&project, "e2fsck", &["-fn"]));
    succeed(&mut on_log_disk(&project, "dumpe2fs", &["-h"])).has(" clean\n").lacks("not clean");

    copy_logs(&project);
    succeed(&mut ground(&project, "can convert log bus.log")).lacks("note");
    let frames = project.read("bus.log");
    Said(frames.clone()).has("can0 123#R\n").has("can0 18002FE4#");
    let to_port = |line: &&str| line.contains(" 02000201#");
    let mut last = frames.lines().filter(to_port).rev().map(|line| line.split_once('#').unwrap().1);
    assert_eq!(
        (last.next().unwrap(), &last.find(|it| *it != "00000000").unwrap()[4..6]),
        ("00000000", "01")
    );
    let count = "import can, sys\nprint('frames', sum(1 for _ in can.LogReader(sys.argv[1])))";
    assert_eq!(python(&project, count, "bus.log").figure("frames"), frames.lines().count() as f64);
    let asc = succeed(Command::new("log2asc").arg("-I").arg(project.path("bus.log")).arg("can0"));
    assert_eq!(asc.0.matches(" Rx ").count(), frames.lines().count());
    succeed(&mut ground(&project, "log csv log --record message")).has(",2,128,2,x00");

    succeed(&mut ground(&project, "can replay boat log --tolerance 0.1")).lacks("passed over");
    let first_mission: Vec<_> = frames.lines().take(1500).collect();
    project.write("start.log", first_mission.join("\n"));
    succeed(&mut ground(&project, "can replay boat start.log --mission m.geojson"));
    project.append(crate::BOAT, "\nservices.autopilot.heading_gain = 1.2");
    expect_status(ground(&project, "can replay boat log").output().unwrap(), 1)
        .has("the thrust differs by more than 0.5%");
}

#[test]
fn a_power_cut_costs_the_black_box_less_than_5_seconds() {
    let project = boat("");
    let mut aboard = boot_counting(&project, true, 32);
    // The kernel's own write-back must not be what saves a file this young.
    let cut = "echo 0 >/proc/sys/vm/dirty_writeback_centisecs; service stop canzlogd; rm -r /log/*/can; sync
        service start canzlogd -- /sbin/canlog canzlogd interface=can0; sleep 9.9; date '+cut %s'; reboot -f";
    aboard.guest.type_text(&format!("{}\n", cut.replace('\n', ";"))).unwrap();
    aboard.guest.wait_for_exit(Some(crate::common::aboard::PATIENCE)).unwrap();
    let cut = Said(aboard.guest.log()).figure("cut");
    let repaired = on_log_disk(&project, "e2fsck", &["-p"]).output().unwrap();
    assert!(repaired.status.code() <= Some(1), "{repaired:?}");
    copy_logs(&project);
    let frames = succeed(&mut ground(&project, "can show -L log")).0;
    let last = frames.lines().rfind(|line| line.starts_with('(')).unwrap();
    let last: f64 = last[1..last.find(')').unwrap()].parse().unwrap();
    assert!(cut + 1.0 - last < 5.0, "{cut} {last}");
}

fn connect(aboard: &Aboard, commands: &str, until: &str) -> (TcpStream, Said) {
    let mut stream = TcpStream::connect(("127.0.0.1", aboard.ports.named["can"])).unwrap();
    stream.set_read_timeout(Some(crate::common::aboard::PATIENCE)).unwrap();
    let said = ask(&mut stream, commands, until);
    (stream, said)
}

fn ask(stream: &mut TcpStream, commands: &str, until: &str) -> Said {
    stream.write_all(commands.as_bytes()).unwrap();
    let (mut said, mut bytes) = (String::new(), [0; 1 << 16]);
    while !said.contains(until) {
        let Ok(count @ 1..) = stream.read(&mut bytes) else { break };
        said += str::from_utf8(&bytes[..count]).unwrap();
    }
    Said(said)
}

#[test]
fn python_can_and_the_ground_tool_watch_the_bus_through_cantcpd() {
    let project = built("services.cantcpd = { send = ['192.168.1.1'], max_clients = 3 }");
    let mut aboard = Aboard::boot(&project, None);
    aboard.sh("ifconfig can1 up; candump -L can1 >/tmp/dump & while sleep 0.2; do cansend can1 012#; done &");
    let script = "import can, sys\n\
        with can.Bus(interface='socketcand', host='127.0.0.1', port=int(sys.argv[1]), channel='can0') as bus:\n \
        bus.send(can.Message(arbitration_id=0x12, is_extended_id=True, data=b'\\x01\\xab'))\n \
        bus.send(can.Message(arbitration_id=0x7ff, is_extended_id=False))\n \
        bus.send(can.Message(arbitration_id=0x13, is_remote_frame=True, dlc=2))\n \
        for _ in range(60):\n  m = bus.recv(30)\n  print(hex(m.arbitration_id), m.is_extended_id, m.dlc)";
    let port = aboard.ports.named["can"].to_string();
    python(&project, script, &port).has("0x12 False 0\n").has("0x2000201 True 4\n");
    aboard.sh("cat /tmp/dump").has("can1 00000012#01AB\n").has("can1 7FF#\n");

    // These are SavvyCAN's words for one extended frame, with Qt 5 and with Qt 6.
    let savvy = "< open can0 >< send ffffffff80000123 2 ffffffffffffffab 1 >\
        < send -7ffffedd 2 -55 2 >< send 80000123 2 ab 3 >< echo >";
    connect(&aboard, savvy, "echo >").1.lacks("error");
    aboard
        .sh("until grep 00000123#AB03 /tmp/dump; do sleep 0.2; done; cat /tmp/dump")
        .has("can1 00000123#AB01\n")
        .has("can1 00000123#AB02\n");

    let dbc = checkout().join("docs/catamaran.dbc");
    let watch =
        format!("can watch boat --host 127.0.0.1:{port} --timeout 60 --filter 02000201 -n 3");
    succeed(ground(&project, &watch).arg("--dbc").arg(&dbc))
        .has("PortPropeller Thrust=0% Powered=0 Counter=")
        .lacks(" 012 ");

    let _first = connect(&aboard, "< open can0 >", "< ok >");
    let (_second, said) =
        connect(&aboard, "< rawmode >< open lo >< open can0 >< send 1 9 >< echo >", "echo >");
    said.has("no bus is open").has("could not open bus").has("malformed");
    connect(&aboard, &"x".repeat(600), "never").1.lacks("error");
    let _third = connect(&aboard, "", "< hi >");
    connect(&aboard, "", ">").1.has("too many clients");
}

#[test]
fn a_slow_client_of_cantcpd_loses_frames_that_are_counted_and_delays_nobody() {
    let project = with_probe("services.cantcpd.allow = ['127.0.0.1']");
    boot_counting(&project, false, 32)
        .sh("canprobe slow-client 8000 && sleep 1")
        .has("a slow client lost");
}

#[test]
fn cantcpd_serves_only_the_listed_addresses_and_sending_is_a_separate_permission() {
    let project = built("");
    let mut aboard = Aboard::boot(&project, None);
    let (_, said) = connect(&aboard, "< open can0 >< send 1 0 >< echo >", "echo >");
    said.has("< hi >< ok >< error this address may not send >");

    aboard.sh("ifconfig can1 up; candump -L can1 >/tmp/dump & while sleep 0.2; do cansend can1 012#; done &");
    let script = "import can, sys\n\
        with can.Bus(interface='socketcand', host='127.0.0.1', port=int(sys.argv[1]), channel='can0') as bus:\n \
        bus.send(can.Message(arbitration_id=0x321, is_extended_id=False))\n \
        for _ in range(20):\n  print(hex(bus.recv(30).arbitration_id))";
    python(&project, script, &aboard.ports.named["can"].to_string()).has("0x12\n");
    aboard.sh("cat /tmp/dump").has("can1 012#").lacks("321#");
    aboard
        .sh("service stop cantcpd; service start cantcpd -- cantcpd port=29536 allow=192.168.1.7 \
        send=192.168.1.1 max_clients=1; service wait");
    connect(&aboard, "", ">").1.has("may not connect").lacks("hi >");
}
