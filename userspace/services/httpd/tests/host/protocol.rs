//! Routes, refusals and limits.

use crate::server::Server;
use std::io::{Write, read_to_string};

const GET: &str = "GET / HTTP/1.1\r\n\r\n";

#[test]
fn the_page_needs_nothing_from_elsewhere_and_treats_names_as_text() {
    let page = Server::start(&[]).curl(&["--fail"], "/");
    assert_eq!(page, include_str!("../../src/page.html"));
    for unwanted in ["://", "src=", "innerHTML"] {
        assert!(!page.contains(unwanted), "{unwanted}");
    }
    assert!(page.len() < 7000, "the page must cross the radio in a second");
}

#[test]
fn head_gives_the_headers_of_get() {
    let server = Server::start(&[]);
    for path in ["/", "/missing"] {
        let whole = server.curl(&["--include"], path);
        let (headers, body) = whole.split_at(whole.find("\r\n\r\n").unwrap() + 4);
        assert!(headers.contains(&format!("Content-Length: {}\r\n", body.len())));
        assert_eq!(server.ask(&format!("HEAD {path} HTTP/1.1\r\n\r\n")), headers);
    }
    assert!(server.curl(&["--head"], "/status.json").contains("Type: application/json\r\n"));
}

#[test]
fn each_request_gets_its_code() {
    let server = Server::start(&[]);
    let padded = |total: usize| format!("GET / HTTP/1.1\r\nA: {}\r\n\r\n", "a".repeat(total - 23));
    for (request, code) in [
        ("GET /status.json?now HTTP/1.0\n\n", "200"),
        ("\r\nGET http://boat/status.json HTTP/1.1\r\nHost: boat\r\n\r\n", "200"),
        (&padded(4096), "200"),
        (&padded(4097), "431"),
        (&padded(50_000), "431"),
        (&format!("GET /{} HTTP/1.1\r\n\r\n", "a".repeat(4096)), "414"),
        ("GET /../update/status HTTP/1.1\r\n\r\n", "404"),
        ("POST / HTTP/1.1\r\nContent-Length: 2\r\n\r\nhi", "405"),
        ("GET /\r\n", "400"),
        ("GET / HTTP/2.0\r\n\r\n", "400"),
        ("GET status.json HTTP/1.1\r\n\r\n", "400"),
        ("GET / HTTP/1.1\r\nno colon\r\n\r\n", "400"),
    ] {
        let answer = server.ask(request);
        assert_eq!(&answer[9..12], code, "{request:.60}");
        assert_eq!(answer.contains("Allow: GET, HEAD\r\n"), code == "405");
    }
}

#[test]
fn a_slow_client_holds_nobody_up_and_is_served() {
    let server = Server::start(&[]);
    let mut slow = server.send("GET / HT");
    let answer = server.ask(GET);
    slow.write_all(b"TP/1.1\r\n\r\n").unwrap();
    assert_eq!(read_to_string(slow).unwrap(), answer);
}

#[test]
fn an_unfinished_request_is_dropped() {
    assert_eq!(Server::start(&["timeout=1"]).ask("GET / HTTP/1.1\r\n"), "");
}

#[test]
fn idle_clients_make_way_for_a_newcomer() {
    let server = Server::start(&["max_clients=2", "timeout=600"]);
    let mut idle: Vec<_> = (0..10).map(|_| server.send("")).collect();
    assert!(server.ask(GET).starts_with("HTTP/1.1 200 OK\r\n"));
    idle.pop();
    idle.into_iter().for_each(|stream| assert_eq!(read_to_string(stream).unwrap(), ""));
}

#[test]
fn the_server_does_not_stay_root() {
    let server = Server::start(&[]);
    let own = vehicle_sys::user::id();
    let user = if own == 0 { 80 } else { own };
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.child.id())).unwrap();
    assert!(status.contains(&format!("Uid:\t{user}\t{user}\t{user}\t{user}\n")), "{status}");
}
