//! `candump` and `cansend`.

use super::given_number;
use crate::Args;
use crate::options::Options;
use crate::report::{Context, Outcome, fail, usage};
use crate::text::frame;
use core::time::Duration;
use vehicle_sys::can::{self, Filter, Socket};
use vehicle_sys::interface::Interface;
use vehicle_sys::{bytes, io, poll, time};

pub fn cansend(args: Args) -> Outcome {
    let [name, text] = Options::parse(args, "")?.operands[..] else {
        return Err(usage());
    };
    let frame = frame::parse(text).ok_or_else(|| {
        fail(text, "invalid frame; write 3 or 8 hex digits, #, and up to 8 bytes or R")
    })?;
    let interface = Interface::by_name(name).about(name)?;
    Socket::open(Some(&interface), &[]).and_then(|socket| socket.send(&frame)).about(name)
}

pub fn candump(args: Args) -> Outcome {
    let options = Options::parse(args, "Ln:T:")?;
    let [name] = options.operands[..] else {
        return Err(usage());
    };
    let mut left = options.value(b'n').map(given_number).transpose()?;
    let idle_ms = options.value(b'T').map(given_number).transpose()?;
    let chosen = if name == b"any" { None } else { Some(Interface::by_name(name).about(name)?) };
    let socket = Socket::open(chosen.as_ref(), &[Filter::ALL]).about(name)?;
    // Looking up a name costs more than all else that is done for a frame, so the last is kept.
    let mut last = chosen;
    while left != Some(0) && io::print_error().is_none() {
        if let Some(idle_ms) = idle_ms
            && !poll::readable(socket.fd(), Duration::from_millis(idle_ms.into())).about(name)?
        {
            break;
        }
        let (frame, index) = socket.receive().about(name)?;
        let from = match last.filter(|last| last.index() == index) {
            Some(known) => known,
            None => Interface::by_index(index).about(name)?,
        };
        if options.has(b'L') {
            let arrival = can::last_arrival(socket.fd()).unwrap_or_else(|_| time::now());
            let stamp = bytes!("({:010}.{:06}) ", arrival.as_secs(), arrival.subsec_micros());
            io::print(&[&stamp, from.name(), b" ", &frame::compact(&frame), b"\n"]);
        } else {
            io::print(&[b"  ", from.name(), b"  ", &frame::spaced(&frame), b"\n"]);
        }
        last = Some(from);
        left = left.map(|left| left - 1);
    }
    Ok(())
}
