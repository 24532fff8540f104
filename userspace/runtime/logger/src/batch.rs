//! The loop of a program that does nothing but log.

use core::time::Duration;

use vehicle_sys::signal::{self, Set, Signal};

use crate::{Now, Series};

/// Takes one whole, framed record.
type Write<'a> = &'a mut dyn FnMut(&[u8]);

/// Calls `gather` for the records that have piled up, until the program is told to end.
///
/// `gather` tells whether more are waiting. If not, the next call comes after `period`: sleeping on
/// the clock keeps the sender of a frame from paying for this program's waking.
pub fn record_in_batches(
    series: Series,
    period: Duration,
    gather: &mut dyn FnMut(Write<'_>) -> bool,
) {
    let (mut series, ending) = (series.compressed(), Set::of(Signal::TERM).and(Signal::INT));
    signal::block(ending);
    let (mut is_behind, mut is_ending) = (false, false);
    while !is_ending {
        is_ending = signal::take(ending, if is_behind { Duration::ZERO } else { period }).is_some();
        let now = Now::read();
        is_behind = gather(&mut |record| series.write(record, now));
        series.tick(now, true);
    }
    series.close(Now::read());
}
