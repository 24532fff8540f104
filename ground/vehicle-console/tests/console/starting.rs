//! What the command line refuses, before it opens a window or calls a boat.

use std::process::Command;

use vehicle_support::key::Key;

use crate::common::assert_has;

#[test]
fn each_slip_is_named_and_no_address_is_picked_unasked() {
    let folder = tempfile::tempdir().unwrap();
    Key::create(&folder.path().join("k")).unwrap();
    for (words, cause) in [
        ("", "--via radio (192.168.2.10)"),
        ("delfim --host delfimx=127.0.0.1:9", "say how to reach delfim\n"),
        ("--host delfim=127.0.0.1:9 --host delfimx=127.0.0.1:9", "both at 127.0.0.1:9"),
        ("--host 127.0.0.1:9", "the vehicle's name and `=`"),
        ("--sim delfin", "did you mean `delfim`"),
        ("--sim delfim --mission delfimx=m.gpx", "none of this console's boats"),
        ("--sim --background chart.png", "chart.png"),
        ("--sim", "DISPLAY"),
    ] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_vehicle-console"));
        command.args(words.split_whitespace()).arg("--key=k").current_dir(folder.path());
        let output =
            command.env_remove("DISPLAY").env("XDG_STATE_HOME", folder.path()).output().unwrap();
        assert!(matches!(output.status.code(), Some(1 | 2)), "{words}");
        assert_has(String::from_utf8_lossy(&output.stderr), cause);
    }
}
