//! `uname`, `hostname`, `dmesg` and `free`.

use crate::Args;
use crate::options::Options;
use crate::report::{Context, Outcome, usage};
use crate::text::{cut, lines};
use alloc::vec::Vec;
use vehicle_daemon::procfs::Memory;
use vehicle_sys::system::{self, Name, Names};
use vehicle_sys::{fs, io, println};

/// Reads one of the kernel's files in `/proc`.
pub fn read_proc(path: &[u8]) -> Outcome<Vec<u8>> {
    fs::read(path).about(path)
}

pub fn uname(args: Args) -> Outcome {
    let options = Options::parse_alone(args, "amnrsv")?;
    let (names, mut line) = (Names::read(), Vec::new());
    let order = [Name::Kernel, Name::Host, Name::Release, Name::Version, Name::Machine];
    for (&letter, name) in b"snrvm".iter().zip(order) {
        if options.has(letter) || options.has(b'a') || options.given.is_empty() && letter == b's' {
            line = io::join(&[&line, names.get(name), b" "]);
        }
    }
    line.pop();
    io::print(&[&line, b"\n"]);
    Ok(())
}

pub fn hostname(args: Args) -> Outcome {
    match Options::parse(args, "")?.operands[..] {
        [] => io::print(&[Names::read().get(Name::Host), b"\n"]),
        [name] => system::set_hostname(name).about(name)?,
        _ => return Err(usage()),
    }
    Ok(())
}

pub fn dmesg(args: Args) -> Outcome {
    let then_clear = Options::parse_alone(args, "c")?.has(b'c');
    for line in lines(&system::kernel_log(then_clear).about(b"kernel log")?) {
        match cut(line, b'>') {
            ([b'<', ..], Some(message)) => io::print(&[message, b"\n"]),
            _ => io::print(&[line, b"\n"]),
        }
    }
    Ok(())
}

pub fn free(args: Args) -> Outcome {
    Options::parse_alone(args, "k")?;
    let memory = Memory::parse(&read_proc(b"/proc/meminfo")?);
    let (total, free, shared) = (memory.total_kib, memory.free_kib, memory.shared_kib);
    let (cache, available) = (memory.cache_kib, memory.available_kib);
    let used = total.saturating_sub(available);
    println!("           total       used       free     shared buff/cache  available");
    println!("Mem: {total:11}{used:11}{free:11}{shared:11}{cache:11}{available:11}");
    Ok(())
}
