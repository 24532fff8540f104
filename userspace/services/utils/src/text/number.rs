//! Whole numbers and durations.

use super::cut;
use core::time::Duration;

/// Reads digits and nothing else.
#[inline(never)]
pub fn in_radix(text: &[u8], radix: u32) -> Option<u32> {
    text.first()?;
    text.iter().try_fold(0u32, |sum, &digit| {
        sum.checked_mul(radix)?.checked_add(char::from(digit).to_digit(radix)?)
    })
}

pub fn decimal(text: &[u8]) -> Option<u32> {
    in_radix(text, 10)
}

pub fn signed(text: &[u8]) -> Option<i32> {
    match text {
        [b'-', digits @ ..] => 0i32.checked_sub_unsigned(decimal(digits)?),
        [b'+', digits @ ..] | digits => decimal(digits)?.try_into().ok(),
    }
}

/// Reads seconds, as in `2`, `0.25` or `.5`, or another unit, as in `1.5m`.
pub fn duration(text: &[u8]) -> Option<Duration> {
    let (text, unit_seconds) = match text {
        [text @ .., b'd'] => (text, 86_400),
        [text @ .., b'h'] => (text, 3600),
        [text @ .., b'm'] => (text, 60),
        [text @ .., b's'] | text => (text, 1),
    };
    let (whole, fraction) = cut(text, b'.');
    let fraction = fraction.unwrap_or_default();
    let seconds = if whole.is_empty() && !fraction.is_empty() { 0 } else { decimal(whole)? };
    let (mut nanoseconds, mut weight) = (0, 1_000_000_000);
    for &digit in fraction {
        weight /= 10;
        nanoseconds += weight * char::from(digit).to_digit(10)?;
    }
    Duration::new(seconds.into(), nanoseconds).checked_mul(unit_seconds)
}
