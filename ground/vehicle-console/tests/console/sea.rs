//! A station and the boat's own autopilot, in simulated time.

use std::sync::Arc;

use egui::{Key, Modifiers};
use vehicle_console::command::Command;
use vehicle_console::control::Station;
use vehicle_console::health;
use vehicle_console::keys::{self, Stroke};
use vehicle_console::profile::Profile;
use vehicle_link::{Mission, Report, Server, Status};
use vehicle_model::{ClosedLoop, Hull, Nodes};
use vehicle_pilot::Pilot;
use vehicle_wire::Wire;
use vehicle_wire::geo::Point;

use crate::common::vehicle;

pub const KEY: [u8; 32] = [7; 32];

/// Reads such as "ctrl+Up".
pub fn stroke(name: &str) -> Stroke {
    let [ctrl, alt, shift] = ["ctrl+", "alt+", "shift+"].map(|it| name.contains(it));
    let key = Key::from_name(name.rsplit('+').next().unwrap()).unwrap();
    Stroke { key, modifiers: Modifiers { ctrl, alt, shift, ..Modifiers::NONE }, is_repeat: false }
}

pub struct Sea {
    pub voyage: ClosedLoop,
    pub station: Station,
    pub mission: Arc<Mission>,
    /// While there is such a list, packets go to it instead of the boat.
    pub delayed: Option<Vec<Vec<u8>>>,
    pub refused: Vec<&'static str>,
    /// Whether the boat's answers lose their details, as if it ran release f27ea75.
    pub is_old: bool,
}

fn pilot(session: u64) -> Pilot {
    let vehicle = vehicle("delfimx");
    vehicle
        .autopilot()
        .unwrap()
        .with_settings(|settings| Pilot::read(settings, KEY, session))
        .unwrap()
}

/// A status as release f27ea75 sends it.
fn without_details(packet: &[u8]) -> Vec<u8> {
    let status = Status::get(&mut &packet[3..]).unwrap();
    Server::new(KEY, status.session).answer(status.probe, status.report, status.clock).to_vec()
}

impl Sea {
    pub fn with_keys(keys: Vec<[u8; 32]>) -> Self {
        let vehicle = vehicle("delfimx");
        let (_, model) = vehicle.simulation().unwrap();
        let nodes = Nodes::new(model.with_settings(Hull::read).unwrap(), 0.0, 1, ClosedLoop::START);
        let station = Station::new(Profile::of(&vehicle, 0).unwrap(), keys);
        let (mission, delayed, refused) = Default::default();
        let mut sea = Self {
            voyage: ClosedLoop::new(pilot(1), nodes, 1),
            station,
            mission,
            delayed,
            refused,
            is_old: false,
        };
        sea.wait(5.0);
        sea
    }

    pub fn new() -> Self {
        Self::with_keys(vec![KEY])
    }

    /// The boat's computer starts again, with what it has kept.
    pub fn restart_boat(&mut self) {
        let mut kept = Vec::new();
        self.voyage.pilot.remember(&mut kept);
        self.voyage.pilot = pilot(self.voyage.now);
        self.voyage.pilot.recall(&kept).unwrap();
    }

    pub fn restart_console(&mut self) {
        self.station = Station::new(Profile::clone(&self.station.profile), vec![KEY]);
    }

    /// Gives the first report that meets the condition.
    #[track_caller]
    pub fn sail_until(&mut self, is_met: impl Fn(&Self, Report) -> bool) -> Report {
        for _ in 0..600 {
            let report = self.wait(1.0);
            if is_met(self, report) {
                return report;
            }
        }
        panic!("after 10 minutes the boat reports {:?}", self.wait(0.0));
    }

    pub fn deliver(&mut self, packet: &[u8]) {
        if let Some(delayed) = &mut self.delayed {
            delayed.push(packet.to_vec());
        } else if let Some(answer) = self.voyage.exchange(packet) {
            let answer = if self.is_old { without_details(&answer) } else { answer.to_vec() };
            self.station.receive(&answer, self.voyage.now);
        }
    }

    pub fn exchange(&mut self) {
        while let Some(packet) = self.station.poll(self.voyage.now) {
            self.deliver(&packet);
        }
    }

    pub fn wait(&mut self, seconds: f64) -> Report {
        let end = self.voyage.now + (seconds * 1000.0) as u64;
        while self.voyage.now < end {
            self.exchange();
            self.voyage.step();
        }
        self.voyage.pilot.report(self.voyage.now)
    }

    /// The keys come faster than any answer.
    pub fn press(&mut self, names: &str) -> Report {
        for command in names.split(' ').filter_map(|name| keys::command(stroke(name))) {
            let Command::Order(request) = command else { panic!("{command:?}") };
            self.refused
                .extend(self.station.request(request, &self.mission, self.voyage.now).err());
        }
        self.wait(0.3)
    }

    pub fn plan(&mut self, waypoints: &[Point]) {
        self.mission = Mission::new(waypoints, &[]).unwrap().into();
    }

    pub fn alarms(&self) -> String {
        let state = self.station.state(self.voyage.now);
        health::alarms_with(&self.station.profile, &state, self.station.details()).join("; ")
    }
}
