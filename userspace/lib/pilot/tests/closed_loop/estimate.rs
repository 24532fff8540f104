//! The filter and the controllers, with the flaws of real sensors and of a real sea.

use vehicle_link::{Mode, Order, Reason};
use vehicle_model::Flaws;
use vehicle_pilot::{Input, Observation, Options};
use vehicle_wire::geo::{self, Vector};

use crate::boat::Boat;
use crate::settings::{self, hulls};
use crate::trials::{self, SURVEY};

const CROSS_CURRENT: Vector = Vector { north: 0.0, east: 0.5 };

#[test]
fn the_defaults_in_the_code_are_the_recipes() {
    let (pilot, nodes) = settings::read("");
    assert_eq!((pilot.options, nodes.flaws), (Options::default(), Flaws::default()));
}

#[test]
fn a_survey_is_straight_on_both_hulls_at_any_rate_of_navigation() {
    for (name, hull) in hulls() {
        for rate in [1, 5, 20] {
            let survey =
                trials::survey(&format!("{hull}model.sensor_rate_hz = {rate}"), CROSS_CURRENT);
            let is_calm = survey.thrust.differential_percent() < 8.0;
            assert!(
                survey.is_done
                    && survey.rms_m < 0.25
                    && survey.worst_m < 2.0
                    && survey.seconds < 330.0
                    && is_calm,
                "{name} at {rate} Hz: {survey:?}"
            );
        }
    }
}

#[test]
fn waves_late_sensors_and_a_wandering_gps_leave_the_thrust_calm() {
    for (name, hull) in hulls() {
        let (waves, off) = trials::straight_leg(&format!("{hull}model.wave_yaw_deg = 5"), 120.0);
        assert!(waves.reversals <= 5.0 && off < 1.0, "{name}: {waves:?} {off}");
        let (late, off) = trials::straight_leg(&format!("{hull}model.sensor_delay_s = 0.4"), 120.0);
        assert!(late.differential_percent() <= 8.0 && off < 0.5, "{name}: {late:?} {off}");
        let (station, off) = trials::on_station(&format!("{hull}model.gps_wander_m = 2"), 600.0);
        assert!(station.mean_percent() < 5.0 && off < 6.0, "{name}: {station:?} {off}");
    }
}

#[test]
fn a_survey_teaches_the_filter_the_current_and_the_compasss_bias() {
    for (name, hull) in hulls() {
        let mut boat =
            Boat::new(&format!("{hull}model.compass_bias_deg = 12\nmodel.current = [0.5, 60]"));
        boat.start(Mode::Path, &SURVEY);
        boat.run(270.0);
        let motion = boat.sim.pilot.motion();
        let error = motion.current - boat.sim.nodes.hull.weather.current;
        assert!(
            (motion.compass_bias.to_degrees() - 12.0).abs() < 2.0 && error.length() < 0.2,
            "{name}: {motion:?}"
        );
    }
}

#[test]
fn the_accuracy_tells_of_a_wandering_gps_and_grows_in_a_gap() {
    let accuracy = |boat: &Boat| boat.sim.pilot.details().accuracy_dm;
    let [mut steady, mut wandering] = ["", "model.gps_wander_m = 3"].map(Boat::new);
    steady.run(300.0);
    wandering.run(300.0);
    let before = accuracy(&steady);
    assert!(
        before < 5 && (15..60).contains(&accuracy(&wandering)),
        "{before} {}",
        accuracy(&wandering)
    );
    steady.sim.nodes.faults.no_fix = true;
    steady.run(2.8);
    assert!(accuracy(&steady) > 2 * before);
}

/// A GPS at 2 Hz that is 0.3 s late, and a compass at 10 Hz with no gyro, in place of the node.
#[test]
fn separate_sensors_steer_at_their_own_rates_and_delays() {
    for (name, hull) in hulls() {
        for gives_velocity in [true, false] {
            let mut boat =
                Boat::new(&format!("{hull}model.current = [0.5, 90]\nmodel.sensor_rate_hz = 10"));
            boat.sim.nodes.faults.no_navigation = true;
            boat.load(&SURVEY, &[]);
            let (mut past, mut worst) = (Vec::new(), 0.0f64);
            for tenth in 0..4000 {
                boat.run(0.1);
                let (mut compass, mut gps) = (Observation::default(), Observation::default());
                past.push(boat.sim.nodes.state());
                compass.heading =
                    Some(geo::wrap(past[tenth].heading + 0.005 * (tenth as f64 * 2.3).sin()));
                boat.sim.feed(Input::Observation(compass));
                if tenth % 5 == 4 {
                    gps.age_s = 0.3;
                    gps.position = Some(past[tenth - 3].position);
                    gps.velocity = gives_velocity.then_some(past[tenth - 3].velocity);
                    boat.sim.feed(Input::Observation(gps));
                }
                if tenth == 30 {
                    boat.console.order(Order::enter(Mode::Path), boat.sim.now);
                } else if tenth > 200 && boat.sim.pilot.mode() == Mode::Path {
                    worst = worst.max(trials::off_route(&SURVEY, boat.at()));
                }
            }
            assert!(
                boat.reason() == Reason::Done && worst < 2.5,
                "{name} {gives_velocity}: {:?} {worst}",
                boat.reason()
            );
        }
    }
}

#[test]
fn an_observation_that_is_out_of_range_is_counted_and_changes_nothing() {
    let mut boat = Boat::new("");
    let before = boat.report();
    let spoilers: [fn(&mut Observation); 4] = [
        |observation| observation.age_s = -1.0,
        |observation| observation.heading = Some(f64::NAN),
        |observation| observation.yaw_rate = Some(f64::INFINITY),
        |observation| observation.velocity = Some(Vector { north: f64::NAN, east: 0.0 }),
    ];
    for spoil in spoilers {
        let mut observation = Observation::default();
        spoil(&mut observation);
        boat.sim.feed(Input::Observation(observation));
    }
    assert_eq!(boat.report(), vehicle_link::Report { dropped: before.dropped + 4, ..before });
}

#[test]
fn hulls_far_from_the_defaults_finish_the_survey_untuned() {
    for (model, rms_m) in [
        (
            "inertia = [2000, 2700, 4000], linear_drag = [40, 1500, 1500], quadratic_drag = [60, 2000, 3000]",
            2.5,
        ),
        (
            "inertia = [18, 30, 5], linear_drag = [8, 40, 6], quadratic_drag = [8, 40, 10], max_thrust_n = 50, arm_m = 0.35",
            0.3,
        ),
        ("arm_m = 0.3", 0.8),
    ] {
        let survey = trials::survey(&format!("model = {{ {model} }}"), CROSS_CURRENT);
        assert!(survey.is_done && survey.rms_m < rms_m, "{model}: {survey:?}");
    }
}
