//! The one socket, and the thread that keeps every boat's link alive on it.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use vehicle_ground::udp;
use vehicle_support::{Error, Result};
use vehicle_wire::Millis;

use super::Station;

/// The longest that the thread waits, so that it repeats in time an order given meanwhile.
const WAIT_MS: Millis = 100;

/// The thread ends when this is dropped.
pub struct Radio(Arc<Shared>);

struct Shared {
    socket: UdpSocket,
    addresses: Vec<SocketAddr>,
    stations: Mutex<Vec<Station>>,
    began: Instant,
}

impl Shared {
    fn lock(&self) -> (MutexGuard<'_, Vec<Station>>, Millis) {
        let stations = self.stations.lock().unwrap_or_else(PoisonError::into_inner);
        (stations, self.began.elapsed().as_millis() as Millis)
    }

    fn transmit(&self, stations: &mut [Station], now: Millis) {
        for (station, address) in stations.iter_mut().zip(&self.addresses) {
            if let Some(packet) = station.poll(now) {
                // A link that is down may come back, and the station repeats what is lost.
                let _ = self.socket.send_to(&packet, address);
            }
        }
    }

    fn serve(&self) {
        let wait = {
            let (mut stations, now) = self.lock();
            self.transmit(&mut stations, now);
            let due = stations.iter().map(|station| station.due().saturating_sub(now)).min();
            Duration::from_millis(due.unwrap_or(WAIT_MS).clamp(1, WAIT_MS))
        };
        match udp::receive(&self.socket, &mut [0; _], wait) {
            Ok(Some((packet, sender))) => {
                if let Some(boat) = self.addresses.iter().position(|&address| address == sender) {
                    let (mut stations, now) = self.lock();
                    stations[boat].receive(packet, now);
                }
            }
            Ok(None) => {}
            // If this lasts, the boats show as stale.
            Err(_) => thread::sleep(wait),
        }
    }
}

impl Radio {
    pub fn start(boats: Vec<(SocketAddr, Station)>) -> Result<Self> {
        let (addresses, stations): (Vec<_>, Vec<_>) = boats.into_iter().unzip();
        for (second, address) in addresses.iter().enumerate() {
            if let Some(first) = addresses[..second].iter().position(|other| other == address) {
                let [first, second] = [first, second].map(|index| &stations[index].profile.name);
                return Err(Error::new(format!("{first} and {second} are both at {address}"))
                    .note("name the boats that are afloat, or give each an address of its own"));
            }
        }
        let is_local = addresses.iter().all(|address| address.ip().is_loopback());
        let local = if is_local { Ipv4Addr::LOCALHOST } else { Ipv4Addr::UNSPECIFIED };
        let socket = udp::bind((local, 0).into())?;
        let shared = Arc::new(Shared {
            socket,
            addresses,
            stations: stations.into(),
            began: Instant::now(),
        });
        let weak = Arc::downgrade(&shared);
        thread::spawn(move || {
            std::iter::from_fn(|| weak.upgrade()).for_each(|shared| shared.serve())
        });
        Ok(Self(shared))
    }

    /// Lends out the stations. Whatever `act` orders is on the wire when this returns.
    pub fn with<T>(&self, act: impl FnOnce(&mut [Station], Millis) -> T) -> T {
        let (mut stations, now) = self.0.lock();
        let result = act(&mut stations, now);
        self.0.transmit(&mut stations, now);
        result
    }

    /// The socket, for a look at its options.
    pub fn socket(&self) -> &UdpSocket {
        &self.0.socket
    }
}
