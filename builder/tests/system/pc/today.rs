//! `boat`: DHCP, SSH, and Python from Debian. Both tests share its kernel.

use std::io::Write;
use std::os::unix::net::UnixListener;

use vehicle_link::Alarms;

use super::BOARD;
use crate::common::aboard::Aboard;
use crate::common::boards::kilobytes_sent;
use crate::common::console::Console;
use crate::common::today::{assert_openssh_works, project_of};
use crate::common::{expect_status, succeed};

#[test]
fn a_boat_with_ftp_closed_is_reached_updated_and_given_a_program_by_ssh() {
    const CLOSED: &str = "services.ftpd.listen = '127.0.0.1'\n";
    let project = project_of("boat", BOARD);
    project.equip(CLOSED);
    project.ok(&["check", "boat"]).lacks("warning");
    let mut aboard = Aboard::boot(&project, Some(&project.card()));
    assert_openssh_works(&project, &mut aboard);
    aboard.sh("ifconfig eth0").has("10.0.2.15");
    assert!(!aboard.curl("/").output().unwrap().status.success());

    project.write("../token", "a password that nothing else has");
    let build = project.rebuild(&format!("{CLOSED}secrets.token = '../../token'"));
    succeed(&mut aboard.over_ssh(&project, "push", &[]))
        .has(&format!("runs build {build} in slot b"));
    // The host key is the same, and the sealed secret has arrived.
    succeed(aboard.openssh(&project, "ssh").args(["boat", "cat /etc/secrets/private/token"]))
        .has("nothing else has");
    succeed(&mut aboard.over_ssh(&project, "status", &["--json"])).has(&build);
    succeed(&mut aboard.over_ssh(&project, "logs", &[])).has("fetched ");

    project.write(
        "recipes/try/recipe.toml",
        "source.path = 'in'\nbuild.kind = 'make'\ninstall.'/bin/try'.from = 'try'",
    );
    project.write("recipes/try/in/Makefile", "try: try.c\n");
    // The cache outlives the test, so the source must be one that it has not seen.
    let folder = project.path("recipes");
    for number in [7, 8] {
        let code = format!(
            "// {folder:?}\n#include <stdio.h>\n\
             int main(int n, char **words) {{ puts(words[n - 1]); return {number}; }}"
        );
        project.write("recipes/try/in/try.c", code);
        let said = expect_status(
            aboard.over_ssh(&project, "run", &["try", "--", "it's $HOME"]).output().unwrap(),
            number,
        );
        assert_eq!(said.has("it's $HOME\n").steps(), ["try"]);
    }

    project.write("vehicles/other.toml", "extends = 'hasty'");
    project.fails(&["status", "other", "--host", &aboard.ssh_host()]).has("add --ssh");
    project
        .fails(&["status", "other", "--ssh", "--host", &aboard.ssh_host()])
        .has("does not have this vehicle's SSH host key");
}

#[test]
fn the_python_example_feeds_the_autopilot_and_a_changed_line_is_a_small_update() {
    let project = project_of("example-python", BOARD);
    project.equip("services.autopilot.min_depth_m = 2");
    let (card, listener) = (project.card(), UnixListener::bind(project.path("sounder")).unwrap());
    let mut aboard = Aboard::boot_with(&project, |machine| {
        (machine.disk, machine.from_disk) = (Some(card), true);
        machine.radio = format!("unix:{}", project.path("sounder").display());
        machine.command("stdio")
    });
    let sounder = listener.accept().unwrap().0;
    aboard.sh("until ping -c 1 10.0.2.2 && ls -l /proc/*/fd 2>/dev/null | grep -q ttyS1; do sleep 0.5; done");
    let console = Console::connect(&aboard);
    for (line, is_shallow) in [("1.25 m\r\n", true), ("12.5 m\r\n", false)] {
        console.wait_for("the depth has come", |report| {
            (&sounder).write_all(line.as_bytes()).unwrap();
            report.alarms.has(Alarms::SHALLOW) == is_shallow
        });
    }

    project.edit("vehicles/examples/sounder.py", "reading {", "listening to {");
    let build = project.rebuild("services.autopilot.min_depth_m = 2");
    let said = succeed(&mut aboard.over_ssh(&project, "push", &["--ssh"]));
    assert!(
        kilobytes_sent(&said.has(&format!("runs build {build} in slot b")).0) <= 3.0,
        "{}",
        said.0
    );
    let program = "import ctypes, multiprocessing, pwd, sqlite3, ssl; multiprocessing.Lock(); print(pwd.getpwuid(0).pw_name)";
    succeed(&mut aboard.over_ssh(&project, "ssh", &[&format!("env A=b python3 -c '{program}'")]))
        .has("root\n");
}
