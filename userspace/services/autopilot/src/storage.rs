//! Keeps home, the mission and the place in it on the log disk. A child process waits for the disk.

use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::{log_disk, say};
use vehicle_pilot::Pilot;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::{self, Fd};
use vehicle_sys::signal::{self, Signal};
use vehicle_sys::{Errno, Result, mount, poll, process};
use vehicle_wire::Millis;

const NEW_FILE: &[u8] = b"/log/.autopilot.new";
const FILE: &[u8] = b"/log/.autopilot";
/// Close waypoints must not wear out the disk.
const SAVE_PERIOD_MS: Millis = 1000;
/// How often the child looks for a disk that is not there yet.
const LOOK_PERIOD: Duration = Duration::from_millis(250);

pub struct Storage {
    /// Each state goes to the child after its length, as a u16.
    to_child: Fd,
    unsent: Vec<u8>,
    next_save: Millis,
    /// The child sends the file once it has a disk, and then closes this.
    from_child: Option<Fd>,
    received: Vec<u8>,
}

impl Storage {
    pub fn start() -> Result<Self> {
        let ((input, to_child), (from_child, output)) = (io::pipe()?, io::pipe()?);
        [&to_child, &from_child].into_iter().try_for_each(|end| end.set_blocking(false))?;
        // A dead child must show as an error, and must not end its parent.
        signal::block(signal::Set::of(Signal::PIPE));
        let (mut to_child, mut output) = (Some(to_child), Some(output));
        process::fork(&mut || {
            to_child = None;
            serve(&input, output.take())
        })?;
        Ok(Self {
            to_child: to_child.ok_or(Errno::BADF)?,
            unsent: Vec::new(),
            next_save: 0,
            from_child: Some(from_child),
            received: Vec::new(),
        })
    }

    pub fn tick(&mut self, pilot: &mut Pilot, now: Millis) {
        while let Some(from_child) = &self.from_child
            && let Ok(count) = read_more(from_child, &mut self.received)
        {
            if count == 0 {
                self.from_child = None;
                let saved = core::mem::take(&mut self.received);
                if !saved.is_empty() && pilot.recall(&saved).is_none() {
                    say(
                        "autopilot",
                        b"warning: the saved home and mission are damaged, or of a later version",
                    );
                }
            }
        }
        // What is saved must first be read, or the start would overwrite it.
        if self.from_child.is_none()
            && self.unsent.is_empty()
            && now >= self.next_save
            && pilot.has_changes_to_keep()
        {
            self.next_save = now + SAVE_PERIOD_MS;
            self.unsent.resize(2, 0);
            pilot.remember(&mut self.unsent);
            let length = (self.unsent.len() - 2) as u16;
            self.unsent[..2].copy_from_slice(&length.to_le_bytes());
        }
        if !self.unsent.is_empty() {
            let count = self.to_child.write(&self.unsent).unwrap_or(0);
            self.unsent.drain(..count);
        }
    }
}

fn read_more(pipe: &Fd, bytes: &mut Vec<u8>) -> Result<usize> {
    let mut buffer = [0; 1024];
    pipe.read(&mut buffer).inspect(|&count| bytes.extend_from_slice(&buffer[..count]))
}

/// A power cut leaves either the old file or the new one.
fn save(bytes: &[u8]) -> Result<()> {
    let file = fs::open(NEW_FILE, Access::Overwrite)?;
    file.write_all(bytes)?;
    file.sync()?;
    fs::rename(NEW_FILE, FILE)?;
    fs::open(log_disk::FOLDER, Access::Read)?.sync()
}

fn serve(input: &Fd, mut output: Option<Fd>) -> u8 {
    let _ = process::set_niceness(19);
    // At a shutdown the parent ends first, and this then saves what it has been sent.
    signal::block(signal::Set::of(Signal::TERM).and(Signal::HUP));
    let (mut received, mut unsaved) = (Vec::new(), None::<Vec<u8>>);
    loop {
        let is_waiting = output.is_some() || unsaved.is_some();
        if is_waiting && !log_disk::is_busy() && mount::is_mounted(log_disk::FOLDER) {
            if let Some(output) = output.take() {
                let _ = output.write_all(&fs::read(FILE).unwrap_or_default());
            }
            // The log's alarm tells of a disk that fails. This then tries again.
            if unsaved.take_if(|bytes| save(bytes).is_ok()).is_some() {
                continue;
            }
        }
        if is_waiting && !poll::readable(input, LOOK_PERIOD).unwrap_or(true) {
            continue;
        } else if !matches!(read_more(input, &mut received), Ok(1..)) {
            return 0;
        }
        while let Some((length, rest)) = received.split_first_chunk()
            && let Some(bytes) = rest.get(..u16::from_le_bytes(*length).into())
        {
            let end = 2 + unsaved.insert(bytes.to_vec()).len();
            received.drain(..end);
        }
    }
}
