//! `ping`.

use super::{given_address, given_number};
use crate::options::Options;
use crate::report::{Context, Failed, Outcome, fail, usage};
use crate::text::{address, ascii};
use crate::{Args, clock};
use core::net::Ipv4Addr;
use core::time::Duration;
use vehicle_sys::signal::{self, Set, Signal};
use vehicle_sys::socket::Icmp;
use vehicle_sys::{poll, println, process, time};

const ECHO_REPLY: u8 = 0;
const ECHO_REQUEST: u8 = 8;
const MESSAGE_BYTES: usize = 64;
const INTERRUPT: Set = Set::of(Signal::INT);
/// Ctrl-C is looked for this often, so that the totals can still be printed after it.
const INTERRUPT_PERIOD: Duration = Duration::from_millis(100);

#[derive(Debug, PartialEq, Eq)]
struct Reply {
    from: Ipv4Addr,
    time_to_live: u8,
    sequence: u16,
    sent_us: u32,
}

pub fn ping(args: Args) -> Outcome {
    let options = Options::parse(args, "c:i:qW:")?;
    let [name] = options.operands[..] else {
        return Err(usage());
    };
    let target = if name == b"localhost" { Ipv4Addr::LOCALHOST } else { given_address(name)? };
    let count = options.value(b'c').map_or(Ok(u32::MAX), given_number)?;
    if count == 0 {
        return Err(fail(b"0", "invalid number"));
    }
    let interval = clock::duration(options.value(b'i').unwrap_or(b"1"))?;
    let last_wait = clock::duration(options.value(b'W').unwrap_or(b"10"))?;
    let socket = Icmp::open().about(b"socket")?;
    let id = process::id() as u16;
    signal::block(INTERRUPT);
    println!("PING {}: 56 data bytes", ascii(name));

    let (mut sent, mut received) = (0, 0);
    // Each bit tells whether a request is unanswered, so that a duplicate is not counted.
    let mut awaited = [0u8; 128];
    let slot = |sequence: u16| (usize::from(sequence) / 8 % 128, 1 << (sequence % 8));
    let mut deadline = Duration::ZERO;
    while received < count && signal::take(INTERRUPT, Duration::ZERO).is_none() {
        let Some(left) = time::until(deadline) else {
            if sent == count {
                break;
            }
            // A link that is down now may be up for the next request.
            let _ = socket.send(&request(id, sent as u16, now_us()), target).about(name);
            let (index, bit) = slot(sent as u16);
            awaited[index] |= bit;
            sent += 1;
            deadline = time::monotonic() + if sent == count { last_wait } else { interval };
            continue;
        };
        if !poll::readable(socket.fd(), left.min(INTERRUPT_PERIOD)).about(name)? {
            continue;
        }
        let mut packet = [0; 128];
        let length = socket.fd().read(&mut packet).about(name)?;
        if let Some(reply) = parse_reply(&packet[..length], id) {
            let (index, bit) = slot(reply.sequence);
            let is_first = awaited[index] & bit != 0;
            awaited[index] &= !bit;
            received += u32::from(is_first);
            if !options.has(b'q') {
                show(&reply, is_first);
            }
        }
    }
    let loss = u64::from(sent - received) * 100 / u64::from(sent.max(1));
    println!("{sent} packets transmitted, {received} packets received, {loss}% packet loss");
    if received > 0 { Ok(()) } else { Err(Failed::with(1)) }
}

fn show(reply: &Reply, is_first: bool) {
    let trip_us = now_us().wrapping_sub(reply.sent_us);
    println!(
        "64 bytes from {}: seq={} ttl={} time={}.{:03} ms{}",
        ascii(&address::format(reply.from)),
        u32::from(reply.sequence),
        u32::from(reply.time_to_live),
        trip_us / 1000,
        trip_us % 1000,
        if is_first { "" } else { " (DUP!)" },
    );
}

/// This wraps every 71 minutes, which a difference does not mind.
fn now_us() -> u32 {
    let now = time::monotonic();
    (now.as_secs() as u32).wrapping_mul(1_000_000).wrapping_add(now.subsec_micros())
}

fn request(id: u16, sequence: u16, now_us: u32) -> [u8; MESSAGE_BYTES] {
    let mut message = [0; MESSAGE_BYTES];
    message[0] = ECHO_REQUEST;
    message[4..6].copy_from_slice(&id.to_be_bytes());
    message[6..8].copy_from_slice(&sequence.to_be_bytes());
    message[8..12].copy_from_slice(&now_us.to_be_bytes());
    let sum = checksum(&message);
    message[2..4].copy_from_slice(&sum.to_be_bytes());
    message
}

/// Reads an IP packet, if it is an undamaged answer to this process.
fn parse_reply(packet: &[u8], id: u16) -> Option<Reply> {
    let header = packet.first_chunk::<20>()?;
    let message: &[u8; MESSAGE_BYTES] =
        packet.get(usize::from(header[0] & 0xf) * 4..)?.try_into().ok()?;
    let is_ours = message[0] == ECHO_REPLY && message[4..6] == id.to_be_bytes();
    (is_ours && checksum(message) == 0).then_some(Reply {
        from: Ipv4Addr::new(header[12], header[13], header[14], header[15]),
        time_to_live: header[8],
        sequence: u16::from_be_bytes([message[6], message[7]]),
        sent_us: u32::from_be_bytes([message[8], message[9], message[10], message[11]]),
    })
}

/// The Internet checksum of RFC 1071.
fn checksum(message: &[u8; MESSAGE_BYTES]) -> u16 {
    !message.as_chunks().0.iter().fold(0u16, |sum, &pair| {
        let (sum, carry) = sum.overflowing_add(u16::from_be_bytes(pair));
        sum + u16::from(carry)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_only_whole_undamaged_replies_to_itself() {
        let mut message = request(7, 3, 99);
        assert_eq!(message[2..4], (!(0x0800u16 + 7 + 3 + 99)).to_be_bytes());
        let header = [0x45, 0, 0, 84, 0, 0, 0, 0, 64, 1, 0, 0, 10, 0, 0, 1, 10, 0, 0, 2];
        assert_eq!(parse_reply(&[&header[..], &message].concat(), 7), None);

        (message[0], message[2]) = (ECHO_REPLY, message[2] + ECHO_REQUEST);
        let packet = [&header[..], &message].concat();
        let reply =
            Reply { from: [10, 0, 0, 1].into(), time_to_live: 64, sequence: 3, sent_us: 99 };
        assert_eq!(parse_reply(&packet, 7), Some(reply));
        assert_eq!(parse_reply(&packet, 8), None);
        for at in header.len()..packet.len() {
            let mut damaged = packet.clone();
            damaged[at] ^= 0x10;
            assert_eq!(parse_reply(&damaged, 7), None);
            assert_eq!(parse_reply(&packet[..at], 7), None);
        }
    }
}
