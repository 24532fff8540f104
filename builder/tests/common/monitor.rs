//! QEMU's monitor, for what a guest cannot do or tell itself.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::process::Command;

use serde_json::{Value, json};

use super::Project;

pub fn add_monitor(project: &Project, qemu: &mut Command) {
    qemu.args(["-qmp", &format!("unix:{},server=on,wait=off", project.path("qmp").display())]);
}

#[track_caller]
pub fn ask_monitor(project: &Project, command: &str, arguments: Value) -> Value {
    let mut socket = UnixStream::connect(project.path("qmp")).unwrap();
    let request = json!({ "execute": command, "arguments": arguments });
    writeln!(socket, "{}\n{request}", json!({ "execute": "qmp_capabilities" })).unwrap();
    let lines = BufReader::new(socket).lines();
    let messages = lines.map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
    let mut answers =
        messages.filter(|message| message.get("return").or(message.get("error")).is_some());
    let answer = answers.nth(1).unwrap();
    assert!(answer.get("error").is_none(), "{answer}");
    answer["return"].clone()
}
