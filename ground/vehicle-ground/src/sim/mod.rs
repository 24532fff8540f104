//! Runs the boat's own autopilot against a model, as fast as possible or in real time.

mod course;
pub mod damage;
pub mod external;
pub mod fault;
pub mod journal;
pub mod mission_run;
pub mod sockets;
mod summary;
mod timetable;
pub mod track;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use vehicle_bus::messages::Navigation;
use vehicle_link::Details;
use vehicle_model::{ClosedLoop, PERIOD_MS, Weather};
use vehicle_support::{Error, Result};
use vehicle_wire::Millis;

use external::External;
use fault::Timetable;
use journal::Journal;
use mission_run::MissionRun;
use sockets::Sockets;
use track::{Track, Truth};

pub use crate::deprecated::{errand, shore};

/// Every node has reported after this long.
const WARM_UP_MS: Millis = 1000;

pub struct Simulation {
    /// The autopilot and the model. The hull lies in calm water until the track begins.
    pub voyage: ClosedLoop,
    pub weather: Weather,
    pub faults: Timetable,
    /// The mission to sail, if there is one.
    pub errand: Option<MissionRun>,
    pub duration: Option<Millis>,
    /// The sockets for consoles and a GREX computer. With them the run is in real time.
    pub shore: Option<Sockets>,
    pub external: Option<External>,
    pub track: Track,
}

/// One moment on the simulated clock and on the wall's: the track's time 0.
#[derive(Clone, Copy)]
struct Origin {
    simulated: Millis,
    real: Instant,
}

impl Simulation {
    /// Brings the nodes up and has the mission ordered, which takes no real time.
    pub fn prepare(&mut self) -> Result<()> {
        while self.voyage.now < ClosedLoop::START + WARM_UP_MS {
            self.voyage.step();
        }
        self.errand.as_mut().map_or(Ok(()), |run| run.upload_and_order(&mut self.voyage))
    }

    /// Runs until the mission ends, the time is up or `stop` is set.
    pub fn run(&mut self, stop: &AtomicBool) -> Result<()> {
        self.run_and_log(stop, &mut Journal::default())
    }

    /// The same, and writes the autopilot's log.
    pub fn run_and_log(&mut self, stop: &AtomicBool, journal: &mut Journal) -> Result<()> {
        let ending = self.sail(stop, journal);
        if let Some(external) = &mut self.external {
            external.end(ending.is_ok());
        }
        self.track.flush().and(journal.flush()).and(ending)
    }

    fn sail(&mut self, stop: &AtomicBool, journal: &mut Journal) -> Result<()> {
        let first_sample =
            self.voyage.now + PERIOD_MS - (self.voyage.now - ClosedLoop::START) % PERIOD_MS;
        let origin = Origin { simulated: first_sample, real: Instant::now() };
        let limit = self
            .duration
            .or_else(|| Some(self.errand.as_ref()?.time_limit(&self.voyage.pilot.config)));
        let (mut time, mut truth, mut state) = (0, self.hull_truth(), None);
        // How the mission has ended, and when the run is to end for that.
        let mut ending: Option<(Result<()>, Millis)> = None;
        while !stop.load(Ordering::Relaxed) {
            if let Some(external) = self.external.as_mut().filter(|_| state.is_none()) {
                state = external.receive()?;
                self.shore
                    .as_mut()
                    .map_or(Ok(()), |sockets| sockets.serve(&mut self.voyage, Duration::ZERO))?;
                continue;
            }
            let sample = state.take_if(|(at, _)| *at == time).map(|(_, sample)| sample);
            self.cycle(origin, time, sample, journal)?;
            self.voyage.nodes.hull.weather = self.weather;
            truth = match &self.external {
                Some(external) if sample.is_some() => external.truth(),
                Some(_) => truth,
                None => self.hull_truth(),
            };
            let verdict = self.observe(time, truth, ending.is_none())?;
            if let Some((verdict, run)) = verdict.zip(self.errand.as_ref()) {
                // With a duration, what the boat does after a failure is there to be seen.
                let until = self.duration.filter(|_| verdict.is_err());
                ending = Some((verdict, until.unwrap_or(time + run.linger)));
            }
            let is_up = |limit: Option<Millis>| limit.is_some_and(|limit| time >= limit);
            if let Some((verdict, _)) =
                ending.take_if(|(_, until)| time >= *until || is_up(self.duration))
            {
                return verdict;
            } else if ending.is_none() && is_up(limit) {
                let report = self.voyage.pilot.report(self.voyage.now);
                let run = self.errand.as_ref().filter(|run| !run.is_endless());
                return run.map_or(Ok(()), |run| Err(run.unfinished(&report, time)));
            }
            if let Some(external) = self.external.as_mut().filter(|_| sample.is_some()) {
                external.send_thrust(time, self.voyage.nodes.delivered(self.voyage.now));
            }
            if self.shore.is_some() {
                self.track.flush()?;
                journal.flush()?;
            }
            time += PERIOD_MS;
        }
        match ending {
            Some((verdict, _)) => verdict,
            None if self.errand.is_some() => {
                Err(Error::new("interrupted before the mission's end"))
            }
            None => Ok(()),
        }
    }

    /// Adds the cycle to the track, and gives the verdict on a mission that ends in it.
    fn observe(
        &mut self,
        time: Millis,
        truth: Truth,
        is_sailing: bool,
    ) -> Result<Option<Result<()>>> {
        let ClosedLoop { pilot, nodes, now, .. } = &self.voyage;
        let (report, details) = (pilot.report(*now), pilot.details());
        let leg = self.errand.as_ref().and_then(|run| run.stretch(&report, details));
        self.track.record_on(time, truth, nodes.demand(*now), leg)?;
        self.track.summary.add_report(time, &report, Details::reason(Some(details), &report));
        let Some(run) = self.errand.as_ref().filter(|_| is_sailing) else { return Ok(None) };
        self.track.summary.miss_m = run.miss_m(truth.position, &pilot.config);
        Ok(run.true_ending(&report, Some(details), truth.position, &pilot.config))
    }

    /// Takes the closed loop up to and through the control cycle at `time`.
    fn cycle(
        &mut self,
        origin: Origin,
        time: Millis,
        sample: Option<Navigation>,
        journal: &mut Journal,
    ) -> Result<()> {
        let closed_loop = &mut self.voyage;
        let end = origin.simulated + time;
        if self.external.is_some() {
            // A cycle that the model has skipped gets a sample with no fix, and not the hull's.
            closed_loop.nodes.external =
                Some(Navigation { time_ms: end as u32, ..sample.unwrap_or_default() });
        }
        while closed_loop.now < end {
            if let Some(next) = closed_loop.next_event().checked_sub(origin.simulated) {
                if let Some(sockets) = self.shore.as_mut().filter(|_| self.external.is_none()) {
                    while let Some(wait) =
                        Duration::from_millis(next).checked_sub(origin.real.elapsed())
                    {
                        sockets.serve(closed_loop, wait)?;
                    }
                }
                self.faults.apply(closed_loop, next);
            }
            journal.tick(&mut closed_loop.pilot, closed_loop.now);
            let has_navigated =
                closed_loop.step_and_show(&mut |pilot, now| journal.cycle(pilot, now));
            journal.tick(&mut closed_loop.pilot, closed_loop.now);
            if let Some(sockets) = self.shore.as_mut().filter(|_| has_navigated) {
                sockets.send_to_grex(&closed_loop.pilot.grex_line());
            }
            if let Some(run) = &mut self.errand {
                run.keep_link(closed_loop);
            }
        }
        Ok(())
    }

    fn hull_truth(&self) -> Truth {
        let state = self.voyage.nodes.state();
        Truth { position: state.position, heading: state.heading, speed: state.velocity.length() }
    }
}
