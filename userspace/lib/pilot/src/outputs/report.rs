//! The boat's state, for the console.

use vehicle_bus::node;
use vehicle_link::{Details, Mode, Phase, Report};
use vehicle_wire::{Buffer, Millis, geo};

use crate::guidance::{Way, Waypoints};
use crate::{Dropped, Pilot};

impl Pilot {
    /// The answer to the command with this probe.
    pub(crate) fn status_packet(&self, probe: u64, now: Millis) -> Buffer {
        self.sources.console.answer_with(probe, self.report(now), Some(self.details()), now)
    }

    /// What a [`Report`] has no room for.
    pub fn details(&self) -> Details {
        let (task, is_on_mission) =
            (&self.guidance.task, Waypoints::of(self.mode()) == Waypoints::InTurn);
        let phase = match self.monitors.failsafe {
            Some((Mode::Hold | Mode::Home, _)) if self.mode() == Mode::Idle => Phase::Suspended,
            _ if is_on_mission && task.is_returning => Phase::Returning,
            _ if task.waited_s.is_some() => Phase::Waiting,
            _ if matches!(task.way, Way::Via(_)) && self.mode() != Mode::Hold => Phase::Detour,
            _ => Phase::None,
        };
        let mut details = Details::default();
        details.reason = self.guidance.reason as u8;
        details.objection = self.guidance.objection as u8;
        details.phase = phase as u8;
        details.accuracy_dm = (self.estimate.motion.accuracy_m * 10.0 + 0.5) as u8;
        details.lap = task.lap;
        details
    }

    #[inline(never)]
    pub fn report(&self, now: Millis) -> Report {
        let nodes = &self.monitors.nodes;
        let (bad_nodes, silent_nodes) = nodes.bad_and_silent(now);
        let (incoming, incoming_points) = self.missions.progress();
        let [port_rpm, starboard_rpm] = node::PROPELLERS.map(|node| nodes.reading(node));
        let Dropped { frames, packets, lines, readings, .. } = self.dropped;
        Report {
            mode: self.guidance.mode,
            cause: self.guidance.reason.cause(),
            alarms: self.monitors.alarms,
            order: self.guidance.answered.0,
            refusal: self.guidance.answered.1,
            position: self.navigation.position,
            heading_cdeg: self.navigation.heading_cdeg,
            north_mm_s: self.navigation.north_mm_s,
            east_mm_s: self.navigation.east_mm_s,
            reference_cdeg: geo::to_centidegrees(self.guidance.reference),
            port: self.thrust[0],
            starboard: self.thrust[1],
            port_rpm,
            starboard_rpm,
            batteries: node::BATTERIES.map(|node| {
                self.sensed_charge(now)
                    .map_or(nodes.reading(node).clamp(0, 100) as u8, |percent| percent as u8)
            }),
            waypoint: self.guidance.task.waypoint as u16,
            cross_track_cm: (self.guidance.task.cross_track * 100.0) as i16,
            mission: self.missions.held.id(),
            incoming,
            incoming_points,
            bad_nodes,
            silent_nodes,
            log_free_mb: self.log.free_mb,
            dropped: [frames, packets, lines, readings].into_iter().fold(0, u32::wrapping_add)
                as u16,
        }
    }
}
