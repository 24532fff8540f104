//! The program that drives the boat: one process, and one loop over its inputs.

#![cfg_attr(aboard, no_std, no_main)]

extern crate alloc;

mod boat;
mod bus;
mod console;
mod grex;
mod journal;
mod sensors;
mod stopwatch;

use boat::Boat;
use stopwatch::Stopwatch;
use vehicle_daemon::{Result, Settings};
use vehicle_pilot::Heard;

vehicle_sys::entry!(run);

fn run(args: &[&[u8]]) -> u8 {
    vehicle_daemon::run("autopilot", args, sail)
}

fn sail(settings: &Settings) -> Result<()> {
    let Boat { mut pilot, mut bus, mut console, mut grex, sensors, mut journal } =
        Boat::new(settings)?;
    loop {
        let ready = boat::wait(&bus, &console, &grex, &sensors)?;
        let (mut watch, now) = Stopwatch::start();
        if ready.bus {
            let heard = bus.receive(&mut pilot, now);
            if heard == Heard::Navigation {
                watch.lap();
                pilot.control(now);
                watch.lap();
                bus.propel(&mut pilot, now);
                watch.stop();
                pilot.take_bearings();
                grex.send(&pilot);
            }
            bus.acknowledge(&mut pilot, now);
            journal.heard(&heard, &pilot, &watch, &bus);
        }
        while let Some(heard) = bus.receive_other(&mut pilot, now) {
            journal.heard(&heard, &pilot, &watch, &bus);
        }
        if ready.console {
            console.serve(&mut pilot, &mut bus, now);
        }
        grex.serve(&mut pilot, ready.grex, now);
        if ready.sensors {
            sensors.receive(&mut pilot, &mut journal, now);
        }
        if pilot.watchdog(now) {
            bus.propel(&mut pilot, now);
        }
        bus.tend(now);
        console.tend(&pilot);
        journal.tend(&mut pilot, now);
    }
}
