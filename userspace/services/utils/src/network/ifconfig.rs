//! `ifconfig`.

use super::bit_timing::{self, NO_CONTROLLER, given_bitrate, given_sample_point};
use super::{given_address, given_netmask, given_network, given_number};
use crate::Args;
use crate::machine::read_proc;
use crate::report::{Context, Outcome, fail, usage};
use crate::text::{address, ascii, lines, pieces, words};
use alloc::vec::Vec;
use core::net::Ipv4Addr;
use vehicle_sys::can::controller::{self, Setting};
use vehicle_sys::interface::{Address, BROADCAST, Interface, Number, POINT_TO_POINT, UP};
use vehicle_sys::io::{self, append};
use vehicle_sys::{Errno, bytes};

/// The kernel's interface flags, from the lowest bit up.
const FLAG_NAMES: &[u8] =
    b"UP BROADCAST DEBUG LOOPBACK POINTOPOINT NOTRAILERS RUNNING NOARP PROMISC ALLMULTI MASTER SLAVE MULTICAST";

/// What a command line asks for.
#[derive(Debug, Default, PartialEq, Eq)]
struct Changes {
    local: Option<Ipv4Addr>,
    netmask: Option<Ipv4Addr>,
    broadcast: Option<Ipv4Addr>,
    peer: Option<Ipv4Addr>,
    mtu: Option<u32>,
    queue_length: Option<u32>,
    bitrate: Option<u32>,
    /// In thousandths of a bit.
    sample_point: Option<u32>,
    up: Option<bool>,
}

pub fn ifconfig(args: Args) -> Outcome {
    match args {
        [] => show(&|_, flags| flags & UP != 0),
        [b"-a"] => show(&|_, _| true),
        [[b'-', ..], ..] => Err(usage()),
        [name] => {
            Interface::by_name(name).about(name).and_then(|_| show(&|other, _| other == *name))
        }
        // The whole line is read first, so that a typing error cannot leave a link half changed.
        [name, settings @ ..] => parse(settings)?.apply(name),
    }
}

fn parse(mut settings: Args) -> Outcome<Changes> {
    let mut changes = Changes::default();
    while let Some(&word) = settings.split_off_first() {
        let mut value = || settings.split_off_first().copied().ok_or_else(usage);
        match word {
            b"up" => changes.up = Some(true),
            b"down" => changes.up = Some(false),
            b"netmask" => changes.netmask = Some(given_netmask(value()?)?),
            b"broadcast" => changes.broadcast = Some(given_address(value()?)?),
            b"pointopoint" => changes.peer = Some(given_address(value()?)?),
            b"mtu" => changes.mtu = Some(given_number(value()?)?),
            b"txqueuelen" => changes.queue_length = Some(given_number(value()?)?),
            b"bitrate" => changes.bitrate = Some(given_bitrate(value()?)?),
            b"sample-point" => changes.sample_point = Some(given_sample_point(value()?)?),
            [b'0'..=b'9', ..] if changes.local.is_none() => {
                let (local, netmask) = given_network(word)?;
                changes.local = Some(local);
                changes.netmask = netmask.or(changes.netmask);
                // Giving an address has always brought an interface up.
                changes.up.get_or_insert(true);
            }
            _ => return Err(usage()),
        }
    }
    if changes.sample_point.is_some() && changes.bitrate.is_none() {
        return Err(fail(b"sample-point", "give a bitrate with it"));
    }
    Ok(changes)
}

impl Changes {
    fn apply(&self, name: &[u8]) -> Outcome {
        let interface = Interface::by_name(name).about(name)?;
        if let Some(bitrate) = self.bitrate {
            // This is asked first, because another kind of link would lose its routes by going down.
            if !controller::is_controller(&interface).about(name)? {
                return Err(fail(name, NO_CONTROLLER));
            }
            let timing = bit_timing::from_bitrate(bitrate, self.sample_point.unwrap_or(0));
            let set_timing = || {
                bit_timing::restart_after_bus_off(&interface);
                controller::set(&interface, Setting::Timing, &timing)
            };
            bit_timing::while_down(&interface, &set_timing)?;
        }
        self.apply_to_link(&interface).about(name)
    }

    fn apply_to_link(&self, interface: &Interface) -> vehicle_sys::Result<()> {
        for (which, value) in [(Number::Mtu, self.mtu), (Number::QueueLength, self.queue_length)] {
            value.map_or(Ok(()), |value| interface.set_number(which, value))?;
        }
        // Setting the local address resets the others, so it goes first.
        for &(which, address) in &[
            (Address::Local, self.local),
            (Address::Peer, self.peer),
            (Address::Netmask, self.netmask),
            (Address::Broadcast, self.broadcast),
        ] {
            address.map_or(Ok(()), |address| interface.set_address(which, address))?;
        }
        let Some(up) = self.up else { return Ok(()) };
        let flags = interface.number(Number::Flags)?;
        interface.set_number(Number::Flags, if up { flags | UP } else { flags & !UP })
    }
}

fn show(wanted: &dyn Fn(&[u8], u32) -> bool) -> Outcome {
    for line in lines(&read_proc(b"/proc/net/dev")?).iter().skip(2) {
        // Old kernels put no space after the colon.
        let [name, counters @ ..] = &pieces(line, b" :")[..] else {
            continue;
        };
        let interface = Interface::by_name(name).about(name)?;
        let flags = interface.number(Number::Flags).about(name)?;
        if wanted(name, flags) {
            io::print(&[name, &describe(&interface, flags, counters).about(name)?, b"\n"]);
        }
    }
    Ok(())
}

fn describe(interface: &Interface, flags: u32, counters: Args) -> Result<Vec<u8>, Errno> {
    let mut out = bytes!(": flags={flags}<");
    for (bit, name) in words(FLAG_NAMES).iter().enumerate() {
        if flags & (1 << bit) != 0 {
            out = io::join(&[&out, name, b","]);
        }
    }
    out.pop_if(|last| *last == b',');
    let (mtu, queue) = (interface.number(Number::Mtu)?, interface.number(Number::QueueLength)?);
    append(&mut out, format_args!(">  mtu {mtu}  txqueuelen {queue}\n"));
    if interface.address(Address::Local).is_ok() {
        for &(label, which, needs) in &[
            ("      inet", Address::Local, 0),
            ("netmask", Address::Netmask, 0),
            ("broadcast", Address::Broadcast, BROADCAST),
            ("destination", Address::Peer, POINT_TO_POINT),
        ] {
            if flags & needs == needs {
                let address = address::format(interface.address(which)?);
                out = io::join(&[&out, b"  ", label.as_bytes(), b" ", &address]);
            }
        }
        out.push(b'\n');
    }
    if let Some(octets) = interface.ethernet_address() {
        for (index, octet) in octets.into_iter().enumerate() {
            let lead = if index == 0 { "        ether " } else { ":" };
            append(&mut out, format_args!("{lead}{:02x}", u32::from(octet)));
        }
        out.push(b'\n');
    }
    if controller::is_controller(interface) == Ok(true)
        && let [bitrate @ (1..), point, ..] = controller::get(interface, Setting::Timing)?
    {
        let (percent, tenths) = (point / 10, point % 10);
        append(
            &mut out,
            format_args!("        bitrate {bitrate}  sample-point {percent}.{tenths}\n"),
        );
    }
    for (direction, counters) in ["RX", "TX"].iter().zip(counters.chunks(8)) {
        if let [bytes, packets, errors, dropped, overruns, ..] = counters {
            let [bytes, packets, errors, dropped, overruns] =
                [bytes, packets, errors, dropped, overruns].map(|count| ascii(count));
            append(
                &mut out,
                format_args!("        {direction} packets {packets}  bytes {bytes}  "),
            );
            append(
                &mut out,
                format_args!("errors {errors}  dropped {dropped}  overruns {overruns}\n"),
            );
        }
    }
    Ok(out)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_brings_the_link_up_unless_told_otherwise() {
        let changes = parse(&words(b"10.0.0.2/30 mtu 296")).unwrap();
        let (local, netmask) = (Some([10, 0, 0, 2].into()), Some([255, 255, 255, 252].into()));
        assert_eq!(
            changes,
            Changes { local, netmask, mtu: Some(296), up: Some(true), ..Changes::default() }
        );
        assert_eq!(parse(&words(b"down 10.0.0.2")).unwrap().up, Some(false));
        assert_eq!(parse(&words(b"txqueuelen 100")).unwrap().up, None);
    }

    #[test]
    fn a_sample_point_is_a_percentage_with_one_decimal_at_most() {
        let read = |text: &str| {
            let changes = parse(&words(format!("bitrate 250000 {text} up").as_bytes())).ok()?;
            assert_eq!((changes.bitrate, changes.up), (Some(250_000), Some(true)));
            Some(changes.sample_point)
        };
        assert_eq!(read(""), Some(None));
        for (text, thousandths) in [("87.5", 875), ("75", 750), ("1", 10), ("99.9", 999)] {
            assert_eq!(read(&format!("sample-point {text}")), Some(Some(thousandths)));
        }
        for text in ["", "0.875", "100", "87.55", "87.", ".5", "87,5", "87.5%", "-1"] {
            assert_eq!(read(&format!("sample-point {text}")), None, "{text}");
        }
    }

    #[test]
    fn refuses_bad_settings() {
        for line in
            ["mtu", "mtu -1", "10.0.0.2/33", "netmask 255.0.255.0", "upp", "1.1.1.1 2.2.2.2"]
        {
            assert!(parse(&words(line.as_bytes())).is_err(), "{line}");
        }
    }
}
