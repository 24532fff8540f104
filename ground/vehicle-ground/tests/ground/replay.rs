//! `can replay`, on buses where other propulsion frames fall between a sample and its answer.

use std::path::Path;

use vehicle_bus::messages::Propulsion;
use vehicle_bus::{Frame, Id, Kind, node};
use vehicle_ground::can::{self, candump};
use vehicle_link::{Mission, Mode, Step};
use vehicle_log::records::{MissionPart, SCHEMAS, Task};
use vehicle_log::{Record, preamble};
use vehicle_manifest::{Project, Vehicle};
use vehicle_model::{Hull, Nodes};
use vehicle_pilot::{Input, Io, Pilot};
use vehicle_wire::Millis;
use vehicle_wire::geo::{Chart, Point, Vector};

use crate::support::{Desk, assert_has, chart};

const EAST_M: f64 = 200.0;
const REPLAY: &str = "can replay delfimx bus.log --mission m.geojson --tolerance 0";

/// One input for the autopilot, and the frames that it sends.
struct Turn {
    input: Option<Input<'static>>,
    sent: Vec<Frame>,
}

impl Io for Turn {
    fn receive(&mut self) -> Option<Input<'_>> {
        self.input.take()
    }

    fn transmit(&mut self, frame: &Frame) -> bool {
        self.sent.push(*frame);
        true
    }
}

/// DelfimX, with a black box.
struct Boat {
    pilot: Pilot,
    nodes: Nodes,
    now: Millis,
    bus: String,
    desk: Desk,
}

impl Boat {
    fn new() -> Self {
        let desk = Desk::with_mission(&[(0.0, EAST_M)]);
        let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
        let project = Project::open(&desk.path(""), &checkout).unwrap();
        let vehicle = Vehicle::load(&project, "delfimx", None).unwrap();
        let (autopilot, model) = vehicle.simulation().unwrap();
        let pilot = autopilot.with_settings(|settings| Pilot::read(settings, [0; 32], 1)).unwrap();
        let nodes = Nodes::new(model.with_settings(Hull::read).unwrap(), 1.0, 1, 1000);
        let mut boat = Self { pilot, nodes, now: 1000, bus: String::new(), desk };
        boat.cycles(3);
        boat
    }

    fn carry(&mut self, frame: &Frame) {
        let recorded = can::Frame {
            time: self.now as i64 * 1000,
            interface: "can0".into(),
            id: frame.id.to_bits(),
            flags: vehicle_log::can::Frame::EXTENDED,
            length: frame.length,
            data: frame.data().into(),
        };
        self.bus += &(candump::log_line(&recorded) + "\n");
        self.nodes.receive(frame, self.now);
    }

    fn run_pilot(&mut self, input: Option<Input<'static>>, now: Millis) -> usize {
        let mut turn = Turn { input, sent: Vec::new() };
        self.pilot.cycle(&mut turn, now);
        turn.sent.iter().for_each(|frame| self.carry(frame));
        turn.sent.len()
    }

    fn hear(&mut self, frame: &Frame) {
        self.run_pilot(Some(Input::Frame(*frame)), self.now);
    }

    /// The autopilot repeats its thrust when it has had no sample for 250 ms.
    fn repeat_thrust(&mut self) {
        assert_eq!(self.run_pilot(None, self.now + 250), 4);
    }

    /// Runs until a sample's last frame is on the bus, and the autopilot has yet to read it.
    fn next_sample(&mut self) -> Frame {
        loop {
            while let Some(frame) = self.nodes.outbox.pop_front() {
                self.carry(&frame);
                let is_body = (frame.id.kind, frame.id.source) == (Kind::Body, node::NAVIGATION);
                if is_body && frame.length < 8 {
                    return frame;
                }
                self.hear(&frame);
            }
            self.now = self.nodes.deadline();
            self.nodes.poll(self.now);
        }
    }

    fn cycles(&mut self, count: usize) {
        for _ in 0..count {
            let last = self.next_sample();
            self.hear(&last);
        }
    }

    fn set_out(&mut self) {
        let Point { lat: from_lat, lon: from_lon } = self.pilot.navigation.position;
        let speed_m_s = (self.pilot.config.cruise_m_s * 1000.0).round() as u16;
        let task =
            Task { mode: Mode::Path as u8, speed_m_s, from_lat, from_lon, ..Task::default() };
        let mission = Mission::new(&[chart().point(Vector { north: 0.0, east: EAST_M })], &[]);
        self.pilot.resume(&task, mission.unwrap()).unwrap();
        self.repeat_thrust();
    }

    /// What the kernel does when the autopilot is late and the node repeats its frame.
    fn acknowledge_repeat(&mut self, last: &Frame) {
        self.carry(last);
        let id = Id {
            kind: Kind::Ack,
            source: node::COMPUTER,
            destination: node::NAVIGATION,
            ..last.id
        };
        self.carry(&Frame::new(id, &[]));
    }

    fn stop_propellers(&mut self) {
        node::PROPELLERS.iter().for_each(|&node| self.carry(&Propulsion::default().frame(node)));
    }

    fn recorded(self) -> Desk {
        self.desk.write("bus.log", self.bus);
        self.desk
    }
}

#[test]
fn an_order_or_a_repeated_thrust_that_crosses_a_sample_is_not_its_answer() {
    let mut boat = Boat::new();
    let last = boat.next_sample();
    boat.set_out();
    boat.hear(&last);
    boat.cycles(50);
    let last = boat.next_sample();
    boat.repeat_thrust();
    boat.hear(&last);
    assert_has(&boat.recorded().passes(REPLAY), "52 cycles under way");
}

#[test]
fn an_answer_that_comes_after_the_kernels_acknowledgement_is_compared() {
    let mut boat = Boat::new();
    boat.set_out();
    boat.cycles(50);
    let last = boat.next_sample();
    boat.acknowledge_repeat(&last);
    boat.hear(&last);
    assert_has(&boat.recorded().passes(REPLAY), "51 cycles under way");
}

#[test]
fn the_stop_at_a_shutdown_is_not_the_answer_to_the_last_sample() {
    for has_kernel_sockets in [false, true] {
        let mut boat = Boat::new();
        boat.set_out();
        boat.cycles(50);
        let last = boat.next_sample();
        boat.stop_propellers();
        if has_kernel_sockets {
            boat.acknowledge_repeat(&last);
        }
        assert_has(&boat.recorded().passes(REPLAY), "50 cycles under way");
    }
}

#[test]
fn an_autopilot_that_stopped_where_the_code_sails_on_is_found_out() {
    let mut boat = Boat::new();
    boat.set_out();
    boat.cycles(50);
    boat.run_pilot(Some(Input::BusOff), boat.now);
    boat.cycles(2);
    boat.recorded().fails(REPLAY, "in 2 cycles the thrust differs");
}

#[test]
fn a_gap_in_navigation_before_the_boat_sets_out_does_not_stop_the_replay() {
    let mut boat = Boat::new();
    boat.now += 2000;
    boat.nodes.poll(boat.now);
    let last = boat.next_sample();
    let powered = Propulsion { powered: true, ..Propulsion::default() };
    boat.carry(&powered.frame(node::PROPELLERS[0]));
    boat.hear(&last);
    // The recorded boat stays idle, so the replay differs from it as long as it sails.
    boat.cycles(4);
    boat.recorded().fails(REPLAY, "in 5 cycles the thrust differs");
}

#[test]
fn a_mission_with_its_own_speed_is_rebuilt_from_the_log_and_replayed_through_its_arrival() {
    let mut boat = Boat::new();
    let here = boat.pilot.navigation.position;
    let mut step = Step::default();
    step.speed_mm_s = 900;
    let route = Mission::new(&[Chart::around(here).point(Vector { north: 15.0, east: 0.0 })], &[]);
    let mission = route.unwrap().with(&[], &[step], false).unwrap();
    let task = Task {
        time: boat.now as i64,
        sample: boat.pilot.navigation.time_ms,
        mode: Mode::Path as u8,
        speed_m_s: 1500,
        mission: mission.id(),
        from_lat: here.lat,
        from_lon: here.lon,
        ..Task::default()
    };
    let (mut log, mut bytes) = ([&preamble(SCHEMAS)[..], &task.framed()].concat(), Vec::new());
    mission.append_to(&mut bytes);
    for (offset, part) in (0..).step_by(16).zip(bytes.chunks(16)) {
        let length = bytes.len() as u16;
        log.extend(MissionPart { mission: mission.id(), offset, length }.framed_with(part));
    }
    boat.pilot.resume(&task, mission).unwrap();
    boat.cycles(200);
    assert_eq!(boat.pilot.mode(), Mode::Idle);
    boat.desk.write("control", log);
    assert_has(
        &boat.recorded().passes("can replay delfimx bus.log control --tolerance 0"),
        "0.00%",
    );
}

#[test]
fn without_a_log_home_is_where_the_boat_set_out() {
    let mut boat = Boat::new();
    let here = boat.pilot.navigation.position;
    let away = Chart::around(here).point(Vector { north: 15.0, east: 0.0 });
    let (lat, lon) = away.degrees();
    let items = format!(
        "0\t1\t0\t16\t0\t0\t0\t0\t{lat}\t{lon}\t0\t1\n1\t0\t3\t16\t0\t0\t0\t0\t{lat}\t{lon}\t0\t1\n"
    );
    let return_to_launch = "2\t0\t3\t20\t0\t0\t0\t0\t0\t0\t0\t1\n";
    boat.desk.write("m.waypoints", format!("QGC WPL 110\n{items}{return_to_launch}"));
    let task = Task {
        mode: Mode::Path as u8,
        speed_m_s: (boat.pilot.config.cruise_m_s * 1000.0).round() as u16,
        from_lat: here.lat,
        from_lon: here.lon,
        station_lat: here.lat,
        station_lon: here.lon,
        ..Task::default()
    };
    let mission = Mission::new(&[away], &[]).unwrap().with(&[], &[], true).unwrap();
    boat.pilot.resume(&task, mission).unwrap();
    boat.repeat_thrust();
    boat.cycles(400);
    assert_eq!(boat.pilot.mode(), Mode::Idle);
    boat.recorded().passes("can replay delfimx bus.log --mission m.waypoints --tolerance 0");
}
