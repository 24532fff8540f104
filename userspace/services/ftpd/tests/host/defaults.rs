//! What clients do unless they are told otherwise: text mode, patterns, and older commands.

use crate::clients::lftp;
use crate::rig::{Rig, noise, succeeded, update_file};
use std::io::Write;

/// What a client on Unix sends in text mode.
fn with_returns(file: &[u8]) -> Vec<u8> {
    file.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..])
}

#[test]
fn text_mode_has_returns_on_the_wire_and_none_in_the_file() {
    let rig = Rig::start(&[]);
    let mut ftp = rig.login();
    ftp.ask("type a n", "200");
    ftp.ask("TYPE E", "504");
    ftp.put("STOR /tmp/text", b"one\r\ntwo\r\r\n\r", "226");
    assert_eq!(rig.read("tmp/text"), b"one\ntwo\r\n\r");
    assert_eq!(ftp.get("RETR /tmp/text"), b"one\r\ntwo\r\r\n\r");
    assert_eq!(ftp.get("NLST /tmp"), b"text\r\n");
    ftp.ask("TYPE I", "200");
    assert_eq!(ftp.get("RETR /tmp/text"), b"one\ntwo\r\n\r");
}

#[test]
fn curl_lftp_and_python_get_back_the_text_that_they_sent() {
    const SCRIPT: &str = r#"
import ftplib, sys
ftp = ftplib.FTP(timeout=30)
ftp.connect("127.0.0.1", int(sys.argv[1]))
ftp.login("anyone", sys.argv[2])
ftp.storlines("STOR /tmp/python", open("text", "rb"))
ftp.retrlines("RETR /tmp/python")
"#;
    let (rig, text) = (Rig::start(&[]), "#!/bin/sh\n\necho é\n".repeat(2000).into_bytes());
    rig.write("text", &text);
    succeeded(rig.curl(&["-B", "-T", "text"], "tmp/curl"));
    assert!(succeeded(rig.curl(&["-B"], "tmp/curl")) == text);
    lftp(&rig, "put -a text -o /tmp/lftp; get -a /tmp/lftp -o back");
    let python = rig.tool("python3", &["-c", SCRIPT, &rig.port.to_string(), &rig.password]);
    assert!(succeeded(python) == text);
    for name in ["tmp/curl", "tmp/lftp", "tmp/python", "back"] {
        assert!(rig.read(name) == text, "{name}");
    }
}

#[test]
fn a_log_and_an_update_survive_text_mode() {
    let (rig, log) = (Rig::start(&[]), [&noise(50_000)[..], b"\r\n\n\r\r\n"].concat());
    rig.write("165641", &log);
    lftp(&rig, "get -a 165641 -o back");
    assert!(rig.read("back") == log);

    let (update, updater, mut ftp) = (update_file(&log), rig.updater(), rig.login());
    ftp.ask("TYPE A", "200");
    // A client on Windows sends the file as it is.
    for wire in [with_returns(&update), update.clone()] {
        ftp.begin("STOR /update").write_all(&wire).unwrap();
        updater.asked_about("upload").write_all(b"ok done\n").unwrap();
        ftp.expect("226");
        assert!(rig.read("update/upload") == update);
    }
}

#[test]
fn a_pattern_lists_names_that_can_be_fetched_as_they_are() {
    let rig = Rig::start(&[]);
    rig.create_folder("logs");
    rig.create_folder("back");
    for name in ["a.gz", "b c.gz", "b.txt", "odd*"] {
        rig.write(&format!("logs/{name}"), name);
    }
    let mut ftp = rig.login();
    let mut names = |command: &str| {
        let listing = String::from_utf8(ftp.get(command)).unwrap();
        let mut lines: Vec<_> = listing.lines().collect();
        lines.sort_unstable();
        lines.join(",")
    };
    assert_eq!(names("NLST logs/*.gz"), "logs/a.gz,logs/b c.gz");
    assert_eq!(names("NLST -a /logs/?.*"), "/logs/a.gz,/logs/b.txt");
    assert_eq!(names("NLST logs/od*"), "logs/odd*");
    assert_eq!(names("NLST lo*"), "logs");
    assert_eq!(names("NLST logs/*.none"), "");
    assert!(names("LIST logs/*.txt").ends_with(" b.txt"));
    ftp.refused("NLST nowhere/*", "550");
    lftp(&rig, "mget -O back logs/*.gz");
    assert_eq!(rig.read("back/b c.gz"), b"b c.gz");
}

/// It names no type, uses active mode, and asks NLST for the names of `mget`.
#[test]
fn the_commands_of_the_client_in_windows_work() {
    const SCRIPT: &str = r#"
import ftplib, sys
ftp = ftplib.FTP(timeout=30)
ftp.connect("127.0.0.1", int(sys.argv[1]))
ftp.sendcmd("OPTS UTF8 ON")
ftp.login("anyone", sys.argv[2])
ftp.set_pasv(False)
def fetch(command):
    with ftp.transfercmd(command) as data:
        received = data.makefile("rb").read()
    ftp.voidresp()
    return received
for command in "XMKD /tmp/d", "XCWD /tmp/d", "XPWD", "XCUP", "XRMD d", "XPWD":
    print(ftp.sendcmd(command))
for name in sorted(fetch("NLST *").decode().splitlines()):
    print(name, fetch("RETR " + name))
"#;
    let rig = Rig::start(&[]);
    rig.write("tmp/log", b"\x1f\0\n\r\n");
    rig.write("tmp/text", b"line\n");
    let output = rig.tool("python3", &["-c", SCRIPT, &rig.port.to_string(), &rig.password]);
    let expected = "257 \"/tmp/d\"\n250 Done\n257 \"/tmp/d\"\n250 Done\n250 Done\n257 \"/tmp\"\n\
                    log b'\\x1f\\x00\\n\\r\\n'\ntext b'line\\r\\n'\n";
    assert_eq!(String::from_utf8(succeeded(output)).unwrap(), expected);
}

/// It asks for TLS first, and takes a file with no extension for text.
#[test]
fn the_commands_of_filezilla_work() {
    let (rig, program) = (Rig::start(&[]), noise(20_000));
    let mut ftp = rig.connect();
    let password = format!("PASS {}", rig.password);
    let opening = [("AUTH TLS", "5"), ("AUTH SSL", "5"), ("USER pilot", "331"), (&password, "230")];
    let next = [("SYST", "215"), ("FEAT", "211"), ("OPTS UTF8 ON", "200"), ("PWD", "257")];
    for (command, reply) in
        opening.into_iter().chain(next).chain([("CWD /tmp", "250"), ("TYPE A", "200")])
    {
        ftp.ask(command, reply);
    }
    ftp.put("STOR autopilot", &with_returns(&program), "226");
    assert!(rig.read("tmp/autopilot") == program);
    assert!(ftp.get("RETR autopilot") == with_returns(&program));
    ftp.ask("TYPE I", "200");
    assert!(ftp.get("MLSD").starts_with(b"type=file;size=20000;"));
}
