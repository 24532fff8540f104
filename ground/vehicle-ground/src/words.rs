//! The boat's codes, in words.

use vehicle_link::{Alarms, Cause, Mode, Refusal};
use vehicle_model::Outcome;
use vehicle_support::{Error, Result};

/// The name of each alarm that is raised. One from a later boat goes by its bit.
pub fn alarms(bits: u16) -> Vec<String> {
    let name = |bit| {
        Alarms::NAMES.get(bit).map_or_else(|| format!("bit{bit}"), |&it: &&str| it.to_owned())
    };
    (0..16).filter(|bit| bits >> bit & 1 == 1).map(name).collect()
}

/// The words for a log's field, if it holds a code that is known.
pub fn code(field: &str, code: i64) -> Option<String> {
    let index = usize::try_from(code).ok()?;
    match field {
        "mode" => Mode::ALL.get(index).map(|it| it.name().to_owned()),
        "cause" => Cause::ALL.get(index).map(|it| it.name().to_owned()),
        "alarms" => Some(alarms(code.try_into().ok()?).join(" ")),
        _ => None,
    }
}

/// An error, unless the order to enter `mode` was carried through.
pub fn verdict(outcome: Outcome, mode: Mode) -> Result<()> {
    let mode = mode.name();
    match outcome {
        Outcome::Done => Ok(()),
        Outcome::Refused(why @ Refusal::Range) => {
            Err(Error::new(format!("the boat refuses {mode} mode: {}", why.name()))
                .note("the speed may be above the manifest's `max_speed_m_s`"))
        }
        Outcome::Refused(why) => {
            Err(Error::new(format!("the boat refuses {mode} mode: {}", why.name())))
        }
        Outcome::Stopped(why) => {
            Err(Error::new(format!("the boat left {mode} mode: {}", why.name())))
        }
    }
}

/// Such as "1 route" or "2 routes".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}
