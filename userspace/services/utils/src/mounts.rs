//! `mount`, `umount`, `df` and `sync`.

use crate::Args;
use crate::machine::read_proc;
use crate::options::Options;
use crate::report::{Context, Outcome, each, fail, usage};
use crate::text::{ascii, lines, number, pieces, words};
use alloc::vec::Vec;
use vehicle_sys::mount::*;
use vehicle_sys::{Errno, bytes, fs, io, println};

/// Each option that is a flag, the flags that it clears, and those that it then sets.
const FLAGS: &[(&str, u32, u32)] = &[
    ("defaults", 0, 0),
    ("ro", 0, READ_ONLY),
    ("rw", READ_ONLY, 0),
    ("nosuid", 0, NO_SUID),
    ("suid", NO_SUID, 0),
    ("nodev", 0, NO_DEVICES),
    ("dev", NO_DEVICES, 0),
    ("noexec", 0, NO_EXEC),
    ("exec", NO_EXEC, 0),
    ("sync", 0, SYNCHRONOUS),
    ("async", SYNCHRONOUS, 0),
    ("noatime", RELATIVE_ATIME, NO_ATIME),
    ("atime", NO_ATIME, RELATIVE_ATIME),
    ("relatime", NO_ATIME, RELATIVE_ATIME),
    ("nodiratime", 0, NO_FOLDER_ATIME),
    ("remount", 0, REMOUNT),
    ("bind", 0, BIND),
];

/// A line of `/proc/mounts`.
pub struct Mounted {
    pub source: Vec<u8>,
    pub target: Vec<u8>,
    pub kind: Vec<u8>,
    options: Vec<u8>,
}

/// Everything that is mounted, oldest first.
pub fn mounted() -> Outcome<Vec<Mounted>> {
    let mut all = Vec::new();
    for line in lines(&read_proc(b"/proc/mounts")?) {
        if let [source, target, kind, options, ..] = words(line)[..] {
            let [source, target, kind, options] = [source, target, kind, options].map(unescape);
            all.push(Mounted { source, target, kind, options });
        }
    }
    Ok(all)
}

/// The kernel writes a space in a name as `\040`.
#[inline(never)]
fn unescape(mut field: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    while let Some(&byte) = field.split_off_first() {
        let code = if byte == b'\\' { field.split_off(..3) } else { None };
        plain.push(code.and_then(|code| number::in_radix(code, 8)).map_or(byte, |code| code as u8));
    }
    plain
}

/// The newest mount of this device or on this folder, or else the first that holds this path.
fn find<'a>(all: &'a [Mounted], name: &[u8]) -> Option<&'a Mounted> {
    let identity = |path: &[u8]| fs::metadata(path).ok().map(|found| found.identity);
    let own = identity(name)?;
    let mut found = None;
    for entry in all {
        let root = identity(&entry.target).unwrap_or_default();
        if root == own || is_device(entry, name) || root.0 == own.0 && found.is_none() {
            found = Some(entry);
        }
    }
    found
}

fn is_device(entry: &Mounted, name: &[u8]) -> bool {
    name.starts_with(b"/") && entry.source == name
}

/// Applies a list of options to `flags`, and returns with them the options that are not flags.
fn apply_options(mut flags: u32, list: &[u8]) -> (u32, Vec<u8>) {
    let mut data = Vec::new();
    for option in pieces(list, b",") {
        match FLAGS.iter().find(|flag| flag.0.as_bytes() == option) {
            Some((_, clear, set)) => flags = flags & !clear | set,
            None => data = io::join(&[&data, option, b","]),
        }
    }
    data.pop();
    (flags, data)
}

/// The types of file system that live on a disk.
pub fn disk_kinds(file_systems: &[u8]) -> Vec<&[u8]> {
    let mut kinds = Vec::new();
    for line in lines(file_systems) {
        if let [b'\t', kind @ ..] = line {
            kinds.push(kind);
        }
    }
    kinds
}

pub fn mount(args: Args) -> Outcome {
    if args.is_empty() {
        for Mounted { source, target, kind, options } in &mounted()? {
            io::print(&[source, b" on ", target, b" type ", kind, b" (", options, b")\n"]);
        }
        return Ok(());
    }
    let options = Options::parse(args, "o:t:")?;
    let mut list = Vec::new();
    for (_, more) in options.given.iter().filter(|given| given.0 == b'o') {
        list = io::join(&[&list, b",", more]);
    }
    let (flags, data) = apply_options(0, &list);
    let (source, target) = match options.operands[..] {
        [target] | [_, target] if flags & REMOUNT != 0 => return remount(target, &list),
        [source, target] => (source, target),
        _ => return Err(usage()),
    };
    fs::metadata(target).about(target)?;
    let subject = io::join(&[source, b" on ", target]);
    if flags & BIND != 0 {
        attach(source, target, b"", BIND, b"").about(&subject)?;
        // The kernel ignores all other flags while it binds.
        return if flags == BIND { Ok(()) } else { remount(target, &list) };
    }
    if let Some(kind) = options.value(b't').filter(|kind| *kind != b"auto") {
        return match attach(source, target, kind, flags, &data) {
            Err(Errno::NODEV) => Err(fail(kind, "the kernel has no such file system")),
            outcome => outcome.about(&subject),
        };
    }
    for kind in disk_kinds(&read_proc(b"/proc/filesystems")?) {
        match attach(source, target, kind, flags, &data) {
            Err(Errno::INVAL) => {}
            outcome => return outcome.about(&subject),
        }
    }
    Err(fail(source, "no file system takes this disk with these options"))
}

/// The kernel drops every flag that a remount does not repeat, so the present ones are looked up.
fn remount(name: &[u8], list: &[u8]) -> Outcome {
    let all = if fs::metadata(b"/proc/mounts").is_ok() { mounted()? } else { Vec::new() };
    let entry = find(&all, name);
    let present = entry.map_or(0, |entry| apply_options(0, &entry.options).0);
    let target = entry.filter(|entry| is_device(entry, name)).map_or(name, |entry| &entry.target);
    let (flags, data) = apply_options(present | REMOUNT, list);
    attach(b"", target, b"", flags, &data).about(name)
}

pub fn umount(args: Args) -> Outcome {
    let options = Options::parse(args, "l")?;
    each(options.operands, &mut |name| {
        let lazy = options.has(b'l');
        match detach(name, lazy) {
            Err(Errno::INVAL) => match mounted()?.iter().rfind(|entry| is_device(entry, name)) {
                Some(entry) => detach(&entry.target, lazy).about(name),
                None => Err(fail(name, "not mounted")),
            },
            outcome => outcome.about(name),
        }
    })
}

pub fn df(args: Args) -> Outcome {
    let options = Options::parse(args, "k")?;
    let all = mounted()?;
    println!("Filesystem      1K-blocks       Used  Available Use% Mounted on");
    if !options.operands.is_empty() {
        return each(options.operands, &mut |path| {
            fs::metadata(path).about(path)?;
            let entry = find(&all, path).ok_or_else(|| fail(path, "not mounted"))?;
            show_space(entry, &space(&entry.target).about(path)?);
            Ok(())
        });
    }
    for entry in &all {
        // File systems like proc have no size, and are left out.
        if let Ok(space @ Space { total_bytes: 1.., .. }) = space(&entry.target) {
            show_space(entry, &space);
        }
    }
    Ok(())
}

fn show_space(entry: &Mounted, space: &Space) {
    let (total, available) = (space.total_bytes / 1024, space.available_bytes / 1024);
    let used = total.saturating_sub(space.free_bytes / 1024);
    let percent = (used * 100).div_ceil((used + available).max(1));
    let source = ascii(&entry.source);
    let columns = bytes!("{source:14} {total:10} {used:10} {available:10} {percent:3}% ");
    io::print(&[&columns, &entry.target, b"\n"]);
}

pub fn sync(args: Args) -> Outcome {
    Options::parse_alone(args, "")?;
    sync_all();
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn later_options_win_and_unknown_ones_are_data() {
        let (flags, data) = apply_options(NO_EXEC, b"ro,size=1m,noatime,,rw,mode=755");
        assert_eq!((flags, &data[..]), (NO_EXEC | NO_ATIME, &b"size=1m,mode=755"[..]));
    }

    #[test]
    fn reads_the_kernels_tables() {
        assert_eq!(unescape(br"/a\040b\134"), br"/a b\");
        assert_eq!(disk_kinds(b"nodev\tproc\n\text2\n\tvfat\n"), [b"ext2", b"vfat"]);
    }
}
