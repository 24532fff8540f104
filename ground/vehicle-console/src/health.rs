//! A boat's state, in the operator's words.

use vehicle_bus::node;
use vehicle_link::{Alarms, Cause, Details, Mode, Phase, Report};
use vehicle_wire::geo::Point;

use crate::control::State;
use crate::profile::Profile;

#[allow(deprecated)]
pub use crate::deprecated::clock;

const LOW_BATTERY_PERCENT: u8 = 20;
/// All but `NODE`, whose words name the node.
const ALARMS: [(u16, &str); 15] = [
    (Alarms::NAVIGATION, "no navigation"),
    (Alarms::FROZEN, "GPS or compass frozen"),
    (Alarms::DISAGREE, "sensors disagree"),
    (Alarms::LINK, "the boat takes no commands"),
    (Alarms::BUS, "CAN bus off"),
    (Alarms::FENCE, "outside the fence"),
    (Alarms::TURN, "not turning as ordered"),
    (Alarms::PROGRESS, "no progress"),
    (Alarms::TRACK, "off the track"),
    (Alarms::BLOCKED, "way blocked"),
    (Alarms::LOG, "not logging"),
    (Alarms::QUEUE, "CAN queue full"),
    (Alarms::SHALLOW, "shallow water"),
    (Alarms::BATTERY, "battery low"),
    (Alarms::SOUNDER, "depth sounder silent"),
];

pub fn mode_name(mode: Mode) -> &'static str {
    match mode {
        Mode::Idle => "Idle",
        Mode::Manual => "Manual",
        Mode::Heading => "Heading",
        Mode::GoToFirst => "Go to 1",
        Mode::Play => "Play",
        Mode::Path => "Path",
        Mode::Grex => "GREX",
        Mode::Hold => "Hold",
        Mode::Home => "Home",
    }
}

/// A boat that has never had navigation reports zeros.
pub fn position(report: &Report) -> Option<Point> {
    Some(report.position).filter(|point| *point != Point::default() && point.is_valid())
}

pub fn speed_m_s(report: &Report) -> f64 {
    f64::from(report.north_mm_s).hypot(report.east_mm_s.into()) / 1000.0
}

/// Such as "0:07" or "1:02:03".
pub fn format_duration(millis: u64) -> String {
    match (millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60) {
        (0, minutes, seconds) => format!("{minutes}:{seconds:02}"),
        (hours, minutes, seconds) => format!("{hours}:{minutes:02}:{seconds:02}"),
    }
}

fn node_name(number: Option<u8>) -> String {
    let side = |number: u8| ["port", "starboard"][usize::from(number & 1)];
    match number {
        Some(node::NAVIGATION) => "navigation node".to_owned(),
        Some(node::GPS) => "GPS".to_owned(),
        Some(number) if node::PROPELLERS.contains(&number) => format!("{} propeller", side(number)),
        Some(number) if node::BATTERIES.contains(&number) => format!("{} battery", side(number)),
        Some(number) => format!("node {number:#04x}"),
        None => "a node".to_owned(),
    }
}

fn node_faults(profile: &Profile, report: &Report) -> Vec<String> {
    let fault = |bit: usize| {
        let what = [(report.silent_nodes, "silent"), (report.bad_nodes, "faulty")];
        let (_, what) = what.into_iter().find(|(bits, _)| bits >> bit & 1 == 1)?;
        Some(format!("{} {what}", node_name(profile.nodes.get(bit).copied())))
    };
    (0..16).filter_map(fault).collect()
}

/// What the boat is busy with, where its mode does not say it all.
pub fn phase(details: Details) -> Option<&'static str> {
    match details.phase() {
        Phase::Waiting => Some("Waiting at the waypoint"),
        Phase::Detour => Some("Going round"),
        Phase::Returning => Some("Returning home"),
        Phase::Suspended => Some("Failsafe suspended"),
        _ => None,
    }
}

/// One standard deviation of the position, such as "±0.3 m".
pub fn accuracy(details: Details) -> String {
    match details.accuracy_dm {
        u8::MAX => "over ±25 m".to_owned(),
        decimetres => format!("±{:.1} m", f64::from(decimetres.max(1)) / 10.0),
    }
}

/// As [`alarms_with`], for a boat that gives no details.
pub fn alarms(profile: &Profile, state: &State) -> Vec<String> {
    alarms_with(profile, state, None)
}

/// Everything that needs the operator, the gravest first.
pub fn alarms_with(profile: &Profile, state: &State, details: Option<Details>) -> Vec<String> {
    let Some(report) = &state.report else {
        let is_overdue = state.age_ms >= profile.stale_ms;
        return Vec::from_iter(is_overdue.then(|| "NO LINK, never heard".to_owned()));
    };
    let mut alarms = Vec::from_iter(
        state.is_stale.then(|| format!("NO LINK for {}", format_duration(state.age_ms))),
    );
    // The cause outlasts its alarm, so a boat that stopped for a moment's fault is not overlooked.
    if !matches!(report.cause, Cause::Start | Cause::Order | Cause::Done) {
        let what = if report.mode == Mode::Idle { "STOPPED" } else { "ON ITS OWN" };
        alarms.push(format!("{what}: {}", Details::reason(details, report).name()));
    }
    if details.is_some_and(|details| details.phase() == Phase::Suspended) {
        alarms.push("it may move again by itself".to_owned());
    }
    alarms.extend(node_faults(profile, report));
    let raised = ALARMS.iter().filter(|(alarm, _)| report.alarms.has(*alarm));
    alarms.extend(raised.map(|&(_, words)| words.to_owned()));
    for (battery, charge) in node::BATTERIES.into_iter().zip(report.batteries) {
        let bit = profile.nodes.iter().position(|&number| number == battery);
        if charge <= LOW_BATTERY_PERCENT
            && bit.is_some_and(|bit| report.silent_nodes >> bit & 1 == 0)
        {
            alarms.push(format!("{} at {charge}%", node_name(Some(battery))));
        }
    }
    alarms
}
