//! Prints figures as Markdown tables.

use std::time::Instant;

#[derive(Default)]
pub struct Report {
    pub missed: usize,
}

impl Report {
    pub fn begin(&self, section: &str) {
        println!("\n## {section}\n\n| | Measured | Target | |\n|---|---|---|---|");
    }

    pub fn row(&mut self, what: &str, measured: &str, target: &str, met: bool) {
        self.missed += usize::from(!met);
        println!("| {what} | {measured} | {target} | {} |", if met { "met" } else { "MISSED" });
    }

    /// A figure that has no target.
    pub fn note(&self, what: &str, measured: &str) {
        println!("| {what} | {measured} | | |");
    }

    pub fn at_most(&mut self, what: &str, value: f64, limit: f64, unit: &str) {
        self.row(what, &format!("{value:.1} {unit}"), &format!("≤ {limit} {unit}"), value <= limit);
    }

    /// Compares two times in seconds.
    pub fn ratio(&mut self, what: &str, seconds: f64, (name, base): (&str, f64), limit: f64) {
        let measured = format!("{seconds:.3} s / {base:.2} s = {:.3}", seconds / base);
        self.row(what, &measured, &format!("≤ {limit} × {name}"), seconds / base <= limit);
    }
}

pub fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}

pub fn median(runs: usize, measure: impl FnMut(usize) -> f64) -> f64 {
    let mut values: Vec<_> = (0..runs).map(measure).collect();
    values.sort_by(f64::total_cmp);
    values[runs / 2]
}
