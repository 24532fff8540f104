//! Logins, slots, lines and data connections.

use crate::rig::{Rig, dial, outwait_stall, server_command};
use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::net::{Ipv4Addr, SocketAddrV4, TcpListener};
use std::time::{Duration, UNIX_EPOCH};
use vehicle_sys::stream::Socket;
use vehicle_testing::eventually;

#[test]
fn there_is_no_start_without_a_secret() {
    let root = tempfile::tempdir().unwrap();
    let refuses = || {
        let output = server_command(&root, 0).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(output.stderr.starts_with(b"ftpd: /etc/secrets/ftp"));
    };
    refuses();
    std::fs::create_dir_all(root.path().join("etc/secrets")).unwrap();
    for text in [String::new(), "0".repeat(63), "g".repeat(64)] {
        std::fs::write(root.path().join("etc/secrets/ftp"), text).unwrap();
        refuses();
    }
}

#[test]
fn three_wrong_passwords_close_the_connection() {
    let rig = Rig::start(&[]);
    let mut guesser = rig.connect();
    for command in ["PASV", "RETR /update/status", "SIZE /update/status", "MKD /tmp/a", "STAT /"] {
        guesser.ask(command, "530");
    }
    guesser.ask(&format!("PASS {}", rig.password), "503");
    assert!(!rig.has("run/ftpd/login"));
    guesser
        .send("USER a\r\nPASS b\r\n".repeat(3) + &format!("USER a\r\nPASS {}\r\n", rig.password));
    rig.login();
    for _ in 0..3 {
        guesser.expect("331");
        guesser.expect("530");
    }
    assert_eq!(guesser.reply(), "");
}

#[test]
fn each_finished_transfer_touches_the_mark_and_nothing_else_does() {
    let rig = Rig::start(&[]);
    let mut ftp = rig.login();
    ftp.ask("SIZE /update/status", "213");
    ftp.ask("STAT /update", "213");
    ftp.refused("RETR /nothing", "550");
    // The data port is out of this client's reach.
    ftp.passive_port();
    ftp.ask("RETR /update/status", "150");
    ftp.ask("ABOR", "426");
    ftp.expect("226");
    let _data = ftp.begin("STOR /tmp/unfinished");
    ftp.ask("ABOR", "426");
    ftp.expect("226");
    assert!(!rig.has("run/ftpd/login"));

    ftp.get("RETR /update/status");
    let mark = File::open(rig.path("run/ftpd/login")).unwrap();
    mark.set_modified(UNIX_EPOCH).unwrap();
    ftp.put("STOR /tmp/finished", b"x", "226");
    assert_ne!(mark.metadata().unwrap().modified().unwrap(), UNIX_EPOCH);
}

#[test]
fn a_full_server_drops_strangers_and_then_refuses() {
    let rig = Rig::start(&["max_clients=2"]);
    let mut oldest = rig.connect();
    std::thread::sleep(Duration::from_millis(20));
    let mut younger = rig.connect();
    let mut first = rig.login();
    oldest.expect_dismissal();
    younger.ask("NOOP", "200");
    let _second = rig.login();
    younger.expect_dismissal();
    rig.dial().expect_dismissal();
    first.ask("NOOP", "200");
}

#[test]
fn dead_sessions_give_way() {
    let rig = Rig::start(&["max_clients=3", "stall_s=1"]);
    let mut longest_idle = rig.login();
    std::thread::sleep(Duration::from_millis(20));
    let (mut idle, mut stalled) = (rig.login(), rig.login());
    let _data = stalled.begin("STOR /tmp/a");
    outwait_stall();
    let _first = rig.login();
    stalled.expect_dismissal();
    // Without the password, a newcomer costs nobody a session.
    let mut stranger = rig.connect();
    let _second = rig.login();
    stranger.expect_dismissal();
    longest_idle.expect_dismissal();
    idle.ask("NOOP", "200");
}

#[test]
fn an_idle_session_is_closed_but_a_moving_transfer_is_not() {
    let rig = Rig::start(&["idle_s=2"]);
    let (mut busy, mut idle) = (rig.login(), rig.login());
    let mut data = busy.begin("STOR /tmp/slow");
    std::thread::scope(|scope| {
        let closing = scope.spawn(|| idle.expect_dismissal());
        let mut extra_writes = 0..30;
        eventually("the idle session is closed", || {
            data.write_all(b"x").unwrap();
            (closing.is_finished() && extra_writes.next().is_none()).then_some(())
        });
    });
    drop(data);
    busy.expect("226");
}

#[test]
fn long_lines_are_discarded_to_their_end() {
    let rig = Rig::start(&[]);
    let mut ftp = rig.login();
    ftp.ask(&format!("NOOP {}", "x".repeat(1019)), "200");
    for length in [1020, 4091, 50_000] {
        ftp.ask(&format!("NOOP {}", "x".repeat(length)), "500");
        ftp.ask("SYST", "215");
    }
}

#[test]
fn pipelined_commands_wait_for_a_transfer_and_abor_does_not() {
    let rig = Rig::start(&[]);
    let mut ftp = rig.login();
    let mut data = dial(ftp.passive_port());
    ftp.send("STOR /tmp/a\r\nSIZE /tmp/a\r\n");
    data.write_all(b"123").unwrap();
    drop(data);
    for code in ["150", "226", "213 3"] {
        ftp.expect(code);
    }
    let _data = ftp.begin("STOR /tmp/a");
    ftp.ask("STAT", "211 A transfer");
    ftp.send(b"NOOP\r\n\xff\xf4\xff\xf2ABOR\r\n");
    for code in ["426", "200", "226"] {
        ftp.expect(code);
    }
    ftp.send("FEAT\r\n".repeat(500) + "QUIT\r\n");
    (0..500).for_each(|_| drop(ftp.expect("211-")));
    ftp.expect("221");
    assert_eq!(ftp.reply(), "");
}

#[test]
fn clients_that_do_not_read_hold_up_nobody() {
    let rig = Rig::start(&[]);
    rig.write("large", vec![0; 8 << 20]);
    let (mut stalled, mut deaf) = (rig.login(), rig.login());
    let _data = stalled.begin("RETR large");
    deaf.0.get_ref().set_write_timeout(Some(Duration::from_millis(300))).unwrap();
    let flood = "HELP\r\n".repeat(10_000);
    let stopped = (0..1000).find_map(|_| deaf.0.get_mut().write_all(flood.as_bytes()).err());
    assert_eq!(stopped.expect("the server never stopped reading").kind(), ErrorKind::WouldBlock);
    assert_eq!(rig.login().get("RETR /update/status"), b"{}");
}

#[test]
fn port_reaches_only_the_client() {
    let rig = Rig::start(&[]);
    let third_host = TcpListener::bind("127.0.0.2:0").unwrap();
    third_host.set_nonblocking(true).unwrap();
    let port = third_host.local_addr().unwrap().port();
    let mut ftp = rig.login();
    ftp.ask(&format!("PORT 127,0,0,2,{},{}", port >> 8, port & 255), "504");
    ftp.ask("LIST", "425");
    ftp.ask(&format!("EPRT |1|127.0.0.2|{port}|"), "504");
    ftp.ask("LIST", "425");
    assert_eq!(third_host.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
    ftp.ask("PORT 127,0,0,1,3,255", "504");
    ftp.ask("PORT 127,0,0,1", "501");
    ftp.ask("EPRT |2|::1|2000|", "522");
    ftp.ask("EPSV 2", "522");
    ftp.ask("EPSV ALL", "200");
    ftp.ask("PASV", "503");
    assert_eq!(ftp.get("NLST /update/status"), b"status\r\n");
}

#[test]
fn a_passive_port_takes_only_the_client() {
    let rig = Rig::start(&[]);
    let mut ftp = rig.login();
    let port = ftp.passive_port();
    let stranger = Socket::bound(SocketAddrV4::new(Ipv4Addr::new(127, 0, 0, 2), 0)).unwrap();
    let stranger = stranger.connect(SocketAddrV4::new(Ipv4Addr::LOCALHOST, port)).unwrap();
    ftp.ask("RETR /update/status", "150");
    assert_eq!(eventually("the stranger is cut off", || stranger.fd().read(&mut [0; 8]).ok()), 0);
    assert_eq!(std::io::read_to_string(dial(port)).unwrap(), "{}");
    ftp.expect("226");
}

#[test]
fn each_slot_has_its_port_and_no_stale_connection_is_used() {
    // The range lies below the ports that the kernel hands out, so no other test takes from it.
    let is_free = |port| TcpListener::bind(("127.0.0.1", port)).is_ok();
    let first = eventually("two ports in a row are free", || {
        Some(fastrand::u16(20_000..30_000)).filter(|&port| is_free(port) && is_free(port + 1))
    });
    let rig = Rig::start(&["max_clients=2", &format!("passive_port={first}")]);
    let (mut one, mut other) = (rig.login(), rig.login());
    assert_eq!((one.passive_port(), other.passive_port()), (first, first + 1));
    let mut stale = dial(first);
    stale.write_all(b"stale").unwrap();
    one.put("STOR /tmp/a", b"fresh", "226");
    assert_eq!(rig.read("tmp/a"), b"fresh");
    assert_eq!(stale.read(&mut [0]).unwrap_err().kind(), ErrorKind::ConnectionReset);
    one.refused("RETR /missing", "550");
    one.ask("RETR /tmp/a", "425");
}
