//! A child process at the lowest priority that compresses, writes, and waits for the disk.

use core::time::Duration;

use vehicle_sys::io::{self, Fd};
use vehicle_sys::signal::{self, Signal};
use vehicle_sys::{Errno, poll, process};

use crate::{Health, Now, Series};

/// How often the child takes records and reports, and how long it may be silent.
const PERIOD: Duration = Duration::from_millis(250);
const STALL: Duration = Duration::from_millis(1000);

pub struct Pipe {
    records: Fd,
    reports: Fd,
    reported: Health,
    /// The child counts as stalled from this moment.
    heard_until: Duration,
    /// Until this moment a dropped record counts as a failure.
    dropped_until: Duration,
    next_look: Duration,
}

impl Pipe {
    pub(crate) fn start(series: Series) -> vehicle_sys::Result<Self> {
        let ((input, records), (reports, output)) = (io::pipe()?, io::pipe()?);
        [&records, &reports, &output].into_iter().try_for_each(|end| end.set_blocking(false))?;
        // A dead child must show as an error, and must not end its parent.
        signal::block(signal::Set::of(Signal::PIPE));
        let (mut series, mut records) = (Some(series), Some(records));
        process::fork(&mut || {
            records = None;
            series.take().map_or(1, |series| compress(series.compressed(), &input, &output))
        })?;
        Ok(Self {
            records: records.ok_or(Errno::BADF)?,
            reports,
            reported: Health::default(),
            heard_until: Now::read().monotonic + STALL,
            dropped_until: Duration::ZERO,
            next_look: Duration::ZERO,
        })
    }

    /// A record is short enough to go into the pipe whole or not at all.
    pub(crate) fn write(&mut self, record: &[u8], now: Now) {
        if self.records.write(record).is_err() {
            self.dropped_until = now.monotonic + STALL;
        }
    }

    pub(crate) fn health(&mut self, now: Now) -> Health {
        let mut bytes = [0; 60];
        if now.monotonic >= self.next_look {
            self.next_look = now.monotonic + PERIOD / 2;
            let length = self.reports.read(&mut bytes).unwrap_or(0);
            if let Some(&[is_failing, low, high]) = bytes[..length].last_chunk() {
                self.reported = Health {
                    is_failing: is_failing != 0,
                    free_mb: u16::from_le_bytes([low, high]),
                };
                self.heard_until = now.monotonic + STALL;
            }
        }
        let is_stalled = now.monotonic >= self.heard_until || now.monotonic < self.dropped_until;
        Health { is_failing: self.reported.is_failing || is_stalled, ..self.reported }
    }
}

fn compress(mut series: Series, input: &Fd, reports: &Fd) -> u8 {
    let _ = process::set_niceness(19);
    // At a shutdown the parent ends first, and this then finishes the file.
    signal::block(signal::Set::of(Signal::PIPE).and(Signal::TERM).and(Signal::HUP));
    let (mut buffer, mut held) = ([0; 4096], 0);
    loop {
        let is_readable = poll::readable(input, PERIOD).unwrap_or(true);
        let now = Now::read();
        if is_readable {
            let Ok(count @ 1..) = input.read(&mut buffer[held..]) else { break };
            // A file may end only between records.
            let mut rest = &buffer[..held + count];
            while let Some((record, after)) =
                vehicle_log::record_length(rest).and_then(|it| rest.split_at_checked(it))
            {
                series.write(record, now);
                rest = after;
            }
            let start = held + count - rest.len();
            held = rest.len();
            buffer.copy_within(start..start + held, 0);
        }
        let Health { is_failing, free_mb } = series.tick(now, true);
        let [low, high] = free_mb.to_le_bytes();
        let _ = reports.write(&[is_failing.into(), low, high]);
    }
    series.close(Now::read());
    0
}
