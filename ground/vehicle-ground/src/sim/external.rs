//! Another program's model, in lock-step over UDP. docs/simulator.md describes the lines.

use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use vehicle_bus::messages::Navigation;
use vehicle_model::PERIOD_MS;
use vehicle_support::{Context, Error, Result};
use vehicle_wire::Millis;
use vehicle_wire::decimal::Scaled;
use vehicle_wire::geo::{self, Point, Vector};

use super::track::Truth;
use crate::udp;

/// Starts every packet, and names the version.
const MARK: &str = "VBM1";
const MAX_PACKET_BYTES: usize = 512;
/// A state further ahead than this is a slip, which would make all later ones late.
const MAX_LEAP_MS: Millis = 10_000;
/// A model gets this many times its timeout to start.
const STARTING_TIMEOUTS: u32 = 6;
const MAX_SPEED_M_S: f64 = 50.0;
const WAIT: Duration = Duration::from_millis(10);

#[derive(Debug, PartialEq, Eq)]
pub enum Packet {
    Hello,
    State(Millis, Navigation),
}

/// The packet, or else one word for what is wrong with it.
pub fn parse(bytes: &[u8]) -> Result<Packet, &'static str> {
    parse_with_truth(bytes).map(|(packet, _)| packet)
}

/// The true state that may follow a state's measurements.
fn truth(numbers: &[f64]) -> Result<Option<Truth>, &'static str> {
    match *numbers {
        [] => Ok(None),
        [lat, lon, heading, speed] => {
            let is_in_range = heading.abs() <= 360.0 && (0.0..=MAX_SPEED_M_S).contains(&speed);
            let position = Point::from_degrees(lat, lon).filter(|_| is_in_range).ok_or("range")?;
            Ok(Some(Truth { position, heading: heading.to_radians(), speed }))
        }
        _ => Err("malformed"),
    }
}

fn parse_with_truth(bytes: &[u8]) -> Result<(Packet, Option<Truth>), &'static str> {
    let text = str::from_utf8(bytes)
        .ok()
        .filter(|text| text.len() <= MAX_PACKET_BYTES)
        .ok_or("malformed")?;
    let numbers = match &text.split_ascii_whitespace().collect::<Vec<_>>()[..] {
        [MARK, "HELLO"] => return Ok((Packet::Hello, None)),
        [MARK, "STATE", words @ ..] => {
            words.iter().map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>()
        }
        _ => None,
    };
    let Some(&[seconds, lat, lon, heading, yaw_rate, north, east, ref rest @ ..]) =
        numbers.as_deref()
    else {
        return Err("malformed");
    };
    let truth = truth(rest)?;
    let (time, position) = ((seconds * 1000.0).round() as Millis, Point::from_degrees(lat, lon));
    let sample = Navigation::new(
        0,
        position,
        heading.to_radians(),
        yaw_rate.to_radians(),
        Vector { north, east },
    );
    let is_timely = (0.0..1e9).contains(&seconds) && time.is_multiple_of(PERIOD_MS);
    if is_timely && heading.abs() <= 360.0 && sample.is_usable() {
        Ok((Packet::State(time, sample), truth))
    } else {
        Err("range")
    }
}

pub struct External {
    socket: UdpSocket,
    timeout: Duration,
    start: Truth,
    /// Whoever said hello first.
    model: Option<SocketAddr>,
    last_received: Instant,
    /// The time of the last state that was taken, and the answer to it.
    latest: Option<Millis>,
    answer: String,
    truth: Truth,
    pub dropped: u64,
}

impl External {
    pub fn open(address: SocketAddr, timeout: Duration, start: Truth) -> Result<Self> {
        Ok(Self {
            socket: udp::bind(address)?,
            timeout,
            start,
            model: None,
            last_received: Instant::now(),
            latest: None,
            answer: String::new(),
            truth: start,
            dropped: 0,
        })
    }

    pub fn address(&self) -> Result<SocketAddr> {
        self.socket.local_addr().context("cannot name a socket")
    }

    /// As of the last state: what the model says is true, or else what it says was measured.
    pub fn truth(&self) -> Truth {
        self.truth
    }

    /// The model asks again if this is lost.
    fn send(&self, line: &str, to: SocketAddr) {
        let _ = self.socket.send_to(format!("{MARK} {line}\n").as_bytes(), to);
    }

    /// Waits a moment for the next state.
    pub fn receive(&mut self) -> Result<Option<(Millis, Navigation)>> {
        let timeout = self.timeout * if self.model.is_some() { 1 } else { STARTING_TIMEOUTS };
        if self.last_received.elapsed() > timeout {
            let what = if self.model.is_some() { "usable state" } else { "HELLO" };
            return Err(Error::new(format!(
                "the model is silent: no {what} came for {} s",
                timeout.as_secs_f64()
            )));
        }
        let mut room = [0; _];
        let Some((bytes, sender)) = udp::receive(&self.socket, &mut room, WAIT)? else {
            return Ok(None);
        };
        let parsed = parse_with_truth(bytes);
        let truth = parsed.as_ref().ok().and_then(|&(_, truth)| truth);
        let flaw = match parsed.map(|(packet, _)| packet) {
            _ if self.model.is_some_and(|model| model != sender) => "stranger",
            Err(flaw) => flaw,
            Ok(Packet::Hello) if self.latest.is_some() => "late",
            Ok(Packet::Hello) => {
                if self.model.replace(sender).is_none() {
                    self.last_received = Instant::now();
                }
                let Truth { position, heading, .. } = self.start;
                let [lat, lon] = [position.lat, position.lon].map(|units| Scaled(units.into(), 7));
                self.send(
                    &format!(
                        "START {lat} {lon} {}",
                        Scaled(geo::to_centidegrees(heading).into(), 2)
                    ),
                    sender,
                );
                return Ok(None);
            }
            Ok(_) if self.model.is_none() => "stranger",
            Ok(Packet::State(time, _)) if Some(time) == self.latest => {
                // The answer may have been lost.
                self.dropped += 1;
                self.send(&self.answer, sender);
                return Ok(None);
            }
            Ok(Packet::State(time, _)) if Some(time) < self.latest => "late",
            Ok(Packet::State(time, _)) if time > self.latest.unwrap_or(0) + MAX_LEAP_MS => "range",
            Ok(Packet::State(time, sample)) => {
                self.latest = Some(time);
                self.truth = truth.unwrap_or(Truth {
                    position: sample.position,
                    heading: sample.heading(),
                    speed: sample.velocity().length(),
                });
                self.last_received = Instant::now();
                return Ok(Some((time, sample)));
            }
        };
        self.dropped += 1;
        self.send(&format!("DROPPED {flaw}"), sender);
        Ok(None)
    }

    fn reply(&mut self, line: String) {
        self.model.inspect(|&model| self.send(&line, model));
        self.answer = line;
    }

    /// Answers the state of `time` with each propeller's share of full thrust.
    pub fn send_thrust(&mut self, time: Millis, thrust: [f64; 2]) {
        let [port, starboard] = thrust.map(|share| Scaled(geo::round(share * 1e4).into(), 2));
        self.reply(format!("THRUST {} {port} {starboard}", Scaled(time as i64 / 100, 1)));
    }

    pub fn end(&mut self, is_done: bool) {
        self.reply(format!("END {}", if is_done { "done" } else { "failed" }));
    }
}
