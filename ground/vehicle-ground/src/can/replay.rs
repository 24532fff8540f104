//! Feeds a recorded bus to the autopilot's code, and compares its thrust with the recorded one.
//!
//! Orders come by radio, so the bus alone does not have them. They are taken from the autopilot's
//! own log, or else the user names the mission that the boat set out on.

use std::collections::{BTreeMap, VecDeque};

use vehicle_bus::dsor::{Received, Receiver};
use vehicle_bus::messages::{NAVIGATION_ID, Navigation, Propulsion, tag};
use vehicle_bus::{Id, Kind, node};
use vehicle_link::{Mission, Mode};
use vehicle_log::can::Frame as Record;
use vehicle_log::read::Row;
use vehicle_log::records::Task;
use vehicle_pilot::{BusEvent, Config, Input, Io, Pilot};
use vehicle_wire::geo::Point;
use vehicle_wire::{Millis, Wire};

use super::Frame;

/// A task follows its navigation sample, which is known by its own time and by being this near.
const NEAR_MS: i64 = 2000;

/// What the autopilot's log says of the orders.
#[derive(Default)]
pub struct Orders {
    tasks: VecDeque<Task>,
    /// Each mission's length, and the waypoints that were logged.
    missions: BTreeMap<u32, (usize, BTreeMap<u16, Point>)>,
}

fn point(row: &Row<'_>, prefix: &str) -> Option<Point> {
    let part = |name| row.scaled(&format!("{prefix}{name}"), 7);
    Some(Point { lat: part("lat")?, lon: part("lon")? })
}

impl Orders {
    pub fn is_empty(&self) -> bool {
        self.tasks.is_empty()
    }

    pub fn take_row(&mut self, row: &Row<'_>) -> Option<()> {
        let mission = row.scaled("mission", 0)?;
        if row.schema.name == "waypoint" {
            let (length, points) = self.missions.entry(mission).or_default();
            *length = row.scaled("count", 0)?;
            points.insert(row.scaled("index", 0)?, point(row, "")?);
        } else if row.schema.name == "task" {
            let (from, station) = (point(row, "from_")?, point(row, "station_")?);
            self.tasks.push_back(Task {
                time: row.scaled("time", 3)?,
                sample: row.scaled("sample", 3)?,
                mode: row.scaled("mode", 0)?,
                port: row.scaled("port", 2)?,
                starboard: row.scaled("starboard", 2)?,
                heading: row.scaled("heading", 2)?,
                speed_m_s: row.scaled("speed_m_s", 3)?,
                mission,
                waypoint: row.scaled("waypoint", 0)?,
                from_lat: from.lat,
                from_lon: from.lon,
                station_lat: station.lat,
                station_lon: station.lon,
            });
        }
        Some(())
    }

    /// Empty unless all of it was logged.
    fn mission(&self, id: u32) -> Mission {
        let whole = self.missions.get(&id).filter(|(length, points)| *length == points.len());
        let points = whole.map(|(_, points)| Vec::from_iter(points.values().copied()));
        points.and_then(|points| Mission::new(&points, &[])).unwrap_or_default()
    }

    /// The tasks that were set after this sample and before the next.
    fn after(&mut self, sample: u32, time_ms: i64) -> Vec<Task> {
        let follows = |task: &Task| task.sample == sample && (task.time - time_ms).abs() < NEAR_MS;
        let Some(first) = self.tasks.iter().position(follows) else { return Vec::new() };
        let length = self.tasks.iter().skip(first).take_while(|task| task.sample == sample).count();
        self.tasks.drain(first..first + length).collect()
    }
}

/// One cycle's thrust, port then starboard, in hundredths of a percent.
#[derive(Debug, Clone, Copy)]
pub struct Cycle {
    pub time: i64,
    pub mode: Mode,
    pub recorded: [i16; 2],
    pub replayed: [i16; 2],
}

impl Cycle {
    pub fn difference_percent(&self) -> f64 {
        let of = |side: usize| self.recorded[side].abs_diff(self.replayed[side]);
        f64::from(of(0).max(of(1))) / 100.0
    }
}

/// A navigation sample that is on the bus, and that the recorded autopilot has yet to answer.
struct Sample {
    time: i64,
    navigation: Navigation,
    /// The latest commands to the propellers since.
    commands: [Option<Propulsion>; 2],
}

/// The replayed autopilot's only input: one navigation message.
struct RecordedIo<'a> {
    message: Option<&'a [u8]>,
    is_taken: bool,
}

impl Io for RecordedIo<'_> {
    fn receive(&mut self) -> Option<Input<'_>> {
        let bytes = self.message.take()?;
        Some(Input::Message { source: node::NAVIGATION, id: NAVIGATION_ID, bytes })
    }

    fn transmit(&mut self, _: &vehicle_bus::Frame) -> bool {
        true
    }

    fn on_bus_event(&mut self, event: BusEvent, _: &Pilot) {
        self.is_taken = event == BusEvent::Navigation;
    }
}

/// The autopilot answers a sample with thrust, and then acknowledges it. Only that tells the answer
/// from the frames that an order or a failsafe sends while the sample waits to be read. So the
/// replay holds each sample back until then.
pub struct Replay {
    pilot: Pilot,
    reassembly: Receiver<64, 8>,
    orders: Orders,
    /// What to set out on when the recorded boat first gets under way.
    first_task: Option<(Mission, Task)>,
    is_lost: bool,
    waiting: Option<Sample>,
    /// The last sample that was steered by.
    latest: Option<Navigation>,
    /// The cycles under way whose orders are not known.
    pub unknown: usize,
}

impl Replay {
    pub fn new(config: Config, orders: Orders, first_task: Option<(Mission, Task)>) -> Self {
        Self {
            pilot: Pilot::for_replay(config),
            reassembly: Receiver::default(),
            orders,
            first_task,
            is_lost: true,
            waiting: None,
            latest: None,
            unknown: 0,
        }
    }

    /// Gives a cycle once the frame has completed it.
    pub fn take(&mut self, frame: &Frame) -> Option<Cycle> {
        if frame.flags != Record::EXTENDED {
            return None;
        }
        let id = Id::from_bits(frame.id);
        match (id.kind, id.source, id.destination) {
            (Kind::Plain, node::COMPUTER, _) if id.tag == tag::PROPULSION => {
                let side = node::PROPELLERS.iter().position(|&node| node == id.destination)?;
                self.note(side, Propulsion::parse(&frame.data)?);
            }
            (Kind::Ack, node::COMPUTER, node::NAVIGATION) => return self.compare(),
            // The sample has gone unanswered, as when the queue is full, and the next is coming.
            (Kind::Header, node::NAVIGATION, node::COMPUTER) => _ = self.steer(),
            _ => {}
        }
        if let Some(navigation) = self.reassemble(id, frame) {
            self.waiting = Some(Sample { time: frame.time, navigation, commands: [None; 2] });
        }
        None
    }

    /// The navigation sample that this frame completes.
    fn reassemble(&mut self, id: Id, frame: &Frame) -> Option<Navigation> {
        if id.kind == Kind::Plain || id.destination != node::COMPUTER {
            return None;
        }
        let part = vehicle_bus::Frame::new(id, &frame.data);
        match self.reassembly.receive(&part, millis(frame.time)) {
            Received::Message { id: NAVIGATION_ID, bytes, .. } if id.source == node::NAVIGATION => {
                Navigation::from_bytes(bytes)
            }
            _ => None,
        }
    }

    /// Runs the autopilot's cycle on a sample, and tells whether it took the sample.
    fn cycle(&mut self, navigation: &Navigation, time: i64) -> bool {
        let message = navigation.to_bytes();
        let mut io = RecordedIo { message: Some(&message), is_taken: false };
        self.pilot.cycle(&mut io, millis(time));
        io.is_taken
    }

    fn note(&mut self, side: usize, command: Propulsion) {
        if command.powered
            && let Some(latest) = self.latest
            && let Some((mission, task)) = self.first_task.take()
        {
            // A gap before the waiting sample ended before the boat set out, and must not stop it.
            // Repeating the latest sample ends that gap now, and is dropped if there is none.
            if let Some(time) = self.waiting.as_ref().map(|sample| sample.time) {
                self.cycle(&latest, time);
            }
            let Point { lat: from_lat, lon: from_lon } = latest.position;
            self.is_lost =
                self.pilot.resume(&Task { from_lat, from_lon, ..task }, mission).is_none();
        }
        // `powerd` sends that one in the computer's name, once it has ended the autopilot.
        if let Some(sample) = self.waiting.as_mut().filter(|_| command != Propulsion::default()) {
            sample.commands[side] = Some(command);
        }
    }

    fn compare(&mut self) -> Option<Cycle> {
        // Without thrust before it, an acknowledgement is the kernel's, for a repeated frame.
        let [Some(port), Some(starboard)] = self.waiting.as_ref()?.commands else { return None };
        let Some(cycle) = self.steer()? else {
            self.unknown += usize::from(port.powered);
            return None;
        };
        let is_under_way = port.powered || cycle.mode != Mode::Idle;
        (is_under_way && port.counter == starboard.counter)
            .then_some(Cycle { recorded: [port.thrust, starboard.thrust], ..cycle })
    }

    /// Runs the waiting sample's cycle, and takes up the orders that followed it. It gives nothing
    /// unless the autopilot takes a sample, and then the replayed half of the cycle if its orders
    /// were known.
    fn steer(&mut self) -> Option<Option<Cycle>> {
        let Sample { time, navigation, .. } = self.waiting.take()?;
        if !self.cycle(&navigation, time) {
            return None;
        }
        let report = self.pilot.report(millis(time));
        let (mode, replayed) = (report.mode, [report.port, report.starboard]);
        self.latest = Some(navigation);
        // The guest computer's headings are in no log.
        self.is_lost |= mode == Mode::Grex;
        let cycle = (!self.is_lost).then_some(Cycle { time, mode, recorded: [0; 2], replayed });
        for task in self.orders.after(self.pilot.navigation.time_ms, time / 1000) {
            self.is_lost = self.pilot.resume(&task, self.orders.mission(task.mission)).is_none();
        }
        Some(cycle)
    }
}

fn millis(micros: i64) -> Millis {
    (micros / 1000) as Millis
}
