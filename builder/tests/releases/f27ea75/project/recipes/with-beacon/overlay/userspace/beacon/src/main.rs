#![cfg_attr(aboard, no_std, no_main)]

vehicle_sys::entry!(run);

fn run(args: &[&[u8]]) -> u8 {
    let line = vehicle_sys::bytes!("beacon has {} arguments\n", args.len());
    u8::from(vehicle_sys::fs::open(b"/tmp/beacon", vehicle_sys::fs::Access::Overwrite)
        .and_then(|file| file.write_all(&line))
        .is_err())
}
