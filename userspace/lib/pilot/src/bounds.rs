//! `min` and `max` for the critical path. With no SSE, those of `f64` are calls to a library.

pub trait Bounds {
    /// NaN gives the limit.
    fn at_most(self, limit: Self) -> Self;
    fn at_least(self, limit: Self) -> Self;
}

impl Bounds for f64 {
    #[inline(always)]
    fn at_most(self, limit: Self) -> Self {
        if self < limit { self } else { limit }
    }

    #[inline(always)]
    fn at_least(self, limit: Self) -> Self {
        if self > limit { self } else { limit }
    }
}
