//! Moments in milliseconds, which take far less code than `Duration` on a 32-bit processor.

use vehicle_sys::time;

#[derive(Clone, Copy)]
pub struct Moment(u32);

impl Moment {
    pub fn now() -> Self {
        let time = time::monotonic();
        Self((time.as_secs() as u32).wrapping_mul(1000).wrapping_add(time.subsec_millis()))
    }

    /// The count wraps after 49 days, which is longer than anything here waits.
    pub fn age_ms(self) -> u32 {
        Self::now().0.wrapping_sub(self.0)
    }
}
