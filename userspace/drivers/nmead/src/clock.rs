//! Takes the date from a GPS's sentences, and decides when the computer's clock must be set.

use core::time::Duration;

use vehicle_daemon::calendar::{self, PLAUSIBLE_SECONDS};
use vehicle_daemon::parse_number;
use vehicle_wire::decimal;

/// So many seconds in a row must keep pace, so a stray, frozen or queued time is not taken.
const SECONDS_NEEDED: u8 = 3;
const JITTER: Duration = Duration::from_millis(500);
/// A sentence may come a second after the moment that it names, so a nearer clock is left alone.
const TOLERANCE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Dates {
    /// What the last `GGA` or `RMC` said, until a `ZDA` has relied on it. That has no such field.
    has_fix: bool,
}

impl Dates {
    /// The time in a sentence, if the receiver has a fix and the date can be true.
    pub fn read(&mut self, body: &[u8]) -> Option<Duration> {
        let field = |index: usize| body.split(|&byte| byte == b',').nth(index).unwrap_or_default();
        let [day, month, year] = match field(0).get(2..)? {
            b"GGA" => {
                // Higher values are dead reckoning, manual input and simulation.
                self.has_fix = matches!(field(6), [b'1'..=b'5']);
                return None;
            }
            b"RMC" => {
                self.has_fix = field(2) == b"A" && !matches!(field(12), b"N" | b"E" | b"M" | b"S");
                let [day, month, year] = pairs(field(9)).filter(|_| self.has_fix)?;
                [day, month, 2000 + year]
            }
            b"ZDA" if core::mem::take(&mut self.has_fix) => {
                [digits(field(2))?, digits(field(3))?, digits(field(4))?]
            }
            _ => return None,
        };
        let [hour, minute, second] = pairs(field(1).split(|&byte| byte == b'.').next()?)?;
        let seconds = calendar::seconds(year, [month, day, hour, minute, second])?;
        let millis = decimal::parse(field(1), 3)? % 1000;
        PLAUSIBLE_SECONDS
            .contains(&seconds)
            .then(|| Duration::new(seconds.into(), millis as u32 * 1_000_000))
    }
}

fn digits(text: &[u8]) -> Option<u32> {
    parse_number(text)?.try_into().ok()
}

/// Reads `hhmmss` or `ddmmyy`.
fn pairs(text: &[u8]) -> Option<[u32; 3]> {
    let ([first, second, third], []) = text.as_chunks::<2>() else { return None };
    Some([digits(first)?, digits(second)?, digits(third)?])
}

#[derive(Default)]
pub struct Follower {
    /// The first time in the GPS's last second, and the uptime at which it came.
    last: (Duration, Duration),
    in_a_row: u8,
}

impl Follower {
    /// Takes the GPS's time with the computer's two clocks, and tells whether to set the date to it.
    pub fn must_set(&mut self, gps: Duration, uptime: Duration, date: Duration) -> bool {
        let (last_gps, last_uptime) = self.last;
        if gps.as_secs() == last_gps.as_secs() {
            return false;
        }
        let keeps_pace = gps.abs_diff(last_gps + uptime.saturating_sub(last_uptime)) <= JITTER;
        self.last = (gps, uptime);
        self.in_a_row = if keeps_pace { self.in_a_row.saturating_add(1) } else { 1 };
        self.in_a_row >= SECONDS_NEEDED && gps.abs_diff(date) > TOLERANCE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 2031-03-04 05:06:07, as `date -ud` gives it.
    const MOMENT: u64 = 1_930_367_167;
    const FIX: &str = "GPGGA,050607,3841.40,N,00912.6,W,1,08,0.9,5,M,,M,,";
    const ZDA: &str = "GPZDA,050607.00,04,03,2031,-01,00";

    fn last_date(bodies: &[&str]) -> Option<Duration> {
        let mut dates = Dates::default();
        bodies.iter().fold(None, |_, body| dates.read(body.as_bytes()))
    }

    fn rmc(time: &str, status: &str, date: &str, mode: &str) -> String {
        format!("GNRMC,{time},{status},3841.4,N,00912.6,W,3.6,84.4,{date},,{mode}")
    }

    #[test]
    fn a_date_needs_a_fix_and_a_year_that_can_be_true() {
        let moment = Duration::from_secs(MOMENT);
        assert_eq!(last_date(&[&rmc("050607", "A", "040331", "")]), Some(moment));
        let later = moment + Duration::from_millis(250);
        assert_eq!(last_date(&[&rmc("050607.25", "A", "040331", ",D")]), Some(later));
        assert_eq!(last_date(&[FIX, ZDA]), Some(moment));
        for (time, status, date, mode) in [
            ("050607", "V", "040331", ""),
            ("050607", "A", "040331", ",S"),
            ("050607", "A", "060180", ""),
            ("050607", "A", "190711", ""),
            ("050607", "A", "310231", ""),
            ("050607", "A", "", ""),
            ("235960", "A", "040331", ""),
            ("0506071", "A", "040331", ""),
            ("5067", "A", "040331", ""),
        ] {
            let body = rmc(time, status, date, mode);
            assert_eq!(last_date(&[&body]), None, "{body}");
        }
        let lost = FIX.replace("W,1", "W,0");
        for bodies in [&[ZDA][..], &[FIX, &lost, ZDA], &[FIX, ZDA, ZDA]] {
            assert_eq!(last_date(bodies), None, "{bodies:?}");
        }
    }

    #[test]
    fn any_sentence_gives_a_plausible_date_or_none() {
        let (mut rng, mut found) = (fastrand::Rng::with_seed(1), 0);
        let samples = [rmc("050607.25", "A", "040331", ",A"), ZDA.to_owned()];
        for round in 0..5000 {
            let mut body = samples[round % 2].clone();
            for _ in 0..rng.usize(1..4) {
                let at = rng.usize(..body.len());
                let piece = rng.choice(["", "0", "9", "99999999", ",", ".", "-", "x"]).unwrap();
                body.replace_range(at..=at, piece);
            }
            if let Some(date) = last_date(&[FIX, &body]) {
                assert!(PLAUSIBLE_SECONDS.contains(&(date.as_secs() as u32)), "{body}");
                found += 1;
            }
        }
        assert!(found > 100, "{found}");
    }

    /// The first of these times, each with its uptime in milliseconds, that sets the clock.
    fn first_to_set(date_at_boot: u64, times: &[(u64, u64)]) -> Option<usize> {
        let mut follower = Follower::default();
        times.iter().position(|&(seconds, uptime_ms)| {
            let uptime = Duration::from_millis(uptime_ms);
            let date = Duration::from_secs(date_at_boot) + uptime;
            follower.must_set(Duration::from_secs(MOMENT + seconds), uptime, date)
        })
    }

    #[test]
    fn only_a_time_that_keeps_pace_sets_a_clock_that_is_wrong() {
        let steady = [(0, 300), (0, 600), (1, 1400), (2, 2300)];
        assert_eq!(first_to_set(0, &steady), Some(3));
        assert_eq!(first_to_set(MOMENT + 3600, &steady), Some(3));
        assert_eq!(first_to_set(MOMENT, &steady), None);
        let frozen = [(0, 0), (0, 1000), (0, 2000), (0, 3000), (0, 4000)];
        let queued = [(0, 9000), (1, 9001), (2, 9002), (3, 9003)];
        let stray = [(0, 0), (1, 1000), (86_402, 2000), (3, 3000), (4, 4000)];
        for times in [&frozen[..], &queued, &stray] {
            assert_eq!(first_to_set(0, times), None, "{times:?}");
        }
    }
}
