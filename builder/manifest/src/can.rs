//! The `[can]` section, and the SJA1000's bit timing from either registers or a bitrate.

use serde::Serialize;

use crate::node::Node;
use crate::services::Service;
use vehicle_support::{Place, Result, shell_quote};

const MAX_BITRATE: u32 = 1_000_000;
/// How far a reachable rate may lie from the one asked for, so that 83333 means 83,333⅓.
const TOLERANCE: f64 = 1e-4;

/// The two bus timing registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Timing {
    pub btr0: u8,
    pub btr1: u8,
}

impl Timing {
    fn quanta_before_sample(self) -> u32 {
        2 + u32::from(self.btr1 & 0x0f)
    }

    fn quanta_after_sample(self) -> u32 {
        1 + u32::from(self.btr1 >> 4 & 0x07)
    }

    fn quanta(self) -> u32 {
        self.quanta_before_sample() + self.quanta_after_sample()
    }

    pub fn bitrate(self, crystal_hz: u32) -> f64 {
        let prescaler = 1 + u32::from(self.btr0 & 0x3f);
        f64::from(crystal_hz) / f64::from(2 * prescaler * self.quanta())
    }

    pub fn sample_point_percent(self) -> f64 {
        100.0 * f64::from(self.quanta_before_sample()) / f64::from(self.quanta())
    }

    /// The timings worth choosing: single sampling, a jump width of one quantum, and the 8 quanta
    /// a bit, 2 of them after the sample, that the CAN specification asks for.
    fn all() -> impl Iterator<Item = Self> {
        (0..0x40)
            .flat_map(|btr0| (0..0x80).map(move |btr1| Self { btr0, btr1 }))
            .filter(|timing| timing.quanta() >= 8 && timing.quanta_after_sample() >= 2)
    }

    /// The timing for `bitrate` that samples closest to `sample_point_percent`, or else the
    /// nearest rate that the crystal can give.
    pub fn for_bitrate(
        crystal_hz: u32,
        bitrate: u32,
        sample_point_percent: f64,
    ) -> Result<Self, u32> {
        let miss = |timing: &Self| (timing.bitrate(crystal_hz) / f64::from(bitrate) - 1.0).abs();
        let offset = |timing: &Self| (timing.sample_point_percent() - sample_point_percent).abs();
        // Among equals `min_by` keeps the first, which has the most quanta.
        let reachable = Self::all().filter(|timing| miss(timing) <= TOLERANCE);
        reachable.min_by(|a, b| offset(a).total_cmp(&offset(b))).ok_or_else(|| {
            let nearest = Self::all().min_by(|a, b| miss(a).total_cmp(&miss(b)));
            nearest.map_or(0, |timing| timing.bitrate(crystal_hz).round() as u32)
        })
    }
}

#[derive(Debug, Serialize)]
pub struct Can {
    pub interface: String,
    pub bitrate: u32,
    pub sample_point_percent: f64,
    #[serde(flatten)]
    pub timing: Timing,
    /// Whether the kernel starts with this timing. Otherwise /init has to set it.
    pub in_kernel: bool,
    /// Where the timing was given.
    #[serde(skip)]
    pub place: Place,
}

impl Can {
    /// The command aboard that gives this timing to `interface`, unless the kernel has it.
    pub fn timing_command(&self, interface: &str) -> Option<String> {
        let (Timing { btr0, btr1 }, interface) = (self.timing, shell_quote(interface));
        let command = format!("/sbin/sja1000config {interface} {btr0:#04x} {btr1:#04x}");
        (!self.in_kernel).then_some(command)
    }

    /// The card that stands for the rest of the bus in QEMU.
    pub fn other_interface(&self) -> &'static str {
        if self.interface == "can1" { "can0" } else { "can1" }
    }

    pub(crate) fn read(node: &Node, crystal_hz: Option<u32>, in_kernel: bool) -> Result<Self> {
        let fields =
            node.fields(&["interface", "bitrate", "sample_point_percent", "btr0", "btr1"])?;
        let crystal_hz = crystal_hz.ok_or_else(|| {
            let error = node.key_place.error("this vehicle's board has no CAN controller");
            error.note("give the board a `can.crystal_hz`, or the vehicle `can = false`")
        })?;
        let register = fields.get("btr0").or(fields.get("btr1"));
        let rate = fields.get("bitrate").or(fields.get("sample_point_percent"));
        let (timing, given) = match (register, rate) {
            (Some(register), Some(rate)) => {
                let message = format!("`{}` and `{}` are both given", rate.name, register.name);
                return Err(rate.key_place.error(message).note("give a rate, or the registers"));
            }
            (Some(_), None) => {
                from_registers(fields.require("btr0")?, fields.require("btr1")?, crystal_hz)?
            }
            (None, _) => {
                let percent = fields.optional("sample_point_percent", |n| n.number(50.0..=90.0))?;
                from_bitrate(fields.require("bitrate")?, percent, crystal_hz)?
            }
        };
        let interface = fields.optional("interface", crate::network::interface_name)?;
        Ok(Self {
            interface: interface.unwrap_or_else(|| "can0".to_owned()),
            bitrate: timing.bitrate(crystal_hz).round() as u32,
            sample_point_percent: (timing.sample_point_percent() * 10.0).round() / 10.0,
            timing,
            in_kernel,
            place: given.place.clone(),
        })
    }
}

/// Fails if a service would wait for ever for a bus. `section` is the vehicle's `can`, on or off.
pub(crate) fn check_services(
    section: Option<&Node>,
    can: Option<&Can>,
    services: &[Service],
) -> Result<()> {
    let up = can.map(|can| &can.interface);
    let buses = services.iter().flat_map(|it| it.buses.iter().map(move |bus| (it, bus)));
    let down: Vec<_> = buses.filter(|(_, (_, interface))| Some(interface) != up).collect();
    let Some((first, (setting, interface))) = down.first() else { return Ok(()) };
    let named =
        section.map(|node| node.map().ok().and_then(|it| it.get("interface")).unwrap_or(node));
    let cause =
        up.map_or("the vehicle has no `[can]`".to_owned(), |up| format!("/init brings up {up}"));
    let names: Vec<_> = down.iter().map(|(service, _)| service.name.as_str()).collect();
    Err(named
        .map_or(&first.place, |node| &node.place)
        .error(format!("{} needs {interface}, and {cause}", first.name))
        .note(format!("switch it off, or name its bus in `services.{}.{setting}`", first.name))
        .note(format!("this concerns {}", names.join(", "))))
}

fn from_registers<'a>(
    btr0: &'a Node,
    btr1: &'a Node,
    crystal_hz: u32,
) -> Result<(Timing, &'a Node)> {
    let timing = Timing { btr0: btr0.integer(0..=0xff)?, btr1: btr1.integer(0..=0xff)? };
    let given = if btr1.generation > btr0.generation { btr1 } else { btr0 };
    let (bitrate, jump) = (timing.bitrate(crystal_hz), 1 + u32::from(timing.btr0 >> 6));
    let fault = if bitrate > f64::from(MAX_BITRATE) {
        format!("give {bitrate:.0} bit/s, and CAN's limit is {MAX_BITRATE}")
    } else if jump > timing.quanta_after_sample() {
        format!("jump by up to {jump} quanta, which is more than follow the sample point")
    } else {
        return Ok((timing, given));
    };
    let Timing { btr0, btr1 } = timing;
    Err(given.place.error(format!("btr0 = {btr0:#04x} and btr1 = {btr1:#04x} {fault}")))
}

fn from_bitrate(node: &Node, percent: Option<f64>, crystal_hz: u32) -> Result<(Timing, &Node)> {
    let bitrate = node.integer(1..=MAX_BITRATE)?;
    // These are the sample points that Linux aims for when it is given only a rate.
    let percent = percent.unwrap_or(match bitrate {
        800_001.. => 75.0,
        500_001.. => 80.0,
        _ => 87.5,
    });
    match Timing::for_bitrate(crystal_hz, bitrate, percent) {
        Ok(timing) => Ok((timing, node)),
        Err(nearest) => Err(node
            .place
            .error(format!(
                "a bitrate of {bitrate} cannot be reached from a {crystal_hz} Hz crystal"
            ))
            .note(format!("the nearest that can is {nearest}"))),
    }
}
