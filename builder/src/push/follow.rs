//! Shows a vehicle's system log as it grows, from the two files that hold its newest lines in RAM.
//!
//! While nothing is logged, only the newer file's size is asked for.

use std::io::Read;
use std::thread::sleep;
use std::time::Duration;

use suppaftp::FtpStream;

use super::Link;
use super::link::{Trouble, abandon};
use crate::run::progress::Progress;
use crate::support::{Error, Result};

const NEWER: &str = "/run/system.log";
const OLDER: &str = "/run/system.log.old";
const PERIOD: Duration = Duration::from_secs(1);
/// How much of the past is shown first.
const RECENT_BYTES: u64 = 4096;
/// The vehicle keeps each file far smaller.
const MAX_FILE_BYTES: u64 = 1 << 20;
const NO_SUCH_FILE: u32 = 550;

trait Files {
    fn length(&mut self, path: &str) -> Result<Option<u64>, Trouble>;
    /// The bytes from an offset on. A file that is missing or shorter gives none.
    fn read_from(&mut self, path: &str, offset: u64) -> Result<Vec<u8>, Trouble>;
}

/// Tells a file that is not there from a link that has failed.
pub(super) fn if_present<T>(outcome: suppaftp::FtpResult<T>) -> Result<Option<T>, Trouble> {
    match outcome.map_err(Trouble::from) {
        Err(Trouble::Reply(NO_SUCH_FILE, _)) => Ok(None),
        outcome => outcome.map(Some),
    }
}

impl Files for FtpStream {
    fn length(&mut self, path: &str) -> Result<Option<u64>, Trouble> {
        Ok(if_present(self.size(path))?.map(|size| size as u64))
    }

    fn read_from(&mut self, path: &str, offset: u64) -> Result<Vec<u8>, Trouble> {
        let mut bytes = Vec::new();
        if self.length(path)? <= Some(offset) {
            return Ok(bytes);
        } else if offset > 0 {
            self.resume_transfer(offset as usize)?;
        }
        let mut stream = self.retr_as_stream(path)?;
        (&mut stream)
            .take(MAX_FILE_BYTES)
            .read_to_end(&mut bytes)
            .inspect_err(|_| abandon(self))?;
        stream.finish()?;
        Ok(bytes)
    }
}

/// How far the newer file has been shown. Its last line, which has its time, tells that file from
/// any that takes its name.
#[derive(Default)]
struct Position {
    offset: u64,
    last_line: Vec<u8>,
}

impl Position {
    /// What follows in a file, if it is the one that was being shown.
    fn rest_of(&self, files: &mut dyn Files, path: &str) -> Result<Option<Vec<u8>>, Trouble> {
        let bytes = files.read_from(path, self.offset - self.last_line.len() as u64)?;
        Ok(bytes.strip_prefix(&self.last_line[..]).map(Vec::from))
    }

    /// Moves past the whole lines that `bytes` start with, and gives those.
    fn advance(&mut self, mut bytes: Vec<u8>) -> Vec<u8> {
        bytes.truncate(bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1));
        if let Some(line) = bytes.split_inclusive(|&byte| byte == b'\n').next_back() {
            self.offset += bytes.len() as u64;
            self.last_line = line.into();
        }
        bytes
    }
}

#[derive(Default)]
struct Follower {
    position: Option<Position>,
    /// After a lost link, an unchanged size proves nothing: the vehicle may have restarted.
    is_unsure: bool,
}

#[derive(Default)]
struct News {
    lines: Vec<u8>,
    /// They do not follow on from those before.
    is_after_gap: bool,
}

impl Follower {
    /// `None` if the vehicle has no system log. A failure loses nothing.
    fn poll(&mut self, files: &mut dyn Files) -> Result<Option<News>, Trouble> {
        let is_unsure = std::mem::replace(&mut self.is_unsure, true);
        let Some(size) = files.length(NEWER)? else { return Ok(None) };
        let news = match &mut self.position {
            None => News { lines: self.begin(files, size)?, is_after_gap: false },
            Some(position) if position.offset == size && !is_unsure => News::default(),
            Some(position) => match position.rest_of(files, NEWER)? {
                Some(rest) => News { lines: position.advance(rest), is_after_gap: false },
                None => {
                    let rest = position.rest_of(files, OLDER)?;
                    let is_after_gap = rest.is_none();
                    let mut lines = rest.map_or_else(|| files.read_from(OLDER, 0), Ok)?;
                    let newer = files.read_from(NEWER, 0)?;
                    *position = Position::default();
                    lines.extend(position.advance(newer));
                    News { lines, is_after_gap }
                }
            },
        };
        self.is_unsure = false;
        Ok(Some(news))
    }

    /// Gives the recent lines.
    fn begin(&mut self, files: &mut dyn Files, size: u64) -> Result<Vec<u8>, Trouble> {
        let mut lines = Vec::new();
        let mut start = size.saturating_sub(RECENT_BYTES);
        let mut position = Position { offset: start, last_line: Vec::new() };
        if start == 0 {
            start = (files.length(OLDER)?.unwrap_or(0) + size).saturating_sub(RECENT_BYTES);
            lines = files.read_from(OLDER, start)?;
        }
        let newer = position.advance(files.read_from(NEWER, position.offset)?);
        if newer.is_empty() {
            // It has only just replaced the older one, so the next poll begins anew.
            return Ok(newer);
        }
        lines.extend(newer);
        if start > 0 {
            lines.drain(..lines.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1));
        }
        self.position = Some(position);
        Ok(lines)
    }
}

/// The vehicle does this too, but it is not trusted with the terminal.
fn harmless(lines: &[u8]) -> String {
    String::from_utf8_lossy(lines)
        .replace(|letter: char| letter.is_control() && letter != '\n', "?")
}

/// All the lines that the vehicle has in RAM.
pub(super) fn lines_in_ram(session: &mut FtpStream) -> Result<Vec<u8>, Trouble> {
    Ok([session.read_from(OLDER, 0)?, session.read_from(NEWER, 0)?].concat())
}

/// Hands new lines to `show` for as long as that succeeds. Once the vehicle has answered, only a
/// refused password makes this give up.
pub fn follow(
    link: &mut Link,
    progress: &Progress,
    show: &mut dyn FnMut(&str) -> bool,
) -> Result<()> {
    const NO_LOG: &str = "the vehicle's build keeps no system log";
    let (mut follower, mut has_answered, mut is_quiet) = (Follower::default(), false, false);
    loop {
        let trouble = match link.with(|session| follower.poll(session)) {
            Ok(Some(News { lines, is_after_gap })) => {
                if is_after_gap {
                    progress.say("the vehicle has restarted, or lines were missed");
                }
                if !lines.is_empty() && !show(&harmless(&lines)) {
                    return Ok(());
                }
                None
            }
            Ok(None) if !has_answered => {
                return Err(Error::new(NO_LOG).note("build it with this version, and `push` it"));
            }
            Ok(None) => Some(NO_LOG.to_owned()),
            Err(trouble @ Trouble::Final(_)) => return Err(link.explain(trouble)),
            // A reply is an answer: a file may have changed between two commands.
            Err(trouble @ Trouble::Lost(_)) if !has_answered => return Err(link.explain(trouble)),
            Err(trouble) => Some(format!("the link dropped ({trouble})")),
        };
        if let Some(trouble) = trouble.as_ref().filter(|_| !is_quiet) {
            progress.say(&format!("{trouble}; trying again"));
        }
        has_answered = true;
        is_quiet = trouble.is_some();
        follower.is_unsure |= is_quiet;
        sleep(PERIOD);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A vehicle that logs between any two commands, on a link that drops.
    struct Vehicle {
        rng: fastrand::Rng,
        files: [Vec<u8>; 2],
        logged: usize,
        is_busy: bool,
        transfers: usize,
    }

    impl Vehicle {
        fn new(seed: u64) -> Self {
            let rng = fastrand::Rng::with_seed(seed);
            Self { rng, files: Default::default(), logged: 0, is_busy: false, transfers: 0 }
        }

        fn log(&mut self, count: usize) {
            for _ in 0..count {
                if self.files[1].len() >= 8000 {
                    self.files[0] = std::mem::take(&mut self.files[1]);
                }
                self.files[1].extend(format!("{:06} {}\n", self.logged, "x".repeat(40)).bytes());
                self.logged += 1;
            }
        }

        fn file(&mut self, path: &str) -> Result<Vec<u8>, Trouble> {
            if self.is_busy {
                let count = self.rng.usize(..6);
                self.log(count);
                if self.rng.u8(..10) == 0 {
                    return Err(Trouble::Lost("no answer".into()));
                }
            }
            Ok(self.files[usize::from(path == NEWER)].clone())
        }
    }

    impl Files for Vehicle {
        fn length(&mut self, path: &str) -> Result<Option<u64>, Trouble> {
            Ok(Some(self.file(path)?.len() as u64).filter(|&length| length > 0))
        }

        fn read_from(&mut self, path: &str, offset: u64) -> Result<Vec<u8>, Trouble> {
            self.transfers += 1;
            Ok(self.file(path)?.get(offset as usize..).unwrap_or_default().into())
        }
    }

    fn numbers(lines: &[u8]) -> Vec<usize> {
        let lines = str::from_utf8(lines).unwrap().lines();
        lines
            .inspect(|line| assert_eq!(line.len(), 47))
            .map(|line| line[..6].parse().unwrap())
            .collect()
    }

    #[test]
    fn every_line_is_shown_once_and_in_order_and_silence_costs_no_transfer() {
        for seed in 0..100 {
            let (mut vehicle, mut follower) = (Vehicle::new(seed), Follower::default());
            vehicle.log(1 + 5 * seed as usize);
            let mut shown = Vec::new();
            for round in 0..300 {
                vehicle.is_busy = (1..298).contains(&round);
                let before = vehicle.transfers;
                if let Ok(Some(news)) = follower.poll(&mut vehicle) {
                    assert!(!news.is_after_gap && news.lines.len() <= 4096);
                    shown.extend(numbers(&news.lines));
                }
                assert!(round != 0 || shown.len() == vehicle.logged.min(4096 / 48));
                assert!(round != 299 || vehicle.transfers == before);
            }
            assert!(shown.iter().copied().eq(shown[0]..vehicle.logged), "{seed}");
        }
    }

    #[test]
    fn a_restart_is_noticed_even_if_the_new_log_has_the_old_size() {
        let (mut vehicle, mut follower) = (Vehicle::new(0), Follower::default());
        vehicle.log(3);
        assert!(follower.poll(&mut vehicle).is_ok());
        vehicle.files = Default::default();
        assert!(matches!(follower.poll(&mut vehicle), Ok(None)));
        vehicle.log(3);
        let news = follower.poll(&mut vehicle).ok().flatten().unwrap();
        assert_eq!((news.is_after_gap, numbers(&news.lines)), (true, vec![3, 4, 5]));
    }

    #[test]
    fn the_vehicle_cannot_command_the_terminal() {
        assert_eq!(harmless("a\x1b[2J\u{9b}é\r\n".as_bytes()), "a?[2J?é?\n");
    }
}
