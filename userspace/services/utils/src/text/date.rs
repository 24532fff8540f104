//! Dates in UTC, from 1970 to 2106, which is what 32 unsigned bits of seconds reach.

use super::number::decimal;
use alloc::vec::Vec;
use core::time::Duration;
use vehicle_daemon::calendar::{self, Date};
use vehicle_sys::io::append;

/// Reads `@SECONDS` or `YYYY-MM-DD[ HH:MM[:SS]]`, also with ISO 8601's `T` and `Z`, as seconds.
pub fn parse(text: &[u8]) -> Option<u32> {
    let text = match text {
        [b'@', seconds @ ..] => return decimal(seconds),
        [text @ .., b'Z'] | [text @ .., b' ', b'U', b'T', b'C'] | text => text,
    };
    if !matches!(text.len(), 10 | 16 | 19) {
        return None;
    }
    let mut fields = [0; 5];
    let (year, rest) = text.split_at(4);
    for ((field, piece), separator) in fields.iter_mut().zip(rest.chunks(3)).zip(b"-- ::") {
        if piece[0] != *separator && (piece[0], *separator) != (b'T', b' ') {
            return None;
        }
        *field = decimal(&piece[1..])?;
    }
    calendar::seconds(decimal(year)?, fields)
}

/// Formats as `strftime` does, or returns `None` if a conversion is unknown.
pub fn format(time: Duration, pattern: &[u8]) -> Option<Vec<u8>> {
    let seconds = time.as_secs() as u32;
    let date = Date::at(seconds);
    let Date { year, month, day, hour, minute, second, .. } = date;
    let (mut out, mut pattern) = (Vec::new(), pattern.iter());
    while let Some(&byte) = pattern.next() {
        if byte != b'%' {
            out.push(byte);
            continue;
        }
        let conversion = *pattern.next()?;
        let (value, width) = match conversion {
            b'Y' => (year, 4),
            b'y' => (year % 100, 2),
            b'm' => (month, 2),
            b'd' => (day, 2),
            b'e' => {
                out.extend_from_slice(if day < 10 { b" " } else { b"" });
                (day, 1)
            }
            b'H' => (hour, 2),
            b'M' => (minute, 2),
            b'S' => (second, 2),
            b's' => (seconds, 1),
            b'N' => (time.subsec_nanos(), 9),
            _ => {
                let shorthand: &[u8] = match conversion {
                    b'%' => {
                        out.push(b'%');
                        continue;
                    }
                    b'a' => date.weekday_name(),
                    b'b' => date.month_name(),
                    b'D' => b"%m/%d/%y",
                    b'F' => b"%Y-%m-%d",
                    b'R' => b"%H:%M",
                    b'T' => b"%H:%M:%S",
                    b'Z' => b"UTC",
                    b'z' => b"+0000",
                    b'n' => b"\n",
                    b't' => b"\t",
                    _ => return None,
                };
                out.extend_from_slice(&format(time, shorthand)?);
                continue;
            }
        };
        append(&mut out, format_args!("{value:0width$}"));
    }
    Some(out)
}
