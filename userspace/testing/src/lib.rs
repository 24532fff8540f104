//! What the tests on the host share. Nothing here is compiled for a vehicle.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::thread::sleep;
use std::time::{Duration, Instant};

use vehicle_sys::stream::Socket;

/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(120);
const POLL_PERIOD: Duration = Duration::from_millis(10);

/// Repeats `attempt` until it gives something. `what` completes "gave up waiting until".
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting until {what}");
        sleep(POLL_PERIOD);
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    eventually(what, || condition().then_some(()));
}

/// A TCP port on loopback for a server that must be told its port.
///
/// A socket that is bound to port 0 and never listens holds it, so the kernel gives it to no other
/// test. A server that sets `SO_REUSEADDR` can still listen there.
pub struct ReservedPort(Socket);

impl ReservedPort {
    pub fn any() -> Self {
        Self(Socket::bound(SocketAddrV4::new(Ipv4Addr::LOCALHOST, 0)).unwrap())
    }

    pub fn number(&self) -> u16 {
        self.0.local().unwrap().port()
    }
}

#[cfg(test)]
mod tests {
    use std::net::{TcpListener, TcpStream};

    use super::*;

    #[test]
    fn a_reserved_port_is_given_to_nobody_but_the_server_that_names_it() {
        let reserved: Vec<_> = (0..200).map(|_| ReservedPort::any()).collect();
        let mut numbers: Vec<_> = reserved.iter().map(ReservedPort::number).collect();
        numbers.sort_unstable();
        numbers.dedup();
        assert_eq!(numbers.len(), reserved.len());
        for _ in 0..2000 {
            let other = TcpListener::bind("127.0.0.1:0").unwrap();
            assert!(!numbers.contains(&other.local_addr().unwrap().port()));
        }
        let address = (Ipv4Addr::LOCALHOST, numbers[0]);
        assert!(TcpStream::connect(address).is_err());
        let _server = TcpListener::bind(address).unwrap();
        TcpStream::connect(address).unwrap();
    }
}
