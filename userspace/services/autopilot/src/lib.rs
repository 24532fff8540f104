//! The program that drives the boat: one process, and one loop over its inputs.

#![no_std]

extern crate alloc;

mod boat;
mod bus;
mod console;
mod grex;
mod journal;
mod sensors;
mod stopwatch;
mod storage;

use core::mem::replace;

use vehicle_daemon::heartbeat::Heartbeat;
use vehicle_daemon::{Result, Settings, hot_plug};

pub fn run(args: &[&[u8]]) -> u8 {
    vehicle_daemon::run("autopilot", args, sail)
}

fn sail(settings: &Settings) -> Result<()> {
    let (mut pilot, mut boat) = boat::open(settings)?;
    let mut heartbeat = Heartbeat::start("autopilot")?;
    let mut looked_s = 0;
    let mut is_planning = false;
    loop {
        let now = boat.wait(is_planning)?;
        pilot.cycle(&mut boat, now);
        boat.send_to_grex(&pilot);
        boat.bus.tick(now);
        if hot_plug::IS_BUILT && replace(&mut looked_s, boat.uptime_s()) != looked_s {
            boat.bus.follow_adapter(settings);
        }
        boat.console.tick(&pilot);
        boat.journal.tick(&mut pilot, now);
        boat.storage.tick(&mut pilot, now);
        is_planning = pilot.plan_route();
        heartbeat.beat(boat.uptime_s());
    }
}
