//! The radio link, between boats and a ground station that are all guests.

use std::process::Stdio;
use std::thread;

use vehicle_link::{Action, Order, Refusal};

use crate::common::console::Console;
use crate::common::radio::trials::{download, rebuild_with_noise};
use crate::common::radio::{Air, PACED, PING, Radio, at_sea};
use crate::common::{Project, succeed, wait_until};
use crate::{Aboard, boat};

/// Two boats and the ground, which all send at once, each get a share of the air.
const SHARED: [&str; 2] = ["air_rate = 2200", "compress = false"];

fn with_uart() -> Project {
    let project = boat("");
    let recipe = "source.path = 'src'\nbuild = { kind = 'make', make = [['uart']] }\n\
        install.'/bin/uart'.from = 'uart'";
    project
        .write("recipes/uart/recipe.toml", recipe)
        .write("recipes/uart/src/uart.c", include_str!("uart.c"));
    project
}

/// Downloads from every boat at once, until `is_over`.
fn download_until(radio: &mut Radio, what: &str, mut is_over: impl FnMut(&mut Radio) -> bool) {
    let start = |aboard: &Aboard| {
        aboard.curl("/sbin/e2fsck").stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    };
    let downloads: Vec<_> = radio.boats.iter().map(start).collect();
    wait_until(what, || is_over(radio));
    for mut curl in downloads {
        curl.kill().unwrap();
        curl.wait().unwrap();
    }
}

/// How many TCP segments have come with a wrong checksum.
fn garbled_segments(aboard: &mut Aboard) -> u32 {
    let said = aboard.sh("cat /proc/net/snmp").0;
    let mut rows = said.lines().filter(|line| line.starts_with("Tcp:")).map(str::split_whitespace);
    let mut columns = rows.next().unwrap().zip(rows.next().unwrap());
    columns.find(|(name, _)| *name == "InCsumErrors").unwrap().1.parse().unwrap()
}

#[test]
fn an_update_crosses_the_radio_which_recovers_from_faults() {
    let (project, manifest) = (with_uart(), at_sea(0, &[]) + "packages.uart = true\n");
    project.rebuild(&manifest);
    let mut radio = Radio::connect(&[&project], &[], Air::USUAL);
    let boat = &mut radio.boats[0];

    let build = project.rebuild(&format!("{manifest}version = 2"));
    succeed(&mut boat.remote(&project, &["push"])).has(&format!("runs build {build} in slot b"));
    assert!(radio.channel.state().frames.iter().filter(|frame| frame.is_compressed()).count() > 10);

    boat.ready();
    boat.sh(&format!("uart carrier; {PING}; ifconfig sl0 down; {PING}"));
    boat.sh("cat /log/*/slipd/*").has("carrier lost").has("carrier back after").has("trying again");

    // This radio is so slow that even the line of a guest on a busy host outruns it.
    radio.channel.state().air.bytes_per_second = 2000;
    radio.channel.state().overflowed = 0;
    download_until(&mut radio, "a download that is not paced overflows the radio", |radio| {
        radio.channel.state().overflowed > 0
    });
}

#[test]
fn a_paced_download_loses_nothing_has_small_headers_and_is_overtaken_by_the_console() {
    let download = download(&[PACED], 50_000, 1);
    assert_eq!(download.overflowed_bytes, 0);
    assert!(download.compressed_share > 0.8, "{}", download.compressed_share);
    assert!(download.frames_waited <= 2, "{}", download.frames_waited);
}

#[test]
fn compressed_headers_of_two_boats_on_one_channel_are_mixed_up() {
    let projects = [0, 1].map(|index| crate::built(&at_sea(index, &SHARED[..1])));
    let mut radio = Radio::connect(&projects.each_ref(), &SHARED[..1], Air::USUAL);
    download_until(&mut radio, "a segment is garbled", |radio| {
        garbled_segments(&mut radio.ground) > 0
    });
}

#[test]
fn two_boats_on_one_channel_take_orders_and_updates_at_once_without_compression() {
    let projects = [0, 1].map(|index| crate::built(&at_sea(index, &SHARED)));
    let mut radio = Radio::connect(&projects.each_ref(), &SHARED, Air::USUAL);
    let builds =
        [0, 1].map(|index| rebuild_with_noise(&projects[index], &at_sea(index, &SHARED), 3000));
    thread::scope(|scope| {
        for ((project, aboard), build) in projects.iter().zip(&radio.boats).zip(&builds) {
            let (mut push, console) = (aboard.remote(project, &["push"]), Console::connect(aboard));
            scope.spawn(move || {
                console.wait_for("the boat answers", |_| true);
                let reset = Order { action: Action::ResetNodes, ..Order::default() };
                assert_eq!(console.order(reset), Refusal::None);
                succeed(&mut push).has(&format!("runs build {build} in slot b"));
            });
        }
    });
    // On a busy host a radio overflows now and then, which can join two frames into one.
    let garbled = garbled_segments(&mut radio.ground) as usize;
    assert!(garbled <= radio.channel.state().overflowed, "{garbled} segments are garbled");
    assert!(!radio.channel.state().frames.iter().any(|frame| frame.is_compressed()));
}

#[test]
fn with_rts_cts_the_port_holds_its_bytes_until_the_radio_asks_for_them() {
    for rts_cts in [true, false] {
        let project = with_uart();
        project.rebuild(&format!("packages.uart = true\nservices.slipd.rts_cts = {rts_cts}"));
        let mut aboard = Aboard::boot(&project, None);
        aboard.sh("until ifconfig sl0 | grep 192.168.2.1; do sleep 0.2; done; uart cts-off");
        aboard.sh("ping -c 1 -W 1 192.168.2.1; :");
        let mut has_sent = |command: &str| {
            let said = aboard.sh(&format!("{command}; cat /proc/tty/driver/serial")).0;
            !said.lines().find(|line| line.starts_with("1: ")).unwrap().contains(" tx:0 ")
        };
        assert_eq!(has_sent(":"), !rts_cts);
        wait_until("the port has sent", || has_sent("uart cts-on"));
    }
}

#[test]
fn a_rate_that_the_port_does_not_take_is_named() {
    let project =
        crate::built("services.slipd.baud = 230400\nservices.nmead.device = '/dev/ttyS2'");
    let mut aboard = Aboard::boot(&project, Some(&project.card()));
    let refusal = "/dev/ttyS1: the port cannot run at 230400 baud";
    aboard
        .sh(&format!(
            "until grep '{refusal}' /log/*/slipd/*; do sleep 0.2; done; cat /log/*/slipd/*"
        ))
        .lacks("link up");
    aboard.sh("nmead device=/dev/ttyS1 baud=460800 2>/tmp/said & \
        until grep 'the port cannot run at 460800 baud' /tmp/said; do sleep 0.2; done");
}
