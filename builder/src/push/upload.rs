//! Sends an update file, resuming as often as the link drops.

use std::io::{self, ErrorKind, Write};
use std::thread::sleep;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use suppaftp::FtpStream;
use vehicle_update::handover::FOLDER;
use vehicle_update::status::state;

use super::link::{RETRY_PAUSE, STALL, Trouble, abandon};
use super::{Link, Status};
use crate::run::progress::Progress;
use crate::support::{Error, Result, digest};

const BUSY: u32 = 450;
/// The vehicle answers only when it has written the slot and read it back.
const VERDICT_TIMEOUT: Duration = Duration::from_secs(60);
const INSTALLATION_POLL: Duration = Duration::from_secs(2);
/// A writer is woken only when a third of its buffer is free, which takes 20 s at 1,200 baud. So it
/// looks for room this often.
const ROOM_POLL: Duration = Duration::from_secs(1);

struct Upload<'a> {
    file: &'a [u8],
    /// Named after its content, so that only the same bytes are ever resumed.
    path: String,
    progress: &'a Progress,
    bar: ProgressBar,
    /// Whether the vehicle has let this upload begin, and whether all of it has been sent.
    begun: bool,
    ended: bool,
    /// The most that the vehicle has been seen to hold, and when that last grew.
    held: usize,
    advanced: Instant,
}

/// Returns once the vehicle has taken the update, with the identifier of the boot that did.
pub fn upload(
    link: &mut Link,
    before: &Status,
    file: &[u8],
    progress: &Progress,
) -> Result<String> {
    let mut upload = Upload {
        file,
        path: format!("{}/{}.update", FOLDER.as_str(), &digest::of_bytes(file)[..16]),
        progress,
        bar: progress.bytes(Some(file.len() as u64)),
        begun: false,
        ended: false,
        held: 0,
        advanced: Instant::now(),
    };
    let outcome = upload.run(link, before.clone());
    upload.bar.finish_and_clear();
    link.hang_up();
    outcome
}

impl Upload<'_> {
    fn run(&mut self, link: &mut Link, mut status: Status) -> Result<String> {
        let mut rival = None;
        loop {
            let stall = link.stall();
            let mut trouble = match link.with(|session| self.attempt(session, stall)) {
                Ok(()) => return Ok(status.boot),
                Err(trouble) => trouble,
            };
            // An upload that grows is someone else's. One that does not is the remains of a
            // dropped link, which the vehicle will soon let this one replace.
            if let (Trouble::Reply(BUSY, text), false) = (&trouble, self.begun) {
                let (first, since) = rival.get_or_insert_with(|| (text.clone(), Instant::now()));
                if first != text || since.elapsed() > stall {
                    return Err(another_push().note(format!("the vehicle says: {text}")));
                }
            } else if self.ended && trouble.may_pass() && self.await_installation(link) {
                // The status below tells how that has ended.
            } else if trouble.may_pass() {
                self.progress.say(&format!("the link dropped ({trouble}); trying again"));
            }
            let now = loop {
                if !trouble.may_pass() || self.advanced.elapsed() > link.patience {
                    let can_resume = trouble.may_pass();
                    let error = link.explain(trouble);
                    return Err(if can_resume {
                        error.note("the same command resumes the upload")
                    } else {
                        error
                    });
                }
                sleep(RETRY_PAUSE);
                match link.try_status() {
                    Ok(now) => break now,
                    Err(again) => trouble = again,
                }
            };
            // The vehicle may have taken the update and only its reply been lost.
            if self.ended && (now.state == state::RESTARTING || now.boot != status.boot) {
                return Ok(status.boot);
            } else if now.build != status.build || !self.ended && now.is_busy() {
                return Err(another_push());
            }
            status = now;
        }
    }

    /// Waits for as long as the vehicle says that it installs, which takes minutes for a large slot.
    /// Gives whether it did say so.
    fn await_installation(&mut self, link: &mut Link) -> bool {
        let mut has_waited = false;
        while link.try_status().is_ok_and(|now| now.state == state::INSTALLING) {
            if !std::mem::replace(&mut has_waited, true) {
                self.progress.say("the vehicle is still writing its card");
            }
            self.advanced = Instant::now();
            sleep(INSTALLATION_POLL);
        }
        has_waited
    }

    fn attempt(&mut self, session: &mut FtpStream, stall: Duration) -> Result<(), Trouble> {
        let offset = match session.size(&self.path).map_err(Trouble::from) {
            Ok(size) if size <= self.file.len() => size,
            Ok(_) | Err(Trouble::Reply(..)) => 0,
            Err(lost) => return Err(lost),
        };
        if offset > 0 {
            session.resume_transfer(offset)?;
        }
        if offset > std::mem::replace(&mut self.held, offset) {
            self.advanced = Instant::now();
        }
        let mut stream = session.put_with_stream(&self.path)?;
        self.begun = true;
        if offset > 0 {
            self.progress.say(&format!("resuming at byte {offset} of {}", self.file.len()));
        }
        self.bar.set_position(offset as u64);
        stream.get_ref().get_ref().set_write_timeout(Some(ROOM_POLL))?;
        let started = Instant::now();
        let written = self.file[offset..].chunks(1024).try_for_each(|chunk| {
            write_all(&mut stream, chunk, stall)?;
            self.progress.advance(&self.bar, chunk.len() as u64);
            Ok::<(), io::Error>(())
        });
        self.ended = written.is_ok();
        match written {
            Ok(()) => session.get_ref().set_read_timeout(Some(VERDICT_TIMEOUT))?,
            Err(error) if error.kind() == ErrorKind::WouldBlock => abandon(session),
            // The vehicle may have closed the connection for a reason that its reply gives.
            Err(_) => {}
        }
        let verdict = stream.finish();
        // The time of a transfer that moved does not count against the patience. Its last bytes
        // may have been on their way for all of the wait for the verdict.
        self.advanced += started.elapsed().saturating_sub(STALL);
        verdict.map_err(|error| match Trouble::from(error) {
            // To the vehicle, a link that drops can look like the end of the file.
            Trouble::Reply(_, text) if text.contains("cut short") => Trouble::Lost(text),
            other => other,
        })
    }
}

/// Fails with `WouldBlock` once the stream has taken nothing for the time of a `stall`.
fn write_all(stream: &mut impl Write, mut bytes: &[u8], stall: Duration) -> io::Result<()> {
    let mut moved = Instant::now();
    while !bytes.is_empty() {
        match stream.write(bytes) {
            Ok(0) => return Err(ErrorKind::WriteZero.into()),
            Ok(count) => {
                bytes = &bytes[count..];
                moved = Instant::now();
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock && moved.elapsed() < stall => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

fn another_push() -> Error {
    Error::new("another update is on its way to this vehicle")
}
