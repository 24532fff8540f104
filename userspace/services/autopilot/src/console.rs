//! The console's UDP socket.

use core::mem::take;
use core::net::{Ipv4Addr, SocketAddrV4};

use vehicle_daemon::{About, Result, Settings, update_lock};
use vehicle_link::Mode;
use vehicle_pilot::{Input, Pilot};
use vehicle_sys::datagram::Udp;
use vehicle_sys::io::Fd;
use vehicle_sys::stream::{LOW_DELAY, Setting};
use vehicle_wire::Buffer;

pub struct Console {
    socket: Udp,
    pub is_readable: bool,
    /// The last packet, and its sender.
    packet: [u8; Buffer::CAPACITY],
    sender: SocketAddrV4,
    /// Held while the boat is under way, so that no update is installed.
    update_lock: Option<Fd>,
}

impl Console {
    pub fn open(settings: &Settings) -> Result<Self> {
        let local = SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, settings.port("port")?);
        let socket = Udp::bound(local).about(b"the console's port")?;
        // Answers then overtake a download in the radio's queue.
        socket.set(Setting::TypeOfService, LOW_DELAY).about(b"the console's port")?;
        Ok(Self { socket, is_readable: false, packet: [0; _], sender: local, update_lock: None })
    }

    pub fn fd(&self) -> &Fd {
        self.socket.fd()
    }

    /// One packet in each turn of the loop, so that a flood cannot hold up the bus.
    pub fn receive(&mut self) -> Option<Input<'_>> {
        if !take(&mut self.is_readable) {
            return None;
        }
        let (length, sender) = self.socket.receive(&mut self.packet).ok()?;
        self.sender = sender;
        Some(Input::Packet(&self.packet[..length]))
    }

    pub fn answer(&self, packet: &[u8]) {
        // The console asks again if this is lost.
        let _ = self.socket.send(packet, self.sender);
    }

    /// Gives false if the updater has the lock.
    pub fn lock_out_updates(&mut self) -> bool {
        self.update_lock = self.update_lock.take().or_else(update_lock::take);
        self.update_lock.is_some()
    }

    pub fn tick(&mut self, pilot: &Pilot) {
        self.update_lock.take_if(|_| pilot.mode() == Mode::Idle);
    }
}
