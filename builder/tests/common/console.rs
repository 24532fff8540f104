//! A console on the host, which keeps its link alive from a thread of its own.

use std::net::UdpSocket;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use vehicle_builder::image::key::Key;
use vehicle_link::{Client, Order, Refusal, Report};

use super::aboard::Aboard;
use super::{key_path, wait_until};

pub struct State {
    pub client: Client,
    /// Every packet that has been sent.
    pub sent: Vec<Vec<u8>>,
    pub round_trips: Vec<Duration>,
}

pub struct Console {
    pub state: Arc<Mutex<State>>,
    started: Instant,
}

impl Console {
    pub fn connect(aboard: &Aboard) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.connect(("127.0.0.1", aboard.ports.named["console"])).unwrap();
        socket.set_read_timeout(Some(Duration::from_millis(20))).unwrap();
        let client =
            Client::new(Key::read(&key_path()).unwrap().console_key("boat"), fastrand::u64(..));
        let state =
            Arc::new(Mutex::new(State { client, sent: Vec::new(), round_trips: Vec::new() }));
        let (shared, started) = (Arc::downgrade(&state), Instant::now());
        thread::spawn(move || {
            let (mut buffer, mut asked) = ([0; 512], started);
            loop {
                let length = socket.recv(&mut buffer).unwrap_or(0);
                let Some(state) = shared.upgrade() else { return };
                let (mut state, now) =
                    (state.lock().unwrap(), started.elapsed().as_millis() as u64);
                if state.client.receive(&buffer[..length], now).is_some() {
                    let exact =
                        asked.elapsed().max(Duration::from_millis(state.client.round_trip_ms));
                    state.round_trips.push(exact);
                }
                if let Some(packet) = state.client.poll(now) {
                    asked = Instant::now();
                    let _ = socket.send(&packet);
                    state.sent.push(packet.to_vec());
                }
            }
        });
        Self { state, started }
    }

    /// Waits for a report that is newer than this call, and that `is_wanted`.
    #[track_caller]
    pub fn wait_for(&self, what: &str, is_wanted: impl Fn(&Report) -> bool) -> Report {
        let (since, mut found) = (self.started.elapsed().as_millis() as u64, None);
        wait_until(what, || {
            let state = self.state.lock().unwrap();
            found = state
                .client
                .report()
                .filter(|(report, at)| *at > since && is_wanted(report))
                .map(|it| *it.0);
            found.is_some()
        });
        found.unwrap()
    }

    #[track_caller]
    pub fn order(&self, order: Order) -> Refusal {
        self.state.lock().unwrap().client.order(order, self.started.elapsed().as_millis() as u64);
        let outcome = || self.state.lock().unwrap().client.outcome();
        wait_until("the order is answered", || outcome().is_some());
        outcome().unwrap()
    }
}
