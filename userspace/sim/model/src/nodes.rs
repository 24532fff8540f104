//! The peripheral nodes: navigation, GPS, two propellers and two batteries.

use alloc::collections::VecDeque;

use fastrand::Rng;
use vehicle_bus::dsor::{Sender, Step};
use vehicle_bus::messages::{
    self, FULL_THRUST, NAVIGATION_ID, Navigation, PROPELLER_TIMEOUT_MS, Propulsion, SYSSTAT_ID,
    Sysstat, priority, tag,
};
use vehicle_bus::{Frame, Kind, node};
use vehicle_wire::geo::Vector;
use vehicle_wire::{Millis, Wire};

use crate::Hull;

/// The time between navigation samples.
pub const PERIOD_MS: Millis = 200;
const STEP_MS: Millis = 50;
const FULL_RPM: f64 = 1500.0;
/// How long a battery lasts at full thrust.
const ENDURANCE_S: f64 = 8.0 * 3600.0;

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
    rng: Rng,
    /// Each propeller's and each battery's last command, and when it runs out.
    commands: [(Propulsion, Millis); 4],
    charge: [f64; 2],
    navigation: Sender<32>,
    gps: Sender<32>,
    /// The time that the hull has been moved to.
    moved: Millis,
    next_sample: Millis,
    samples: u32,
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
            rng: Rng::with_seed(seed),
            commands: Default::default(),
            charge: [1.0; 2],
            navigation: Sender::new(priority::NAVIGATION, node::NAVIGATION, node::COMPUTER),
            gps: Sender::new(priority::SYSSTAT, node::GPS, node::COMPUTER),
            moved: now,
            next_sample: now,
            samples: 0,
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

    /// When [`Self::poll`] next has something to send.
    pub fn deadline(&self) -> Millis {
        [self.navigation.deadline(), self.gps.deadline()]
            .into_iter()
            .flatten()
            .fold(self.next_sample, Millis::min)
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
                *charge = (*charge - share.abs() * seconds / ENDURANCE_S).max(0.0);
            }
            self.hull.advance(
                [0, 1].map(|side| if self.faults.fouled[side] { 0.0 } else { demand[side] }),
                seconds,
            );
            self.moved += STEP_MS;
        }
    }

    pub fn poll(&mut self, now: Millis) {
        for step in [self.navigation.poll(now), self.gps.poll(now)] {
            self.queue(step);
        }
        if now < self.next_sample {
            return;
        }
        self.move_hull(now);
        self.next_sample += (now - self.next_sample) / PERIOD_MS * PERIOD_MS + PERIOD_MS;
        // The nodes take turns to report, each once a second.
        let turns: [&[u8]; 5] = [
            &[node::NAVIGATION],
            &[node::GPS],
            &node::PROPELLERS,
            &node::BATTERIES[..1],
            &node::BATTERIES[1..],
        ];
        turns[self.samples as usize % turns.len()].iter().for_each(|&node| self.report(node, now));
        self.samples = self.samples.wrapping_add(1);

        let sample = self.external.take().unwrap_or_else(|| self.sense(now));
        if !self.faults.no_navigation {
            let sample =
                Navigation { valid: sample.valid * u8::from(!self.faults.no_fix), ..sample };
            let step = self.navigation.start(NAVIGATION_ID, &sample.to_bytes(), now);
            self.queue(step);
        }
    }

    /// Nearly normal noise of this deviation, from the sum of four uniform numbers.
    fn jitter(&mut self, deviation: f64) -> f64 {
        let sum: u32 = self.rng.u32(..).to_le_bytes().into_iter().map(u32::from).sum();
        (f64::from(sum) - 510.0) / 147.8 * deviation * self.noise
    }

    fn sense(&mut self, now: Millis) -> Navigation {
        let error = Vector { north: self.jitter(0.1), east: self.jitter(0.1) };
        let velocity =
            self.hull.velocity() - Vector { north: self.jitter(0.03), east: self.jitter(0.03) };
        let heading = self.hull.heading + self.jitter(0.5f64.to_radians());
        let yaw_rate = self.hull.motion[2] + self.jitter(0.3f64.to_radians());
        Navigation::new(
            now as u32,
            Some(self.hull.position_with(error)),
            heading,
            yaw_rate,
            velocity,
        )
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
            counter: (self.samples / 5) as u8,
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
