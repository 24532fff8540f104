//! What a status says after its report. Consoles of release f27ea75 pass over it.

use vehicle_wire::{codes, layout};

use crate::{Alarms, Cause, Report};

codes! {
    /// Why the boat is in its mode. The first ten have the codes of a [`Cause`].
    #[non_exhaustive]
    pub enum Reason {
        Start = "it has just started",
        Order = "it was ordered to",
        Done = "it has arrived",
        NavigationLost = "navigation was lost",
        LinkLost = "the link was lost",
        Node = "a node is bad or silent",
        Bus = "the CAN bus failed",
        Fence = "it left the fence",
        GrexLost = "the GREX computer fell silent",
        Shallow = "the water is too shallow",
        SensorsDisagree = "its sensors disagree",
        SensorFrozen = "a sensor is frozen",
        NoProgress = "it makes no progress",
        WrongTurn = "it does not turn as ordered",
        OffTrack = "it is too far off the track",
        LowBattery = "the battery is low",
        SounderLost = "the depth sounder is silent",
        Blocked = "the fence or an obstacle is in the way",
        NoRoute = "there is no way home",
    }
}

impl Reason {
    /// The nearest that a [`Report`] can say.
    pub fn cause(self) -> Cause {
        match self {
            Self::SensorsDisagree | Self::SensorFrozen | Self::OffTrack => Cause::NavigationLost,
            Self::NoProgress | Self::WrongTurn | Self::LowBattery => Cause::Node,
            Self::SounderLost => Cause::Shallow,
            Self::Blocked | Self::NoRoute => Cause::Fence,
            _ => Cause::ALL[self as usize],
        }
    }
}

impl From<Cause> for Reason {
    fn from(cause: Cause) -> Self {
        Self::ALL[cause as usize]
    }
}

impl Alarms {
    pub const DISAGREE: u16 = 1 << 8;
    pub const FROZEN: u16 = 1 << 9;
    pub const PROGRESS: u16 = 1 << 10;
    pub const TURN: u16 = 1 << 11;
    pub const TRACK: u16 = 1 << 12;
    pub const BATTERY: u16 = 1 << 13;
    pub const SOUNDER: u16 = 1 << 14;
    pub const BLOCKED: u16 = 1 << 15;

    /// The name of a bit, from 0 to 15.
    pub fn name(bit: usize) -> Option<&'static str> {
        const HIGH: [&str; 8] =
            ["disagree", "frozen", "progress", "turn", "track", "battery", "sounder", "blocked"];
        Self::NAMES.iter().chain(&HIGH).nth(bit).copied()
    }
}

codes! {
    /// What the boat is busy with, within its mode.
    #[non_exhaustive]
    pub enum Phase {
        None = "",
        Waiting = "waiting at the waypoint",
        Detour = "going round",
        Returning = "returning home",
        Suspended = "its failsafe goes on once the alarms allow",
    }
}

layout! {
    /// The codes are plain bytes, since a later boat may send one that is new.
    #[non_exhaustive]
    pub struct Details {
        pub reason: u8,
        /// The reason whose alarm refused the last order, or else 0.
        pub objection: u8,
        pub phase: u8,
        /// The estimate's standard deviation in position, in decimetres. 255 means that or more.
        pub accuracy_dm: u8,
        /// How often the present repeat has gone back.
        pub lap: u16,
    }
}

impl Details {
    /// Without details, or with a code that is not known, this is the report's cause.
    pub fn reason(details: Option<Self>, report: &Report) -> Reason {
        let known = details.and_then(|details| Reason::ALL.get(usize::from(details.reason)));
        known.copied().unwrap_or(report.cause.into())
    }

    /// The reason for a refusal, where it says more than the report does.
    pub fn objection(self) -> Option<Reason> {
        let code = usize::from(self.objection);
        Reason::ALL.get(code).copied().filter(|_| code >= Cause::ALL.len())
    }

    pub fn phase(self) -> Phase {
        Phase::ALL.get(usize::from(self.phase)).copied().unwrap_or_default()
    }
}
