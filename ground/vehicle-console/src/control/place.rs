//! Where a boat goes on in its mission, and whether the boat itself knows that.

use vehicle_link::{Cause, Mission, Mode, Report};

pub fn follows_route(mode: Mode) -> bool {
    matches!(mode, Mode::Path | Mode::Play)
}

#[derive(Default)]
pub struct Place {
    /// The waypoint that the boat makes for, or would if it were started.
    pub next: usize,
    /// Whether the boat's own place is the right one. It is not once the mission is finished, or
    /// has been changed while the boat was not following it.
    pub is_aboard: bool,
    /// The mode in which the boat last followed a route.
    pub mode: Option<Mode>,
}

impl Place {
    /// The boat holds a mission that this console has not sent it. One that has restarted or
    /// stopped itself was interrupted in it; any other may never have begun it.
    pub fn meet_mission(&mut self, report: &Report) {
        self.is_aboard = !matches!(report.cause, Cause::Order | Cause::Done);
        self.next = 0;
    }

    /// `held` is the mission aboard, if this console knows it.
    pub fn follow(&mut self, before: &Report, report: &Report, held: Option<&Mission>) {
        // The end of a mission may lead to `hold` or `home`, and so does an arrival at home.
        let is_at_last =
            held.is_none_or(|held| usize::from(report.waypoint) + 1 == held.waypoints().len());
        let is_finished = report.cause == Cause::Done
            && (report.mode == Mode::Idle || (follows_route(before.mode) && is_at_last));
        if is_finished || report.mode == Mode::GoToFirst {
            self.next = 0;
            self.is_aboard = false;
        } else if follows_route(report.mode) {
            self.is_aboard = true;
            self.mode = Some(report.mode);
        }
        if self.is_aboard && report.mission != 0 {
            self.next = report.waypoint.into();
        }
    }
}
