//! `canlog`, `cantcpd` and `powerd` as one program, so that the image holds their shared code once.
//! It acts as the one whose name it was called by.

#![cfg_attr(aboard, no_std, no_main)]

vehicle_sys::entry!(run);

fn run(args: &[&[u8]]) -> u8 {
    match args.first().copied().unwrap_or_default() {
        path if path.ends_with(b"cantcpd") => vehicle_cantcpd::run(args),
        path if path.ends_with(b"powerd") => vehicle_powerd::run(args),
        _ => vehicle_canlog::run(args),
    }
}
