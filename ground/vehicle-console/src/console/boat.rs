//! One boat as the console shows it: what it reports, and the mission on screen for it.

use std::sync::Arc;

use vehicle_wire::geo::Point;

use crate::control::State;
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

impl Boat {
    pub fn position(&self) -> Option<Point> {
        self.state.report.as_ref().and_then(health::position)
    }

    pub fn holds_plan(&self) -> bool {
        !self.plan.is_empty()
            && self.state.report.is_some_and(|report| report.mission == self.plan.mission().id())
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
