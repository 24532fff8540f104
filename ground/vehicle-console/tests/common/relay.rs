//! Stands between the console and a boat. It sees the boat's reports without keeping its link alive.

use std::net::{SocketAddr, UdpSocket};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;
use std::time::{Duration, Instant};

use vehicle_link::{Action, Command, Order, Report, Status};
use vehicle_wire::Wire;

use super::wait_until;

#[derive(Default)]
pub struct Traffic {
    pub console: Option<SocketAddr>,
    pub reports: Vec<Report>,
    /// Each order, and when it first came.
    pub orders: Vec<(Instant, Order)>,
    /// While there is such a list, the console's packets go to it instead of the boat.
    pub delayed: Option<Vec<Vec<u8>>>,
}

pub struct Relay {
    pub address: SocketAddr,
    socket: Arc<UdpSocket>,
    boat: SocketAddr,
    traffic: Arc<Mutex<Traffic>>,
}

impl Traffic {
    /// Gives where the packet goes next.
    fn note(&mut self, packet: &[u8], sender: SocketAddr, boat: SocketAddr) -> Option<SocketAddr> {
        if sender == boat {
            self.reports.push(Status::get(&mut &packet[3..])?.report);
            return self.console;
        }
        let order = Command::get(&mut &packet[3..])?.order;
        if order.action != Action::None && self.orders.last().is_none_or(|it| it.1 != order) {
            self.orders.push((Instant::now(), order));
        }
        self.console = Some(sender);
        self.delayed.as_mut().map(|it| it.push(packet.to_vec())).is_none().then_some(boat)
    }
}

impl Relay {
    pub fn to(boat: SocketAddr) -> Self {
        let socket = Arc::new(UdpSocket::bind("127.0.0.1:0").unwrap());
        socket.set_read_timeout(Some(Duration::from_millis(500))).unwrap();
        let traffic = Arc::<Mutex<Traffic>>::default();
        let (own, weak) = (Arc::clone(&socket), Arc::downgrade(&traffic));
        thread::spawn(move || {
            let mut room = [0; 1024];
            while let Some(traffic) = weak.upgrade() {
                if let Ok((length, sender)) = own.recv_from(&mut room)
                    && let Some(next) = traffic.lock().unwrap().note(&room[..length], sender, boat)
                {
                    own.send_to(&room[..length], next).unwrap();
                }
            }
        });
        Self { address: socket.local_addr().unwrap(), socket, boat, traffic }
    }

    pub fn traffic(&self) -> MutexGuard<'_, Traffic> {
        self.traffic.lock().unwrap()
    }

    pub fn cut(&self) {
        self.traffic().delayed = Some(Vec::new());
    }

    /// The link is back, and all that was held up arrives.
    pub fn mend(&self) {
        for packet in self.traffic().delayed.take().unwrap() {
            self.socket.send_to(&packet, self.boat).unwrap();
        }
    }

    #[track_caller]
    pub fn wait_for(&self, what: &str, is_met: impl Fn(&Report) -> bool) -> Report {
        let mut met = None;
        wait_until(what, || {
            met = self.traffic().reports.last().copied().filter(&is_met);
            met.is_some()
        });
        met.unwrap()
    }

    /// Waits for so many more reports, and gives them.
    pub fn next_reports(&self, count: usize) -> Vec<Report> {
        let before = self.traffic().reports.len();
        wait_until("the boat reports", || self.traffic().reports.len() >= before + count);
        self.traffic().reports[before..].to_vec()
    }
}
