//! Simulated boats in this process. They are reached over UDP, as real ones are.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use vehicle_ground::mission::Document;
use vehicle_ground::sim::Simulation;
use vehicle_ground::sim::fault::Timetable;
use vehicle_ground::sim::sockets::Sockets;
use vehicle_ground::sim::track::Track;
use vehicle_link::Key;
use vehicle_manifest::Vehicle;
use vehicle_model::{ClosedLoop, Flaws, Hull, Nodes, Weather};
use vehicle_pilot::Pilot;
use vehicle_support::Result;
use vehicle_wire::geo::{Chart, Point, Vector};

/// The boats start abreast, this far apart.
const BERTH_M: f64 = 80.0;

/// It runs until it is dropped.
pub struct Simulator {
    pub address: SocketAddr,
    pub start: Point,
    stop: Arc<AtomicBool>,
}

impl Simulator {
    /// `rank` is the vehicle's place in the fleet.
    pub fn launch(vehicle: &Vehicle, rank: usize, key: Key) -> Result<Self> {
        let (autopilot, model) = vehicle.simulation()?;
        let seed = fastrand::u64(1..);
        let pilot = autopilot.with_settings(|settings| Pilot::read(settings, key, seed))?;
        let (hull, flaws) = (model.with_settings(Hull::read)?, model.with_settings(Flaws::read)?);
        let noise = model.with_settings(|it| it.decimal("noise"))?;
        let berth = Vector { north: 0.0, east: BERTH_M * rank as f64 };
        let start = Chart::around(hull.position()).point(berth);
        let any_port = SocketAddr::from((Ipv4Addr::LOCALHOST, 0));
        let shore = Sockets::open(any_port, any_port)?;
        let (address, stop) = (shore.console_address()?, Arc::<AtomicBool>::default());
        let flag = Arc::clone(&stop);
        thread::spawn(move || {
            let moored =
                Hull::new(hull.particulars, Weather::default(), start, 180f64.to_radians());
            let mut nodes = Nodes::new(moored, noise, seed, ClosedLoop::START);
            nodes.flaws = flaws;
            let mut simulation = Simulation {
                voyage: ClosedLoop::new(pilot, nodes, !seed),
                weather: hull.weather,
                faults: Timetable::new(&[]),
                errand: None,
                duration: None,
                shore: Some(shore),
                external: None,
                track: Track::default(),
            };
            if let Err(error) = simulation.prepare().and_then(|()| simulation.run(&flag)) {
                error.report();
            }
        });
        Ok(Self { address, start, stop })
    }

    /// Four lanes ahead of the boat, so that there is something to sail at once.
    pub fn sample_mission(&self) -> Document {
        let corner = |step: u32| Vector {
            north: if matches!(step % 4, 1 | 2) { -90.0 } else { -20.0 },
            east: f64::from(step / 2) * BERTH_M / 4.0,
        };
        let waypoints = (0..8).map(|step| Chart::around(self.start).point(corner(step))).collect();
        Document { waypoints, ..Document::default() }
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
    }
}
