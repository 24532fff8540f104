//! candump's two formats: the log of `-L`, and what it prints otherwise.

use vehicle_log::can::Frame as Record;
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
    decimal::parse(text.replace(',', ".").as_bytes(), 6).or_else(date).filter(|&it| it >= 0)
}

pub(super) fn bytes(digits: &str) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16).map(|it| it as u8);
    let (pairs, []) = digits.as_bytes().as_chunks() else { return None };
    let bytes = pairs.iter().map(|&[high, low]| Some(digit(high)? << 4 | digit(low)?));
    bytes.collect::<Option<_>>().filter(|_| pairs.len() <= 8)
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

fn remote(frame: Frame, length: &str) -> Result<Frame, &'static str> {
    let length = length.parse().ok().filter(|&length| length <= 8).ok_or(BAD_DATA)?;
    Ok(Frame { flags: frame.flags | Record::REMOTE, length, ..frame })
}

fn from_compact(word: &str) -> Result<Frame, &'static str> {
    let (id, data) = word.split_once('#').ok_or(MALFORMED)?;
    if data.contains('#') {
        return Err(FD);
    }
    let frame = Frame::with_id(id).ok_or(BAD_ID)?;
    // What follows `_` is a length code above 8, which means 8.
    let data = data.split('_').next().unwrap_or(data);
    match data.strip_prefix(['R', 'r']) {
        Some(length) => remote(frame, if length.is_empty() { "0" } else { length }),
        None => {
            let data = bytes(&data.replace('.', "")).ok_or(BAD_DATA)?;
            Ok(Frame { length: data.len() as u8, data, ..frame })
        }
    }
}

fn from_spaced(id: &str, length: &str, rest: &[&str]) -> Result<Frame, &'static str> {
    let length = length.strip_prefix('[').and_then(|it| it.strip_suffix(']')).ok_or(MALFORMED)?;
    if length.len() > 1 {
        return Err(FD);
    }
    let frame = Frame::with_id(id).ok_or(BAD_ID)?;
    if rest == ["remote", "request"] {
        return remote(frame, length);
    }
    // `-a` adds the bytes as quoted text.
    let digits = rest.iter().take_while(|word| !word.starts_with('\'') && **word != "ERRORFRAME");
    let data = bytes(&digits.copied().collect::<String>());
    let data = data.filter(|data| length.parse() == Ok(data.len())).ok_or(BAD_DATA)?;
    Ok(Frame { length: data.len() as u8, data, ..frame })
}
