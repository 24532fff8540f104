//! A running command, joined to its client.

use crate::command::{self, Command};
use crate::now_s;
use crate::relay::Relay;
use alloc::vec::Vec;
use vehicle_sys::poll::Watch;
use vehicle_sys::process::Pid;
use vehicle_sys::signal::Signal;
use vehicle_sys::stream::Socket;
use vehicle_sys::{Errno, Result};

/// How long children that outlive the shell may go on writing to its client.
const GRACE_S: u32 = 1;

enum Shell {
    Running(Pid),
    /// Its number may be another process's by now, so it is never signalled again.
    Exited {
        at_s: u32,
    },
}

pub struct Session {
    shell: Shell,
    /// The connection back, which carries standard error out and signals in.
    pub back: Option<Socket>,
    input: Relay,
    output: Relay,
    errors: Relay,
}

impl Session {
    pub fn new(command: Command, back: Option<Socket>, early_input: Vec<u8>) -> Self {
        Self {
            shell: Shell::Running(command.pid),
            back,
            input: Relay::new(command.input, early_input),
            output: Relay::new(command.output, Vec::new()),
            errors: Relay::new(command.errors, Vec::new()),
        }
    }

    pub fn note_exit(&mut self, pid: Pid) {
        if matches!(self.shell, Shell::Running(own) if own == pid) {
            self.shell = Shell::Exited { at_s: now_s() };
        }
    }

    pub fn watch(&self, main: &Socket, watches: &mut Vec<Watch>) {
        watches.extend_from_slice(&[
            // A broken connection must be noticed even while no relay waits for it.
            Watch::new(main.fd(), false, false),
            self.back.as_ref().map_or(Watch::NONE, |back| Watch::read(back.fd())),
            self.input.watch_feed(main.fd()),
            self.output.watch_drain(main.fd()),
            self.errors.watch_drain(self.back.as_ref().unwrap_or(main).fd()),
        ]);
    }

    /// Gives true when the shell has exited and all that it wrote has been sent. An error means
    /// that the client has gone.
    pub fn advance(&mut self, main: &Socket) -> Result<bool> {
        // Asking for the socket's error instead would also report a passing loss of the route.
        main.peer()?;
        if let Some(back) = &self.back {
            let mut signals = [0; 16];
            match back.fd().read(&mut signals) {
                // An end on the main connection is only the end of input, but this one is final.
                Ok(0) => return Err(Errno::PIPE),
                Ok(count) => signals[..count].iter().for_each(|&it| self.signal(Signal(it))),
                Err(Errno::AGAIN) => {}
                Err(errno) => return Err(errno),
            }
        }
        if matches!(self.shell, Shell::Exited { at_s } if now_s() > at_s + GRACE_S) {
            self.output.limit_to_written();
            self.errors.limit_to_written();
        }
        self.input.feed(main.fd())?;
        self.output.drain(main.fd())?;
        self.errors.drain(self.back.as_ref().unwrap_or(main).fd())?;
        let exited = matches!(self.shell, Shell::Exited { .. });
        Ok(exited && self.output.has_ended() && self.errors.has_ended())
    }

    pub fn hang_up(&self) {
        self.signal(Signal::HUP);
        // A stopped command would otherwise never see the hang-up.
        self.signal(Signal::CONT);
    }

    fn signal(&self, signal: Signal) {
        if let Shell::Running(pid) = self.shell {
            command::signal_group(pid, signal);
        }
    }
}
