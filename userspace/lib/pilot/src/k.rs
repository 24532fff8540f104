use core::sync::atomic::{AtomicU64, Ordering};
pub static K: [AtomicU64; 64] = [const { AtomicU64::new(0) }; 64];
pub fn k(i: usize, d: f64) -> f64 {
    let b = K[i].load(Ordering::Relaxed);
    if b == 0 { d } else { d * f64::from_bits(b) }
}
