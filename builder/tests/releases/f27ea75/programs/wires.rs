//! Writes and reads what crosses the console's link, the GREX socket and the sensors' socket.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use vehicle_bus::messages::Navigation;
use vehicle_link::{Action, Alarms, Cause, Client, Mission, Missions, Mode, Order, Refusal, Report, Server};
use vehicle_pilot::{Config, Fallback, Pilot, grex};
use vehicle_wire::geo::Point;

const KEY: [u8; 32] = [7; 32];
const SESSION: u64 = 0x0102_0304_0506_0708;
const PROBE: u64 = 0x1112_1314_1516_1718;
const CLOCK: u64 = 0x21_2223_2425;
const HERE: Point = Point { lat: 386_880_001, lon: -92_250_002 };

const MODES: [Mode; 9] = {
    use Mode::*;
    [Idle, Manual, Heading, GoToFirst, Play, Path, Grex, Hold, Home]
};
const CAUSES: [Cause; 10] = {
    use Cause::*;
    [Start, Order, Done, NavigationLost, LinkLost, Node, Bus, Fence, GrexLost, Shallow]
};
const REFUSALS: [Refusal; 12] = {
    use Refusal::*;
    [None, Stale, Range, NoNavigation, Node, Bus, Fence, Mission, NoGrex, Updating, Shallow, Far]
};
const ALARMS: [u16; 8] = [
    Alarms::NAVIGATION, Alarms::LINK, Alarms::NODE, Alarms::BUS, Alarms::FENCE, Alarms::LOG, Alarms::QUEUE, Alarms::SHALLOW,
];

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn report(index: usize) -> Report {
    Report {
        mode: MODES[index % MODES.len()],
        cause: CAUSES[index % CAUSES.len()],
        alarms: Alarms { bits: ALARMS[index % ALARMS.len()] },
        order: CLOCK - 9,
        refusal: REFUSALS[index],
        position: HERE,
        heading_cdeg: 35_901,
        north_mm_s: -1202,
        east_mm_s: 1303,
        reference_cdeg: 1404,
        port: -5005,
        starboard: 6006,
        port_rpm: -707,
        starboard_rpm: 808,
        batteries: [91, 92],
        waypoint: 310,
        cross_track_cm: -411,
        mission: 0x3132_3334,
        incoming: 0x4142_4344,
        incoming_points: 512,
        bad_nodes: 0x8001,
        silent_nodes: 0x0106,
        log_free_mb: 613,
        dropped: 65_014,
    }
}

/// A console that has sent its first command, and that command.
fn console() -> (Client, String) {
    let mut client = Client::new(KEY, PROBE << 1);
    let first = hex(&client.poll(0).unwrap());
    (client, first)
}

/// A console that has had the answer too.
fn console_with(report: Report) -> Client {
    let (mut client, _) = console();
    client.receive(&Server::new(KEY, SESSION).answer(PROBE, report, CLOCK), 0).unwrap();
    client
}

/// Each field has a value of its own, and each code occurs.
pub fn packets_written(_release: &Path) -> Value {
    let mut commands = vec![console().1, hex(&console_with(report(0)).poll(0).unwrap())];
    let numbers = Order { port: -2501, starboard: 7502, heading_cdeg: 27_003, speed_mm_s: 1204, mission: 0x5152_5354, waypoint: 605, ..Order::default() };
    let entries = MODES.map(|mode| Order { action: Action::Enter, mode, ..numbers });
    let others = [Order { waypoint: Order::CARRY_ON, ..Order::enter(Mode::Path) }, Order { action: Action::ResetNodes, ..Order::default() }];
    for order in entries.into_iter().chain(others) {
        let mut client = console_with(report(0));
        client.order(order, 10);
        commands.push(hex(&client.poll(20).unwrap()));
    }
    let points: Vec<_> = (0..28).map(|step| Point { lat: HERE.lat + 1000 * step, lon: HERE.lon - 77 * step * step }).collect();
    let mission = Mission::new(&points[..25], &points[25..]).unwrap();
    for incoming_points in [0, 23] {
        let mut client = console_with(Report { incoming: mission.id(), incoming_points, ..report(0) });
        client.set_mission(Some(mission.clone()), 10);
        commands.push(hex(&client.poll(20).unwrap()));
    }
    let status = |index| hex(&Server::new(KEY, SESSION).answer(PROBE, report(index), CLOCK));
    json!({ "commands": commands, "statuses": (0..REFUSALS.len()).map(status).collect::<Vec<_>>() })
}

pub fn packets_read(release: &Path) -> Value {
    let stored: Value = serde_json::from_slice(&fs::read(release.join("expected/packets_written.json")).unwrap()).unwrap();
    let packets = |kind: &str| -> Vec<Vec<u8>> {
        let byte = |pair| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap();
        stored[kind].as_array().unwrap().iter().map(|text| text.as_str().unwrap().as_bytes().chunks(2).map(byte).collect()).collect()
    };
    let mut missions = Missions::default();
    let command = |packet: &Vec<u8>| {
        let request = Server::new(KEY, SESSION).receive(packet, CLOCK + 30).unwrap();
        let completes = (!request.chunk.is_empty()).then(|| missions.receive(request.chunk).unwrap());
        json!({ "command": format!("{:?}", request.command), "is fresh": request.is_fresh, "completes a mission": completes })
    };
    let commands: Value = packets("commands").iter().map(command).collect();
    let status = |packet: &Vec<u8>| format!("{:?}", console().0.receive(packet, 0).unwrap());
    let held = &missions.held;
    json!({
        "commands": commands,
        "mission": [held.id(), format!("{:?}", held.waypoints()), format!("{:?}", held.fence())],
        "statuses": packets("statuses").iter().map(status).collect::<Value>(),
    })
}

/// The lines for a GREX computer, and what becomes of its lines and of a sensor's.
pub fn lines(_release: &Path) -> Value {
    let config = Config {
        cruise_m_s: 1.5,
        max_speed_m_s: 3.0,
        arrival_radius_m: 2.0,
        lookahead_m: 10.0,
        heading_gain: 1.6,
        yaw_rate_gain: 1.8,
        speed_gain: 0.4,
        navigation_timeout: 1000,
        link_timeout: 5000,
        node_timeout: 3500,
        on_link_loss: Fallback::Stop,
        min_depth_m: 0.0,
        home: None,
        fence: Vec::new(),
        nodes: Vec::new(),
    };
    let mut pilot = Pilot::new(config, KEY, SESSION);
    pilot.navigation = Navigation { time_ms: 12_345, position: HERE, heading_cdeg: 35_901, yaw_rate_cdeg_s: -5, north_mm_s: -1202, east_mm_s: 30, valid: 1 };
    let mut facts = json!({
        "greeting": str::from_utf8(grex::GREETING).unwrap(),
        "navigation": str::from_utf8(&pilot.grex_line()).unwrap(),
    });
    for line in ["HEADING 90\n", "HEADING -360 0\r\n", "HEADING  359.999   2.75 \n", "HEADING 361\n", "HEADING 90 3.1\n"] {
        let dropped = pilot.dropped.lines;
        pilot.grex_receive(line.as_bytes(), 1);
        facts["is obeyed"][line] = json!(pilot.dropped.lines == dropped);
    }
    for line in ["1 depth_m 3.25", "1 water_c -1.5\n", "1 sixteen_letters9 38.6880001\r\n", "1 count 12"] {
        let reading = pilot.sense(line.as_bytes(), 1).unwrap();
        facts["readings"][line] = json!([str::from_utf8(&reading.name).unwrap().trim_end_matches('\0'), reading.value]);
    }
    facts
}
