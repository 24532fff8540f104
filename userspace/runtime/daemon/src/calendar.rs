//! The calendar in UTC, from 1970 to 2106, which is what 32 unsigned bits of seconds reach.

use core::ops::Range;

pub const DAY_SECONDS: u32 = 86_400;

/// 2025 to 2069, as in kernel/src/net/can/dsor/clock.c. A clock that has lost its power starts
/// before that, and a GPS with no fix says 1980 or 2080.
pub const PLAUSIBLE_SECONDS: Range<u32> = 1_735_689_600..3_155_760_000;

/// A moment as people write it. Months and days count from 1.
pub struct Date {
    pub year: u32,
    pub month: u32,
    pub day: u32,
    pub hour: u32,
    pub minute: u32,
    pub second: u32,
    days_since_1970: u32,
}

pub fn month_days(year: u32, month: u32) -> u32 {
    match month {
        2 if year.is_multiple_of(4) && year != 2100 => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// The seconds from the start of 1970 to this moment, if there is such a one.
pub fn seconds(year: u32, [month, day, hour, minute, second]: [u32; 5]) -> Option<u32> {
    let real_day = (1..=12).contains(&month) && (1..=month_days(year, month)).contains(&day);
    if !(1970..=2106).contains(&year) || !real_day || hour > 23 || minute > 59 || second > 59 {
        return None;
    }
    let earlier_months = 1970 * 12..year * 12 + month - 1;
    let days: u32 = earlier_months.map(|count| month_days(count / 12, count % 12 + 1)).sum();
    (days + day - 1).checked_mul(DAY_SECONDS)?.checked_add(hour * 3600 + minute * 60 + second)
}

impl Date {
    /// The moment that lies so many seconds after 1970 began.
    pub fn at(seconds: u32) -> Self {
        let days_since_1970 = seconds / DAY_SECONDS;
        let (mut year, mut month, mut days) = (1970, 1, days_since_1970);
        while let Some(rest) = days.checked_sub(month_days(year, month)) {
            days = rest;
            (year, month) = if month == 12 { (year + 1, 1) } else { (year, month + 1) };
        }
        let (hour, minute, second) = (seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
        Self { year, month, day: days + 1, hour, minute, second, days_since_1970 }
    }

    /// Three letters, such as `Jan`.
    pub fn month_name(&self) -> &'static [u8] {
        &b"JanFebMarAprMayJunJulAugSepOctNovDec"[3 * (self.month as usize - 1)..][..3]
    }

    /// Three letters, such as `Mon`.
    pub fn weekday_name(&self) -> &'static [u8] {
        &b"ThuFriSatSunMonTueWed"[3 * (self.days_since_1970 % 7) as usize..][..3]
    }
}
