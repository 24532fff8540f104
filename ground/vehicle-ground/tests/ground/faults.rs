use vehicle_ground::sim::fault::{Entry, Fault, Kind};

use crate::support::{Desk, mutate};

const SAIL: &str = "sim delfimx --fast --track t.csv --mission m.gpx";

fn desk() -> Desk {
    Desk::with_mission(&[(0.0, 0.0), (60.0, 0.0)])
}

#[test]
fn a_grave_fault_stops_the_boat_soon_after_it_begins() {
    let desk = desk();
    for (fault, cause, latest) in [
        ("navigation@10", "navigation was lost", 13.6),
        ("no-fix@10", "navigation was lost", 13.6),
        ("can-loss@10", "alarms: navigation", 13.6),
        ("queue-full@10", "alarms: navigation", 13.6),
        ("silent-node:0x12@10", "a node is bad or silent", 13.6),
        ("bad-node:2@10", "a node is bad or silent", 11.2),
        ("link-loss@10", "the link was lost", 15.2),
        ("bus-off@10+1", "the CAN bus failed", 10.0),
    ] {
        desk.fails(&format!("{SAIL} --fault {fault}"), cause);
        let ended = desk.track().last().unwrap().time;
        assert!((10.0..=latest).contains(&ended), "{fault} at {ended}");
        desk.fails(&format!("{SAIL} --fault {fault} --duration 20"), cause);
        assert!(desk.track()[80..].iter().all(|row| row.thrust == [0.0; 2]), "{fault}");
    }
}

#[test]
fn a_brief_or_slight_fault_is_ridden_out() {
    let desk = desk();
    desk.passes(&format!("{SAIL} --fault navigation@5+0.4 --fault link-loss@10+2 --fault link-loss:0.2@15 --fault can-loss:0.02@20"));
    assert!(desk.track().last().unwrap().at.north > 57.0);
}

#[test]
fn a_fouled_propeller_turns_the_boat_to_its_side() {
    let desk = desk();
    for (side, sign) in [("port", -1.0), ("starboard", 1.0)] {
        desk.passes(&format!("{SAIL} --fault fouled:{side}@10+3"));
        assert!(desk.track()[60].heading.to_radians().sin() * sign > 0.02, "{side}");
    }
}

#[test]
fn the_syntax_gives_what_was_written_or_an_error() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let (share, start, length) = (rng.f64(), rng.u64(..10_000_000), rng.u64(1..100_000));
        let text = format!("can-loss:{share}@{}+{}", start as f64 / 1000.0, length as f64 / 1000.0);
        assert_eq!(
            text.parse(),
            Ok(Fault { kind: Kind::CanLoss(share), span: start..start + length })
        );
        if let Ok(fault) =
            String::from_utf8_lossy(&mutate(&mut rng, text.as_bytes())).parse::<Fault>()
        {
            assert!(matches!(fault.kind, Kind::CanLoss(0.0..=1.0)) && !fault.span.is_empty());
        }
    }
    for text in [
        "bus-off",
        "bus-off@-1",
        "bus-off@NaN",
        "bus-off@1+0",
        "bus-off:1@1",
        "bad-node:9@1",
        "link-loss:50@1",
        "fouled:aft@1",
        "gps-jump@1",
        "gps-jump:NaN@1",
        "battery:101@1",
        "restart@1+5",
        "swapped:port@1",
    ] {
        assert!(text.parse::<Entry>().is_err(), "{text}");
    }
    assert!("navigaton@1".parse::<Fault>().unwrap_err().contains("`navigation`"));
    assert!("agrund@1".parse::<Entry>().unwrap_err().contains("`aground`"));
}
