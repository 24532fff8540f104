//! The vehicle's utilities in one program, which acts as the one whose name it was called by.

#![cfg_attr(aboard, no_std)]

extern crate alloc;

mod clock;
mod console;
mod files;
mod filters;
mod logdisk;
mod machine;
mod mounts;
mod network;
mod options;
mod path;
mod power;
mod processes;
mod report;
mod service;
mod table;
mod text;

use report::{Context, Failed};
use table::UTILITIES;
use vehicle_sys::{io, println};

/// A utility's arguments, without its own name.
type Args<'a> = &'a [&'a [u8]];

/// Takes the program's arguments, and gives its exit status.
pub fn run(args: Args) -> u8 {
    let printed = |()| io::print_error().map_or(Ok(()), Err).about(b"standard output");
    match dispatch(args).and_then(printed) {
        Ok(()) => 0,
        Err(failed) => failed.status(),
    }
}

fn dispatch(args: Args) -> report::Outcome {
    let [called_as, args @ ..] = args else {
        return Err(report::usage());
    };
    let name = path::base_name(called_as);
    let Some(index) = UTILITIES.iter().position(|utility| utility.name().as_bytes() == name) else {
        return Err(Failed::with(127).because(name, &"no such utility; `utils --list` names them"));
    };
    report::speak_as(index);
    match args {
        [b"--help", ..] => {
            println!("usage: {}", UTILITIES[index].usage);
            Ok(())
        }
        _ => (UTILITIES[index].run)(args),
    }
}

fn utils(args: Args) -> report::Outcome {
    let [b"--list"] = args else {
        return dispatch(args);
    };
    for utility in &UTILITIES[1..] {
        println!("{}", utility.name());
    }
    Ok(())
}
