//! The SJA1000: its bit timing from either registers or a bitrate, and how the kernel is given it.

use serde::Serialize;
use vehicle_support::Result;

use super::{Can, MAX_BITRATE};
use crate::fields::Fields;
use crate::kconfig::{Setting, Settings};
use crate::node::Node;

pub const NAME: &str = "sja1000";
/// The crystal for which tables of register values are published. Adapters with other controllers
/// take those values too.
pub const USUAL_CRYSTAL_HZ: u32 = 16_000_000;
/// How far a reachable rate may lie from the one asked for, so that 83333 means 83,333⅓.
const TOLERANCE: f64 = 1e-4;

/// The two bus timing registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Timing {
    pub btr0: u8,
    pub btr1: u8,
}

impl Timing {
    /// Stands for no registers. Its jump is longer than its last phase, so no manifest can give it.
    pub(super) const NONE: Self = Self { btr0: 0xff, btr1: 0x00 };

    pub(super) fn is_none(&self) -> bool {
        *self == Self::NONE
    }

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

/// The timing that `[can]` gives as registers, and the one of them that was written last.
pub fn from_registers(fields: Fields<'_>, crystal_hz: u32) -> Result<(Timing, &Node)> {
    let (btr0, btr1) = (fields.require("btr0")?, fields.require("btr1")?);
    let timing = Timing { btr0: fields.integer("btr0")?, btr1: fields.integer("btr1")? };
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

pub fn from_bitrate(given: &Node, bitrate: u32, percent: f64, crystal_hz: u32) -> Result<Timing> {
    Timing::for_bitrate(crystal_hz, bitrate, percent).map_err(|nearest| {
        let message =
            format!("a bitrate of {bitrate} cannot be reached from a {crystal_hz} Hz crystal");
        given.place.error(message).note(format!("the nearest that can is {nearest}"))
    })
}

/// Has the kernel's driver start with the timing.
pub fn add_to_kernel(can: &Can, settings: &mut Settings) -> Result<()> {
    let registers =
        [("CONFIG_SJA1000_BTR0", can.timing.btr0), ("CONFIG_SJA1000_BTR1", can.timing.btr1)];
    for (symbol, register) in registers {
        if let Some(rival) = settings.find(symbol) {
            return Err(rival
                .place
                .error(format!("{symbol} is also set by [can], at {}", can.place))
                .note("give `btr0` and `btr1`, or `bitrate`, under [can] instead"));
        }
        let value = format!("{register:#04x}");
        settings.push(Setting { symbol: symbol.to_owned(), value, place: can.place.clone() });
    }
    Ok(())
}
