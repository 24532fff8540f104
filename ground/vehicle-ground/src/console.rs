//! The console's end of the link, on a real socket and a real clock.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use vehicle_link::{Client, Key, Report};
use vehicle_support::{Context, Error, Result};
use vehicle_wire::Millis;

use crate::udp;

/// The longest wait in [`Console::exchange`], so that its caller can see to other things.
const WAIT_MS: Millis = 100;

pub struct Console {
    pub client: Client,
    socket: UdpSocket,
    boat: SocketAddr,
    began: Instant,
    heard: Instant,
}

impl Console {
    fn open(boat: SocketAddr, key: Key) -> Result<Self> {
        let local =
            if boat.ip().is_loopback() { Ipv4Addr::LOCALHOST } else { Ipv4Addr::UNSPECIFIED };
        let (socket, now) = (udp::bind((local, 0).into())?, Instant::now());
        socket.connect(boat).context(format_args!("cannot reach {boat}"))?;
        Ok(Self {
            client: Client::new(key, fastrand::u64(..)),
            socket,
            boat,
            began: now,
            heard: now,
        })
    }

    /// Tries the keys until the boat answers one. This alone does not count as a link aboard.
    pub fn meet(boat: SocketAddr, keys: &[Key], timeout: Duration) -> Result<(Self, Report)> {
        let mut consoles =
            keys.iter().map(|&key| Self::open(boat, key)).collect::<Result<Vec<_>>>()?;
        for turn in (0..consoles.len()).cycle() {
            if let Some(report) = consoles[turn].exchange()? {
                return Ok((consoles.swap_remove(turn), report));
            }
            consoles[turn].check_silence(timeout)?;
        }
        Err(Error::new("there is no key to reach the boat with"))
    }

    /// The clock that the client goes by.
    pub fn now(&self) -> Millis {
        self.began.elapsed().as_millis() as Millis
    }

    /// Sends what is due, and waits a moment for a report.
    pub fn exchange(&mut self) -> Result<Option<Report>> {
        if let Some(packet) = self.client.poll(self.now()) {
            // A link that is down may come back, and the client repeats what is lost.
            let _ = self.socket.send(&packet);
        }
        let wait =
            Duration::from_millis(self.client.due().saturating_sub(self.now()).clamp(1, WAIT_MS));
        let mut room = [0; _];
        let Some((packet, _)) = udp::receive(&self.socket, &mut room, wait)? else {
            return Ok(None);
        };
        Ok(self.client.receive(packet, self.now()).inspect(|_| self.heard = Instant::now()))
    }

    pub fn check_silence(&self, timeout: Duration) -> Result<()> {
        // Between a report and the next command the boat owes no answer.
        let grace =
            Duration::from_millis(self.client.report().map_or(0, |_| self.client.period_ms()));
        if self.heard.elapsed() <= timeout + grace {
            return Ok(());
        }
        Err(Error::new(format!("{} has not answered for {} s", self.boat, timeout.as_secs_f64()))
            .note("a boat ignores a console with another key, or with another vehicle's name")
            .note("give the key that its image was built with as --key")
            .note("a guest's port for this is the one that `boot` names `console`"))
    }
}
