//! candump's two formats: the log of `-L`, and what it prints otherwise.

use vehicle_log::can::Frame as Record;
use vehicle_wire::candump::Payload;
use vehicle_wire::decimal::{self, Scaled};

use super::Frame;
use crate::words::hex;

const FD: &str = "this is a CAN FD or CAN XL frame, and only classic ones are read";
const MALFORMED: &str = "this line is in neither of candump's formats";
const BAD_ID: &str = "an identifier has 3 hexadecimal digits up to 7FF, or 8 up to 1FFFFFFF";
const BAD_DATA: &str = "the data is not the 0 to 8 bytes, in hexadecimal, that it should be";

/// `(1745600961.335462) can0 123#DEAD`
pub fn log_line(frame: &Frame) -> String {
    let data = match frame.length {
        _ if !frame.has(Record::REMOTE) => hex(&frame.data),
        0 => "R".to_owned(),
        length => format!("R{length}"),
    };
    format!("({}) {} {}#{data}", Scaled(frame.time, 6), frame.interface, frame.id_text())
}

/// ` (1745600961.335462)  can0       123   [2]  DE AD`, as with `-ta`.
pub fn text_line(frame: &Frame) -> String {
    let mut data: String = frame.data.iter().map(|byte| format!(" {byte:02X}")).collect();
    if frame.has(Record::REMOTE) {
        data += " remote request";
    } else if frame.has(Record::ERROR) {
        data += "   ERRORFRAME";
    }
    let Frame { interface, length, .. } = frame;
    let line = format!(
        " ({})  {interface}  {:>8}   [{length}] {data}",
        Scaled(frame.time, 6),
        frame.id_text()
    );
    line.trim_end().to_owned()
}

/// Seconds since 1970, or a date and time as `-tA` gives them, which are taken as UTC.
pub(super) fn micros(text: &str) -> Option<i64> {
    let date = || {
        let time: jiff::civil::DateTime = text.parse().ok()?;
        Some(jiff::tz::Offset::UTC.to_timestamp(time).ok()?.as_microsecond())
    };
    decimal::parse(text.replace(',', ".").as_bytes(), 6).or_else(date).filter(|&time| time >= 0)
}

/// Data with nothing between its bytes.
pub(super) fn bytes(digits: &str) -> Option<Payload> {
    Payload::parse(digits.as_bytes()).filter(|payload| !payload.is_remote && !digits.contains('.'))
}

/// A frame, and whether the line gave its time.
pub fn parse(line: &str) -> Result<(Frame, bool), &'static str> {
    let (time, rest) = match line.trim_start().strip_prefix('(') {
        Some(rest) => {
            let (time, rest) = rest.split_once(')').ok_or(MALFORMED)?;
            (Some(micros(time.trim()).ok_or("this time is neither seconds nor a date")?), rest)
        }
        None => (None, line),
    };
    let words: Vec<_> = rest.split_whitespace().collect();
    let frame = match words[..] {
        // A direction may follow in a log, and `-x` prints one with two flags.
        [_, compact] | [_, compact, "R" | "T"] => from_compact(compact)?,
        [_, "RX" | "TX", _, _, id, length, ref rest @ ..] | [_, id, length, ref rest @ ..] => {
            from_spaced(id, length, rest)?
        }
        _ => return Err(MALFORMED),
    };
    if words[0].len() > 15 || !words[0].bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err("an interface's name has up to 15 plain characters");
    }
    Ok((Frame { time: time.unwrap_or(0), interface: words[0].to_owned(), ..frame }, time.is_some()))
}

fn from_compact(word: &str) -> Result<Frame, &'static str> {
    let (id, data) = word.split_once('#').ok_or(MALFORMED)?;
    if data.contains('#') {
        return Err(FD);
    }
    let frame = Frame::with_id(id).ok_or(BAD_ID)?;
    // What follows `_` is a length code above 8, which means 8.
    let data = data.split('_').next().unwrap_or(data);
    // A recording may have dots anywhere in its data, and not only between bytes.
    let payload = Payload::parse(data.as_bytes()).or_else(|| bytes(&data.replace('.', "")));
    Ok(frame.with_payload(payload.ok_or(BAD_DATA)?))
}

fn from_spaced(id: &str, length: &str, rest: &[&str]) -> Result<Frame, &'static str> {
    let length =
        length.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).ok_or(MALFORMED)?;
    if length.len() > 1 {
        return Err(FD);
    }
    let frame = Frame::with_id(id).ok_or(BAD_ID)?;
    let payload = if rest == ["remote", "request"] {
        Payload::parse(format!("R{length}").as_bytes())
    } else {
        // `-a` adds the bytes as quoted text.
        let is_data = |word: &&str| !word.starts_with('\'') && *word != "ERRORFRAME";
        bytes(&rest.iter().copied().take_while(is_data).collect::<String>())
    };
    let payload = payload.filter(|payload| length.parse() == Ok(payload.length));
    Ok(frame.with_payload(payload.ok_or(BAD_DATA)?))
}
