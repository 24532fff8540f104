//! `cat`, `grep` and `base64`. They work piece by piece, since a log can be larger than the RAM.

use crate::Args;
use crate::options::Options;
use crate::report::{Context, Failed, Outcome, each, usage};
use crate::text::cut;
use alloc::vec::Vec;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::{bytes, io};

type Consumer<'a> = &'a mut dyn FnMut(&[u8]) -> Outcome<bool>;

/// Reads a file, or standard input for `-`.
fn read_input(path: &[u8], consume: Consumer) -> Outcome {
    if path == b"-" {
        return read_pieces(&io::STDIN, path, consume);
    }
    read_pieces(&fs::open(path, Access::Read).about(path)?, path, consume)
}

/// Hands a file to `consume` in pieces, the last of them empty, for as long as it returns true.
pub fn read_pieces(file: &io::Fd, path: &[u8], consume: Consumer) -> Outcome {
    let mut buffer = [0; 16 * 1024];
    loop {
        let count = file.read(&mut buffer).about(path)?;
        if !consume(&buffer[..count])? || count == 0 {
            return Ok(());
        }
    }
}

/// Writes to standard output, and asks for more.
fn emit(bytes: &[u8]) -> Outcome<bool> {
    io::STDOUT.write_all(bytes).about(b"standard output").map(|()| true)
}

fn or_standard_input(paths: Args) -> Args {
    if paths.is_empty() { &[b"-"] } else { paths }
}

pub fn cat(args: Args) -> Outcome {
    let options = Options::parse(args, "")?;
    each(or_standard_input(options.operands), &mut |path| read_input(path, &mut emit))
}

pub fn base64(args: Args) -> Outcome {
    const LINE_BYTES: usize = 57;
    let options = Options::parse(args, "")?;
    let [path] = or_standard_input(options.operands) else {
        return Err(usage());
    };
    let mut pending = Vec::new();
    read_input(path, &mut |piece| {
        pending.extend_from_slice(piece);
        let held_back = if piece.is_empty() { 0 } else { pending.len() % LINE_BYTES };
        let (ready, rest) = pending.split_at(pending.len() - held_back);
        let mut out = Vec::new();
        for line in ready.chunks(LINE_BYTES) {
            line.chunks(3).for_each(|group| encode_group(group, &mut out));
            out.push(b'\n');
        }
        pending = rest.into();
        emit(&out)
    })
}

/// Encodes one to three bytes. The `base64` crate would add 2 kB to the compressed program.
fn encode_group(group: &[u8], out: &mut Vec<u8>) {
    const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let bits = (0..3).fold(0, |bits, at| bits << 8 | usize::from(*group.get(at).unwrap_or(&0)));
    for at in 0..4 {
        out.push(if at <= group.len() { DIGITS[bits >> (18 - 6 * at) & 63] } else { b'=' });
    }
}

/// Exits with 0 if a line was selected, 1 if none was, and 2 after an error.
pub fn grep(args: Args) -> Outcome {
    let options = Options::parse(args, "cFinqv")?;
    let [wanted, paths @ ..] = options.operands else {
        return Err(usage());
    };
    let mut found = false;
    let outcome = each(or_standard_input(paths), &mut |path| {
        if !(found && options.has(b'q')) {
            let label = if paths.len() > 1 { io::join(&[path, b":"]) } else { Vec::new() };
            found |= search(path, &label, wanted, &options)?;
        }
        Ok(())
    });
    match outcome {
        Err(_) if !(found && options.has(b'q')) => Err(Failed::with(2)),
        _ if found => Ok(()),
        _ => Err(Failed::with(1)),
    }
}

fn search(path: &[u8], label: &[u8], wanted: &[u8], options: &Options) -> Outcome<bool> {
    let [counting, any_case, numbered, quiet, inverted] =
        b"cinqv".map(|letter| options.has(letter));
    let (mut line, mut line_number, mut selected) = (Vec::new(), 0u32, 0u32);
    read_input(path, &mut |piece| {
        // The last line counts even if nothing ends it.
        let mut rest = if piece.is_empty() && !line.is_empty() { b"\n" } else { piece };
        loop {
            let (start, after) = cut(rest, b'\n');
            line.extend_from_slice(start);
            let Some(after) = after else { return Ok(true) };
            rest = after;
            line_number += 1;
            if contains(&line, wanted, any_case) != inverted {
                selected += 1;
                if quiet {
                    return Ok(false);
                } else if !counting {
                    let number = if numbered { bytes!("{line_number}:") } else { Vec::new() };
                    emit(&io::join(&[label, &number, &line, b"\n"]))?;
                }
            }
            line.clear();
        }
    })?;
    if counting && !quiet {
        emit(&io::join(&[label, &bytes!("{selected}\n")]))?;
    }
    Ok(selected > 0)
}

fn contains(line: &[u8], wanted: &[u8], any_case: bool) -> bool {
    let same = |(a, b): (&u8, &u8)| a == b || any_case && a.eq_ignore_ascii_case(b);
    wanted.is_empty() || line.windows(wanted.len()).any(|part| part.iter().zip(wanted).all(same))
}
