//! The autopilot's records. Readers go by the fields' names, so a new field may go anywhere.
//!
//! `time` is in seconds since 1970 by the vehicle's clock, which may be set at any moment.
//! `uptime` is never set.

use crate::{Name, Record, record};

record! {
    /// One run of the control loop: the sample as it came, and the thrust that answered it. Angles
    /// are in degrees, and thrust in percent.
    Cycle = 1, "cycle" {
        time: i64 / 3,
        uptime: i64 / 3,
        lat: i32 / 7,
        lon: i32 / 7,
        heading: u16 / 2,
        yaw_rate: i16 / 2,
        north_m_s: i16 / 3,
        east_m_s: i16 / 3,
        mode: u8 / 0,
        reference: u16 / 2,
        port: i16 / 2,
        starboard: i16 / 2,
        waypoint: u16 / 0,
        cross_track_m: i16 / 2,
        /// From the last navigation frame's receive stamp until the program ran.
        poll_us: u32 / 3,
        navigation_us: u32 / 3,
        control_us: u32 / 3,
        propulsion_us: u32 / 3,
        /// What writing the previous cycle's record took.
        log_us: u32 / 3,
    }
}

record! {
    /// A change of mode or of alarms, and how much has been dropped so far.
    Event = 2, "event" {
        time: i64 / 3,
        uptime: i64 / 3,
        mode: u8 / 0,
        /// The code of a `vehicle_link::Reason`.
        cause: u8 / 0,
        alarms: u16 / 0,
        bad_nodes: u16 / 0,
        silent_nodes: u16 / 0,
        mission: u32 / 0,
        dropped_frames: u32 / 0,
        dropped_packets: u32 / 0,
        dropped_lines: u32 / 0,
        dropped_readings: u32 / 0,
        unsent_frames: u32 / 0,
    }
}

record! {
    Sysstat = 3, "sysstat" {
        time: i64 / 3,
        node: u8 / 0,
        fault: u8 / 0,
        supply_v: u16 / 3,
        temperature_c: i16 / 1,
        reading: i16 / 0,
    }
}

record! {
    /// A reading from another program.
    Sensor = 4, "sensor" {
        time: i64 / 3,
        name: Name / 0,
        value: i64 / 7,
    }
}

record! {
    /// What the boat is to do from now on. With the black box, this lets a run be replayed.
    Task = 5, "task" {
        time: i64 / 3,
        /// The last navigation sample's own time.
        sample: u32 / 3,
        mode: u8 / 0,
        port: i16 / 2,
        starboard: i16 / 2,
        heading: u16 / 2,
        speed_m_s: u16 / 3,
        mission: u32 / 0,
        waypoint: u16 / 0,
        /// Where the leg began.
        from_lat: i32 / 7,
        from_lon: i32 / 7,
        /// The place to keep to, or to return to.
        station_lat: i32 / 7,
        station_lon: i32 / 7,
    }
}

record! {
    Waypoint = 6, "waypoint" {
        mission: u32 / 0,
        /// From 0.
        index: u16 / 0,
        count: u16 / 0,
        lat: i32 / 7,
        lon: i32 / 7,
    }
}

record! {
    /// What the filter makes of the samples, once a second.
    Estimate = 7, "estimate" {
        time: i64 / 3,
        lat: i32 / 7,
        lon: i32 / 7,
        accuracy_m: u16 / 2,
        heading: u16 / 2,
        compass_bias: i16 / 2,
        current_north_m_s: i16 / 3,
        current_east_m_s: i16 / 3,
    }
}

record! {
    /// A piece of a mission that has more than waypoints, as one chunk of the console's link.
    MissionPart = 8, "mission_part" {
        mission: u32 / 0,
        /// Both in bytes.
        offset: u16 / 0,
        length: u16 / 0,
    } then bytes
}

/// The autopilot's logs lie in `/log/YYYYMMDD/` under this name.
pub const ID: &str = "control";
pub const SCHEMAS: &[(u8, &str)] = &[
    (Cycle::KIND, Cycle::SCHEMA),
    (Event::KIND, Event::SCHEMA),
    (Sysstat::KIND, Sysstat::SCHEMA),
    (Sensor::KIND, Sensor::SCHEMA),
    (Task::KIND, Task::SCHEMA),
    (Waypoint::KIND, Waypoint::SCHEMA),
    (Estimate::KIND, Estimate::SCHEMA),
    (MissionPart::KIND, MissionPart::SCHEMA),
];
