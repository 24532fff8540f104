//! Tests that need to be root in a network of their own, which any user can be.

use crate::server::{Server, await_end, line_or_nul, rest};
use std::io::{Read, Write};
use std::net::{Ipv4Addr, SocketAddrV4, TcpListener};
use std::process::{Command, Stdio};
use vehicle_sys::interface::{Address, Interface, Number, UP};
use vehicle_sys::signal::{self, Signal};
use vehicle_sys::stream::Socket;
use vehicle_testing::eventually;

/// Runs the calling test again in new namespaces, and there runs its body.
fn in_own_network(body: fn()) {
    const MARK: &str = "IN_OWN_NETWORK";
    if std::env::var_os(MARK).is_some() {
        Interface::by_name(b"lo").unwrap().set_number(Number::Flags, UP).unwrap();
        return body();
    }
    let output = Command::new("unshare")
        .arg("-rn")
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", std::thread::current().name().unwrap()])
        .env(MARK, "1")
        .output()
        .expect("unshare is needed");
    let report = [output.stdout, output.stderr].concat();
    let report = String::from_utf8_lossy(&report);
    assert!(output.status.success() && report.contains(" 1 passed"), "{report}");
}

/// Sends from a chosen address, which the standard library cannot.
fn send_from(source: SocketAddrV4, server: &Server, bytes: &[u8]) -> Socket {
    let target = SocketAddrV4::new(Ipv4Addr::LOCALHOST, server.port);
    let socket = Socket::bound(source).unwrap().connect(target).unwrap();
    eventually("the request is sent", || socket.send(bytes).ok());
    socket
}

fn read_line(socket: &Socket) -> String {
    let mut line = Vec::new();
    eventually("a line comes", || {
        let mut buffer = [0; 100];
        let count = socket.fd().read(&mut buffer).ok()?;
        line.extend(&buffer[..count]);
        line.pop_if(|last| *last == b'\n')
    });
    String::from_utf8(line).unwrap()
}

#[test]
fn the_stock_client_works_with_privileged_ports() {
    in_own_network(|| {
        let server = Server::start(&["privileged_ports=true", "port=514"]);
        for _ in 0..5 {
            let output = server.stock_client("echo out").output().unwrap();
            assert_eq!((&output.stdout[..], &output.stderr[..]), (&b"out\n"[..], &b""[..]));
        }
    });
}

#[test]
fn the_classic_client_gets_input_output_errors_and_signals_through() {
    in_own_network(|| {
        let _server = Server::start(&["privileged_ports=true", "port=514"]);
        let script = "trap 'echo interrupted >&2; exit' INT; read word; echo got $word; while sleep 0.1; do :; done";
        // A background job inherits an ignored SIGINT, which the client would not pass on.
        let mut client = Command::new("env");
        client.args(["--default-signal=INT", "netkit-rsh", "127.0.0.1", script]);
        client.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut client = client.spawn().unwrap();
        client.stdin.take().unwrap().write_all(b"ahoy\n").unwrap();
        let mut line = [0; 9];
        client.stdout.as_mut().unwrap().read_exact(&mut line).unwrap();
        assert_eq!(&line, b"got ahoy\n");
        signal::send(client.id() as i32, Signal::INT).unwrap();
        assert_eq!(client.wait_with_output().unwrap().stderr, b"interrupted\n");
    });
}

#[test]
fn both_of_a_clients_ports_must_be_privileged() {
    in_own_network(|| {
        let server = Server::start(&["privileged_ports=true"]);
        let answer = |port, request: &str| {
            let source = SocketAddrV4::new(Ipv4Addr::LOCALHOST, port);
            read_line(&send_from(source, &server, format!("{request}\0a\0b\0echo in\0").as_bytes()))
        };
        for port in [511, 1024] {
            assert_eq!(answer(port, "0"), "\x01rshd: your source port is not in 512-1023");
            let refusal = answer(port / 2 + 300, &port.to_string());
            assert_eq!(refusal, "\x01rshd: the port for standard error is not in 512-1023");
        }
        assert_eq!([answer(512, "0"), answer(1023, "0")], ["\0in", "\0in"]);
    });
}

#[test]
fn the_connection_back_goes_to_the_client_from_a_free_privileged_port() {
    in_own_network(|| {
        let server = Server::start(&["privileged_ports=true", "allow=127.0.0.9"]);
        let _taken = TcpListener::bind("127.0.0.1:1023").unwrap();
        let listener = TcpListener::bind("127.0.0.9:600").unwrap();
        listener.set_nonblocking(true).unwrap();
        let _main = send_from("127.0.0.9:601".parse().unwrap(), &server, b"600\0");
        let (_, source) = eventually("the server connects back", || listener.accept().ok());
        assert_eq!(source.to_string(), "127.0.0.1:1022");
    });
}

#[test]
fn a_client_that_has_fallen_silent_gives_way_and_a_quiet_one_does_not() {
    in_own_network(|| {
        let radio = Interface::by_name(b"lo:radio").unwrap();
        let ground = Ipv4Addr::new(192, 0, 2, 1);
        radio.set_address(Address::Local, ground).unwrap();
        let server = Server::start(&["allow=127.0.0.1,192.0.2.1", "max_clients=2", "timeout=3"]);
        let mut quiet = server.run("cat");
        let lost =
            send_from(SocketAddrV4::new(ground, 0), &server, b"0\0a\0b\0echo $$; exec cat\0");
        let pid = read_line(&lost)[1..].to_owned();
        radio.set_number(Number::Flags, 0).unwrap();

        let ask = || server.send(b"0\0a\0b\0echo in\0");
        eventually("a slot is given up", || (rest(ask()) == "\0in\n").then_some(()));
        await_end(&pid);
        quiet.write_all(b"still here\n").unwrap();
        assert_eq!(line_or_nul(&mut quiet), "still here");
    });
}
