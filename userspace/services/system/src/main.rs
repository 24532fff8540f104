//! The utilities, the updater and the network services as one program, so that the image holds
//! their shared code once. It acts as the one whose name it was called by.

#![cfg_attr(aboard, no_std, no_main)]

use vehicle_update::fallback::CHOOSER;

vehicle_sys::entry!(run);

fn run(args: &[&[u8]]) -> u8 {
    let path = args.first().copied().unwrap_or_default();
    match path.rsplit(|&byte| byte == b'/').next().unwrap_or_default() {
        b"ftpd" => vehicle_ftpd::run(args),
        b"httpd" => vehicle_httpd::run(args),
        b"rshd" => vehicle_rshd::run(args),
        b"slipd" => vehicle_slipd::run(args),
        name if name == b"updated" || path == CHOOSER.as_bytes() => vehicle_updated::run(args),
        _ => vehicle_utils::run(args),
    }
}
