//! The same programs together with `autopilot`, which shares their logger.

#![cfg_attr(aboard, no_std, no_main)]

vehicle_sys::entry!(run);

fn run(args: &[&[u8]]) -> u8 {
    match args.first().copied().unwrap_or_default() {
        path if path.ends_with(b"canlog") => vehicle_canlog::run(args),
        path if path.ends_with(b"cantcpd") => vehicle_cantcpd::run(args),
        path if path.ends_with(b"powerd") => vehicle_powerd::run(args),
        _ => vehicle_autopilot::run(args),
    }
}
