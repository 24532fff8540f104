//! Devices that are plugged in and pulled out, and more than one CAN bus.

use std::io::Write;
use std::os::unix::net::UnixStream;

use serde_json::json;

use super::{boot_quickly, pc};
use crate::common::aboard::Aboard;
use crate::common::monitor::{add_monitor, ask_monitor};
use crate::common::{Project, wait_until};

/// Plugs an FTDI adapter in, and gives the other end of its wire.
fn plug(project: &Project, serial_number: &str, port: &str) -> UnixStream {
    let (id, path) = (format!("wire{}", fastrand::u32(..)), project.path(serial_number));
    let address = json!({ "type": "unix", "data": { "path": path } });
    let socket =
        json!({ "type": "socket", "data": { "addr": address, "server": true, "wait": false } });
    ask_monitor(project, "chardev-add", json!({ "id": id, "backend": socket }));
    let wire = UnixStream::connect(&path).unwrap();
    let device = json!({
        "driver": "usb-serial", "id": serial_number, "serial": serial_number, "port": port,
        "chardev": id, "always-plugged": true,
    });
    ask_monitor(project, "device_add", device);
    wire
}

fn pull(project: &Project, serial_number: &str) {
    ask_monitor(project, "device_del", json!({ "id": serial_number }));
}

/// Sends a GPS's sentences until the vehicle has taken their date.
fn assert_is_read(aboard: &mut Aboard, gps: &mut UnixStream, year: u32) {
    let started = std::time::Instant::now();
    wait_until("the clock is set", || {
        let millis = started.elapsed().as_millis();
        let time =
            format!("05{:02}{:02}.{:03}", millis / 60_000, millis / 1000 % 60, millis % 1000);
        let body = format!("GPRMC,{time},A,3841.4,N,00912.6,W,0,0,0403{},,,A", year % 100);
        let checksum = body.bytes().fold(0, |sum, byte| sum ^ byte);
        write!(gps, "${body}*{checksum:02X}\r\n").unwrap();
        aboard.sh("sleep 0.2; date +year=%Y").0.contains(&format!("year={year}"))
    });
}

#[test]
fn serial_adapters_keep_their_names_in_either_order_and_are_opened_again() {
    let project = pc("serial = { gps.serial_number = 'GPS1', radio.port = '1-2' }\n\
        services.nmead.device = '/dev/gps'\nservices.slipd.device = '/dev/radio'");
    let mut aboard = Aboard::boot_with(&project, |machine| {
        machine.disk = Some(project.card());
        let mut command = machine.command("stdio");
        add_monitor(&project, command.args(["-device", "qemu-xhci"]));
        command
    });
    // The GPS changes its port, and the radio gets another adapter.
    for (gps_first, gps_port, radio, year) in [(true, "1", "OLD", 2031), (false, "3", "NEW", 2040)]
    {
        let mut order = [("gps", "GPS1", gps_port), ("radio", radio, "2")];
        order.rotate_left(usize::from(!gps_first));
        let mut wires = Vec::new();
        for (number, (name, serial_number, port)) in order.into_iter().enumerate() {
            wires.push(plug(&project, serial_number, port));
            let tty = format!("ttyUSB{number}");
            aboard
                .sh(&format!("until [ -e /dev/{name} ]; do sleep 0.1; done; ls -l /dev/{name}"))
                .has(&tty);
            aboard.sh(&format!("ls -l /dev/serial/by-id/*_{serial_number}-if00-port0")).has(&tty);
            aboard.sh(&format!("ls -l /dev/serial/by-path/pci-*-usb-0:{port}:1.0-port0")).has(&tty);
        }
        assert_is_read(&mut aboard, &mut wires[usize::from(!gps_first)], year);
        aboard.sh("until ifconfig sl0 2>&1 | grep 192.168.2.11; do sleep 0.2; done");
        pull(&project, "GPS1");
        pull(&project, radio);
        aboard.sh("while [ -L /dev/gps -o -L /dev/radio ] || ifconfig sl0 >/dev/null 2>&1; do sleep 0.1; done");
    }
    aboard.sh("service status nmead").has("restarts 0");
    aboard.sh("service status slipd").has("restarts 0");
}

#[test]
fn each_can_bus_gets_its_own_controller_and_bitrate() {
    let project = pc("[can.buses]\ncan1.bitrate = 125000\n\
        nmea = { bitrate = 250000, device = '0000:00:11.0' }\n\
        spare = { bitrate = 1000000, device = '0000:00:10.0' }");
    // The kernel finds these after the board's own, and in the other order than their names have.
    let cards = ["10", "11"].map(|slot| format!("kvaser_pci,canbus=bus,addr={slot}"));
    let args = Vec::from_iter(cards.iter().flat_map(|card| ["-device", card]));
    let mut aboard = boot_quickly(&project, &project.card(), &args);
    for (name, bitrate) in
        [("can0", 500_000), ("can1", 125_000), ("nmea", 250_000), ("spare", 1_000_000)]
    {
        aboard.sh(&format!("ifconfig {name}")).has("<UP").has(&format!("bitrate {bitrate} "));
    }
    aboard.sh("ls -l /sys/class/net/nmea").has("0000:00:11.0");
}
