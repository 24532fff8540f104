//! What the autopilot logs.

use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::{About, Result, Settings};
use vehicle_log::Record;
use vehicle_log::records::{
    self, Cycle, Estimate, Event, MissionPart, Sensor, Sysstat, Task, Waypoint,
};
use vehicle_logger::{Logger, Method, Now, Series};
use vehicle_pilot::sensor::Reading;
use vehicle_pilot::{BusEvent, Dropped, LogHealth, Pilot};
use vehicle_sys::time;
use vehicle_wire::Millis;

use crate::bus::Bus;
use crate::stopwatch::{Stopwatch, millis, nanos};

/// An event is logged for new drops this often at most.
const DROPS_PERIOD_MS: Millis = 1000;
/// A long mission is logged over many turns of the loop, so that none of them is late.
const WAYPOINTS_A_TURN: usize = 16;
const BYTES_A_TURN: usize = 256;
const ESTIMATE_PERIOD_MS: Millis = 1000;

pub struct Journal {
    logger: Logger,
    last_write_ns: u32,
    /// The last event less its times and counts, the counts, and when they may be logged again.
    state: Event,
    dropped: Dropped,
    next_drops: Millis,
    /// The mission, and how many of its waypoints have been logged.
    mission: (u32, usize),
    /// A mission that has more than waypoints, and how many of its bytes have been logged.
    whole: (Vec<u8>, usize),
    next_estimate: Millis,
}

impl Journal {
    pub fn start(settings: &Settings) -> Result<Self> {
        let method = settings.choice("log", &["write", "deflate", "pipe"])?;
        let series = Series::new(b"/log", records::ID, records::SCHEMAS);
        let logger = Logger::start([Method::Write, Method::Deflate, Method::Pipe][method], series);
        let logger = logger.about(b"the log")?;
        Ok(Self {
            logger,
            last_write_ns: 0,
            state: Event::default(),
            dropped: Dropped::default(),
            next_drops: 0,
            mission: (0, 0),
            whole: (Vec::new(), 0),
            next_estimate: 0,
        })
    }

    pub fn bus_event(&mut self, event: &BusEvent, pilot: &Pilot, watch: &Stopwatch, bus: &Bus) {
        match *event {
            BusEvent::Nothing => {}
            BusEvent::Navigation => self.cycle(pilot, watch, bus.last_arrival()),
            BusEvent::Sysstat(node, sysstat) => {
                let clocks = Now::read();
                let record = Sysstat {
                    time: millis(clocks.calendar) as i64,
                    node,
                    fault: sysstat.fault,
                    supply_v: sysstat.supply_mv,
                    temperature_c: sysstat.temperature_dc,
                    reading: sysstat.reading,
                };
                self.logger.write(&record.framed(), clocks);
            }
        }
    }

    fn cycle(&mut self, pilot: &Pilot, watch: &Stopwatch, arrival: Option<Duration>) {
        let (clocks, now) = (Now::read(), millis(watch.woke));
        // Frames are stamped by the calendar. Reading it on both sides of the other clock cancels
        // the time that a reading takes.
        let calendar = clocks.calendar + time::now().saturating_sub(clocks.calendar) / 2;
        let arrival = arrival.and_then(|stamp| (stamp + clocks.monotonic).checked_sub(calendar));
        let [navigation_us, control_us, propulsion_us] = watch.laps();
        let record = Cycle {
            time: millis(clocks.calendar) as i64,
            poll_us: arrival.map_or(0, |arrival| nanos(arrival, watch.woke)),
            navigation_us,
            control_us,
            propulsion_us,
            log_us: self.last_write_ns,
            ..pilot.cycle_record(now)
        };
        self.logger.write(&record.framed(), clocks);
        self.tick_logger(clocks);
        self.last_write_ns = nanos(clocks.monotonic, time::monotonic());
    }

    pub fn reading(&mut self, reading: &Reading) {
        let clocks = Now::read();
        let record = Sensor {
            time: millis(clocks.calendar) as i64,
            name: reading.name,
            value: reading.value,
        };
        self.logger.write(&record.framed(), clocks);
    }

    fn tick_logger(&mut self, clocks: Now) -> LogHealth {
        let health = self.logger.health(clocks);
        LogHealth { is_failing: health.is_failing, free_mb: health.free_mb }
    }

    fn task(&mut self, pilot: &mut Pilot, clocks: Now) {
        if let Some(task) = pilot.new_task_record() {
            let time = millis(clocks.calendar) as i64;
            self.logger.write(&Task { time, ..task }.framed(), clocks);
        }
        let (mission, waypoints) = (pilot.mission().id(), pilot.mission().waypoints());
        let (bytes, logged) = &mut self.whole;
        if self.mission.0 != mission {
            bytes.clear();
            *logged = 0;
            if pilot.mission().is_extended() || !pilot.mission().fence().is_empty() {
                pilot.mission().append_to(bytes);
            }
        }
        if let Some(piece) = bytes[*logged..].chunks(BYTES_A_TURN).next() {
            let record =
                MissionPart { mission, offset: *logged as u16, length: bytes.len() as u16 };
            self.logger.write(&record.framed_with(piece), clocks);
            *logged += piece.len();
        }
        let first = if self.mission.0 == mission { self.mission.1 } else { 0 };
        self.mission = (mission, waypoints.len().min(first + WAYPOINTS_A_TURN));
        for (index, point) in waypoints.iter().enumerate().take(self.mission.1).skip(first) {
            let (index, count) = (index as u16, waypoints.len() as u16);
            let record = Waypoint { mission, index, count, lat: point.lat, lon: point.lon };
            self.logger.write(&record.framed(), clocks);
        }
    }

    /// Logs what has changed, and tells the pilot how logging goes.
    pub fn tick(&mut self, pilot: &mut Pilot, now: Millis) {
        let clocks = Now::read();
        self.task(pilot, clocks);
        pilot.log = self.tick_logger(clocks);
        if now >= self.next_estimate && pilot.navigation.valid == 1 {
            self.next_estimate = now + ESTIMATE_PERIOD_MS;
            let record =
                Estimate { time: millis(clocks.calendar) as i64, ..pilot.estimate_record() };
            self.logger.write(&record.framed(), clocks);
        }
        let state = pilot.event_record(now);
        if state == self.state && (pilot.dropped == self.dropped || now < self.next_drops) {
            return;
        }
        self.state = state;
        self.dropped = pilot.dropped;
        self.next_drops = now + DROPS_PERIOD_MS;
        let record = Event {
            time: millis(clocks.calendar) as i64,
            uptime: now as i64,
            dropped_frames: self.dropped.frames,
            dropped_packets: self.dropped.packets,
            dropped_lines: self.dropped.lines,
            dropped_readings: self.dropped.readings,
            unsent_frames: self.dropped.unsent,
            ..state
        };
        self.logger.write(&record.framed(), clocks);
    }
}
