//! What the operator can ask of a boat, and what the speed keys and the arrows do in each mode.

use vehicle_link::{Mode, Order};

/// The wire's units in a percent of thrust.
pub const PER_PERCENT: i16 = 100;
/// How far Left and Right move the heading.
const TURN_CDEG: i32 = 500;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Side {
    Both,
    Port,
    Starboard,
}

/// What the operator asks of one boat.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Request {
    Enter(Mode),
    /// Follow the path from the waypoint of this index.
    FollowFrom(u16),
    Reset,
    SendMission,
    Trim(Trim, Side),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Trim {
    /// In percent.
    Speed(i16),
    Faster(i16),
    /// To starboard.
    Turn(i16),
}

/// Changes what the boat is doing, or `speed`, which is the percentage for the automatic modes.
pub fn trim(doing: Order, speed: &mut i16, trim: Trim, side: Side) -> Result<Order, &'static str> {
    match (doing.mode, trim) {
        (Mode::Manual, _) => {
            let change = |thrust: i16, outward: i16| {
                let wanted = match trim {
                    Trim::Speed(percent) => percent * PER_PERCENT,
                    Trim::Faster(percent) => thrust + percent * PER_PERCENT,
                    Trim::Turn(percent) => thrust + outward * percent * PER_PERCENT,
                };
                wanted.clamp(-100 * PER_PERCENT, 100 * PER_PERCENT)
            };
            let Order { port, starboard, .. } = doing;
            return Ok(Order {
                port: if side == Side::Starboard { port } else { change(port, 1) },
                starboard: if side == Side::Port { starboard } else { change(starboard, -1) },
                ..doing
            });
        }
        _ if side != Side::Both => {
            return Err("Alt and Ctrl choose a thruster in manual mode only");
        }
        (Mode::Heading, Trim::Turn(steps)) => {
            let heading = i32::from(doing.heading_cdeg) + i32::from(steps) * TURN_CDEG;
            return Ok(Order { heading_cdeg: heading.rem_euclid(36_000) as u16, ..doing });
        }
        (_, Trim::Turn(_)) => return Err("Left and Right steer in manual and heading mode only"),
        // The guest computer may name a speed of its own, which would override a zero.
        (Mode::Grex, Trim::Speed(0)) => return Ok(Order::enter(Mode::Idle)),
        (_, Trim::Speed(percent)) => *speed = percent,
        (_, Trim::Faster(percent)) => *speed = (*speed + percent).clamp(0, 100),
    }
    Ok(doing)
}
