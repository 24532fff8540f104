//! `sja1000config`: shows and sets a controller's bit timing.

use vehicle_daemon::procfs::words;
use vehicle_sys::can::controller::{self, Setting, TRIPLE_SAMPLING};
use vehicle_sys::interface::Interface;
use vehicle_sys::println;

use super::bit_timing::{self, MAX_BITRATE, NO_CONTROLLER};
use super::given_number;
use crate::Args;
use crate::options::Options;
use crate::report::{Context, Outcome, fail, usage};
use crate::text::{ascii, number};

const STATES: &[u8] = b"error-active error-warning error-passive bus-off stopped";

pub fn sja1000config(args: Args) -> Outcome {
    let options = Options::parse(args, "r:")?;
    let [name, timing @ ..] = options.operands else {
        return Err(usage());
    };
    let interface = Interface::by_name(name).about(name)?;
    let get = |setting| controller::get(&interface, setting).about(name);
    let [clock @ (1000..), ..] = get(Setting::Clock)? else {
        return Err(fail(name, NO_CONTROLLER));
    };
    let restart_ms = options.value(b'r').map(given_number).transpose()?;
    let timing = match timing {
        [] => None,
        [rate] => Some((bit_timing::from_bitrate(bit_timing::given_bitrate(rate)?, 0), 0)),
        [btr0, btr1] => Some(from_registers(register(btr0)?, register(btr1)?, clock)?),
        _ => return Err(usage()),
    };
    if timing.is_some() || restart_ms.is_some() {
        bit_timing::while_down(&interface, &|| configure(&interface, timing, restart_ms))?;
    }

    let [bitrate, point, _, propagation, before, after, jump, prescaler] = get(Setting::Timing)?;
    let less_one = |value: u32| value.saturating_sub(1);
    let triple = u32::from(get(Setting::Modes)?[1] & TRIPLE_SAMPLING != 0);
    let btr0 = less_one(jump) << 6 | less_one(prescaler);
    let btr1 = triple << 7 | less_one(after) << 4 | less_one(propagation + before);
    let state = words(STATES).get(get(Setting::State)?[0] as usize).copied().unwrap_or(b"asleep");
    println!(
        "btr0 {btr0:#04x} btr1 {btr1:#04x} bitrate {bitrate} sample-point {}.{}% restart-ms {} {}",
        point / 10,
        point % 10,
        get(Setting::RestartMs)?[0],
        ascii(state)
    );
    Ok(())
}

fn register(given: &[u8]) -> Outcome<u32> {
    let value = given.strip_prefix(b"0x").and_then(|digits| number::in_radix(digits, 16));
    value.filter(|&value| value <= 0xff).ok_or_else(|| fail(given, "a register is 0x00 to 0xff"))
}

/// The values of [`Setting::Timing`], and the sampling mode.
fn from_registers(btr0: u32, btr1: u32, clock: u32) -> Outcome<([u32; 8], u32)> {
    let (prescaler, before, after) = ((btr0 & 0x3f) + 1, (btr1 & 0xf) + 1, (btr1 >> 4 & 7) + 1);
    if clock / (prescaler * (1 + before + after)) > MAX_BITRATE {
        return Err(fail(b"the registers", "they give more than 1000000 bit/s"));
    }
    let quantum_ns = prescaler * 1_000_000 / (clock / 1000);
    let timing = [0, 0, quantum_ns, before / 2, before - before / 2, after, (btr0 >> 6) + 1, 0];
    Ok((timing, (btr1 >> 7) * TRIPLE_SAMPLING))
}

/// The interface has to be down.
fn configure(
    interface: &Interface,
    timing: Option<([u32; 8], u32)>,
    restart_ms: Option<u32>,
) -> vehicle_sys::Result<()> {
    let set = |setting, values: &[u32]| controller::set(interface, setting, values);
    if let Some((timing, wanted)) = timing {
        let sampling = controller::get(interface, Setting::Modes)?[1];
        // The driver writes the sampling mode along with the timing.
        let outcome =
            set(Setting::Modes, &[TRIPLE_SAMPLING, wanted]).and(set(Setting::Timing, &timing));
        if outcome.is_err() {
            let _ = set(Setting::Modes, &[TRIPLE_SAMPLING, sampling]);
            return outcome;
        }
    }
    restart_ms.map_or(Ok(()), |delay_ms| set(Setting::RestartMs, &[delay_ms]))
}
