//! Commands, paths and addresses as clients write them. Nothing here makes a system call.

use alloc::vec::Vec;
use core::net::SocketAddrV4;
use vehicle_daemon::{parse_address, parse_number};

macro_rules! verbs {
    ($($verb:ident)*) => {
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
        #[allow(clippy::upper_case_acronyms, reason = "the names are the protocol's")]
        pub enum Verb { $($verb),* }

        const VERBS: &[Verb] = &[$(Verb::$verb),*];
        /// Each verb, followed by a space.
        pub const VERB_NAMES: &str = concat!($(stringify!($verb), " "),*);
    };
}

// Those with an X are RFC 775's names for the folder commands, which Windows still sends.
verbs! {
    USER PASS QUIT FEAT HELP NOOP OPTS SYST
    ABOR ALLO APPE CDUP CWD DELE EPRT EPSV LIST MDTM MKD MLSD MLST MODE NLST PASV PORT PWD REST RETR
    RMD RNFR RNTO SITE SIZE STAT STOR STRU TYPE
    XCUP XCWD XMKD XPWD XRMD
}

impl Verb {
    /// Those that need none come first in the list.
    pub fn needs_login(self) -> bool {
        self > Self::SYST
    }
}

/// Splits at the first `separator`. With none, the second part is empty.
#[inline(never)]
pub fn cut(text: &[u8], separator: u8) -> (&[u8], &[u8]) {
    let mut parts = text.splitn(2, |&byte| byte == separator);
    (parts.next().unwrap_or_default(), parts.next().unwrap_or_default())
}

/// Whether `text` is `word`, which must be in capitals, in any case.
#[inline(never)]
pub fn is_word(text: &[u8], word: &[u8]) -> bool {
    text.len() == word.len() && text.iter().zip(word).all(|(a, b)| a.to_ascii_uppercase() == *b)
}

/// The verb, if it is known, and the argument of a line that has lost its line feed.
pub fn command(mut line: &[u8]) -> (Option<Verb>, &[u8]) {
    // Telnet's "interrupt" and "data mark" come before ABOR.
    while let [0xf0..=0xff, rest @ ..] = line {
        line = rest;
    }
    let (word, argument) = cut(line.strip_suffix(b"\r").unwrap_or(line), b' ');
    let names = VERB_NAMES.as_bytes().split(|&byte| byte == b' ');
    let found = VERBS.iter().zip(names).find(|(_, name)| is_word(word, name));
    (found.map(|(verb, _)| *verb), argument)
}

/// Leaves out the options of `ls` that clients put before a path.
pub fn without_options(mut argument: &[u8]) -> &[u8] {
    while let [b'-', ..] = argument {
        argument = cut(argument, b' ').1;
    }
    argument
}

/// Whether `name` fits a pattern in which `*` stands for any characters, and `?` for one.
pub fn fits(mut pattern: &[u8], mut name: &[u8]) -> bool {
    // Only the last star ever needs to take more, so the time is at most the lengths' product.
    let mut retry = None;
    loop {
        (pattern, name) = match (pattern, name) {
            ([b'*', rest @ ..], _) => *retry.insert((rest, name)),
            ([b'?', rest @ ..], [_, ..]) => (rest, after_character(name)),
            ([wanted, rest @ ..], [found, tail @ ..]) if wanted == found => (rest, tail),
            ([], []) => return true,
            _ => match retry {
                Some((rest, taken @ [_, ..])) => *retry.insert((rest, after_character(taken))),
                _ => return false,
            },
        };
    }
}

/// What follows the first character of UTF-8 text.
fn after_character(mut text: &[u8]) -> &[u8] {
    while let [_, rest @ ..] = text {
        text = rest;
        if !matches!(text, [0x80..0xc0, ..]) {
            break;
        }
    }
    text
}

/// The top of the tree. Every other path is this, then a slash before each name.
pub const TOP: &[u8] = b".";

/// Follows `path` from `folder` by its spelling alone. It never leads above [`TOP`].
pub fn resolve(folder: &[u8], path: &[u8]) -> Vec<u8> {
    let mut resolved = Vec::from(if let [b'/', ..] = path { TOP } else { folder });
    for name in path.split(|&byte| byte == b'/') {
        match name {
            b"" | b"." => {}
            b".." => resolved.truncate(split_name(&resolved).0.len()),
            _ => {
                resolved.extend_from_slice(b"/");
                resolved.extend_from_slice(name);
            }
        }
    }
    resolved
}

/// The folder and the last name of a resolved path. The top lies in itself.
pub fn split_name(path: &[u8]) -> (&[u8], &[u8]) {
    match path.iter().rposition(|&byte| byte == b'/') {
        Some(slash) => (&path[..slash], &path[slash + 1..]),
        None => (path, path),
    }
}

/// A resolved path as clients know it.
pub fn shown(path: &[u8]) -> &[u8] {
    match path {
        [_, rest @ ..] if !rest.is_empty() => rest,
        _ => b"/",
    }
}

/// Reads PORT's `127,0,0,1,4,1`.
pub fn port(argument: &[u8]) -> Option<SocketAddrV4> {
    let mut parts = argument.split(|&byte| byte == b',');
    let mut bytes = [0u8; 6];
    for byte in &mut bytes {
        *byte = parse_number(parts.next()?)?.try_into().ok()?;
    }
    let [address @ .., high, low] = bytes;
    let port = u16::from_be_bytes([high, low]);
    parts.next().is_none().then(|| SocketAddrV4::new(address.into(), port))
}

/// Reads EPRT's `|1|127.0.0.1|1025|`.
pub fn extended_port(argument: &[u8]) -> Option<SocketAddrV4> {
    let [mark, b'1', second, fields @ .., last] = argument else {
        return None;
    };
    let (address, port) = cut(fields, *mark);
    let port = parse_number(port)?.try_into().ok()?;
    (mark == second && mark == last).then_some(SocketAddrV4::new(parse_address(address)?, port))
}

/// Reads octal permissions. The set-id and sticky bits are not to be had.
pub fn permissions(text: &[u8]) -> Option<u32> {
    let append = |mode: u32, &byte: &u8| {
        Some(mode * 8 + char::from(byte).to_digit(8)?).filter(|&mode| mode <= 0o777)
    };
    text.iter().try_fold(0, append).filter(|_| !text.is_empty())
}
