//! Feeds a recorded bus to the autopilot's code, and compares its thrust with the recorded one.
//!
//! Orders come by radio, so the bus alone does not have them. They are taken from the autopilot's
//! own log, or else the user names the mission that the boat set out on.

mod orders;

use vehicle_bus::dsor::{Received, Receiver};
use vehicle_bus::messages::{NAVIGATION_ID, Navigation, Propulsion, tag};
use vehicle_bus::{Id, Kind, node};
use vehicle_link::{Mission, Mode};
use vehicle_log::can::Frame as Record;
use vehicle_log::records::Task;
use vehicle_pilot::{BusEvent, Config, Input, Io, Options, Pilot};
use vehicle_wire::geo::Point;
use vehicle_wire::{Millis, Wire};

use super::Frame;
pub use orders::Orders;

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
    now: Millis,
    /// The mode and the thrust, if the autopilot has taken the sample.
    answer: Option<(Mode, [i16; 2])>,
}

impl Io for RecordedIo<'_> {
    fn receive(&mut self) -> Option<Input<'_>> {
        let bytes = self.message.take()?;
        Some(Input::Message { source: node::NAVIGATION, id: NAVIGATION_ID, bytes })
    }

    fn transmit(&mut self, _: &vehicle_bus::Frame) -> bool {
        true
    }

    fn on_bus_event(&mut self, event: BusEvent, pilot: &Pilot) {
        // An arrival, which changes the thrust, is decided only after this.
        let report = pilot.report(self.now);
        self.answer = (event == BusEvent::Navigation)
            .then_some((report.mode, [report.port, report.starboard]));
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
    /// Without a log: where the boat set out, unless the manifest names a home.
    home: Option<Point>,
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
            home: None,
            is_lost: true,
            waiting: None,
            latest: None,
            unknown: 0,
        }
    }

    /// With the settings that a [`Config`] has no field for.
    pub fn with_options(mut self, options: Options) -> Self {
        self.pilot.options = options;
        self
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

    /// Runs the autopilot's cycle on a sample, and gives its answer if it took the sample.
    fn cycle(&mut self, navigation: &Navigation, time: i64) -> Option<(Mode, [i16; 2])> {
        let message = navigation.to_bytes();
        let mut io = RecordedIo { message: Some(&message), now: millis(time), answer: None };
        self.pilot.cycle(&mut io, millis(time));
        self.lead_home();
        while self.pilot.plan_route() {}
        io.answer
    }

    /// A pilot that got no order has no home of its own, for a mission that ends in `home` mode.
    fn lead_home(&mut self) {
        if let Some(Point { lat: station_lat, lon: station_lon }) = self.home
            && self.pilot.mode() == Mode::Home
            && let Some(task) = self.pilot.new_task_record()
        {
            let mission = self.pilot.mission().clone();
            self.pilot.resume(&Task { station_lat, station_lon, ..task }, mission);
            self.home = None;
        }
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
            // A boat sets out from its estimate, and not from the last sample.
            let start = self.pilot.motion().position;
            let Point { lat: from_lat, lon: from_lon } = start;
            let home = *self.home.insert(self.pilot.config.home.unwrap_or(start));
            let task =
                Task { from_lat, from_lon, station_lat: home.lat, station_lon: home.lon, ..task };
            self.is_lost = self.pilot.resume(&task, mission).is_none();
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
        let (mode, replayed) = self.cycle(&navigation, time)?;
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
