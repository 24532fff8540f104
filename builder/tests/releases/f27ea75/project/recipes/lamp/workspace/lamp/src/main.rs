#![cfg_attr(aboard, no_std, no_main)]

vehicle_sys::entry!(run);

fn run(args: &[&[u8]]) -> u8 {
    let line = vehicle_sys::bytes!("lamp has {} arguments\n", args.len());
    u8::from(vehicle_sys::fs::open(b"/tmp/lamp", vehicle_sys::fs::Access::Overwrite)
        .and_then(|file| file.write_all(&line))
        .is_err())
}
