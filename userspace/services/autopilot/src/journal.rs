//! What the autopilot logs.

use core::time::Duration;

use vehicle_daemon::{About, Result, Settings};
use vehicle_log::Record;
use vehicle_log::records::{self, Cycle, Event, Sensor, Sysstat, Task, Waypoint};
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

pub struct Journal {
    logger: Logger,
    last_write_ns: u32,
    /// The last event less its times and counts, the counts, and when they may be logged again.
    state: Event,
    dropped: Dropped,
    next_drops: Millis,
    /// The mission, and how many of its waypoints have been logged.
    mission: (u32, usize),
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
        let (report, [navigation_us, control_us, propulsion_us]) =
            (pilot.report(now), watch.laps());
        let record = Cycle {
            time: millis(clocks.calendar) as i64,
            uptime: now as i64,
            lat: report.position.lat,
            lon: report.position.lon,
            heading: report.heading_cdeg,
            yaw_rate: pilot.navigation.yaw_rate_cdeg_s,
            north_m_s: report.north_mm_s,
            east_m_s: report.east_mm_s,
            mode: report.mode as u8,
            reference: report.reference_cdeg,
            port: report.port,
            starboard: report.starboard,
            waypoint: report.waypoint,
            cross_track_m: report.cross_track_cm,
            poll_us: arrival.map_or(0, |arrival| nanos(arrival, watch.woke)),
            navigation_us,
            control_us,
            propulsion_us,
            log_us: self.last_write_ns,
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
        let report = pilot.report(now);
        let state = Event {
            mode: report.mode as u8,
            cause: report.cause as u8,
            alarms: report.alarms.bits,
            bad_nodes: report.bad_nodes,
            silent_nodes: report.silent_nodes,
            mission: report.mission,
            ..Event::default()
        };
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
