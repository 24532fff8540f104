//! What can be read and written, and how much.

use crate::rig::{Rig, noise, succeeded};
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::{MetadataExt, symlink};
use std::time::{Duration, UNIX_EPOCH};

#[test]
fn listings_describe_files() {
    let rig = Rig::start(&[]);
    rig.create_folder("logs");
    rig.write("logs/a\nb", "12345");
    let leap_day = UNIX_EPOCH + Duration::from_secs(951_827_696);
    File::open(rig.path("logs/a\nb")).unwrap().set_modified(leap_day).unwrap();
    symlink("logs/a\nb", rig.path("link")).unwrap();
    let mut ftp = rig.login();
    let long = String::from_utf8(ftp.get("LIST -la logs")).unwrap();
    assert!(long.starts_with("-rw-r--r--") && long.ends_with(" 5 Feb 29  2000 a?b\r\n"), "{long}");
    assert_eq!(ftp.ask("STAT logs", "213"), format!("213-Status\r\n{long}213 End"));
    assert!(ftp.get("LIST link").ends_with(b" link -> logs/a?b\r\n"));
    let facts = "type=file;size=5;modify=20000229123456;UNIX.mode=0644;";
    assert_eq!(ftp.get("MLSD logs"), format!("{facts} a?b\r\n").as_bytes());
    assert_eq!(ftp.ask("MLST link", "250"), format!("250-Facts\r\n {facts} /link\r\n250 End"));
    ftp.ask("MDTM link", "213 20000229123456");
    ftp.ask("CWD link", "550");
    ftp.refused("MLSD link", "550");
    ftp.ask("CWD ../../logs", "250");
    ftp.ask("PWD", "257 \"/logs\"");
    ftp.ask("CDUP", "250");
    ftp.ask("PWD", "257 \"/\"");
}

#[test]
fn ten_thousand_files_are_listed() {
    let rig = Rig::start(&[]);
    rig.create_folder("many");
    rig.write("one", "");
    let mut names: Vec<_> = (0..10_000).map(|number| number.to_string()).collect();
    for name in &names {
        std::fs::hard_link(rig.path("one"), rig.path("many").join(name)).unwrap();
    }
    let mut ftp = rig.login();
    let listing = String::from_utf8(ftp.get("LIST many")).unwrap();
    let mut listed: Vec<_> = listing.lines().map(|it| it.rsplit(' ').next().unwrap()).collect();
    listed.sort();
    names.sort();
    assert!(listed == names);
    assert_eq!(ftp.ask("STAT many", "213").lines().count(), 10_002);
}

#[test]
fn only_regular_files_are_transferred() {
    let rig = Rig::start(&[]);
    succeeded(rig.tool("mkfifo", &["-m", "666", "tmp/fifo"]));
    symlink("/dev/null", rig.path("tmp/device")).unwrap();
    let mut ftp = rig.login();
    for path in ["/tmp/fifo", "/tmp/device", "/tmp"] {
        for verb in ["RETR", "SIZE", "STOR", "APPE"] {
            ftp.refused(&format!("{verb} {path}"), "550");
        }
    }
}

#[test]
fn root_is_given_up() {
    let rig = Rig::start(&[]);
    let mut ftp = rig.login();
    let tester = rig.path("etc").metadata().unwrap().uid();
    let user = if tester == 0 { 21 } else { tester };
    ftp.get("RETR /update/status");
    assert_eq!(rig.path("run/ftpd/login").metadata().unwrap().uid(), user);
    if tester == 0 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", rig.server.id())).unwrap();
        for line in ["Uid:\t21\t21\t21\t21", "Gid:\t21\t21\t21\t21", "Groups:"] {
            assert!(status.lines().any(|it| it.trim_end() == line), "{status}");
        }
        ftp.refused("RETR /etc/secrets/ftp", "550 Permission denied");
    }
}

#[test]
fn nothing_is_written_outside_the_trial_folder() {
    let rig = Rig::start(&[]);
    // The kernel would allow all of these, so each refusal is the server's own.
    rig.create_folder("tmpx");
    rig.set_mode("tmpx", 0o777);
    rig.write("tmpx/file", "kept");
    rig.set_mode("tmpx/file", 0o666);
    symlink("../tmpx", rig.path("tmp/door")).unwrap();
    symlink("../tmpx/file", rig.path("tmp/link")).unwrap();
    let mut ftp = rig.login();
    ftp.put("STOR /tmp/mine", b"x", "226");
    for folder in ["/tmpx", "/tmp/../tmpx", "/tmp/door", "/update/deeper"] {
        for verb in ["STOR", "APPE", "DELE", "RMD", "RNFR", "SITE CHMOD 777"] {
            ftp.refused(&format!("{verb} {folder}/file"), "550");
        }
        ftp.ask(&format!("MKD {folder}/new"), "550");
        ftp.ask("RNFR /tmp/mine", "350");
        ftp.ask(&format!("RNTO {folder}/file"), "550");
    }
    for command in ["STOR /tmp/link", "APPE /tmp/link", "SITE CHMOD 7 /tmp/link", "RMD /tmp"] {
        ftp.refused(command, "550");
    }
    assert_eq!((rig.read("tmpx/file"), rig.mode("tmpx/file")), (b"kept".into(), 0o666));
    assert_eq!(rig.path("tmpx").read_dir().unwrap().count(), 1);
}

#[test]
fn trial_files_are_managed() {
    let rig = Rig::start(&[]);
    let mut ftp = rig.login();
    ftp.ask("MKD /tmp/d", "257 \"/tmp/d\"");
    ftp.ask("TYPE I", "200");
    ftp.put("STOR /tmp/d/a", b"1\r\n2\nlost", "226");
    assert_eq!(rig.mode("tmp/d/a"), 0o755);
    ftp.ask("REST 5", "350");
    ftp.put("STOR /tmp/d/a", b"3", "226");
    ftp.put("APPE /tmp/d/a", b"4", "226");
    for command in ["STOR /tmp/d/a", "RETR /tmp/d/a", "STOR /tmp/new"] {
        ftp.ask("REST 8", "350");
        ftp.refused(command, "554");
    }
    ftp.ask("STOR /tmp/d/a", "425");
    assert_eq!(ftp.get("RETR /tmp/d/a"), b"1\r\n2\n34");
    ftp.ask("SITE CHMOD 4755 /tmp/d/a", "501");
    ftp.ask("SITE CHMOD 640 /tmp/d/a", "200");
    ftp.ask("SITE CHMOD 0 /tmp/d", "200");
    assert_eq!((rig.mode("tmp/d/a"), rig.mode("tmp/d")), (0o640, 0o700));
    ftp.ask("RNTO /tmp/b", "503");
    ftp.ask("RMD /tmp/d", "550");
    ftp.ask("DELE /tmp/d/a", "250");
    ftp.ask("RMD /tmp/d", "250");
    assert_eq!(rig.path("tmp").read_dir().unwrap().count(), 0);
}

#[test]
fn a_file_in_use_is_replaced_and_not_overwritten() {
    let rig = Rig::start(&[]);
    let mut ftp = rig.login();
    ftp.put("STOR /tmp/program", b"old", "226");
    let in_use = File::open(rig.path("tmp/program")).unwrap();
    ftp.put("STOR /tmp/program", b"new", "226");
    assert_eq!(std::io::read_to_string(in_use).unwrap(), "old");
    assert_eq!(rig.read("tmp/program"), b"new");
}

#[test]
fn the_trial_folder_holds_only_so_many_bytes() {
    let rig = Rig::start(&["upload_limit_kb=10"]);
    let (mut one, mut other) = (rig.login(), rig.login());
    one.ask("MKD /tmp/d", "257");
    one.put("STOR /tmp/d/a", &noise(10_240), "226");
    one.put("STOR /tmp/d/a", &noise(10_240), "226");
    one.put("STOR /tmp/b", b"x", "552 /tmp cannot hold more than 10240 bytes");
    assert!(!rig.has("tmp/b"));
    one.ask("DELE /tmp/d/a", "250");

    let (mut first, mut second) = (one.begin("STOR /tmp/a"), other.begin("STOR /tmp/b"));
    first.write_all(&noise(6000)).unwrap();
    rig.await_size("tmp/a", 6000);
    second.write_all(&noise(6000)).unwrap();
    other.expect("552");
    other.ask("DELE /tmp/a", "250");
    one.expect("426");
}

#[test]
fn the_trial_folder_holds_only_so_many_files() {
    let rig = Rig::start(&[]);
    (1..256).for_each(|number| rig.write(&format!("tmp/{number}"), ""));
    let mut ftp = rig.login();
    ftp.put("STOR /tmp/last", b"x", "226");
    ftp.refused("STOR /tmp/more", "552");
    ftp.ask("MKD /tmp/more", "552");
    ftp.put("STOR /tmp/last", b"again", "226");
}
