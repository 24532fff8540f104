//! The propellers' recent speeds, of a live boat or of a replayed one.

use std::collections::VecDeque;

use vehicle_wire::Millis;

/// How much time the graph of the propellers spans.
pub const RPM_SPAN_MS: Millis = 60_000;

/// The time of each report, with its port and starboard rpm. The oldest comes first.
pub type RpmHistory = VecDeque<(Millis, [i16; 2])>;
