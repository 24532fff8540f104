//! The boat's devices, as the pilot's inputs and outputs.

use core::time::Duration;

use vehicle_bus::Frame;
use vehicle_daemon::{About, Fatal, Result, Settings, parse_hex, say};
use vehicle_pilot::sensor::Reading;
use vehicle_pilot::{BusEvent, Input, Io, Pilot, Stage};
use vehicle_sys::fs::{self, Access};
use vehicle_sys::poll::{self, Watch};
use vehicle_sys::{process, time};
use vehicle_wire::Millis;

use crate::bus::Bus;
use crate::console::Console;
use crate::grex::Grex;
use crate::journal::Journal;
use crate::sensors::Sensors;
use crate::stopwatch::{Stopwatch, millis};
use crate::storage::Storage;

const KEY: &[u8] = b"/etc/secrets/console";
/// The cycle runs at least this often.
const TICK: Duration = Duration::from_millis(100);
/// Between two slices of route planning the other programs get this long.
const PLANNING_PAUSE: Duration = Duration::from_millis(1);

pub struct Boat {
    pub bus: Bus,
    pub console: Console,
    grex: Grex,
    sensors: Sensors,
    pub journal: Journal,
    pub storage: Storage,
    stopwatch: Stopwatch,
    has_navigated: bool,
}

pub fn open(settings: &Settings) -> Result<(Pilot, Boat)> {
    // The two children must inherit neither a socket nor the priority.
    let storage = Storage::start().about(b"the saved mission")?;
    let journal = Journal::start(settings)?;
    let key = parse_hex(fs::read(KEY).about(KEY)?.trim_ascii());
    let key = key.ok_or(Fatal(b"the console's key is damaged".into()))?;
    let pilot = Pilot::read(settings, key, new_session()?)?;
    let boat = Boat {
        bus: Bus::open(settings)?,
        console: Console::open(settings)?,
        grex: Grex::open(settings)?,
        sensors: Sensors::open()?,
        journal,
        storage,
        stopwatch: Stopwatch::default(),
        has_navigated: false,
    };
    if settings.boolean("realtime")? && process::run_before_others().is_err() {
        say("autopilot", b"warning: cannot get a real-time priority");
    }
    Ok((pilot, boat))
}

/// The clocks count too, for a kernel whose random numbers repeat from one boot to the next.
fn new_session() -> Result<u64> {
    const RANDOM: &[u8] = b"/dev/urandom";
    let mut bytes = [0; 8];
    fs::open(RANDOM, Access::Read).and_then(|file| file.read(&mut bytes)).about(RANDOM)?;
    let (calendar, uptime) = (time::now(), time::monotonic());
    Ok(u64::from_le_bytes(bytes) ^ calendar.as_secs() << 32 ^ u64::from(uptime.subsec_nanos()))
}

impl Boat {
    /// Waits for an input or the next tick, and gives the time.
    pub fn wait(&mut self, is_planning: bool) -> Result<Millis> {
        let [listener, guest] = self.grex.watches();
        let mut watches = [
            Watch::read(self.bus.fd()),
            Watch::read(self.console.fd()),
            listener,
            guest,
            Watch::read(self.sensors.fd()),
        ];
        poll::wait(&mut watches, if is_planning { PLANNING_PAUSE } else { TICK }).about(b"poll")?;
        let [bus, console, listener, guest, sensors] = &watches;
        self.console.is_readable = console.is_readable();
        self.grex.has_caller = listener.is_readable();
        self.grex.is_readable = guest.is_readable();
        self.sensors.is_readable = sensors.is_readable();
        self.stopwatch.start();
        let now = millis(self.stopwatch.woke);
        self.bus.begin_turn(bus.is_readable(), now);
        Ok(now)
    }

    /// The GREX computer gets the estimate, once a sample has gone into it.
    pub fn send_to_grex(&mut self, pilot: &Pilot) {
        if core::mem::take(&mut self.has_navigated) {
            self.grex.send(pilot);
        }
    }

    pub fn uptime_s(&self) -> u32 {
        self.stopwatch.woke.as_secs() as u32
    }
}

impl Io for Boat {
    fn receive(&mut self) -> Option<Input<'_>> {
        self.bus
            .receive()
            .or_else(|| self.console.receive())
            .or_else(|| self.grex.receive())
            .or_else(|| self.sensors.receive())
    }

    fn transmit(&mut self, frame: &Frame) -> bool {
        self.bus.transmit(frame)
    }

    fn answer(&mut self, packet: &[u8]) {
        self.console.answer(packet);
    }

    fn may_sail(&mut self) -> bool {
        self.console.lock_out_updates()
    }

    fn end_stage(&mut self, stage: Stage) {
        self.stopwatch.end_stage(stage);
    }

    fn on_bus_event(&mut self, event: BusEvent, pilot: &Pilot) {
        self.has_navigated |= event == BusEvent::Navigation;
        self.bus.acknowledge();
        self.journal.bus_event(&event, pilot, &self.stopwatch, &self.bus);
    }

    fn on_reading(&mut self, reading: &Reading) {
        self.journal.reading(reading);
    }
}
