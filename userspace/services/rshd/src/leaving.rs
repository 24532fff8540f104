//! Connections that have been sent their last byte, and hold no slot.
//!
//! Closing a socket while input still arrives resets it, which throws away whatever the radio has
//! not carried yet. So input is read and dropped until the client has finished too.

use crate::now_s;
use crate::request::Refusal;
use alloc::vec::Vec;
use vehicle_sys::poll::Watch;
use vehicle_sys::stream::Socket;
use vehicle_sys::{Errno, io};

const MAX_CONNECTIONS: usize = 16;
const QUIET_S: u32 = 10;

struct Connection {
    socket: Socket,
    /// Whether a command's output is at stake, and not just a refusal.
    served: bool,
    deadline_s: u32,
}

#[derive(Default)]
pub struct Leaving(Vec<Connection>);

impl Leaving {
    pub fn refuse(&mut self, socket: Socket, reason: Refusal) {
        let _ = socket.send(&io::join(&[b"\x01rshd: ", reason.as_bytes(), b"\n"]));
        self.add(socket, false);
    }

    pub fn add(&mut self, socket: Socket, served: bool) {
        let _ = socket.finish_sending();
        self.0.push(Connection { socket, served, deadline_s: now_s() + QUIET_S });
        if self.0.len() > MAX_CONNECTIONS {
            self.0.remove(self.0.iter().position(|it| !it.served).unwrap_or(0));
        }
    }

    pub fn watch(&self, watches: &mut Vec<Watch>) {
        self.0.iter().for_each(|it| watches.push(Watch::read(it.socket.fd())));
    }

    pub fn advance(&mut self) {
        let now_s = now_s();
        self.0.retain_mut(|it| {
            match it.socket.fd().read(&mut [0; 4096]) {
                Ok(1..) if it.served => it.deadline_s = now_s + QUIET_S,
                Ok(1..) | Err(Errno::AGAIN) => {}
                Ok(0) | Err(_) => return false,
            }
            now_s <= it.deadline_s
        });
    }
}
