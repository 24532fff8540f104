//! Decimal numbers as scaled integers. Rust's own float parser and printer would add 20 kB aboard.

use core::fmt::{self, Display};

/// `text` times ten to the `decimals`, cut to a whole number. There is no exponent, NaN or comma.
pub fn parse(text: &[u8], decimals: u32) -> Option<i64> {
    let (sign, digits) = match text {
        [b'-', rest @ ..] => (-1, rest),
        [b'+', rest @ ..] | rest => (1, rest),
    };
    let mut parts = digits.splitn(2, |&byte| byte == b'.');
    let (whole, fraction) = (parts.next()?, parts.next().unwrap_or_default());
    if whole.len() + fraction.len() == 0 || !whole.iter().chain(fraction).all(u8::is_ascii_digit) {
        return None;
    }
    let padded = fraction.iter().chain(core::iter::repeat(&b'0')).take(decimals as usize);
    let append = |sum: i64, digit: &u8| sum.checked_mul(10)?.checked_add(i64::from(digit - b'0'));
    whole.iter().chain(padded).try_fold(0, append).map(|number| sign * number)
}

/// Shows an integer with this many of its digits after the point.
pub struct Scaled(pub i64, pub u32);

impl Display for Scaled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(number, decimals) = *self;
        let (mut text, mut at, mut rest) = ([b'0'; 24], 24, number.unsigned_abs());
        for place in 0..=20 {
            if place == decimals && place > 0 {
                at -= 1;
                text[at] = b'.';
            }
            at -= 1;
            text[at] += (rest % 10) as u8;
            rest /= 10;
            if rest == 0 && place >= decimals {
                break;
            }
        }
        if number < 0 {
            f.write_str("-")?;
        }
        text[at..].iter().try_for_each(|&byte| fmt::Write::write_char(f, byte.into()))
    }
}

#[cfg(test)]
mod tests {
    extern crate std;

    use super::*;
    use std::string::ToString;

    #[test]
    fn what_is_shown_parses_back_and_agrees_with_floats() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let (number, decimals) = (rng.i64(i64::MIN + 1..) >> rng.u32(..63), rng.u32(..10));
            let text = Scaled(number, decimals).to_string();
            assert_eq!(parse(text.as_bytes(), decimals), Some(number), "{text}");
            let float = text.parse::<f64>().unwrap() * 10f64.powi(decimals as i32);
            assert!((float - number as f64).abs() <= float.abs() * 1e-12, "{text}");
        }
    }

    #[test]
    fn only_plain_decimals_are_numbers() {
        for text in
            ["", "-", ".", "NaN", "inf", "1e3", "14,09698", "1.2.3", " 1", "99999999999999999999"]
        {
            assert_eq!(parse(text.as_bytes(), 2), None, "{text}");
        }
        assert_eq!(
            [".5", "-2.", "+1.239"].map(|it| parse(it.as_bytes(), 2)),
            [Some(50), Some(-200), Some(123)]
        );
    }
}
