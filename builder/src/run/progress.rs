//! Progress on standard error: bars on a terminal, plain lines elsewhere.

use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

#[derive(Default)]
pub struct Progress {
    bars: MultiProgress,
}

impl Progress {
    /// Prints a line that stays, above any bars.
    pub fn say(&self, line: &str) {
        self.bars.suspend(|| eprintln!("{line}"));
    }

    pub fn warn(&self, line: &str) {
        self.say(&format!("warning: {line}"));
    }

    fn add(&self, bar: ProgressBar, template: &str) -> ProgressBar {
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        let bar = self.bars.add(bar.with_style(style.progress_chars("=> ")));
        if !self.bars.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        bar
    }

    pub fn steps(&self, count: usize) -> ProgressBar {
        self.add(ProgressBar::new(count as u64), "[{bar:30}] {pos}/{len} steps, {elapsed}")
    }

    pub fn bytes(&self, total: Option<u64>) -> ProgressBar {
        let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
        self.add(bar, "[{bar:30}] {decimal_bytes}/{decimal_total_bytes}, {eta} left")
    }

    /// Moves a bar of [`Self::bytes`]. With no terminal, each quarter of a long transfer gets a line.
    pub fn advance(&self, bar: &ProgressBar, bytes: u64) {
        const LONG_BYTES: u64 = 20_000;
        // A log file may have grown since it was listed.
        let before = bar.position();
        let total = bar.length().map_or(0, |length| length.max(before + bytes));
        bar.length().inspect(|_| bar.set_length(total));
        bar.inc(bytes);
        if self.bars.is_hidden()
            && total > LONG_BYTES
            && 4 * before / total < 4 * (before + bytes) / total
        {
            self.say(&format!("{} of {total} bytes", before + bytes));
        }
    }

    /// Announces that `name` is being built, and why.
    pub fn start(&self, name: &str, reason: &str) -> Task<'_> {
        self.say(&format!("{name}: building ({reason})"));
        self.quiet_task(name)
    }

    /// A task that only a terminal shows.
    pub fn quiet_task(&self, name: &str) -> Task<'_> {
        let bar = ProgressBar::no_length().with_prefix(name.to_owned());
        let bar = self.add(bar, "{spinner} {prefix:12.bold} {elapsed:>4} {wide_msg}");
        Task { progress: self, bar, started: Instant::now() }
    }
}

pub struct Task<'a> {
    progress: &'a Progress,
    bar: ProgressBar,
    started: Instant,
}

impl Task<'_> {
    /// Shows the newest line of the task's log beside its name.
    pub fn show(&self, line: &str) {
        self.bar.set_message(line.trim().replace(char::is_control, " "));
    }

    /// Leaves the terminal to another program.
    pub fn hide(&self) {
        self.bar.finish_and_clear();
    }

    pub fn finish(&self) {
        let seconds = self.started.elapsed().as_secs_f64();
        self.progress.say(&format!("{}: done in {seconds:.1} s", self.bar.prefix()));
    }
}

impl Drop for Task<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
