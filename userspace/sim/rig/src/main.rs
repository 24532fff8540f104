//! Stands in for all the other nodes, on the second CAN card of a QEMU guest. It is never aboard.
//!
//! Given a `mission`, it is instead the [`operator`] of a test.

#![cfg_attr(aboard, no_std, no_main)]

extern crate alloc;

mod operator;

use core::time::Duration;

use vehicle_daemon::{About, Result, SENSOR_SOCKET, Settings};
use vehicle_model::{Flaws, Hull, Nodes, SOUNDING, SOUNDING_PERIOD_MS};
use vehicle_sys::datagram::Unix;
use vehicle_sys::interface::{Interface, Number, UP};
use vehicle_sys::{can, poll, time};
use vehicle_wire::Millis;

vehicle_sys::entry!(run);

fn run(args: &[&[u8]]) -> u8 {
    vehicle_daemon::run("model", args, |settings| match settings.optional("mission") {
        Some(_) => operator::operate(settings),
        None => simulate(settings),
    })
}

fn now() -> Millis {
    time::monotonic().as_millis() as Millis
}

fn until(deadline: Millis) -> Duration {
    time::until(Duration::from_millis(deadline)).unwrap_or_default()
}

fn simulate(settings: &Settings) -> Result<()> {
    let name = settings.text("interface")?;
    let interface = Interface::by_name(name).about(name)?;
    interface
        .number(Number::Flags)
        .and_then(|flags| interface.set_number(Number::Flags, flags | UP))
        .about(name)?;
    let socket = can::Socket::open(Some(&interface), &[can::Filter::ALL]).about(name)?;
    let mut nodes = Nodes::new(
        Hull::read(settings)?,
        settings.decimal("noise")?,
        settings.number("seed")?.into(),
        now(),
    );
    nodes.flaws = Flaws::read(settings)?;
    nodes.vehicle_id = settings.number("vehicle_id")? as u8;
    let gps_time = match settings.optional("gps_time") {
        Some(_) => Duration::from_secs(settings.number("gps_time")?.into()),
        None => time::now(),
    };
    nodes.gps_offset_ms = (gps_time.as_millis() as Millis).saturating_sub(now());
    let has_sounder = settings.or("sounder", false, Settings::boolean)?;
    let (sounder, mut next_sounding) = (Unix::unnamed().about(SENSOR_SOCKET)?, 0);
    loop {
        if has_sounder && now() >= next_sounding {
            next_sounding = now() + SOUNDING_PERIOD_MS;
            // The autopilot may not have started yet.
            let _ = sounder.send(SOUNDING, SENSOR_SOCKET);
        }
        if poll::readable(socket.fd(), until(nodes.deadline())).about(name)?
            && let Ok(frame) = socket.read()
            && frame.is_extended()
        {
            nodes.receive(&vehicle_can::from_socket(&frame), now());
        }
        nodes.poll(now());
        while let Some(frame) = nodes.outbox.pop_front() {
            // A frame that the interface will not take is lost, as on a bad bus.
            let _ = socket.send(&vehicle_can::to_socket(&frame));
        }
    }
}
