//! Runs the program in temporary folders. Whatever changes the machine is tested in a guest.

mod coreutils;
mod errors;
mod processes;
mod service;

use std::process::{Command, Stdio};
use tempfile::TempDir;

/// The host build, unless `UTILS` gives the absolute path of one for a vehicle.
fn program() -> String {
    std::env::var("UTILS").unwrap_or(env!("CARGO_BIN_EXE_utils").into())
}

#[derive(Debug, PartialEq)]
struct Ran {
    status: i32,
    stdout: String,
    stderr: String,
}

/// Runs a shell script in `folder`. In it, `$U` is the program under test.
fn shell(folder: &TempDir, script: &str) -> Ran {
    let output = Command::new("sh")
        .args(["-c", script])
        .current_dir(folder)
        .envs([("U", &*program()), ("LC_ALL", "C"), ("TZ", "UTC")])
        .env("SERVICE_DIR", folder.path().join("run/services"))
        .stdin(Stdio::null())
        .output()
        .unwrap();
    // Each byte becomes one character, so that names which are not UTF-8 are compared exactly.
    let text = |bytes: Vec<u8>| bytes.into_iter().map(char::from).collect();
    Ran {
        status: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

/// A folder with one of each awkward kind of file.
fn fixture() -> TempDir {
    let folder = TempDir::new().unwrap();
    let script = r#"set -e
        mkdir -p d/sub empty; printf 'one\nTwo\n\nthree two' >a; seq 9000 >big; : >.hidden
        echo x >d/sub/x; echo odd >"d/$(printf 'caf\351 b')"; echo dash >d/-; mkfifo d/pipe
        ln -s a link; ln -s d dlink; ln -s nowhere d/broken; chmod 4750 big; chmod 700 d/sub
        find . -exec touch -h -d '2009-06-10 12:00:00.5' {} +"#;
    assert_eq!(shell(&folder, script).status, 0);
    folder
}
