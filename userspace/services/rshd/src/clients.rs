//! The server's slots: who gets one, and who has to give one up.

use crate::handshake::Handshake;
use crate::leaving::Leaving;
use crate::request::Refusal;
use crate::session::Session;
use crate::{Rules, command};
use alloc::vec::Vec;
use vehicle_sys::poll::Watch;
use vehicle_sys::process::Pid;
use vehicle_sys::stream::{Setting, Socket};

/// A command outlives an outage of this many probes, unless its slot is needed.
const PROBES_UNTIL_DEAD: u32 = 60;
/// After this many, a newcomer to a full server may take its slot.
const PROBES_UNTIL_SUSPECT: u32 = 3;

enum Stage {
    Handshake(Handshake),
    Session(Session),
}

struct Client {
    main: Socket,
    stage: Stage,
}

pub struct Clients {
    rules: Rules,
    /// The oldest comes first.
    slots: Vec<Client>,
    leaving: Leaving,
}

impl Clients {
    pub fn new(rules: Rules) -> Self {
        Self { rules, slots: Vec::new(), leaving: Leaving::default() }
    }

    pub fn watch(&self, watches: &mut Vec<Watch>) {
        for client in &self.slots {
            match &client.stage {
                Stage::Handshake(handshake) => watches.push(handshake.watch(&client.main)),
                Stage::Session(session) => session.watch(&client.main, watches),
            }
        }
        self.leaving.watch(watches);
    }

    pub fn note_exit(&mut self, pid: Pid) {
        for client in &mut self.slots {
            if let Stage::Session(session) = &mut client.stage {
                session.note_exit(pid);
            }
        }
    }

    pub fn advance(&mut self) {
        for index in (0..self.slots.len()).rev() {
            match self.slots[index].advance(&self.rules) {
                Ok(false) => {}
                Ok(true) => self.release(index, None),
                Err(reason) => self.release(index, Some(reason)),
            }
        }
        self.leaving.advance();
    }

    pub fn admit(&mut self, main: Socket) {
        if let Err(reason) = self.check(&main).and_then(|()| self.make_room()) {
            return self.leaving.refuse(main, reason);
        }
        let _ = main.set(Setting::ProbeAfterSeconds, self.probe_interval_s());
        let _ = main.set(Setting::ProbeEverySeconds, self.probe_interval_s());
        let _ = main.set(Setting::Probes, PROBES_UNTIL_DEAD);
        let _ = main.set(Setting::KeepAlive, 1);
        self.slots.push(Client { main, stage: Stage::Handshake(Handshake::new(&self.rules)) });
    }

    fn probe_interval_s(&self) -> u32 {
        (self.rules.timeout_s / PROBES_UNTIL_SUSPECT).clamp(1, 3600)
    }

    fn check(&self, main: &Socket) -> Result<(), Refusal> {
        match main.peer().ok().filter(|peer| self.rules.allow.contains(peer.ip())) {
            Some(peer) if self.rules.accepts_port(peer.port()) => Ok(()),
            Some(_) => Err("your source port is not in 512-1023"),
            None => Err("your address is not allowed"),
        }
    }

    /// Takes a slot from the oldest client that has started no command, or else from the oldest
    /// that has stopped answering probes. A quiet command with a live client keeps its own.
    fn make_room(&mut self) -> Result<(), Refusal> {
        const FULL: Refusal = "too many clients";
        if self.slots.len() < self.rules.max_clients {
            return Ok(());
        }
        let suspect_ms = self.probe_interval_s() * PROBES_UNTIL_SUSPECT * 1000;
        let is_silent = |it: &Client| it.main.silence_ms().unwrap_or(0) > suspect_ms;
        let waiting = self.slots.iter().position(|it| matches!(it.stage, Stage::Handshake(_)));
        let index = waiting.or_else(|| self.slots.iter().position(is_silent)).ok_or(FULL)?;
        self.release(index, Some(FULL));
        Ok(())
    }

    /// Frees a slot, whose command has ended unless there is a reason.
    fn release(&mut self, index: usize, reason: Option<Refusal>) {
        let Client { main, stage } = self.slots.remove(index);
        match (stage, reason) {
            (Stage::Handshake(_), reason) => self.leaving.refuse(main, reason.unwrap_or_default()),
            (Stage::Session(session), Some(_)) => session.hang_up(),
            (Stage::Session(session), None) => {
                // Some clients quit at the end of the main connection, so that ends last.
                if let Some(back) = session.back {
                    self.leaving.add(back, true);
                }
                self.leaving.add(main, true);
            }
        }
    }
}

impl Client {
    /// Gives true when the command has ended and its output has been sent.
    fn advance(&mut self, rules: &Rules) -> Result<bool, Refusal> {
        let handshake = match &mut self.stage {
            Stage::Handshake(handshake) => handshake,
            Stage::Session(session) => {
                return session.advance(&self.main).map_err(|_| "the connection is lost");
            }
        };
        if let Some(ready) = handshake.advance(&self.main, rules)? {
            let back = handshake.errors.take();
            let command = command::start(&ready.command, back.is_some())
                .map_err(|_| "there is no room for another process")?;
            // If this fails, the session's first turn finds the connection broken.
            let _ = self.main.send(b"\0");
            self.stage = Stage::Session(Session::new(command, back, ready.input));
        }
        Ok(false)
    }
}
