//! Uploads to `/update`, with the test in the updater's place.

use crate::rig::{Rig, UPDATE_LIMIT, noise, outwait_stall, succeeded, update_file};
use std::io::Write;

#[test]
fn curl_resumes_an_update_and_hears_the_verdict() {
    let (rig, image) = (Rig::start(&[]), noise(UPDATE_LIMIT));
    let updater = rig.updater();
    rig.write("image", &image);
    let mut ftp = rig.login();
    let mut data = ftp.begin("STOR /update");
    data.write_all(&image[..5000]).unwrap();
    rig.await_size("update/upload", 5000);
    ftp.ask("ABOR", "426");
    assert!(!updater.was_asked());
    std::thread::scope(|scope| {
        let curl = scope.spawn(|| rig.curl(&["-C", "-", "-T", "image"], "update"));
        updater.asked_about("upload").write_all(b"ok installed\n").unwrap();
        let output = curl.join().unwrap();
        let talk = String::from_utf8_lossy(&output.stderr);
        assert!(talk.contains("< 213 5000") && talk.contains("< 226 installed"), "{talk}");
        succeeded(output);
    });
    assert!(rig.read("update/upload") == image);
}

#[test]
fn each_verdict_has_its_reply() {
    let rig = Rig::start(&[]);
    let mut ftp = rig.login();
    ftp.put("STOR /update/first", b"x", "451");
    let updater = rig.updater();
    let (longest, too_long) = (format!("ok {}\n", "x".repeat(396)), "ok x".repeat(101) + "\n");
    let verdicts = [
        ("no bad\rsum\n", "550 bad?sum"),
        (&longest, "226 xxx"),
        (&too_long, "451"),
        ("maybe\n", "451"),
        ("ok cut short", "451"),
        ("", "451"),
    ];
    for (verdict, reply) in verdicts {
        ftp.begin("STOR /update/an image").write_all(b"x").unwrap();
        updater.asked_about("an image").write_all(verdict.as_bytes()).unwrap();
        ftp.expect(reply);
    }
    assert!(!rig.has("update/first") && rig.has("update/status") && rig.has("update/limit"));
    ftp.ask("REST 2", "350");
    ftp.refused("STOR /update/an image", "554");
    ftp.ask("DELE /update/an image", "250");
    assert!(!rig.has("update/an image"));
}

#[test]
fn curl_reads_why_an_update_is_too_large() {
    let rig = Rig::start(&[]);
    let updater = rig.updater();
    for size in [UPDATE_LIMIT + 1, 8 << 20] {
        rig.write("image", vec![0; size]);
        let output = rig.curl(&["-T", "image"], "update");
        let talk = String::from_utf8_lossy(&output.stderr);
        assert!(talk.contains("< 552 An update cannot hold more than 100000 bytes"), "{talk}");
        assert!(!output.status.success() && !rig.has("update/upload") && !updater.was_asked());
    }
}

#[test]
fn the_updaters_files_are_left_alone() {
    let rig = Rig::start(&[]);
    let mut ftp = rig.login();
    for verb in ["STOR", "APPE", "DELE", "RNFR", "SITE CHMOD 777"] {
        ftp.refused(&format!("{verb} /update/status"), "550");
        ftp.refused(&format!("{verb} /update/limit"), "550");
    }
    ftp.ask("MKD /update/folder", "550");
    assert_eq!(rig.read("update/status"), b"{}");
    std::fs::remove_file(rig.path("update/status")).unwrap();
    ftp.refused("STOR /update/status", "550");
    std::fs::remove_file(rig.path("update/limit")).unwrap();
    ftp.refused("STOR /update/limit", "550");
    ftp.refused("STOR /update", "550 Updates are off");
}

#[test]
fn the_folder_is_locked_until_the_verdict_even_if_the_client_leaves() {
    let rig = Rig::start(&[]);
    let updater = rig.updater();
    let (mut holder, mut other) = (rig.login(), rig.login());
    let mut is_refused = || {
        for command in ["STOR /update/a", "APPE /update/a", "STOR /update/b", "DELE /update/a"] {
            let reply = other.refused(command, "450");
            assert_eq!(reply, "450 Another update is being uploaded (3 bytes so far)");
        }
        assert_eq!(rig.read("update/a"), b"123");
    };
    let mut data = holder.begin("STOR /update/a");
    data.write_all(b"123").unwrap();
    rig.await_size("update/a", 3);
    is_refused();
    drop(data);
    let mut question = updater.asked_about("a");
    is_refused();
    drop(holder);
    is_refused();
    question.write_all(b"ok done\n").unwrap();
    other.ask("NOOP", "200");
    other.ask("DELE /update/a", "250");
}

#[test]
fn a_stalled_upload_is_taken_over() {
    let rig = Rig::start(&["stall_s=1"]);
    let updater = rig.updater();
    let (mut holder, mut other) = (rig.login(), rig.login());
    let mut data = holder.begin("STOR /update");
    data.write_all(b"123").unwrap();
    rig.await_size("update/upload", 3);
    outwait_stall();
    other.ask("REST 3", "350");
    other.begin("STOR /update").write_all(b"45").unwrap();
    holder.expect("426");
    updater.asked_about("upload").write_all(b"ok done\n").unwrap();
    other.expect("226 done");
    assert_eq!(rig.read("update/upload"), b"12345");
    assert!(!updater.was_asked());
}

#[test]
fn waiting_for_a_verdict_is_not_idleness() {
    let rig = Rig::start(&["idle_s=2"]);
    let updater = rig.updater();
    let mut ftp = rig.login();
    ftp.begin("STOR /update").write_all(b"x").unwrap();
    let mut question = updater.asked_about("upload");
    question.write_all(b"ok at").unwrap();
    rig.login().expect_dismissal();
    question.write_all(b" last\n").unwrap();
    ftp.expect("226 at last");
    ftp.ask("NOOP", "200");
}

#[test]
fn a_reset_keeps_the_part_and_asks_for_no_verdict() {
    const SCRIPT: &str = r#"
import os, socket, struct, sys, time
data = socket.create_connection(("127.0.0.1", int(sys.argv[1])))
data.sendall(b"123")
for _ in range(3000):
    if os.path.getsize("update/upload") < 3:
        time.sleep(0.01)
data.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
data.close()
"#;
    let rig = Rig::start(&[]);
    let updater = rig.updater();
    let mut ftp = rig.login();
    let port = ftp.passive_port();
    ftp.ask("STOR /update", "150");
    succeeded(rig.tool("python3", &["-c", SCRIPT, &port.to_string()]));
    ftp.expect("426");
    ftp.ask("SIZE /update", "213 3");
    assert!(!updater.was_asked());
}

#[test]
fn an_upload_cannot_be_read_back_by_any_path_or_made_readable() {
    let rig = Rig::start(&[]);
    let mut ftp = rig.login();
    ftp.put("STOR /update/upload", b"secret", "451");
    ftp.put("APPE /update/upload", b"s", "451");
    ftp.ask("SIZE /update", "213 7");
    std::os::unix::fs::symlink("update/upload", rig.path("link")).unwrap();
    for path in ["/update/upload", "/tmp/../update/./upload", "/link"] {
        ftp.refused(&format!("RETR {path}"), "550 Permission denied");
        ftp.ask(&format!("SITE CHMOD 644 {path}"), "550");
        ftp.ask(&format!("RNFR {path}"), "550");
    }
    assert!(!rig.curl(&[], "update/upload").status.success());
    assert_eq!(rig.mode("update/upload"), 0o200);
}

#[test]
fn resuming_an_upload_that_is_all_there_still_asks_the_updater() {
    let (rig, image) = (Rig::start(&[]), update_file(&noise(9000)));
    rig.write("image", &image);
    rig.login().put("STOR /update/image", &image, "451");
    let updater = rig.updater();
    let curl = || rig.curl(&["-C", "-", "-T", "image"], "update/").status.success();
    for (verdict, is_taken) in [("no the boat is under way\n", false), ("ok installed\n", true)] {
        std::thread::scope(|scope| {
            let curl = scope.spawn(curl);
            updater.asked_about("image").write_all(verdict.as_bytes()).unwrap();
            assert_eq!(curl.join().unwrap(), is_taken);
        });
        assert!(rig.read("update/image") == image);
    }
    std::thread::scope(|scope| {
        let lftp = scope.spawn(|| crate::clients::lftp(&rig, "put -c image -o /update/image"));
        updater.asked_about("image").write_all(b"ok installed\n").unwrap();
        lftp.join().unwrap();
    });
    assert!(rig.read("update/image") == image);
}
