//! The two packets, and their authentication.

use hmac_sha256::HMAC;
use vehicle_wire::geo::Point;
use vehicle_wire::{Buffer, Millis, codes, layout};

pub type Key = [u8; 32];

const VERSION: u8 = 1;
const TAG_BYTES: usize = 12;
pub(crate) const COMMAND: u8 = b'C';
pub(crate) const STATUS: u8 = b'S';

pub(crate) fn seal(key: &Key, kind: u8, fill: &dyn Fn(&mut Buffer)) -> Buffer {
    let mut packet = Buffer::default();
    packet.push(&[b'V', kind, VERSION]);
    fill(&mut packet);
    packet.push(&HMAC::mac(&*packet, key)[..TAG_BYTES]);
    packet
}

/// The body of a packet, if it is authentic.
pub(crate) fn open<'a>(key: &Key, kind: u8, packet: &'a [u8]) -> Option<&'a [u8]> {
    let (signed, tag) = packet.split_last_chunk::<TAG_BYTES>()?;
    let body = signed.strip_prefix(&[b'V', kind, VERSION])?;
    // Every byte is compared, so the time taken tells nothing.
    let difference = HMAC::mac(signed, key).iter().zip(tag).fold(0, |sum, (a, b)| sum | (a ^ b));
    (difference == 0).then_some(body)
}

codes! {
    pub enum Mode {
        Idle = "idle",
        Manual = "manual",
        Heading = "heading",
        GoToFirst = "goto1",
        Play = "play",
        Path = "path",
        Grex = "grex",
        Hold = "hold",
        Home = "home",
    }
}

codes! {
    pub enum Action {
        /// The command only keeps the link alive.
        None = "none",
        Enter = "enter",
        /// Stops the boat, and resets the peripheral nodes.
        ResetNodes = "reset",
    }
}

codes! {
    /// Why the boat is in its mode.
    pub enum Cause {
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
    }
}

codes! {
    /// Why the last order was not obeyed.
    pub enum Refusal {
        None = "it was obeyed",
        Stale = "it was given too long ago, or before the boat last stopped itself",
        Range = "a value is out of range",
        NoNavigation = "there is no navigation",
        Node = "a node is bad or silent",
        Bus = "the CAN bus has failed",
        Fence = "the boat is outside the fence",
        Mission = "the boat does not hold that mission",
        NoGrex = "the GREX computer gives no heading",
        Updating = "an update is being installed, or is on trial",
        Shallow = "the water is too shallow",
        Far = "the waypoint is over 100 km away; are latitude and longitude swapped?",
    }
}

layout! {
    /// What is wrong now, as a set of bits.
    pub struct Alarms {
        pub bits: u16,
    }
}

impl Alarms {
    pub const NAVIGATION: u16 = 1 << 0;
    pub const LINK: u16 = 1 << 1;
    pub const NODE: u16 = 1 << 2;
    pub const BUS: u16 = 1 << 3;
    pub const FENCE: u16 = 1 << 4;
    pub const LOG: u16 = 1 << 5;
    /// The CAN interface takes no more frames.
    pub const QUEUE: u16 = 1 << 6;
    pub const SHALLOW: u16 = 1 << 7;
    /// The name of each of the low bits, from the lowest. [`Self::name`] knows all sixteen.
    pub const NAMES: [&str; 8] =
        ["navigation", "link", "node", "bus", "fence", "log", "queue", "shallow"];

    pub fn has(self, alarm: u16) -> bool {
        self.bits & alarm != 0
    }
}

layout! {
    /// One act of the operator. The console repeats it until the boat has answered it.
    pub struct Order {
        pub action: Action,
        /// When the operator acted, on the boat's clock. It also names the order.
        pub given: Millis,
        pub mode: Mode,
        /// For manual mode, in hundredths of a percent.
        pub port: i16,
        pub starboard: i16,
        pub heading_cdeg: u16,
        /// Over the ground. Zero means the manifest's cruising speed.
        pub speed_mm_s: u16,
        /// The mission that the operator means, and the index of the waypoint to go to first.
        pub mission: u32,
        pub waypoint: u16,
    }
}

impl Order {
    /// As `waypoint`, goes on from where the boat is in its mission.
    pub const CARRY_ON: u16 = u16::MAX;

    /// As the `waypoint` of a stop, also makes the boat's position its home.
    pub const SET_HOME: u16 = u16::MAX - 1;

    pub fn enter(mode: Mode) -> Self {
        Self { action: Action::Enter, mode, ..Self::default() }
    }

    /// Stopping is always safe, however late.
    pub fn is_stop(&self) -> bool {
        self.action == Action::Enter && self.mode == Mode::Idle
    }
}

layout! {
    /// From the console. A chunk of a mission may follow.
    pub struct Command {
        /// Any number that the console has not used before. The answer repeats it.
        pub probe: u64,
        pub session: u64,
        /// The console's estimate of the boat's clock.
        pub stamp: Millis,
        pub order: Order,
    }
}

layout! {
    /// The boat's state.
    pub struct Report {
        pub mode: Mode,
        pub cause: Cause,
        pub alarms: Alarms,
        /// The `given` of the last order that was answered.
        pub order: Millis,
        pub refusal: Refusal,
        pub position: Point,
        pub heading_cdeg: u16,
        pub north_mm_s: i16,
        pub east_mm_s: i16,
        pub reference_cdeg: u16,
        pub port: i16,
        pub starboard: i16,
        pub port_rpm: i16,
        pub starboard_rpm: i16,
        /// The charge of each side, in percent.
        pub batteries: [u8; 2],
        pub waypoint: u16,
        /// To starboard of the leg.
        pub cross_track_cm: i16,
        /// The mission that the boat holds, and the one that it is receiving.
        pub mission: u32,
        pub incoming: u32,
        pub incoming_points: u16,
        /// A bit for each of the manifest's nodes, in its order. Bit 15 stands for all others.
        pub bad_nodes: u16,
        pub silent_nodes: u16,
        pub log_free_mb: u16,
        /// How many frames, packets, lines and readings have been dropped. This wraps.
        pub dropped: u16,
    }
}

layout! {
    /// From the boat, in answer to each authentic command.
    pub struct Status {
        pub probe: u64,
        pub session: u64,
        pub clock: Millis,
        pub report: Report,
    }
}
