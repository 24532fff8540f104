//! Every limit and refusal that needs no privileged port.

use crate::server::{Server, assert_refused, line_or_nul, rest};
use std::io::Write;
use std::net::{Shutdown, SocketAddrV4};
use vehicle_sys::stream::Socket;

#[test]
fn only_listed_addresses_get_in() {
    for allow in ["allow=", "allow=127.0.0.2,127.0.0.3"] {
        let server = Server::start(&[allow]);
        assert_refused(server.send(b"0\0a\0b\0echo in\0"), "your address is not allowed");
    }
    assert_eq!(rest(Server::start(&["allow=127.0.0.2,127.0.0.1"]).run("echo in")), "in\n");
}

#[test]
fn each_field_has_its_limit() {
    let server = Server::start(&[]);
    let send = |name: usize, command: usize| {
        let name = "n".repeat(name);
        server.send(format!("0\0{name}\0{name}\0{:command$}\0", "echo in").as_bytes())
    };
    assert_eq!(rest(send(32, 4096)), "\0in\n");
    assert_refused(send(33, 4096), "a user name is longer than 32 bytes");
    assert_refused(send(32, 4097), "the command is longer than 4096 bytes");
    for port in ["65536\0", "-1\0", "x\0", "000000"] {
        let reason = "the port for standard error is not a number up to 65535";
        assert_refused(server.send(port.as_bytes()), reason);
    }
}

#[test]
fn half_a_request_runs_nothing() {
    let server = Server::start(&["timeout=1"]);
    let (idle, cut) = (server.send(b"0\0a\0"), server.send(b"0\0a\0b\0echo in"));
    cut.shutdown(Shutdown::Write).unwrap();
    assert_refused(cut, "the request is incomplete");
    assert_refused(idle, "the request took too long");
}

#[test]
fn a_closed_port_for_errors_is_reported() {
    let server = Server::start(&[]);
    let closed = Socket::bound(SocketAddrV4::new([127, 0, 0, 1].into(), 0)).unwrap();
    let request = format!("{}\0a\0b\0echo in\0", closed.local().unwrap().port());
    assert_refused(server.send(request.as_bytes()), "cannot connect back for standard error");
}

#[test]
fn a_full_server_drops_an_idle_client_but_never_a_live_command() {
    let server = Server::start(&["max_clients=2"]);
    let (mut first, idle) = (server.run("cat"), server.send(b""));
    let _second = server.run("cat");
    assert_refused(idle, "too many clients");
    assert_refused(server.send(b"0\0a\0b\0echo in\0"), "too many clients");
    first.write_all(b"still here\n").unwrap();
    assert_eq!(line_or_nul(&mut first), "still here");
}

#[test]
fn a_client_that_does_not_read_holds_nobody_up() {
    let server = Server::start(&[]);
    let _stalled = server.run("yes");
    for _ in 0..5 {
        assert_eq!(rest(server.run("head -c 500000 /dev/zero")).len(), 500_000);
    }
}

#[test]
fn refused_clients_that_stay_are_bounded() {
    let server = Server::start(&["allow="]);
    let mut strangers = Vec::new();
    for _ in 0..40 {
        strangers.push(server.send(b""));
        assert_refused(
            strangers.last().unwrap().try_clone().unwrap(),
            "your address is not allowed",
        );
    }
    let open = server.open_files();
    assert!(open < 30, "{open}");
}
