//! The poll loop, and who gets a place in it.

use crate::client::Client;
use crate::config::Config;
use crate::update::Verdict;
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::time::Duration;
use vehicle_sys::poll::{self, Watch};
use vehicle_sys::stream::Socket;

pub const FULL: &str = "421 Too many clients";
/// Deadlines are a second or more away, so looking this often is simpler than finding the next.
const TICK: Duration = Duration::from_millis(200);

pub struct Server {
    pub config: Config,
    /// There is one place more than there are slots, where a newcomer can show its password.
    /// A client is out of its place while it is served, so that it can act on the others.
    places: Vec<Option<Box<Client>>>,
    last_slot: u16,
    pub verdict: Option<Verdict>,
    /// What lay in the trial folder when it was last measured, and all that was written since.
    pub trial_bytes: u64,
}

impl Server {
    pub fn new(config: Config) -> Self {
        let places = (0..=config.max_clients).map(|_| None).collect();
        Self { last_slot: config.max_clients - 1, config, places, verdict: None, trial_bytes: 0 }
    }

    pub fn run(&mut self, listener: &Socket) -> vehicle_sys::Result<()> {
        let mut watches = alloc::vec![[Watch::NONE; 2]; 1 + self.places.len()];
        loop {
            watches[0] = [
                Watch::read(listener.fd()),
                self.verdict.as_ref().map_or(Watch::NONE, Verdict::watch),
            ];
            for (pair, place) in watches[1..].iter_mut().zip(&self.places) {
                *pair = place.as_deref().map_or([Watch::NONE; 2], Client::watches);
            }
            let quiet = self.verdict.is_none() && self.clients().next().is_none();
            poll::wait(watches.as_flattened_mut(), if quiet { Duration::MAX } else { TICK })?;
            self.read_verdict();
            for (index, &ready) in watches[1..].iter().enumerate() {
                if let Some(mut client) = self.places[index].take()
                    && client.serve(self, ready)
                {
                    self.places[index] = Some(client);
                }
            }
            if watches[0][0].is_readable()
                && let Ok(newcomer) = listener.accept().and_then(Client::new)
            {
                self.admit(newcomer);
            }
        }
    }

    /// Every client but the one that is being served.
    pub fn clients(&mut self) -> impl Iterator<Item = &mut Client> {
        self.places.iter_mut().filter_map(Option::as_deref_mut)
    }

    fn read_verdict(&mut self) {
        if let Some(reply) = self.verdict.as_mut().and_then(Verdict::read) {
            self.verdict = None;
            if let Some(client) = self.clients().find(|client| client.awaits_verdict) {
                client.finish(reply);
            }
        }
    }

    fn admit(&mut self, mut newcomer: Box<Client>) {
        let has_room = self.clients().count() < self.config.max_clients.into()
            || self.dismiss_oldest(0, |it| it.slot.is_none().then(|| it.arrived.age_ms()))
            || self.dismiss_oldest(self.config.stall_ms, |it| {
                it.transfer.as_ref().and(it.silence_ms())
            })
            || self.oldest(self.config.stall_ms, Client::silence_ms).is_some();
        match self.places.iter_mut().find(|place| place.is_none()) {
            Some(place) if has_room => {
                newcomer.reply("220 Ready".into());
                *place = Some(newcomer);
            }
            _ => newcomer.dismiss(FULL.into()),
        }
    }

    /// Finds a slot for a client that has given the password. A radio that drops leaves sessions
    /// that never end by themselves, so the one silent for longest gives way.
    pub fn take_slot(&mut self) -> Option<u16> {
        loop {
            // Going round keeps a port unused for as long as can be after its client has left.
            for _ in 0..self.config.max_clients {
                self.last_slot = (self.last_slot + 1) % self.config.max_clients;
                let slot = Some(self.last_slot);
                if self.clients().all(|client| client.slot != slot) {
                    return slot;
                }
            }
            if !self.dismiss_oldest(self.config.stall_ms, Client::silence_ms) {
                return None;
            }
        }
    }

    /// The place of the client with the greatest age, if that is `least_ms` or more.
    fn oldest(&self, mut least_ms: u32, age_ms: fn(&Client) -> Option<u32>) -> Option<usize> {
        let mut found = None;
        for (index, place) in self.places.iter().enumerate() {
            if let Some(age) = place.as_deref().and_then(age_ms).filter(|&age| age >= least_ms) {
                (found, least_ms) = (Some(index), age + 1);
            }
        }
        found
    }

    fn dismiss_oldest(&mut self, least_ms: u32, age_ms: fn(&Client) -> Option<u32>) -> bool {
        let oldest = self.oldest(least_ms, age_ms).and_then(|index| self.places[index].take());
        oldest.map(|mut it| it.dismiss("421 Replaced by a new client".into())).is_some()
    }
}
