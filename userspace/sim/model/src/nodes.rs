//! The peripheral nodes: navigation, GPS, two propellers and two batteries.

use alloc::collections::VecDeque;

use vehicle_bus::dsor::{Sender, Step};
use vehicle_bus::messages::{
    self, FULL_THRUST, NAVIGATION_ID, Navigation, PROPELLER_TIMEOUT_MS, Propulsion, SYSSTAT_ID,
    Sysstat, priority, tag,
};
use vehicle_bus::{Frame, Kind, node};
use vehicle_wire::{Millis, Wire};

use crate::sensors::Sensors;
use crate::waves::Waves;
use crate::{Damage, Flaws, Hull, State};

/// The time between the nodes' reports, and by default between navigation samples.
pub const PERIOD_MS: Millis = 200;
const STEP_MS: Millis = 50;
const FULL_RPM: f64 = 1500.0;

/// What is wrong with the boat just now.
#[derive(Debug, Clone, Copy, Default)]
pub struct Faults {
    pub no_navigation: bool,
    /// Navigation goes on, but says that it has no fix.
    pub no_fix: bool,
    pub silent_node: Option<u8>,
    /// A reset of the nodes clears this.
    pub bad_node: Option<u8>,
    /// For port and starboard: the propeller gives nothing, and does not know it.
    pub fouled: [bool; 2],
}

pub struct Nodes {
    pub hull: Hull,
    pub faults: Faults,
    pub flaws: Flaws,
    pub damage: Damage,
    /// Of each side's battery, from 0 to 1. An empty one drives no propeller.
    pub charge: [f64; 2],
    /// Scales the sensors' noise. At 1 it is 0.1 m, 0.5°, 0.3°/s and 0.03 m/s.
    pub noise: f64,
    /// If set, the next sample is this one and the hull is left alone: another model does its work.
    pub external: Option<Navigation>,
    /// The frames that the nodes want sent.
    pub outbox: VecDeque<Frame>,
    pub resets: u32,
    /// The identifier in the GPS's time frames.
    pub vehicle_id: u8,
    /// What the GPS adds to `now` to get the milliseconds since 1970, while it has a fix.
    pub gps_offset_ms: u64,
    sensors: Sensors,
    waves: Waves,
    /// Each propeller's and each battery's last command, and when it runs out.
    commands: [(Propulsion, Millis); 4],
    navigation: Sender<32>,
    gps: Sender<32>,
    /// The time that the hull has been moved to.
    moved: Millis,
    next_sample: Millis,
    next_report: Millis,
    turns: u32,
}

impl Nodes {
    pub fn new(hull: Hull, noise: f64, seed: u64, now: Millis) -> Self {
        Self {
            hull,
            faults: Faults::default(),
            noise,
            external: None,
            outbox: VecDeque::new(),
            resets: 0,
            vehicle_id: messages::DELFIMX,
            gps_offset_ms: 0,
            flaws: Flaws::default(),
            damage: Damage::default(),
            sensors: Sensors::new(seed),
            waves: Waves::new(seed.rotate_left(32) ^ 1),
            commands: Default::default(),
            charge: [1.0; 2],
            navigation: Sender::new(priority::NAVIGATION, node::NAVIGATION, node::COMPUTER),
            gps: Sender::new(priority::SYSSTAT, node::GPS, node::COMPUTER),
            moved: now,
            next_sample: now,
            next_report: now,
            turns: 0,
        }
    }

    /// The share of full thrust that each propeller is driven with. It is nothing once the
    /// commands to it or to its battery have ceased.
    pub fn demand(&self, now: Millis) -> [f64; 2] {
        [0, 1].map(|side| {
            let is_on = |&(command, until): &(Propulsion, Millis)| command.powered && now < until;
            let (propeller, battery) = (self.commands[side], self.commands[side + 2]);
            if is_on(&propeller) && is_on(&battery) {
                f64::from(propeller.0.thrust) / f64::from(FULL_THRUST)
            } else {
                0.0
            }
        })
    }

    /// The share of full thrust that each propeller then gives, with all that is wrong with it.
    pub fn delivered(&self, now: Millis) -> [f64; 2] {
        let demand = self.demand(now);
        [0, 1].map(|side| {
            let share = demand[side ^ usize::from(self.damage.is_swapped)];
            let is_dead = self.faults.fouled[side] || self.charge[side] <= 0.0;
            match self.damage.reversed[side] {
                _ if is_dead || share.abs() < self.flaws.dead_band => 0.0,
                true => -share,
                false => share,
            }
        })
    }

    /// What the boat truly does.
    pub fn state(&self) -> State {
        self.waves.add_to(&self.hull, &self.flaws)
    }

    /// When [`Self::poll`] next has something to send.
    pub fn deadline(&self) -> Millis {
        [self.navigation.deadline(), self.gps.deadline()]
            .into_iter()
            .flatten()
            .fold(self.next_sample.min(self.next_report), Millis::min)
    }

    fn queue(&mut self, step: Option<Step>) {
        if let Some(Step::Send(frame)) = step {
            self.outbox.push_back(frame);
        }
    }

    pub fn receive(&mut self, frame: &Frame, now: Millis) {
        let driven = [node::PROPELLERS, node::BATTERIES];
        let index = driven.as_flattened().iter().position(|&node| node == frame.id.destination);
        match (frame.id.kind, frame.id.tag, index, Propulsion::parse(frame.data())) {
            (Kind::Plain, tag::PROPULSION, Some(index), Some(command)) => {
                self.move_hull(now);
                self.commands[index] = (command, now + PROPELLER_TIMEOUT_MS);
            }
            (Kind::Plain, tag::RESET, ..) => {
                self.commands = Default::default();
                self.faults.bad_node = None;
                self.resets += 1;
            }
            _ => {
                let step =
                    self.navigation.receive(frame, now).or_else(|| self.gps.receive(frame, now));
                self.queue(step);
            }
        }
    }

    fn move_hull(&mut self, now: Millis) {
        while self.moved + STEP_MS <= now {
            let (demand, seconds) = (self.demand(self.moved), STEP_MS as f64 / 1000.0);
            for (charge, share) in self.charge.iter_mut().zip(demand) {
                *charge = (*charge - share.abs() * seconds / self.flaws.endurance_s).max(0.0);
            }
            self.hull.is_aground = self.damage.is_aground;
            self.hull.advance(self.delivered(self.moved), seconds);
            self.waves.advance(&self.flaws, seconds);
            self.moved += STEP_MS;
            if self.flaws.sensor_delay_s > 0.0 {
                self.sensors.note(self.moved, self.state());
            }
        }
    }

    pub fn poll(&mut self, now: Millis) {
        for step in [self.navigation.poll(now), self.gps.poll(now)] {
            self.queue(step);
        }
        // Each is due again at the next multiple of its period.
        let is_due = |next: &mut Millis, period: Millis| {
            now.checked_sub(*next).map(|late| *next += late / period * period + period).is_some()
        };
        if is_due(&mut self.next_report, PERIOD_MS) {
            self.move_hull(now);
            // The nodes take turns to report, each once a second.
            let turns: [&[u8]; 5] = [
                &[node::NAVIGATION],
                &[node::GPS],
                &node::PROPELLERS,
                &node::BATTERIES[..1],
                &node::BATTERIES[1..],
            ];
            turns[self.turns as usize % turns.len()]
                .iter()
                .for_each(|&node| self.report(node, now));
            self.turns = self.turns.wrapping_add(1);
        }
        if is_due(
            &mut self.next_sample,
            ((1000.0 / self.flaws.sensor_rate_hz) as Millis).max(STEP_MS),
        ) {
            self.move_hull(now);
            self.send_sample(now);
        }
    }

    fn send_sample(&mut self, now: Millis) {
        let external = self.external.take();
        let sample = external
            .unwrap_or_else(|| self.sensors.sense(self.state(), self.noise, &self.flaws, now));
        let sample = self.sensors.corrupt(sample, &self.damage);
        if !self.faults.no_navigation {
            let sample =
                Navigation { valid: sample.valid * u8::from(!self.faults.no_fix), ..sample };
            let step = self.navigation.start(NAVIGATION_ID, &sample.to_bytes(), now);
            self.queue(step);
        }
    }

    fn report(&mut self, node: u8, now: Millis) {
        if self.faults.silent_node == Some(node) {
            return;
        }
        let side = usize::from(node & 1);
        let reading = if node::PROPELLERS.contains(&node) {
            FULL_RPM * self.hull.thrust_n[side] / self.hull.particulars.max_thrust_n
        } else if node::BATTERIES.contains(&node) {
            100.0 * self.charge[side]
        } else {
            9.0
        };
        let sysstat = Sysstat {
            fault: (self.faults.bad_node == Some(node)).into(),
            counter: (self.turns / 5) as u8,
            supply_mv: 24_000,
            temperature_dc: 250,
            reading: reading as i16,
        };
        if node == node::GPS {
            let time = if self.faults.no_fix { now } else { now + self.gps_offset_ms };
            let (seconds, micros) = ((time / 1000) as u32, (time % 1000 * 1000) as u32);
            self.outbox.push_back(messages::time(self.vehicle_id, node, seconds, micros));
            // The GPS adds its own clock, which makes its report too long for one frame.
            let mut message = sysstat.to_bytes();
            (now as u32).put(&mut message);
            let step = self.gps.start(SYSSTAT_ID, &message, now);
            self.queue(step);
        } else {
            self.outbox.push_back(sysstat.frame(node));
        }
    }
}
