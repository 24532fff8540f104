//! `route`.

use super::{given_address, given_netmask, given_network, given_number};
use crate::Args;
use crate::machine::read_proc;
use crate::report::{Context, Outcome, fail, usage};
use crate::text::{address, ascii, lines, number, words};
use alloc::vec::Vec;
use core::net::Ipv4Addr;
use vehicle_sys::route::{GATEWAY, HOST, Route, UP};
use vehicle_sys::{Errno, bytes, io, println};

pub fn route(args: Args) -> Outcome {
    let ([b"-n", args @ ..] | args) = args;
    let (outcome, route) = match args {
        [] => return show(),
        [b"add", rest @ ..] => parse(rest).map(|route| (route.add(), route))?,
        [b"del", rest @ ..] => parse(rest).map(|route| (route.delete(), route))?,
        _ => return Err(usage()),
    };
    let subject = address::format(route.destination);
    match outcome {
        Err(Errno::SRCH) => Err(fail(&subject, "no such route")),
        outcome => outcome.about(&subject),
    }
}

fn parse(args: Args) -> Outcome<Route> {
    let ([b"-net" | b"-host", target, rest @ ..] | [target, rest @ ..]) = args else {
        return Err(usage());
    };
    let (destination, mut netmask) =
        given_network(if *target == b"default" { b"0.0.0.0/0" } else { target })?;
    let (mut gateway, mut interface, mut metric) = (None, None, None);
    for setting in rest.chunks(2) {
        match *setting {
            [b"gw", given] => gateway = Some(given_address(given)?),
            [b"netmask", given] => netmask = Some(given_netmask(given)?),
            [b"metric", given] => {
                let small =
                    i16::try_from(given_number(given)?).ok().filter(|&metric| metric < i16::MAX);
                metric = Some(small.ok_or_else(|| fail(given, "invalid number"))? as u16);
            }
            [b"dev", name] => interface = Some(name),
            _ => return Err(usage()),
        }
    }
    let netmask = match (args[0], netmask) {
        (b"-net", None) => return Err(fail(target, "a network needs a /PREFIX")),
        (b"-host", Some(_)) => return Err(usage()),
        (_, netmask) => netmask.unwrap_or(Ipv4Addr::BROADCAST),
    };
    if destination & netmask != destination {
        return Err(fail(target, "has bits set beyond its prefix"));
    }
    Ok(Route { destination, netmask, gateway, interface, metric })
}

fn show() -> Outcome {
    let table = read_proc(b"/proc/net/route")?;
    println!("Destination     Gateway         Genmask         Flags Metric Iface");
    for line in lines(&table).iter().skip(1) {
        let [name, destination, gateway, flags, _, _, metric, netmask, ..] = words(line)[..] else {
            continue;
        };
        let hex = |field| number::in_radix(field, 16).unwrap_or(0);
        let mut out = Vec::new();
        for field in [destination, gateway, netmask] {
            let address = address::format(hex(field).to_ne_bytes().into());
            io::append(&mut out, format_args!("{:16}", ascii(&address)));
        }
        let mut letters = Vec::new();
        for (flag, letter) in [(UP, b'U'), (GATEWAY, b'G'), (HOST, b'H')] {
            if hex(flags) & u32::from(flag) != 0 {
                letters.push(letter);
            }
        }
        io::print(&[&out, &bytes!("{:5} {:6} ", ascii(&letters), ascii(metric)), name, b"\n"]);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_kind_of_target() {
        for (line, destination, netmask) in [
            ("default gw 10.0.0.1", [0; 4], [0; 4]),
            ("-net 10.1.0.0/16 gw 10.0.0.1", [10, 1, 0, 0], [255, 255, 0, 0]),
            ("-net 10.1.0.0 netmask 255.255.0.0 gw 10.0.0.1", [10, 1, 0, 0], [255, 255, 0, 0]),
            ("-host 10.1.0.7 gw 10.0.0.1 dev sl0", [10, 1, 0, 7], [255; 4]),
        ] {
            let args = words(line.as_bytes());
            let route = parse(&args).unwrap();
            assert_eq!(
                (route.destination.octets(), route.netmask.octets()),
                (destination, netmask)
            );
            assert_eq!(route.gateway, Some([10, 0, 0, 1].into()));
        }
    }

    #[test]
    fn refuses_bad_routes() {
        for line in
            ["", "-net", "-net 10.0.0.0", "-net 10.0.0.1/8", "-host 10.0.0.0/8", "default gw"]
        {
            assert!(parse(&words(line.as_bytes())).is_err(), "{line}");
        }
    }
}
