//! Updates for a vehicle or a board that has a new name.

use vehicle_update::header::Header;
use vehicle_update::layout::Slot;

use crate::support::{Memory, header, sign_with};

#[test]
fn an_update_is_taken_only_if_it_lists_both_of_the_former_names() {
    let renamed =
        Header { vehicle: "dory".into(), board: "stack".into(), ..header("new", b"part") };
    for (lines, refusal) in [
        ("former_vehicles=punt skiff\nformer_boards=bare\n", None),
        ("former_vehicles=skiff\n", Some("for the board stack")),
        ("former_vehicles=skiff2 ski\nformer_boards=bare\n", Some("for the vehicle dory")),
        ("former_boards=skiff bare\n", Some("for the vehicle dory")),
    ] {
        let outcome =
            Memory::new().install(Slot::A, &sign_with(renamed.clone(), lines, b"partpart"));
        match refusal {
            Some(reason) => assert!(outcome.unwrap_err().reason().contains(reason), "{lines}"),
            None => assert_eq!(outcome.unwrap().vehicle, "dory"),
        }
    }
}
