//! Sockets on loopback and at paths.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, TcpStream, UdpSocket};

use vehicle_sys::datagram::{Udp, Unix};
use vehicle_sys::io::Fd;
use vehicle_sys::poll::{self, Watch};
use vehicle_sys::stream::Socket;
use vehicle_sys::{Errno, Result};

use crate::{PATIENCE, Scratch};

const ANY_PORT: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::LOCALHOST, 0);

#[track_caller]
fn await_input(file: &Fd) {
    assert_eq!(poll::readable(file, PATIENCE), Ok(true));
}

#[track_caller]
fn receive(file: &Fd) -> Vec<u8> {
    await_input(file);
    let mut buffer = [0; 64];
    let length = file.read(&mut buffer).unwrap();
    buffer[..length].into()
}

#[test]
fn a_tcp_server_talks_with_a_stock_client() {
    let listener = Socket::bound(ANY_PORT).and_then(Socket::listen).unwrap();
    let address = listener.local().unwrap();
    assert_eq!(listener.accept().err(), Some(Errno::AGAIN));
    assert_eq!(Socket::bound(address).err(), Some(Errno::ADDRINUSE));

    let mut client = TcpStream::connect(address).unwrap();
    await_input(listener.fd());
    let server = listener.accept().unwrap();
    assert_eq!(SocketAddr::V4(server.peer().unwrap()), client.local_addr().unwrap());
    assert_eq!(server.fd().read(&mut [0]), Err(Errno::AGAIN));
    client.write_all(b"ping").unwrap();
    assert_eq!(receive(server.fd()), b"ping");
    assert_eq!(server.send(b"pong"), Ok(4));
    server.finish_sending().unwrap();
    let mut answer = String::new();
    client.read_to_string(&mut answer).unwrap();
    assert_eq!(answer, "pong");
    assert_eq!(server.send(b"more"), Err(Errno::PIPE));
}

#[test]
fn a_connection_tells_how_it_went_once_it_is_writable() {
    let connect = |address| -> Result<()> {
        let socket = Socket::bound(ANY_PORT)?.connect(address)?;
        let mut watches = [Watch::NONE, Watch::new(socket.fd(), false, true)];
        poll::wait(&mut watches, PATIENCE)?;
        assert_eq!(watches.map(Watch::is_writable), [false, true]);
        socket.error()
    };
    let server = Socket::bound(ANY_PORT).unwrap();
    let address = server.local().unwrap();
    assert_eq!(connect(address), Err(Errno::CONNREFUSED));
    let _listener = server.listen().unwrap();
    assert_eq!(connect(address), Ok(()));
}

#[test]
fn a_udp_packet_comes_with_its_sender_and_is_cut_to_the_buffer() {
    let (ours, theirs) = (Udp::bound(ANY_PORT).unwrap(), UdpSocket::bind(ANY_PORT).unwrap());
    let SocketAddr::V4(their_address) = theirs.local_addr().unwrap() else { unreachable!() };
    theirs.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut buffer = [0; 4];
    assert_eq!(ours.receive(&mut buffer), Err(Errno::AGAIN));
    ours.send(b"hi", their_address).unwrap();
    let (length, our_address) = theirs.recv_from(&mut buffer).unwrap();
    assert_eq!(&buffer[..length], b"hi");
    theirs.send_to(b"too long", our_address).unwrap();
    await_input(ours.fd());
    assert_eq!(ours.receive(&mut buffer), Ok((4, their_address)));
    assert_eq!(&buffer, b"too ");
}

#[test]
fn unix_sockets_carry_streams_and_whole_datagrams() {
    let scratch = Scratch::new("unix");
    let path = scratch.bytes("stream");
    assert_eq!(Socket::connect_unix(&path).err(), Some(Errno::NOENT));
    let listener = Socket::listen_unix(&path).unwrap();
    let client = Socket::connect_unix(&path).unwrap();
    assert_eq!(client.send(b"line"), Ok(4));
    assert_eq!(receive(listener.accept().unwrap().fd()), b"line");

    let path = scratch.bytes("datagram");
    let (receiver, sender) = (Unix::bound(&path).unwrap(), Unix::unnamed().unwrap());
    sender.send(b"one", &path).unwrap();
    sender.send(b"two", &path).unwrap();
    assert_eq!([receive(receiver.fd()), receive(receiver.fd())], [b"one", b"two"]);
    assert_eq!(Unix::bound(&scratch.bytes(&"x".repeat(200))).err(), Some(Errno::NAMETOOLONG));
}
