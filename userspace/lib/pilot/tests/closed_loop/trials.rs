//! The runs that the autopilot's figures come from. All of them judge the boat's true track.

use std::f64::consts::TAU;

use fastrand::Rng;
use vehicle_link::{Alarms, Mode, Order, Reason};
use vehicle_wire::geo::Vector;

use crate::boat::Boat;

/// Four lanes of 100 m, 10 m apart.
pub const SURVEY: [(f64, f64); 8] = [
    (0.0, 0.0),
    (100.0, 0.0),
    (100.0, 10.0),
    (0.0, 10.0),
    (0.0, 20.0),
    (100.0, 20.0),
    (100.0, 30.0),
    (0.0, 30.0),
];

fn vector((north, east): (f64, f64)) -> Vector {
    Vector { north, east }
}

/// The distance to the nearest of the route's legs.
pub fn off_route(route: &[(f64, f64)], at: Vector) -> f64 {
    let distance = |leg: &[(f64, f64)]| {
        let (line, way) = (vector(leg[1]) - vector(leg[0]), at - vector(leg[0]));
        (way - line * (way.along(line) / line.along(line)).clamp(0.0, 1.0)).length()
    };
    route.windows(2).map(distance).fold(f64::INFINITY, f64::min)
}

#[derive(Debug)]
pub struct Survey {
    /// Over 5 to 95 m of each lane.
    pub rms_m: f64,
    pub worst_m: f64,
    pub seconds: f64,
    pub is_done: bool,
    pub thrust: Thrust,
}

/// The current starts with the order, as in `vehicle-ground sim`.
pub fn survey(settings: &str, current: Vector) -> Survey {
    let mut boat = Boat::new(settings);
    boat.start(Mode::Path, &SURVEY);
    boat.sim.nodes.hull.weather.current = current;
    let (began, mut squares, mut count, mut worst_m) = (boat.sim.now, 0.0, 0.0, 0.0f64);
    let mut thrust = Thrust::default();
    boat.run_until(600.0, |boat| {
        let (at, off) = (boat.at(), off_route(&SURVEY, boat.at()));
        worst_m = worst_m.max(off);
        if (5.0..95.0).contains(&at.north) {
            squares += off * off;
            count += 1.0;
            thrust.add(boat);
        }
        boat.sim.pilot.mode() != Mode::Path
    });
    let seconds = (boat.sim.now - began) as f64 / 1000.0;
    Survey {
        rms_m: (squares / count).sqrt(),
        worst_m,
        seconds,
        is_done: boat.reason() == Reason::Done,
        thrust,
    }
}

#[derive(Debug, Default)]
pub struct Thrust {
    count: f64,
    sum: f64,
    squared_differences: f64,
    /// How often either propeller has changed its direction.
    pub reversals: f64,
    signs: [f64; 2],
}

impl Thrust {
    fn add(&mut self, boat: &Boat) {
        let thrust @ [port, starboard] = boat.thrust();
        self.count += 1.0;
        self.sum += (port.abs() + starboard.abs()) / 2.0;
        self.squared_differences += ((port - starboard) / 2.0).powi(2);
        for (sign, side) in self.signs.iter_mut().zip(thrust).filter(|(_, side)| *side != 0.0) {
            self.reversals += f64::from(*sign * side < 0.0);
            *sign = side.signum();
        }
    }

    pub fn mean_percent(&self) -> f64 {
        100.0 * self.sum / self.count
    }

    /// The root mean square of what one propeller is given more than the two's mean.
    pub fn differential_percent(&self) -> f64 {
        100.0 * (self.squared_differences / self.count).sqrt()
    }
}

/// The thrust over `seconds` after the first 20, and the furthest that the boat is from `route`.
fn watch(mut boat: Boat, route: &[(f64, f64)], seconds: f64) -> (Thrust, f64) {
    let (mode, mut thrust, mut worst) = (boat.sim.pilot.mode(), Thrust::default(), 0.0f64);
    boat.run(20.0);
    boat.run_until(seconds, |boat| {
        thrust.add(boat);
        worst = worst.max(off_route(route, boat.at()));
        false
    });
    thrust.reversals *= 60.0 / seconds;
    (thrust, if boat.sim.pilot.mode() == mode { worst } else { f64::INFINITY })
}

/// Its reversals are those of a minute.
pub fn straight_leg(settings: &str, seconds: f64) -> (Thrust, f64) {
    let (mut boat, route) = (Boat::new(settings), [(0.0, 0.0), (5000.0, 0.0)]);
    boat.start(Mode::Path, &route);
    watch(boat, &route, seconds)
}

pub fn on_station(settings: &str, seconds: f64) -> (Thrust, f64) {
    let mut boat = Boat::new(settings);
    boat.order(Order::enter(Mode::Hold));
    let Vector { north, east } = boat.at();
    watch(boat, &[(north, east), (north + 0.01, east)], seconds)
}

/// A boat with healthy but noisy sensors, in waves and up to 1 m/s of current, and a route for it.
fn at_sea(settings: &str, rng: &mut Rng, legs: usize) -> (Boat, Vec<(f64, f64)>) {
    let mut between = |low: f64, high: f64| low + rng.f64() * (high - low);
    let model = [
        ("noise", between(0.5, 3.0)),
        ("wave_yaw_deg", between(0.0, 5.0)),
        ("wave_period_s", between(2.0, 6.0)),
        ("gps_wander_m", between(0.0, 2.0)),
        ("compass_bias_deg", between(-10.0, 10.0)),
        ("sensor_delay_s", between(0.0, 0.4)),
        ("dead_band", between(0.0, 0.05)),
    ];
    let mut lines =
        String::from_iter(model.map(|(key, value)| format!("model.{key} = {value:.3}\n")));
    lines += &format!("model.current = [{:.3}, {:.1}]\n", between(0.0, 1.0), between(0.0, 360.0));
    let mut route = vec![Vector::default()];
    for _ in 0..legs {
        let next =
            route[route.len() - 1] + Vector::towards(between(0.0, TAU), between(10.0, 120.0));
        route.push(next);
    }
    let rate = rng.choice([2, 5, 5, 10]).unwrap();
    lines += &format!(
        "model.sensor_rate_hz = {rate}\nmodel.seed = {}\nmodel.endurance_s = 1e6\n",
        rng.u32(..)
    );
    let mut boat = Boat::new(&format!("{settings}\n{lines}autopilot.min_depth_m = 1"));
    boat.sim.nodes.hull.heading = rng.f64() * TAU;
    boat.run(4.0);
    (boat, route.into_iter().map(|point| (point.north, point.east)).collect())
}

/// An hour of missions, station keeping and the way home. Gives the alarms that were raised.
pub fn healthy_hour(settings: &str, seed: u64) -> u16 {
    let mut rng = Rng::with_seed(seed);
    let (mut boat, route) = at_sea(settings, &mut rng, 12);
    boat.load(&route, &[]);
    let (end, mut alarms) = (boat.sim.now + 3_600_000, 0);
    for mode in [Mode::Path, Mode::Hold, Mode::Play, Mode::Heading, Mode::Home].into_iter().cycle()
    {
        let left = end.saturating_sub(boat.sim.now) as f64 / 1000.0;
        if left == 0.0 || alarms != 0 {
            break;
        }
        boat.run(0.5);
        boat.order(Order {
            speed_mm_s: rng.u16(1000..=2000),
            heading_cdeg: rng.u16(..36_000),
            ..Order::enter(mode)
        });
        let limit = match mode {
            Mode::Hold => 400.0,
            Mode::Heading => 60.0,
            _ => left,
        };
        boat.run_until(limit.min(left), |boat| {
            alarms |= boat.report().alarms.bits;
            boat.sim.pilot.mode() != mode
        });
    }
    alarms
}

pub const FAULTS: [&str; 14] = [
    "frozen GPS",
    "frozen compass",
    "both frozen",
    "one wild fix",
    "lasting jump",
    "turned compass",
    "lost fix",
    "no navigation",
    "dead thruster",
    "reversed thruster",
    "swapped thrusters",
    "aground",
    "empty battery",
    "silent sounder",
];

/// Breaks the boat, and gives the seconds for which that lasts.
pub fn inject(boat: &mut Boat, fault: &str, rng: &mut Rng) -> f64 {
    let (nodes, side, briefly) = (&mut boat.sim.nodes, rng.usize(..2), rng.f64() * 4.0 + 0.2);
    let jump = Vector::towards(rng.f64() * TAU, 30.0 + rng.f64() * 120.0);
    match fault {
        "frozen GPS" => nodes.damage.is_gps_frozen = true,
        "frozen compass" => nodes.damage.is_compass_frozen = true,
        "both frozen" => {
            (nodes.damage.is_gps_frozen, nodes.damage.is_compass_frozen) = (true, true)
        }
        "one wild fix" | "lasting jump" => nodes.damage.gps_jump = jump,
        "turned compass" => nodes.damage.compass_turn = rng.f64() * TAU,
        "lost fix" => nodes.faults.no_fix = true,
        "no navigation" => nodes.faults.no_navigation = true,
        "dead thruster" => nodes.faults.fouled[side] = true,
        "reversed thruster" => nodes.damage.reversed[side] = true,
        "swapped thrusters" => nodes.damage.is_swapped = true,
        "aground" => nodes.damage.is_aground = true,
        "empty battery" => nodes.charge = [0.0; 2],
        "silent sounder" => nodes.damage.is_sounder_silent = true,
        _ => panic!("there is no fault {fault}"),
    }
    match fault {
        "one wild fix" => 1.0 / nodes.flaws.sensor_rate_hz,
        "lost fix" | "no navigation" => briefly,
        _ => f64::INFINITY,
    }
}

#[derive(Debug)]
pub struct Mishap {
    pub fault: &'static str,
    pub reason: Reason,
    /// From the last waypoint, if the boat has reported its arrival.
    pub miss_m: Option<f64>,
    /// The furthest from the route, and the seconds from the fault, until there was an alarm.
    pub astray_m: f64,
    pub seconds: f64,
}

/// A mission of four legs, with one fault at a random moment.
pub fn mishap(settings: &str, seed: u64) -> Mishap {
    let mut rng = Rng::with_seed(seed);
    let (mut boat, route) = at_sea(settings, &mut rng, 4);
    let length: f64 = route.windows(2).map(|leg| (vector(leg[1]) - vector(leg[0])).length()).sum();
    boat.start(Mode::Path, &route);
    boat.run_until(rng.f64() * length / 1.4, |boat| boat.sim.pilot.mode() != Mode::Path);
    let (fault, began, mut astray_m) = (rng.choice(FAULTS).unwrap(), boat.sim.now, 0.0f64);
    let mut is_over = |boat: &Boat| {
        astray_m = astray_m.max(off_route(&route, boat.at()));
        boat.sim.pilot.mode() != Mode::Path
            && (boat.reason() == Reason::Done || boat.report().alarms != Alarms::default())
            || boat.sim.pilot.mode() == Mode::Idle
    };
    let lasts = inject(&mut boat, fault, &mut rng);
    if !boat.run_until(lasts.min(1200.0), &mut is_over) {
        boat.sim.nodes.damage = Default::default();
        boat.sim.nodes.faults = Default::default();
        boat.run_until(1200.0, &mut is_over);
    }
    let (reason, seconds) = (boat.reason(), (boat.sim.now - began) as f64 / 1000.0);
    let miss_m = (reason == Reason::Done).then(|| (boat.at() - vector(route[4])).length());
    Mishap { fault, reason, miss_m, astray_m, seconds }
}
