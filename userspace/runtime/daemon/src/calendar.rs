//! The calendar in UTC, from 1970 to 2106, which is what 32 unsigned bits of seconds reach.

pub const DAY_SECONDS: u32 = 86_400;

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
