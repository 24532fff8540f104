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
    Send(Frame),
    /// These two are not socketcand's.
    Accept(Filter),
    Lost,
}

fn hex(word: &[u8]) -> Option<u32> {
    let append = |sum: u32, &digit: &u8| Some(sum << 4 | char::from(digit).to_digit(16)?);
    word.iter().try_fold(0, append).filter(|_| word.len() <= 8)
}

/// An identifier, and whether it is extended. Some clients leave out leading zeros.
fn identifier(word: &[u8]) -> Option<(u32, bool)> {
    hex(word).map(|id| (id, word.len() == 8 || id > 0x7ff))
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
        [b"send", id, length, ref words @ ..] if hex(length)? as usize == words.len() => {
            let ((id, is_extended), mut data) = (identifier(id)?, Vec::new());
            for word in words {
                data.push(u8::try_from(hex(word)?).ok()?);
            }
            Command::Send(Frame::new(id, is_extended, &data)?)
        }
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
            let Some(Command::Send(frame)) = parse(&text) else { panic!("{text:?}") };
            assert_eq!(Some(frame), Frame::new(id, extended, &data));

            let at = rng.usize(..text.len());
            text[at] = rng.choice(*b" 019fg<-\xff").unwrap();
            if let Some(Command::Send(frame)) = parse(&text[..rng.usize(at..=text.len())]) {
                assert!(!frame.is_remote() && !frame.is_error() && frame.data().len() <= 8);
            }
        }
        for wrong in ["< send 20000000 0 ", "< send 1 2 0 ", "< send 1 1 100 ", "send 1 0 "] {
            assert!(parse(wrong.as_bytes()).is_none(), "{wrong}");
        }
    }
}
