//! What can happen to the link, and the words for it.

use alloc::vec::Vec;
use vehicle_sys::{Errno, bytes, io};

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(test, derive(Debug))]
pub struct Failure {
    pub what: &'static str,
    pub errno: Option<Errno>,
}

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(test, derive(Debug))]
pub enum Event {
    Up,
    Failed(Failure),
    CarrierLost,
    CarrierBack { outage_ms: u64 },
}

impl Event {
    /// Whether it belongs on the console as well as in the log.
    pub fn is_trouble(self) -> bool {
        matches!(self, Self::Failed(_) | Self::CarrierLost)
    }

    pub fn describe(self) -> Vec<u8> {
        match self {
            Self::Up => b"link up".into(),
            Self::Failed(Failure { what, errno }) => {
                let cause = errno.map(|errno| bytes!(": {errno}")).unwrap_or_default();
                io::join(&[what.as_bytes(), &cause, b"; trying again"])
            }
            Self::CarrierLost => b"carrier lost".into(),
            Self::CarrierBack { outage_ms } => {
                let tenths = (outage_ms / 100) as u32;
                bytes!("carrier back after {}.{} s", tenths / 10, tenths % 10)
            }
        }
    }
}
