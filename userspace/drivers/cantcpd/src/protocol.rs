//! socketcand's commands and frames, as text.

use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::procfs::pieces;
use vehicle_sys::can::{Filter, Frame};
use vehicle_sys::io;

pub enum Command<'a> {
    Open(&'a [u8]),
    RawMode,
    Echo,
    /// It has no frame if it is malformed.
    Send(Option<Frame>),
    /// These two are not socketcand's.
    Accept(Filter),
    Lost,
}

/// SocketCAN's flags in an identifier, which socketcand hands to the kernel as they are.
const EXTENDED: u32 = 1 << 31;
const REMOTE: u32 = 1 << 30;

/// A number of 32 bits. SavvyCAN writes identifiers and bytes as signed numbers: Qt 6 with a minus
/// sign, and Qt 5 in two's complement of 64 bits. socketcand reads both.
fn hex(word: &[u8]) -> Option<u32> {
    let (digits, is_negative) = match word {
        [b'-', digits @ ..] => (digits, true),
        [b'0', b'x' | b'X', digits @ ..] => (digits, false),
        _ if word.len() == 16 => (word.strip_prefix(b"ffffffff")?, false),
        _ => (word, false),
    };
    let append = |sum: u32, &digit: &u8| Some(sum << 4 | char::from(digit).to_digit(16)?);
    let value = digits.iter().try_fold(0, append).filter(|_| (1..=8).contains(&digits.len()))?;
    Some(if is_negative { value.wrapping_neg() } else { value })
}

/// An identifier, and whether it is extended. Some clients leave out leading zeros.
fn identifier(word: &[u8]) -> Option<(u32, bool)> {
    hex(word).map(|id| (id & !EXTENDED, word.len() == 8 || id & !REMOTE > 0x7ff))
}

/// The frame that the words after `send` describe.
fn frame(words: &[&[u8]]) -> Option<Frame> {
    let [id, length, words @ ..] = words else { return None };
    let ((id, is_extended), mut data) = (identifier(id)?, Vec::new());
    for word in words {
        data.push(hex(word).filter(|&byte| (-128..=255).contains(&(byte as i32)))? as u8);
    }
    if hex(length)? as usize != data.len() {
        None
    } else if id & REMOTE != 0 {
        Frame::remote(id & !REMOTE, is_extended, data.len())
    } else {
        Frame::new(id, is_extended, &data)
    }
}

/// Takes what comes before a `>`.
pub fn parse(text: &[u8]) -> Option<Command<'_>> {
    Some(match pieces(text.trim_ascii_start().strip_prefix(b"<")?, b" ")[..] {
        [b"open", name] => Command::Open(name),
        [b"rawmode"] => Command::RawMode,
        [b"echo"] => Command::Echo,
        [b"lost"] => Command::Lost,
        [b"accept", id, mask] => {
            let (id, is_extended) = identifier(id)?;
            Command::Accept(Filter::new(id, hex(mask)?, is_extended))
        }
        [b"send", ref words @ ..] => Command::Send(frame(words)),
        _ => return None,
    })
}

pub fn put_frame(out: &mut Vec<u8>, frame: &Frame, time: Duration) {
    let put_hex = |out: &mut Vec<u8>, value: u32, digits: u32| {
        let digit = |place: u32| b"0123456789ABCDEF"[(value >> (4 * place)) as usize & 15];
        (0..digits).rev().for_each(|place| out.push(digit(place)));
    };
    out.extend_from_slice(b"< frame ");
    put_hex(out, frame.id(), if frame.is_extended() { 8 } else { 3 });
    io::append(out, format_args!(" {}.{:06} ", time.as_secs() as u32, time.subsec_micros()));
    frame.data().iter().for_each(|&byte| put_hex(out, byte.into(), 2));
    out.extend_from_slice(b" >");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_are_written_as_python_can_reads_them() {
        let mut out = Vec::new();
        let time = Duration::new(7, 42_000);
        put_frame(&mut out, &Frame::new(0x12, false, &[]).unwrap(), time);
        put_frame(&mut out, &Frame::new(0x12, true, &[0xa, 0xbc]).unwrap(), time);
        assert_eq!(out, b"< frame 012 7.000042  >< frame 00000012 7.000042 0ABC >");
    }

    #[test]
    fn any_frame_can_be_sent_and_a_mangled_command_never_sends_too_much() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let extended = rng.bool();
            let id = rng.u32(..1 << if extended { 29 } else { 11 });
            let data: Vec<_> = (0..rng.usize(..=8)).map(|_| rng.u8(..)).collect();
            let bytes: String = data.iter().map(|byte| format!("{byte:x} ")).collect();
            let width = if extended { 8 } else { 3 };
            let mut text = format!("\n< send {id:0width$X} {} {bytes}", data.len()).into_bytes();
            assert_eq!(sent(&text), Frame::new(id, extended, &data), "{text:?}");

            let at = rng.usize(..text.len());
            text[at] = rng.choice(*b" 019fg<-\xff").unwrap();
            if let Some(frame) = sent(&text[..rng.usize(at..=text.len())]) {
                assert!(!frame.is_error() && frame.data().len() <= 8);
            }
        }
        for wrong in ["20000000 0", "1 2 0", "1 1 100", "1 1 -81", "1 1 -", "100000001 0", ""] {
            assert_eq!(sent(format!("< send {wrong} ").as_bytes()), None, "{wrong}");
        }
        assert!(parse(b"send 1 0 ").is_none());
    }

    #[test]
    fn identifiers_may_carry_socketcans_flags_and_numbers_may_be_signed() {
        let mut rng = fastrand::Rng::with_seed(2);
        let styles: [fn(i64) -> String; 3] = [
            |number| format!("{number:x}"),
            |number| format!("{}{:x}", if number < 0 { "-" } else { "" }, number.abs()),
            |number| format!("{:#X}", number as u32),
        ];
        for _ in 0..2000 {
            let (id, byte) = (rng.u32(..1 << 29) >> rng.u32(..29), rng.i8(..));
            for style in styles {
                let words = [i64::from((id | EXTENDED) as i32), 1, byte.into()].map(style);
                let text = format!("< send {} ", words.join(" "));
                assert_eq!(sent(text.as_bytes()), Frame::new(id, true, &[byte as u8]), "{text}");
            }
        }
        assert_eq!(sent(b"< send C0000123 1 0 "), Frame::remote(0x123, true, 1));
    }

    fn sent(text: &[u8]) -> Option<Frame> {
        if let Some(Command::Send(frame)) = parse(text) { frame } else { None }
    }
}
