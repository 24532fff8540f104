//! Radios that lose packets, fade, or are very slow. These run in real time, for minutes.

use std::time::Duration;

use vehicle_link::{Action, Alarms, Mode, Order, Refusal};

use crate::built;
use crate::common::console::Console;
use crate::common::radio::trials::push_through_loss_and_an_outage;
use crate::common::radio::{Air, PACED, Radio, at_sea};
use crate::common::succeed;

#[test]
fn a_push_gets_through_loss_and_an_outage_with_compressed_headers() {
    let push = push_through_loss_and_an_outage(true);
    assert!(push.is_kept, "{}", push.said.0);
}

#[test]
fn a_push_gets_through_loss_and_an_outage_with_whole_headers() {
    let push = push_through_loss_and_an_outage(false);
    assert!(push.is_kept, "{}", push.said.0);
}

fn take_orders_and_an_update(setting: &str, air: Air) {
    let manifest = at_sea(0, &[setting]);
    let project = built(&manifest);
    let radio = Radio::connect(&[&project], &[setting], air);
    let console = Console::connect(&radio.boats[0]);
    console.wait_for("the boat has a link", |report| !report.alarms.has(Alarms::LINK));
    for order in
        [Order { action: Action::ResetNodes, ..Order::default() }, Order::enter(Mode::Idle)]
    {
        assert_eq!(console.order(order), Refusal::None);
    }
    drop(console);

    // A push begins by reading the status, as `status` does.
    let build = project.rebuild(&format!("{manifest}version = 2"));
    succeed(&mut radio.boats[0].remote(&project, &["push"])).has(&format!("runs build {build}"));
}

#[test]
fn orders_and_an_update_cross_a_round_trip_of_5_seconds() {
    take_orders_and_an_update(PACED, Air { delay: Duration::from_millis(2500), ..Air::USUAL });
}

#[test]
fn orders_and_an_update_cross_a_link_of_1200_baud() {
    take_orders_and_an_update(
        "baud = 1200",
        Air { baud: 1200, bytes_per_second: 120, ..Air::USUAL },
    );
}
