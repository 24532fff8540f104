//! When a disk will be full, at the rate at which it has been filling lately.

use alloc::vec::Vec;

/// Twenty periods of 30 s make ten minutes.
const MAX_SAMPLES: usize = 21;

#[derive(Clone, Copy)]
pub struct Sample {
    pub at_s: u32,
    pub free_kib: u32,
}

pub struct Forecast {
    period_s: u32,
    /// The oldest comes first.
    samples: Vec<Sample>,
}

impl Forecast {
    pub fn new(period_s: u32) -> Self {
        Self { period_s, samples: Vec::new() }
    }

    pub fn is_due(&self, now_s: u32) -> bool {
        self.samples.last().is_none_or(|last| now_s - last.at_s >= self.period_s)
    }

    /// Takes a sample, or `None` if the disk is away.
    pub fn record(&mut self, sample: Option<Sample>) {
        let Some(sample) = sample else { return self.samples.clear() };
        // Samples from before files were deleted would hide how fast the disk fills.
        while self.samples.pop_if(|last| last.free_kib < sample.free_kib).is_some() {}
        if self.samples.len() == MAX_SAMPLES {
            self.samples.remove(0);
        }
        self.samples.push(sample);
    }

    pub fn seconds_until_full(&self, now: Sample) -> Option<u32> {
        let oldest = self.samples.first().filter(|it| now.at_s - it.at_s >= self.period_s)?;
        let used_kib = oldest.free_kib.checked_sub(now.free_kib)?;
        let scaled = u64::from(now.free_kib) * u64::from(now.at_s - oldest.at_s);
        Some(scaled.checked_div(used_kib.into())?.try_into().unwrap_or(u32::MAX))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The forecast after each half minute in which free space changed by these amounts.
    fn forecasts(mut free_kib: u32, changes_kib: &[i32]) -> Vec<Option<u32>> {
        let mut forecast = Forecast::new(30);
        let samples = [0].iter().chain(changes_kib).zip(0..).map(|(&change, index)| {
            free_kib = free_kib.checked_add_signed(change).unwrap();
            let sample = Sample { at_s: 30 * index, free_kib };
            assert!(forecast.is_due(sample.at_s));
            forecast.record(Some(sample));
            assert!(!forecast.is_due(sample.at_s + 29) && forecast.samples.len() <= MAX_SAMPLES);
            forecast.seconds_until_full(sample)
        });
        samples.collect()
    }

    #[test]
    fn after_any_past_ten_steady_minutes_give_the_exact_time() {
        let mut rng = fastrand::Rng::with_seed(600);
        for _ in 0..300 {
            let mut changes: Vec<i32> = (0..rng.usize(..40)).map(|_| rng.i32(-999..999)).collect();
            let kib_per_s = rng.i32(0..100);
            changes.extend([-30 * kib_per_s; 20]);
            let left_kib = 4_000_000 + changes.iter().sum::<i32>();
            let expected = left_kib.checked_div(kib_per_s).map(|seconds| seconds as u32);
            assert_eq!(forecasts(4_000_000, &changes).pop().unwrap(), expected);
        }
    }

    #[test]
    fn deleting_files_starts_the_estimate_again() {
        assert_eq!(forecasts(900, &[-30, 5000, -60]), [None, Some(870), None, Some(2905)]);
    }

    #[test]
    fn a_very_slow_rate_does_not_wrap() {
        assert_eq!(forecasts(u32::MAX, &[-1]), [None, Some(u32::MAX)]);
    }
}
