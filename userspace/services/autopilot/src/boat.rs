//! Opens the boat's inputs and outputs, and waits for them.

use core::time::Duration;

use vehicle_daemon::{About, Fatal, Result, Settings, parse_hex, say};
use vehicle_pilot::{Config, Pilot};
use vehicle_sys::fs::{self, Access};
use vehicle_sys::poll::{self, Watch};
use vehicle_sys::{process, time};

use crate::bus::Bus;
use crate::console::Console;
use crate::grex::Grex;
use crate::journal::Journal;
use crate::sensors::Sensors;

const KEY: &[u8] = b"/etc/secrets/console";
/// The watchdog runs at least this often.
const TICK: Duration = Duration::from_millis(100);

pub struct Boat {
    pub pilot: Pilot,
    pub bus: Bus,
    pub console: Console,
    pub grex: Grex,
    pub sensors: Sensors,
    pub journal: Journal,
}

impl Boat {
    pub fn new(settings: &Settings) -> Result<Self> {
        // The logger's child must inherit neither a socket nor the priority.
        let journal = Journal::start(settings)?;
        let key = parse_hex(fs::read(KEY).about(KEY)?.trim_ascii());
        let key = key.ok_or(Fatal(b"the console's key is damaged".into()))?;
        let boat = Self {
            pilot: Pilot::new(Config::read(settings)?, key, new_session()?),
            bus: Bus::open(settings)?,
            console: Console::open(settings)?,
            grex: Grex::open(settings)?,
            sensors: Sensors::open()?,
            journal,
        };
        if settings.boolean("realtime")? && process::run_before_others().is_err() {
            say("autopilot", b"warning: cannot get a real-time priority");
        }
        Ok(boat)
    }
}

/// The clocks count too, for a kernel whose random numbers repeat from one boot to the next.
fn new_session() -> Result<u64> {
    const RANDOM: &[u8] = b"/dev/urandom";
    let mut bytes = [0; 8];
    fs::open(RANDOM, Access::Read).and_then(|file| file.read(&mut bytes)).about(RANDOM)?;
    let (calendar, uptime) = (time::now(), time::monotonic());
    Ok(u64::from_le_bytes(bytes) ^ calendar.as_secs() << 32 ^ u64::from(uptime.subsec_nanos()))
}

pub struct Ready {
    pub bus: bool,
    pub console: bool,
    /// The listener, then the connection.
    pub grex: [bool; 2],
    pub sensors: bool,
}

pub fn wait(bus: &Bus, console: &Console, grex: &Grex, sensors: &Sensors) -> Result<Ready> {
    let [listener, guest] = grex.watches();
    let mut watches = [
        Watch::read(bus.fd()),
        Watch::read(console.fd()),
        listener,
        guest,
        Watch::read(sensors.fd()),
    ];
    poll::wait(&mut watches, TICK).about(b"poll")?;
    let is = |index: usize| watches[index].is_readable();
    Ok(Ready { bus: is(0), console: is(1), grex: [is(2), is(3)], sensors: is(4) })
}
