//! Loads the kernel modules that `/lib/modules/order` lists: a name on each line, and then any
//! parameters. One that fails is reported, and the others are loaded all the same.

#![cfg_attr(aboard, no_std, no_main)]

use vehicle_sys::{Errno, fs, io, system};

const FOLDER: &[u8] = b"/lib/modules/";

vehicle_sys::entry!(run);

fn run(_: &[&[u8]]) -> u8 {
    let path = io::join(&[FOLDER, b"order"]);
    let order = match fs::read(&path) {
        Ok(order) => order,
        Err(errno) => return report(&path, errno),
    };
    let mut status = 0;
    for line in order.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
        let end = line.iter().position(|&byte| byte == b' ').unwrap_or(line.len());
        let (name, parameters) = line.split_at(end);
        let image = fs::read(&io::join(&[FOLDER, name, b".ko"]));
        match image.and_then(|image| system::load_module(&image, parameters.trim_ascii())) {
            Ok(()) | Err(Errno::EXIST) => {}
            Err(errno) => status = report(name, errno),
        }
    }
    status
}

fn report(what: &[u8], errno: Errno) -> u8 {
    let mut line = io::join(&[b"loadmodules: ", what]);
    io::append(&mut line, format_args!(": {errno}\n"));
    let _ = io::STDERR.write_all(&line);
    1
}
