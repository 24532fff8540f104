//! Clocks and sleeping.

use crate::arch::{self, SignedTimeWord, TimeWord};
use crate::{Errno, Result};
use core::time::Duration;
use linux_raw_sys::general::{CLOCK_MONOTONIC, CLOCK_REALTIME};

/// Seconds and nanoseconds. Taking 32-bit seconds as unsigned keeps them right until 2106.
pub(crate) type Timespec = [TimeWord; 2];

#[allow(clippy::unnecessary_cast, reason = "the type differs between processors")]
pub(crate) fn from_timespec([seconds, nanoseconds]: Timespec) -> Duration {
    Duration::new(seconds as u64, nanoseconds as u32 % 1_000_000_000)
}

pub(crate) fn to_timespec(time: Duration) -> Timespec {
    [time.as_secs() as TimeWord, time.subsec_nanos() as TimeWord]
}

/// The kernel refuses a timeout that looks negative, so a longer one is cut to 68 years.
pub(crate) fn to_timeout(timeout: Duration) -> Timespec {
    to_timespec(timeout.min(Duration::from_secs(i32::MAX as u64)))
}

fn read_clock(clock: u32) -> Duration {
    let mut time: Timespec = [0; 2];
    // SAFETY: The kernel writes one timespec. Every kernel has both of the clocks in use.
    let _ = unsafe { syscall!(arch::GET_CLOCK, clock, &raw mut time) };
    from_timespec(time)
}

/// The time since 1970 began, in UTC.
pub fn now() -> Duration {
    read_clock(CLOCK_REALTIME)
}

/// The time since boot, which setting the date does not move.
pub fn monotonic() -> Duration {
    read_clock(CLOCK_MONOTONIC)
}

/// The low half of the processor's counter, whose rate is unknown. It takes no system call,
/// except on 32-bit ARM.
#[inline(always)]
pub fn ticks() -> u32 {
    arch::ticks() as u32
}

/// The time left until [`monotonic`] reaches a deadline, or `None` once it has.
pub fn until(deadline: Duration) -> Option<Duration> {
    deadline.checked_sub(monotonic())
}

/// Sets the date. On i386 it cannot be after January 2038.
pub fn set(now: Duration) -> Result<()> {
    SignedTimeWord::try_from(now.as_secs()).map_err(|_| Errno::OVERFLOW)?;
    let time = to_timespec(now);
    // SAFETY: The kernel reads one timespec.
    unsafe { syscall!(arch::SET_CLOCK, CLOCK_REALTIME, &raw const time) }.map(drop)
}

/// How long after [`write_to_rtc`] the kernel has done so. It waits for a set point in a second.
pub const RTC_DELAY: Duration = Duration::from_millis(2100);

/// Has the kernel copy the date to the battery-backed clock, by calling it synchronised.
pub fn write_to_rtc() -> Result<()> {
    const ADJ_MAXERROR: TimeWord = 0x04;
    const ADJ_STATUS: TimeWord = 0x10;
    const ADJ_SETOFFSET: TimeWord = 0x100;
    // A `timex`, whose fields are a word each. A status of 0 lacks STA_UNSYNC.
    let mut request = [0; 32];
    request[0] = ADJ_MAXERROR | ADJ_STATUS | ADJ_SETOFFSET;
    // After one write the kernel waits 11 minutes, unless a step has whole seconds. This one is
    // -1 s + 999,999 µs.
    request[9] = TimeWord::MAX;
    request[10] = 999_999;
    arch::adjust_clock(&mut request).map(drop)
}

pub fn sleep(duration: Duration) {
    let mut left = to_timeout(duration);
    while arch::sleep(&mut left) == Err(Errno::INTR) {}
}
