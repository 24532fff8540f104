//! Reads an NMEA 0183 instrument on a serial port, and passes its readings to the autopilot.
//! A GPS also sets the clock.

#![cfg_attr(aboard, no_std, no_main)]

mod clock;
mod sentence;

use core::fmt::Write;
use core::time::Duration;

use clock::Follower;
use sentence::{DECIMALS, Reader};
use vehicle_daemon::{Fatal, Result, SENSOR_SOCKET, Settings, say};
use vehicle_sys::datagram::Unix;
use vehicle_sys::serial::{Port, Speed};
use vehicle_sys::{Errno, bytes, io, poll, time};
use vehicle_wire::Buffer;
use vehicle_wire::decimal::Scaled;

vehicle_sys::entry!(run);

fn run(args: &[&[u8]]) -> u8 {
    vehicle_daemon::run("nmead", args, serve)
}

fn serve(settings: &Settings) -> Result<()> {
    let device = settings.text("device")?;
    let speed =
        Speed::from_baud(settings.number("baud")?).ok_or(Fatal(b"no such baud rate".into()))?;
    let sets_clock = settings.optional("set_clock") != Some(b"false");
    // A missing instrument is no reason to count the vehicle as unhealthy, so this never ends.
    let mut said = None;
    loop {
        let errno = relay(device, speed, sets_clock).err();
        if let Some(errno) = errno.filter(|_| core::mem::replace(&mut said, errno) != errno) {
            say("nmead", &io::join(&[device, b": ", &speed.explain(errno), b"; trying again"]));
        }
        time::sleep(Duration::from_secs(2));
    }
}

fn relay(device: &[u8], speed: Speed, mut sets_clock: bool) -> vehicle_sys::Result<()> {
    let (port, autopilot) = (Port::open(device)?, Unix::unnamed()?);
    port.set_raw(speed)?;
    let (mut reader, mut bytes) = (Reader::default(), [0; 128]);
    let mut follower = Follower::default();
    let mut pass_on = |name: &str, value: i64| {
        let mut datagram = Buffer::default();
        let _ = write!(datagram, "1 {name} {}", Scaled(value, DECIMALS));
        // A reading that the autopilot cannot take now would soon be stale.
        let _ = autopilot.send(&datagram, SENSOR_SOCKET);
    };
    loop {
        poll::readable(port.fd(), Duration::MAX)?;
        match port.fd().read(&mut bytes) {
            Ok(0) => return Err(Errno::IO),
            Ok(count) => {
                for &byte in &bytes[..count] {
                    if let Some(gps) = reader.push(byte, &mut pass_on).filter(|_| sets_clock)
                        && follower.must_set(gps, time::monotonic(), time::now())
                    {
                        sets_clock = set_clock(gps);
                    }
                }
            }
            Err(Errno::AGAIN) => {}
            Err(errno) => return Err(errno),
        }
    }
}

/// Gives whether that worked. What has failed once would fail every second.
fn set_clock(gps: Duration) -> bool {
    let outcome = time::set(gps).and_then(|()| time::write_to_rtc());
    match outcome {
        Ok(()) => say("nmead", b"the clock is set from the GPS"),
        Err(errno) => say("nmead", &bytes!("cannot set the clock: {errno}")),
    }
    outcome.is_ok()
}
