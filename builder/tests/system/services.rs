//! The network services of the shipped image, against stock clients.

use std::io::{Read, Write};
use std::process::Command;

use crate::common::{Said, succeed};
use crate::{Aboard, built};

#[test]
fn ftp_reads_all_but_secrets_and_writes_only_to_ram() {
    let project = built("");
    let mut aboard = Aboard::boot(&project, Some(&project.card()));
    succeed(&mut aboard.curl("/proc/version")).has("Linux version 6.12");
    succeed(aboard.curl("/proc/cmdline").arg("--disable-epsv")).has("BOOT_SLOT=a");
    for path in [
        "/etc/secrets/ftp",
        "/proc/self/root/etc/secrets/ftp",
        "/dev/sda",
        "/dev/sda1",
        "/proc/1/mem",
    ] {
        let output = aboard.curl(path).arg("--ftp-method").arg("nocwd").output().unwrap();
        assert!(!output.status.success() && output.stdout.is_empty(), "{path}");
    }
    project.write("trial", "#!/bin/sh\necho on trial\n");
    for path in ["/dev/sda", "/dev/sda1", "/init", "/update/status", "/log/a"] {
        let output = aboard.curl(path).arg("-T").arg(project.path("trial")).output().unwrap();
        Said(String::from_utf8_lossy(&output.stderr).into()).has("< 55");
    }

    let script = format!(
        "set net:max-retries 1; open -u me,{} {}; put trial -o /tmp/trial; mirror /sbin sbin",
        aboard.password,
        aboard.host()
    );
    succeed(
        Command::new("lftp")
            .args(["-c", &script])
            .current_dir(&project.root)
            .env("HOME", &project.root)
            .env_remove("ftp_proxy"),
    );
    assert!(
        std::fs::read(project.path("sbin/autopilot")).unwrap()
            == project.packed("boat", "/sbin/autopilot")
    );
    aboard.sh("/tmp/trial").has("on trial");

    let python = "import ftplib, sys\nftp = ftplib.FTP()\nftp.connect('127.0.0.1', int(sys.argv[1]))\n\
        ftp.login('me', sys.argv[2])\nprint(dict(ftp.mlsd('/tmp'))['trial']['size'], ftp.nlst('/etc'))";
    let port = aboard.ports.named["ftp"].to_string();
    succeed(Command::new("python3").args(["-c", python, &port, &aboard.password]))
        .has("24 [")
        .has("hostname");
}

#[test]
fn the_status_page_tells_of_the_vehicle() {
    let project = built("");
    let aboard = Aboard::boot(&project, Some(&project.card()));
    let get = |path: &str| {
        let url = format!("http://127.0.0.1:{}{path}", aboard.ports.named["http"]);
        succeed(Command::new("curl").args(["-sSf", "--noproxy", "*", &url]))
    };
    get("/").has("status.json");
    let said = get("/status.json");
    said.has("\"sl0\"").has("192.168.1.11").has("\"ftpd\"");
    let status: serde_json::Value = serde_json::from_str(&said.0).unwrap();
    assert_eq!((&status["build"], &status["slot"]), (&project.build_id().into(), &"a".into()));
    assert!(status["log"].is_object() && status["memory"].is_object() && status["load"].is_array());
}

/// QEMU lets no connection out of the guest, so this asks for no separate standard error.
/// userspace/services/rshd tests that, and signals, against a stock client.
fn rsh(aboard: &Aboard, command: &str, input: &str) -> Said {
    let mut stream =
        std::net::TcpStream::connect(("127.0.0.1", aboard.ports.named["rsh"])).unwrap();
    write!(stream, "0\0me\0root\0{command}\0{input}").unwrap();
    stream.shutdown(std::net::Shutdown::Write).unwrap();
    let mut answer = String::new();
    let _ = stream.read_to_string(&mut answer);
    Said(answer)
}

#[test]
fn rsh_serves_only_the_listed_addresses() {
    let any_port = "services.rshd.command = [\"/sbin/rshd\", \"privileged_ports=false\"]\n";
    let project = built(any_port);
    rsh(&Aboard::boot(&project, None), "hostname; cat; ls /none", "ahoy\n")
        .has("\0boat\nahoy\nls: /none");
    project.rebuild(&format!("{any_port}services.rshd.allow = [\"192.168.1.77\"]"));
    rsh(&Aboard::boot(&project, None), "hostname", "").has("\x01").lacks("boat\n");
}

#[test]
fn services_that_are_switched_off_leave_the_image() {
    let project = built("");
    project.listing("boat").has("sbin/httpd -> /bin/utils").has("sbin/powerd -> /sbin/autopilot");
    project.rebuild(
        "services = { autopilot = false, ftpd = false, httpd = false, rshd = false, slipd = false, updated = false }",
    );
    project
        .listing("boat")
        .has("sbin/powerd -> /sbin/canlog")
        .lacks("autopilot")
        .lacks("secrets/")
        .lacks("ftp")
        .lacks("httpd")
        .lacks("rshd")
        .lacks("slipd")
        .lacks("update");
    assert!(!String::from_utf8_lossy(&project.packed("boat", "/bin/utils")).contains("PASV"));
    assert!(project.path("out/boat/initcpio.gz").metadata().unwrap().len() <= 400_000);
    assert!(!project.path("out/boat/boat.update").exists());
    project.ok(&["test", "boat"]);
}
