//! What the operator should know of a mission before it is sailed.

use vehicle_link::Mission;
use vehicle_pilot::{Config, Options};

use crate::output::note;

pub fn note_hazards(mission: &Mission, config: &Config, options: &Options) {
    crate::mission::hazards(mission, &config.fence, options.margin_m)
        .iter()
        .for_each(|hazard| note(hazard));
    let speeds: Vec<_> =
        (0..mission.waypoints().len()).map(|index| mission.step(index).speed_mm_s).collect();
    let mut first = 1;
    for legs in speeds.chunk_by(|one, next| one == next) {
        let (speed, last) = (f64::from(legs[0]) / 1000.0, first + legs.len() - 1);
        if speed > config.max_speed_m_s {
            let which = match legs.len() {
                1 => format!("the leg to waypoint {first} asks"),
                _ => format!("the legs to waypoints {first} to {last} ask"),
            };
            note(&format!(
                "{which} for {speed} m/s, and `max_speed_m_s` allows {}",
                config.max_speed_m_s
            ));
        }
        first = last + 1;
    }
}
