//! `date` and `sleep`.

use crate::Args;
use crate::options::Options;
use crate::report::{Context, Outcome, each, fail, usage};
use crate::text::{self, number};
use core::time::Duration;
use vehicle_sys::{io, time};

pub fn date(args: Args) -> Outcome {
    let options = Options::parse(args, "ud:s:")?;
    let pattern: &[u8] = match options.operands[..] {
        [] => b"%a %b %e %T %Z %Y",
        [[b'+', pattern @ ..]] => pattern,
        _ => return Err(usage()),
    };
    let moment = match options.value(b's').or(options.value(b'd')) {
        Some(given) => {
            let seconds = text::date::parse(given).ok_or_else(|| fail(given, "invalid date"))?;
            Duration::from_secs(seconds.into())
        }
        None => time::now(),
    };
    let shown =
        text::date::format(moment, pattern).ok_or_else(|| fail(pattern, "invalid format"))?;
    if let Some(given) = options.value(b's') {
        time::set(moment).and_then(|()| time::write_to_rtc()).about(given)?;
        // A restart may be the next command.
        time::sleep(time::RTC_DELAY);
    }
    io::print(&[&shown, b"\n"]);
    Ok(())
}

pub fn sleep(args: Args) -> Outcome {
    let mut total = Duration::ZERO;
    each(Options::parse(args, "")?.operands, &mut |operand| {
        total = total.saturating_add(duration(operand)?);
        Ok(())
    })?;
    time::sleep(total);
    Ok(())
}

/// Reads a duration that the user gave.
pub fn duration(given: &[u8]) -> Outcome<Duration> {
    number::duration(given).ok_or_else(|| fail(given, "invalid duration"))
}
