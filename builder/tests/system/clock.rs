//! A board whose clock battery is flat, and what then sets its clock and its RTC.

use std::io::Write;
use std::os::unix::net::UnixListener;
use std::thread;
use std::time::{Duration, Instant};

use serde_json::json;
use vehicle_builder::boot::Machine;

use crate::common::monitor::{add_monitor, ask_monitor};
use crate::common::{Project, wait_until};
use crate::{Aboard, built};

/// The time frames of the computer and of the GPS.
const COMPUTERS: &str = "18000FE4";
const GPS: &str = "18002FE4";

fn with_flat_battery(project: &Project, prepare: impl FnOnce(&mut Machine<'_>)) -> Aboard {
    let mut aboard = Aboard::boot_with(project, |machine| {
        prepare(machine);
        let mut command = machine.command("stdio");
        command.args(["-rtc", "base=2002-01-01,clock=vm"]);
        add_monitor(project, &mut command);
        command
    });
    aboard.sh("ifconfig can1 up");
    aboard
}

fn rtc_year(project: &Project) -> i64 {
    let time =
        ask_monitor(project, "qom-get", json!({ "path": "/machine", "property": "rtc-time" }));
    1900 + time["tm_year"].as_i64().unwrap()
}

/// The data of the computer's next time frame.
fn broadcast(aboard: &mut Aboard) -> String {
    let said = aboard.sh(&format!("candump -L -n 100 can1 | grep {COMPUTERS}#")).0;
    said.split('#').nth(1).unwrap().lines().next().unwrap().to_owned()
}

/// Sends these times as the GPS, a second apart.
fn send_times(aboard: &mut Aboard, times: [u32; 4]) {
    let data = times.map(|seconds| format!("{:08X}00000000", seconds.swap_bytes())).join(" ");
    aboard.sh(&format!("for data in {data}; do cansend can1 {GPS}#$data; sleep 1; done"));
}

#[test]
fn an_unset_clock_stays_off_the_bus_and_a_set_one_survives_a_restart() {
    const IN_2031: u32 = 1_930_367_167;
    let project = built("");
    let mut aboard = with_flat_battery(&project, |machine| machine.counts_instructions = true);
    assert_eq!(broadcast(&mut aboard), "");
    let (no_fix, frozen) = ([60, 61, 62, 63], [IN_2031; 4]);
    let stray = [0, 1, 86_402, 3].map(|seconds| IN_2031 + seconds);
    for times in [no_fix, frozen, stray] {
        send_times(&mut aboard, times);
        aboard.sh("date +year=%Y").has("year=2002");
    }

    aboard.sh("date -s 2036-03-04");
    let seconds = u32::from_str_radix(&broadcast(&mut aboard)[..8], 16).unwrap().swap_bytes();
    aboard.sh(&format!("date -d @{seconds} +year=%Y")).has("year=2036");
    assert_eq!(rtc_year(&project), 2036);
    // The kernel would not write the RTC again by itself until the clock was back in 2036.
    aboard.guest.type_text("date -s 2030-03-04; reboot\n").unwrap();
    aboard.ready();
    aboard.sh("date +year=%Y").has("year=2030");
}

#[test]
fn the_gps_node_sets_the_clock_and_the_rtc_under_way() {
    let project = built("services.model.gps_time = 1930367167");
    let mut aboard = with_flat_battery(&project, |machine| {
        machine.counts_instructions = true;
        machine.add_model(&project.root).unwrap();
    });
    aboard.sh("until [ $(date +%Y) = 2031 ]; do sleep 1; done");
    wait_until("the RTC is written", || rtc_year(&project) == 2031);

    // The mission fails if the pilot stops. The GPS undoes each step.
    aboard
        .sh("(for year in 2035 2027; do sleep 4; date -s $year-01-01; sleep 4; done) &
            model mission=38.6885:-9.225 console_port=5000 least_s=0 most_s=600 && wait &&
            date +year=%Y && echo steps=$(dmesg | grep -c 'set from the GPS')")
        .has("year=2031")
        .has("steps=3");
}

#[test]
fn an_nmea_gps_sets_the_clock_and_the_rtc() {
    let project = built("services.slipd = false\nservices.nmead.device = '/dev/ttyS1'");
    let listener = UnixListener::bind(project.path("gps")).unwrap();
    let port = format!("unix:{}", project.path("gps").display());
    let mut aboard = with_flat_battery(&project, |machine| machine.radio = port);
    let (mut gps, started) = (listener.accept().unwrap().0, Instant::now());
    thread::spawn(move || {
        loop {
            let millis = started.elapsed().as_millis();
            let time =
                format!("05{:02}{:02}.{:03}", millis / 60_000, millis / 1000 % 60, millis % 1000);
            let body = format!("GPRMC,{time},A,3841.4,N,00912.6,W,0,0,040331,,,A");
            let checksum = body.bytes().fold(0, |sum, byte| sum ^ byte);
            if gps.write_all(format!("${body}*{checksum:02X}\r\n").as_bytes()).is_err() {
                break;
            }
            thread::sleep(Duration::from_millis(200));
        }
    });
    aboard.sh("until [ $(date +%F) = 2031-03-04 ]; do sleep 0.5; done");
    wait_until("the RTC is written", || rtc_year(&project) == 2031);
}
