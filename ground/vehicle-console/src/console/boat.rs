//! One boat as the console shows it: what it reports, and the mission on screen for it.

use std::sync::Arc;

use vehicle_link::Details;
use vehicle_wire::geo::Point;

use crate::control::{State, Station};
use crate::health;
use crate::plan::Plan;
use crate::profile::Profile;
use crate::rpm::RpmHistory;

pub struct Boat {
    pub profile: Arc<Profile>,
    pub state: State,
    pub alarms: Vec<String>,
    pub rpm: RpmHistory,
    pub plan: Plan,
    /// What the route runs into.
    pub hazard: Option<String>,
}

/// What else the console knows of a boat. [`Boat`] can gain no field, since programs may build one.
#[derive(Clone, Copy)]
pub struct Extras {
    pub details: Option<Details>,
    pub is_old_boat: bool,
    pub is_interrupted: bool,
    pub margin_m: f64,
}

impl Extras {
    pub fn of(station: &Station) -> Self {
        Self {
            details: station.details(),
            is_old_boat: station.is_old_boat(),
            is_interrupted: station.is_interrupted(),
            margin_m: station.margin_m,
        }
    }
}

impl Boat {
    pub fn position(&self) -> Option<Point> {
        self.state.report.as_ref().and_then(health::position)
    }

    pub fn holds_plan(&self) -> bool {
        !self.plan.is_empty()
            && self
                .state
                .report
                .is_some_and(|report| report.mission == self.plan.deliverable().id())
    }

    /// Whether the boat holds the mission on screen.
    pub fn mission_status(&self) -> String {
        let aboard = self.state.report.map_or(0, |report| report.mission);
        match self.state.upload {
            Some(percent) => format!("Sending mission, {percent}%"),
            None if self.holds_plan() => "Mission aboard".to_owned(),
            None if !self.plan.is_empty() => "Mission NOT SENT".to_owned(),
            None if aboard != 0 => "Holds another mission".to_owned(),
            None => "No mission".to_owned(),
        }
    }
}
