//! A catamaran's motion in surge, sway and yaw.

use vehicle_settings::{Result, Settings};
use vehicle_wire::geo::{self, Chart, Point, Vector};

const AIR_KG_M3: f64 = 1.225;

/// Each array is for surge, sway and yaw, in SI units.
#[derive(Debug, Clone, Default)]
pub struct Particulars {
    /// With the water that is carried along.
    pub inertia: [f64; 3],
    pub linear_drag: [f64; 3],
    pub quadratic_drag: [f64; 3],
    /// The area that the wind meets from ahead and from the side, times its drag coefficient.
    pub windage_m2: [f64; 2],
    /// Of each propeller, ahead.
    pub max_thrust_n: f64,
    /// The share of that which a propeller gives astern.
    pub astern_share: f64,
    /// From the centre line to each propeller.
    pub arm_m: f64,
    pub thruster_lag_s: f64,
}

impl Particulars {
    pub fn read(settings: &Settings<'_>) -> Result<Self> {
        Ok(Self {
            inertia: settings.decimals("inertia")?,
            linear_drag: settings.decimals("linear_drag")?,
            quadratic_drag: settings.decimals("quadratic_drag")?,
            windage_m2: settings.decimals("windage_m2")?,
            max_thrust_n: settings.decimal("max_thrust_n")?,
            astern_share: settings.decimal("astern_share")?,
            arm_m: settings.decimal("arm_m")?,
            thruster_lag_s: settings.decimal("thruster_lag_s")?,
        })
    }
}

/// The velocities of the water and the air.
#[derive(Debug, Clone, Copy, Default)]
pub struct Weather {
    pub current: Vector,
    pub wind: Vector,
}

impl Weather {
    pub fn read(settings: &Settings<'_>) -> Result<Self> {
        let flow = |[speed, towards]: [f64; 2]| Vector::towards(towards.to_radians(), speed);
        Ok(Self {
            current: flow(settings.decimals("current")?),
            wind: flow(settings.decimals("wind")?),
        })
    }
}

pub struct Hull {
    pub particulars: Particulars,
    pub weather: Weather,
    pub heading: f64,
    /// Surge and sway through the water, and the rate of yaw.
    pub motion: [f64; 3],
    /// What each propeller gives now, in newtons.
    pub thrust_n: [f64; 2],
    /// It then neither moves nor turns.
    pub is_aground: bool,
    chart: Chart,
    offset: Vector,
}

impl Hull {
    /// At rest in the water.
    pub fn new(particulars: Particulars, weather: Weather, start: Point, heading: f64) -> Self {
        let (chart, offset) = (Chart::around(start), Vector::default());
        Self {
            particulars,
            weather,
            heading,
            motion: [0.0; 3],
            thrust_n: [0.0; 2],
            is_aground: false,
            chart,
            offset,
        }
    }

    /// From the settings of the service `model`.
    pub fn read(settings: &Settings<'_>) -> Result<Self> {
        let start = settings.points("start")?.first().copied().unwrap_or_default();
        Ok(Self::new(Particulars::read(settings)?, Weather::read(settings)?, start, 0.0))
    }

    /// The position, with an error added.
    pub fn position_with(&self, error: Vector) -> Point {
        self.chart.point(self.offset + error)
    }

    pub fn position(&self) -> Point {
        self.chart.point(self.offset)
    }

    /// Over the ground.
    pub fn velocity(&self) -> Vector {
        self.velocity_with(Vector::towards(self.heading, 1.0))
    }

    fn velocity_with(&self, bow: Vector) -> Vector {
        let (own, current) = (bow.veered(self.motion[0], self.motion[1]), self.weather.current);
        if self.is_aground { Vector::default() } else { own + current }
    }

    /// Moves on by a short time, with each propeller asked for a share of full thrust.
    pub fn advance(&mut self, demand: [f64; 2], seconds: f64) {
        let boat = &self.particulars;
        for (thrust, demand) in self.thrust_n.iter_mut().zip(demand) {
            let wanted =
                demand * boat.max_thrust_n * if demand < 0.0 { boat.astern_share } else { 1.0 };
            *thrust += (wanted - *thrust) * seconds / (boat.thruster_lag_s + seconds);
        }
        if self.is_aground {
            self.motion = [0.0; 3];
            return;
        }
        let bow = Vector::towards(self.heading, 1.0);
        let air = self.weather.wind - self.velocity_with(bow);
        let pressure = 0.5 * AIR_KG_M3 * air.length();
        let ([port, starboard], [surge, sway, yaw]) = (self.thrust_n, self.motion);
        let forces = [
            port + starboard
                + boat.inertia[1] * sway * yaw
                + pressure * boat.windage_m2[0] * air.along(bow),
            -boat.inertia[0] * surge * yaw + pressure * boat.windage_m2[1] * air.across(bow),
            // The second term is the Munk moment, which turns a skidding hull further.
            (port - starboard) * boat.arm_m + (boat.inertia[0] - boat.inertia[1]) * surge * sway,
        ];
        for (axis, speed) in self.motion.iter_mut().enumerate() {
            // Taking the drag at the end of the step keeps any coefficients stable.
            let drag = boat.linear_drag[axis] + boat.quadratic_drag[axis] * speed.abs();
            *speed = (*speed * boat.inertia[axis] + forces[axis] * seconds)
                / (boat.inertia[axis] + drag * seconds);
        }
        let velocity = self.velocity_with(bow);
        self.offset.north += velocity.north * seconds;
        self.offset.east += velocity.east * seconds;
        self.heading = geo::wrap(self.heading + self.motion[2] * seconds);

        const RECENTRE_M: f64 = 100.0;
        if self.offset.north.abs().max(self.offset.east.abs()) > RECENTRE_M {
            let centre = self.position();
            self.offset = self.offset - self.chart.offset(centre);
            self.chart = Chart::around(centre);
        }
    }
}
