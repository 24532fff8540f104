//! The boat's codes, in words.

use vehicle_link::{Alarms, Details, Mode, Reason, Refusal};
use vehicle_model::Outcome;
use vehicle_support::{Error, Result};

/// The name of each alarm that is raised.
pub fn alarms(bits: u16) -> Vec<String> {
    let raised = (0..16).filter(|bit| bits >> bit & 1 == 1);
    raised.filter_map(Alarms::name).map(str::to_owned).collect()
}

/// The words for a log's field, if it holds a code that is known.
pub fn code(field: &str, code: i64) -> Option<String> {
    let index = usize::try_from(code).ok()?;
    match field {
        "mode" => Mode::ALL.get(index).map(|it| it.name().to_owned()),
        "cause" => Reason::ALL.get(index).map(|it| it.name().to_owned()),
        "alarms" => Some(alarms(code.try_into().ok()?).join(" ")),
        _ => None,
    }
}

/// An error, unless the order to enter `mode` was carried through.
pub fn verdict(outcome: Outcome, mode: Mode) -> Result<()> {
    detailed_verdict(outcome, mode, None)
}

/// The same, with the exact reason from a boat that gives details.
pub fn detailed_verdict(outcome: Outcome, mode: Mode, details: Option<Details>) -> Result<()> {
    let mode = mode.name();
    match outcome {
        Outcome::Done => Ok(()),
        Outcome::Refused(why @ Refusal::Range) => {
            Err(Error::new(format!("the boat refuses {mode} mode: {}", why.name()))
                .note("the speed may be above the manifest's `max_speed_m_s`"))
        }
        Outcome::Refused(why) => {
            let why = details.and_then(Details::objection).map_or(why.name(), Reason::name);
            Err(Error::new(format!("the boat refuses {mode} mode: {why}")))
        }
        Outcome::Stopped(cause) => {
            let known = details.and_then(|details| Reason::ALL.get(usize::from(details.reason)));
            let why = known.copied().unwrap_or(cause.into());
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
