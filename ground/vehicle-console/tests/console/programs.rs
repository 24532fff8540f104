//! Speeds, arcs, waits, repeats and the return home: on the screen, under edits, and in files.

use std::time::Duration;

use vehicle_console::command::{Action, Purpose};
use vehicle_console::plan::{Edit, Handle, Line, Plan};
use vehicle_ground::mission::{self, Document, Program};
use vehicle_link::{Details, Mode, Order, Phase, Report, Server, Step};

use crate::common::{assert_has, at, wait_until};
use crate::editing::draw;
use crate::screen::Screen;
use crate::sea::KEY;

/// From the speed, the arc, the wait, the repeats and the index that they go back to.
fn step((speed, arc, wait, repeats, from): (u16, i16, u16, u16, u16)) -> Step {
    let mut step = Step::default();
    step.speed_mm_s = speed;
    step.arc_cdeg = arc;
    step.wait_s = wait;
    step.repeats = repeats;
    step.repeat_from = from;
    step
}

fn waypoint(index: usize) -> Handle {
    Handle { line: Line::Route, index }
}

/// Northwards, with a half circle to the west from the second waypoint to the third.
fn plan() -> Plan {
    let waypoints = [0.0, 40.0, 80.0, 120.0].map(|north| at(north, 0.0)).to_vec();
    let steps = [(500, 0, 7, 0, 0), (600, 0, 0, 0, 0), (700, 18_000, 9, 0, 0), (800, 0, 0, 2, 1)];
    let mut plan = Plan::default();
    let program = Program { steps: steps.map(step).to_vec(), returns_home: true };
    plan.load_with(Document { waypoints, ..Document::default() }, program);
    plan
}

fn steps_after(edit: Edit) -> Vec<Step> {
    let mut edited = plan();
    edited.edit(edit).unwrap();
    let steps = edited.program().steps.clone();
    edited.undo();
    assert_eq!((edited.program(), edited.is_unsaved()), (plan().program(), false));
    steps
}

#[test]
fn steps_stay_with_their_waypoints_and_legs() {
    let [first, second, third, _] = plan().program().steps[..] else { panic!() };
    assert_eq!(
        steps_after(Edit::Insert(waypoint(1), at(20.0, 0.0))),
        [first, second, second, third, step((800, 0, 0, 2, 2))]
    );
    assert_eq!(steps_after(Edit::Delete(waypoint(0))), [second, third, step((800, 0, 0, 2, 0))]);
    assert_eq!(steps_after(Edit::Delete(waypoint(1)))[1], step((700, 0, 9, 0, 0)));
    assert_eq!(steps_after(Edit::Delete(waypoint(3)))[2], step((700, 18_000, 9, 2, 1)));
    assert_eq!(
        steps_after(Edit::Reverse),
        [(500, 0, 0, 0, 0), (800, 0, 9, 0, 0), (700, -18_000, 0, 2, 0), (600, 0, 7, 0, 0)]
            .map(step)
    );
    assert_eq!(steps_after(Edit::Append(vec![at(0.0, 9.0)]))[4], Step::default());
    assert_eq!(steps_after(Edit::Remove(Line::Route)), []);
    let split = steps_after(Edit::Insert(waypoint(2), at(60.0, -20.0)));
    assert!(split[2..4].iter().all(|half| half.arc_cdeg.abs_diff(9000) < 20), "{split:?}");
}

#[test]
fn no_sequence_of_edits_gives_a_program_that_a_boat_would_refuse() {
    for seed in 0..200 {
        let (mut plan, mut random) = (plan(), fastrand::Rng::with_seed(seed));
        for _ in 0..40 {
            let index = random.usize(..=plan.document().waypoints.len());
            let point = at(200.0 * random.f64(), 200.0 * random.f64());
            let arc = random.i16(-28_000..28_000);
            // Some of these are refused, and must then change nothing.
            let _ = match random.u8(..6) {
                0 | 1 => plan.edit(Edit::Insert(waypoint(index), point)),
                2 => plan.edit(Edit::Delete(waypoint(index))),
                3 => plan.edit(Edit::Reverse),
                _ => plan.set_step(index, step((900, arc, 3, random.u16(..2), random.u16(..6)))),
            };
            let aboard = (0..plan.mission().waypoints().len()).map(|at| plan.mission().step(at));
            assert_eq!(Vec::from_iter(aboard), plan.program().steps, "seed {seed}");
            assert_eq!(plan.notes(), [""; 0], "seed {seed}");
        }
    }
}

fn with_steps() -> Screen {
    let mut screen = Screen::new();
    draw(&mut screen, "Add waypoints", &[(400.0, 200.0), (600.0, 200.0)]);
    screen.tap(600.0, 200.0);
    screen.choose("Speed, arc, wait, repeat…");
    for label in [&["Slower", "Longer", "Longer", "More"][..], &["Stbd"; 12], &["Close"]].concat() {
        screen.choose(label);
    }
    screen.tap(400.0, 200.0);
    screen.choose("Return home at the end");
    screen
}

fn program(screen: &Screen) -> Program {
    screen.console.boats[0].plan.program().clone()
}

#[test]
fn a_finger_sets_a_step_and_finds_the_arc_where_it_is_drawn() {
    let mut screen = with_steps();
    let speed = (1000.0 * screen.console.boats[0].profile.cruise_m_s) as u16 - 100;
    assert_eq!(program(&screen).steps[1], step((speed, 18_000, 10, 1, 0)));
    assert_has(screen.text(), "m/s, wait 0:10, 1× back to 1, then home");
    screen.tap(500.0, 100.0);
    screen.choose("Insert waypoint here");
    assert!(program(&screen).steps[1].arc_cdeg.abs_diff(9000) < 50);
    screen.press("ctrl+Z");
    screen.press("ctrl+Z");
    assert_eq!((program(&screen).steps.len(), program(&screen).returns_home), (2, false));
    screen.console.act(Action::SetStep(0, step((0, 9000, 0, 0, 0))));
    screen.wait_for("cannot be an arc");
}

#[test]
fn an_obstacle_on_an_arc_is_named_and_goes_aboard_and_so_is_another_boats() {
    let mut screen = with_steps();
    draw(&mut screen, "Draw an obstacle", &[(500.0, 70.0), (530.0, 120.0), (470.0, 120.0)]);
    assert_has(screen.text(), "The leg to waypoint 2 crosses an obstacle");
    assert_eq!(screen.console.boats[0].plan.mission().obstacles().count(), 1);

    let mut screen = Screen::of(2, tempfile::tempdir().unwrap());
    let obstacles = vec![vec![at(55.0, -25.0), at(65.0, -25.0), at(60.0, -15.0)]];
    screen.console.boats[0].plan = plan();
    screen.console.boats[1].plan.load(Document { obstacles, ..Document::default() });
    screen.wait_for("waypoint 3 crosses an obstacle that the boat does not get");
}

#[test]
fn a_program_outlasts_a_crash_a_save_and_a_load() {
    let screen = with_steps();
    let wanted = program(&screen);
    let mut screen = Screen::of(1, screen.folder);
    assert_eq!(program(&screen), wanted);
    screen.console.use_file(Purpose::Save, screen.path("m.geojson"));
    assert!(!screen.console.boats[0].plan.is_unsaved());
    screen.console.act(Action::ReturnHome(false));
    assert!(screen.console.boats[0].plan.is_unsaved());
    screen.console.take_mission(0, mission::read(&screen.path("m.geojson")).unwrap());
    assert_eq!(program(&screen), wanted);

    let fence = vec![at(-500.0, -500.0), at(900.0, -500.0), at(-500.0, 900.0)];
    mission::save(&screen.path("f.geojson"), &Document { fence, ..Document::default() }).unwrap();
    screen.console.take_mission(0, mission::read(&screen.path("f.geojson")).unwrap());
    assert_eq!((program(&screen), screen.document().fence.len()), (wanted, 3));
}

/// Answers the console with this report until the screen shows `part`.
fn answer(screen: &mut Screen, report: Report, details: Option<Details>, part: &str) {
    let (mut server, mut room, mut clock) = (Server::new(KEY, 1), [0; 1024], 0);
    screen.boats[0].set_read_timeout(Some(Duration::from_millis(50))).unwrap();
    wait_until(&format!("the screen shows {part:?}"), || {
        if let Ok((length, console)) = screen.boats[0].recv_from(&mut room) {
            clock += 1000;
            let probe = server.receive(&room[..length], clock).unwrap().command.probe;
            let status = server.answer_with(probe, report, details, clock);
            screen.boats[0].send_to(&status, console).unwrap();
        }
        screen.frame(Vec::new());
        screen.text().contains(part)
    });
}

#[test]
fn the_panel_tells_the_phase_the_lap_and_what_an_old_boat_lacks() {
    let mut screen = Screen::new();
    screen.console.boats[0].plan = plan();
    let (mission, position) = (plan().mission().plain().id(), at(0.0, 0.0));
    let report = Report { mode: Mode::Path, mission, position, ..Report::default() };
    answer(&mut screen, report, None, "it gets no speeds, arcs, waits, repeats, return home");
    assert_has(screen.text(), "Mission aboard");

    let mut details = Details::default();
    details.phase = Phase::Waiting as u8;
    details.lap = 1;
    details.accuracy_dm = 4;
    answer(&mut screen, report, Some(details), "Waiting at the waypoint\n\nFix ±0.4 m\nlap 2");
    assert_has(screen.text(), "Mission NOT SENT");
    answer(&mut screen, Report { mode: Mode::Idle, ..report }, Some(details), "C resumes it");
    screen.press("C");
    assert_eq!(screen.console.boats[0].state.doing.mode, Mode::Path);
    screen.choose("▶boat0");
    screen.choose("Stop, make this home");
    assert_eq!(screen.console.boats[0].state.doing.waypoint, Order::SET_HOME);
}
