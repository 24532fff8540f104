//! The names of earlier releases.

use vehicle_model::ClosedLoop;
use vehicle_support::Result;

use crate::sim::mission_run::MissionRun;
use crate::sim::sockets::Sockets;

/// At `sim::errand`.
pub mod errand {
    #[deprecated(note = "renamed to `sim::mission_run::MissionRun`")]
    pub type Errand = crate::sim::mission_run::MissionRun;
}

/// At `sim::shore`.
pub mod shore {
    #[deprecated(note = "renamed to `sim::sockets::Sockets`")]
    pub type Shore = crate::sim::sockets::Sockets;
}

impl MissionRun {
    #[deprecated(note = "renamed to `upload_and_order`")]
    pub fn brief(&mut self, closed_loop: &mut ClosedLoop) -> Result<()> {
        self.upload_and_order(closed_loop)
    }
}

impl Sockets {
    #[deprecated(note = "renamed to `send_to_grex`")]
    pub fn tell_guest(&mut self, line: &[u8]) {
        self.send_to_grex(line);
    }
}
