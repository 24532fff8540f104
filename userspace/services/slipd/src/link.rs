//! The serial port and its network interface.

use crate::event::Failure;
use crate::monitor::Observation;
use core::cell::Cell;
use core::net::Ipv4Addr;
use vehicle_daemon::{Fatal, Settings, say};
use vehicle_sys::Errno;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::interface::{Address, Interface, Number, UP};
use vehicle_sys::serial::{Discipline, Framing, Port, Speed};

pub struct Config<'a> {
    pub device: &'a [u8],
    speed: Speed,
    /// What to say if the port does not take that speed.
    speed_refused: &'static str,
    use_rts_cts: bool,
    /// In bytes a second. It is 0 if there is none, or once the kernel has refused it.
    air_rate: Cell<u32>,
    compress: bool,
    address: Ipv4Addr,
    peer: Ipv4Addr,
    mtu: u32,
    queue_packets: u32,
    watch_carrier: bool,
}

impl<'a> Config<'a> {
    pub fn read(settings: &Settings<'a>) -> vehicle_daemon::Result<Self> {
        let (baud, mtu) = (settings.number("baud")?, settings.number("mtu")?);
        let odd_speed = || Fatal(b"the setting baud= is no standard speed in 1200-460800".into());
        let speed = Speed::from_baud(baud).ok_or_else(odd_speed)?;
        let air_rate = settings.or("air_rate", 0, Settings::number)?;
        let line_rate = baud / 10;
        let half_second_bytes = if air_rate == 0 { line_rate } else { air_rate.min(line_rate) } / 2;
        Ok(Self {
            device: settings.text("device")?,
            speed,
            speed_refused: str::from_utf8(speed.explain(Errno::RANGE).leak()).unwrap_or_default(),
            use_rts_cts: settings.or("rts_cts", false, Settings::boolean)?,
            air_rate: Cell::new(air_rate),
            compress: settings.or("compress", true, Settings::boolean)?,
            address: settings.address("address")?,
            peer: settings.address("peer")?,
            mtu,
            // A packet waits behind about half a second of others, but TCP needs room for a few.
            queue_packets: (half_second_bytes / mtu.max(1)).clamp(3, 10),
            watch_carrier: settings.boolean("carrier")?,
        })
    }
}

/// Dropping it closes the port, which removes the interface.
pub struct Link {
    port: Port,
    framing: Framing,
    interface: Interface,
}

impl Link {
    pub fn set_up(config: &Config) -> Result<Self, Failure> {
        let port = Port::open(config.device).map_err(failed("cannot open the port"))?;
        let set_raw = if config.use_rts_cts { Port::set_raw_with_rts_cts } else { Port::set_raw };
        // If another process has the port open, the last discipline is still there.
        let framing = (port.set_discipline(Discipline::TERMINAL))
            .and_then(|()| set_raw(&port, config.speed))
            .and_then(|()| port.framing())
            .map_err(|errno| match errno {
                Errno::RANGE => Failure { what: config.speed_refused, errno: None },
                Errno::OPNOTSUPP => Failure { what: "the port has no RTS/CTS", errno: None },
                _ => failed("cannot set the port up")(errno),
            })?;
        let interface = (port.set_discipline(Discipline::SLIP))
            .and_then(|()| if config.compress { compress(&port) } else { port.keep_headers() })
            .and_then(|()| port.interface())
            .map_err(failed("cannot attach SLIP"))?;
        // A link that overflows is better than none.
        if config.air_rate.get() != 0 && port.set_air_rate(config.air_rate.get()).is_err() {
            config.air_rate.set(0);
            say("slipd", b"this kernel lacks the patch for air_rate; going on without pacing");
        }
        configure(&interface, config).map_err(failed("cannot configure the interface"))?;
        Ok(Self { port, framing, interface })
    }

    pub fn check(&self, config: &Config) -> Result<Observation, Failure> {
        let Self { port, framing, interface } = self;
        let discipline = port.discipline().map_err(failed("the port hung up"))?;
        let what = if discipline != Discipline::SLIP {
            "the SLIP discipline was lost"
        } else if port.framing() != Ok(*framing) {
            "the port's settings were changed"
        } else if interface.number(Number::Flags).unwrap_or(0) & UP == 0 {
            "the interface is down"
        } else if interface.address(Address::Local) != Ok(config.address)
            || interface.address(Address::Peer) != Ok(config.peer)
        {
            "the interface lost its address"
        } else {
            // A port that cannot report its carrier may still carry packets.
            let carrier = !config.watch_carrier || port.has_carrier() == Ok(true);
            return Ok(Observation::Intact { carrier });
        };
        Err(Failure { what, errno: None })
    }
}

fn compress(port: &Port) -> vehicle_sys::Result<()> {
    // A header is sent whole whenever its options have changed, as a timestamp does all the time.
    // TCP uses timestamps only if both ends do. The link works with them too, if more slowly.
    let _ = fs::open(b"/proc/sys/net/ipv4/tcp_timestamps", Access::ReadWrite)
        .and_then(|switch| switch.write_all(b"0"));
    port.compress_headers()
}

fn configure(interface: &Interface, config: &Config) -> vehicle_sys::Result<()> {
    interface.set_address(Address::Local, config.address)?;
    interface.set_address(Address::Peer, config.peer)?;
    interface.set_number(Number::Mtu, config.mtu)?;
    interface.set_number(Number::QueueLength, config.queue_packets)?;
    interface.set_number(Number::Flags, interface.number(Number::Flags)? | UP)
}

fn failed(what: &'static str) -> impl Fn(Errno) -> Failure {
    move |errno| Failure { what, errno: Some(errno) }
}
