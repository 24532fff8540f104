//! `ls`.

use crate::options::Options;
use crate::report::{Context, Outcome, each, each_of};
use crate::text::{date, mode};
use crate::{Args, path};
use alloc::vec::Vec;
use vehicle_sys::fs::{self, Kind, Metadata};
use vehicle_sys::{bytes, io, println, time, tty};

pub fn ls(args: Args) -> Outcome {
    let mut options = Options::parse(args, "1adl")?;
    if options.operands.is_empty() {
        options.operands = &[b"."];
    }
    let follow = !options.has(b'l') && !options.has(b'd');
    let (mut files, mut folders) = (Vec::new(), Vec::new());
    let mut outcome = each(options.operands, &mut |path| {
        let found = fs::symlink_metadata(path).about(path)?;
        let open = !options.has(b'd') && (found.is_folder() || follow && super::is_folder(path));
        insert_sorted(if open { &mut folders } else { &mut files }, path);
        Ok(())
    });
    outcome = show(b"", &files, &options).and(outcome);
    for (index, folder) in folders.iter().enumerate() {
        if options.operands.len() > 1 {
            let gap: &[u8] = if index == 0 && files.is_empty() { b"" } else { b"\n" };
            io::print(&[gap, folder, b":\n"]);
        }
        outcome = show_folder(folder, &options).and(outcome);
    }
    outcome
}

fn insert_sorted(names: &mut Vec<Vec<u8>>, name: &[u8]) {
    names.insert(names.partition_point(|other| **other < *name), name.into());
}

fn show_folder(folder: &[u8], options: &Options) -> Outcome {
    let mut names = fs::list(folder).about(folder)?;
    if options.has(b'a') {
        insert_sorted(&mut names, b".");
        insert_sorted(&mut names, b"..");
    } else {
        names.retain(|name| !name.starts_with(b"."));
    }
    if options.has(b'l') {
        let files = names.iter().flat_map(|name| fs::symlink_metadata(&path::join(folder, name)));
        println!("total {}", files.map(|file| file.blocks).sum::<u64>().div_ceil(2));
    }
    show(folder, &names, options)
}

fn show(folder: &[u8], names: &[Vec<u8>], options: &Options) -> Outcome {
    let terminal_width = tty::width(&io::STDOUT);
    // A name must not be able to send commands to a terminal.
    let printable = |name: &[u8]| -> Vec<u8> {
        let hidden = |byte: u8| terminal_width.is_some() && byte.is_ascii_control();
        name.iter().map(|&byte| if hidden(byte) { b'?' } else { byte }).collect()
    };
    if options.has(b'l') {
        return each_of(names, &mut |name| {
            let path = path::join(folder, name);
            let file = fs::symlink_metadata(&path).about(&path)?;
            let target = fs::read_link(&path).map(|target| io::join(&[b" -> ", &target]));
            let label = printable(&io::join(&[name, &target.unwrap_or_default()]));
            io::print(&[&details(&file), &label, b"\n"]);
            Ok(())
        });
    }
    let column_width = names.iter().map(Vec::len).max().unwrap_or(0) + 2;
    let line_width = terminal_width.filter(|_| !options.has(b'1')).unwrap_or(0);
    let rows = names.len().div_ceil((line_width / column_width).max(1));
    for row in 0..rows {
        let mut line = Vec::new();
        for (column, name) in names[row..].iter().step_by(rows).enumerate() {
            line.resize(column * column_width, b' ');
            line.extend_from_slice(&printable(name));
        }
        io::print(&[&line, b"\n"]);
    }
    Ok(())
}

/// What `-l` puts before a name. Owners are numbers, as a vehicle has no list of users.
fn details(file: &Metadata) -> Vec<u8> {
    const HALF_YEAR_SECONDS: u64 = 15_778_476;
    let letter = match file.kind() {
        Kind::File => b'-',
        Kind::Folder => b'd',
        Kind::Symlink => b'l',
        Kind::CharDevice => b'c',
        Kind::BlockDevice => b'b',
        Kind::Fifo => b'p',
        Kind::Socket => b's',
    };
    let size = match (letter, file.device_numbers()) {
        (b'b' | b'c', (major, minor)) => bytes!("{major:4}, {minor:3} "),
        _ => bytes!("{:9} ", file.size),
    };
    let age = time::now().as_secs().wrapping_sub(file.modified.as_secs());
    let pattern: &[u8] = if age < HALF_YEAR_SECONDS { b"%b %e %R " } else { b"%b %e  %Y " };
    io::join(&[
        &[letter],
        &mode::format(file.permissions()),
        &bytes!(" {:3} {:<4} {:<4} ", file.links, file.user, file.group),
        &size,
        &date::format(file.modified, pattern).unwrap_or_default(),
    ])
}
