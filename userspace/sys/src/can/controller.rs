//! A CAN controller's settings, over netlink.

use alloc::vec;
use alloc::vec::Vec;
use core::num::NonZeroU32;

use linux_raw_sys::net::{AF_NETLINK, SOCK_RAW};

use crate::interface::Interface;
use crate::{Errno, Result, io, socket};

const NEW_LINK: u32 = 16;
const GET_LINK: u32 = 18;
const ERROR: u32 = 2;
const REQUEST_AND_ACK: u32 = 5;
/// A message's header and its `ifinfomsg`.
const HEAD_BYTES: usize = 32;
const LINK_INFO: u32 = 18;
const KIND: u32 = 1;
const DATA: u32 = 2;
const CONTROLLER_KIND: &[u8] = b"can\0";

/// Each stands for a list of numbers.
#[derive(Clone, Copy)]
pub enum Setting {
    /// Bits a second, sample point in thousandths, nanoseconds a quantum, quanta of the propagation
    /// segment and the two phase segments, jump width, prescaler.
    Timing = 1,
    /// Hertz, which for an SJA1000 is half its crystal's.
    Clock = 3,
    /// From 0: error active, warning, passive, bus-off, stopped.
    State = 4,
    /// A mask of the modes to change, then their values.
    Modes = 5,
    RestartMs = 6,
}

pub const TRIPLE_SAMPLING: u32 = 4;

fn to_bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_ne_bytes()).collect()
}

fn word(bytes: &[u8], index: usize) -> u32 {
    bytes.as_chunks().0.get(index).map_or(0, |&bytes| u32::from_ne_bytes(bytes))
}

/// The content must be a multiple of 4 bytes.
fn attribute(kind: u32, content: &[u8]) -> Vec<u8> {
    io::join(&[&(kind << 16 | (4 + content.len() as u32)).to_ne_bytes(), content])
}

fn find(mut attributes: &[u8], kind: u32) -> Option<&[u8]> {
    const KIND_BITS: u32 = 0x3fff;
    loop {
        let length = word(attributes, 0) as u16 as usize;
        let content = attributes.get(4..length)?;
        if word(attributes, 0) >> 16 & KIND_BITS == kind {
            return Some(content);
        }
        attributes = attributes.get(length.next_multiple_of(4)..)?;
    }
}

fn ask(interface: &Interface, kind: u32, attributes: &[u8]) -> Result<Vec<u8>> {
    let socket = socket::open(AF_NETLINK, SOCK_RAW, 0)?;
    let length = (HEAD_BYTES + attributes.len()) as u32;
    let head = [length, REQUEST_AND_ACK << 16 | kind, 0, 0, 0, interface.index(), 0, 0];
    socket.write_all(&io::join(&[&to_bytes(&head), attributes]))?;
    let mut answer = vec![0; 8192];
    let length = socket.read(&mut answer)?;
    answer.truncate(length);
    match NonZeroU32::new(word(&answer, 4).wrapping_neg()) {
        Some(code) if word(&answer, 1) & 0xffff == ERROR => Err(Errno(code)),
        _ => Ok(answer),
    }
}

/// Whether the interface is a CAN controller, and so has these settings. A virtual bus is not.
pub fn is_controller(interface: &Interface) -> Result<bool> {
    let answer = ask(interface, GET_LINK, &[])?;
    let attributes = answer.get(HEAD_BYTES..).unwrap_or_default();
    Ok([LINK_INFO, KIND].into_iter().try_fold(attributes, find) == Some(CONTROLLER_KIND))
}

/// Gives zeros for an interface that has no such setting.
pub fn get(interface: &Interface, setting: Setting) -> Result<[u32; 8]> {
    let answer = ask(interface, GET_LINK, &[])?;
    let path = [LINK_INFO, DATA, setting as u32];
    let found = path.into_iter().try_fold(answer.get(HEAD_BYTES..).unwrap_or_default(), find);
    Ok(core::array::from_fn(|index| word(found.unwrap_or_default(), index)))
}

/// The interface has to be down.
pub fn set(interface: &Interface, setting: Setting, values: &[u32]) -> Result<()> {
    let data = attribute(DATA, &attribute(setting as u32, &to_bytes(values)));
    let info = io::join(&[&attribute(KIND, CONTROLLER_KIND), &data]);
    ask(interface, NEW_LINK, &attribute(LINK_INFO, &info)).map(drop)
}
