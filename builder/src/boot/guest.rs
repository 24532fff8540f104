//! A running guest, driven through its serial console.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use super::reset::ResetButton;
use crate::run::groups::Groups;
use crate::support::{Context, Error, Result, shell_quote};

/// The most console output that is kept. Beyond it the older half is dropped.
const MAX_LOG_BYTES: usize = 8 << 20;

pub struct Answer {
    pub status: i32,
    /// Standard output and standard error, with anything else that the console showed meanwhile.
    pub output: String,
}

pub struct Guest {
    qemu: Child,
    groups: Groups,
    chunks: Receiver<Vec<u8>>,
    /// All that the console and QEMU have printed, without carriage returns.
    log: Vec<u8>,
    /// How much of `log` has been waited for.
    consumed: usize,
    commands: u32,
}

impl Guest {
    /// Starts a QEMU whose console is `stdio`.
    pub fn start(command: Command) -> Result<Self> {
        Self::start_with(command, None)
    }

    pub(super) fn start_with(
        mut command: Command,
        mut button: Option<ResetButton>,
    ) -> Result<Self> {
        let failed = format!("cannot run {}", command.get_program().display());
        let (mut reader, writer) = io::pipe().context(&failed)?;
        command.stdin(Stdio::piped()).process_group(0);
        command.stdout(writer.try_clone().context(&failed)?).stderr(writer);
        let groups = Groups::watch_signals()?;
        let qemu = command.spawn().context(&failed)?;
        groups.add(qemu.id());
        let (sender, chunks) = mpsc::channel();
        thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = reader.read(&mut buffer)
                && sender.send(buffer[..length].to_vec()).is_ok()
            {
                button.iter_mut().for_each(|button| button.watch(&buffer[..length]));
            }
        });
        Ok(Self { qemu, groups, chunks, log: Vec::new(), consumed: 0, commands: 0 })
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&self.log).into_owned()
    }

    /// Whether a signal to the builder has ended the guest.
    pub fn was_interrupted(&self) -> bool {
        self.groups.is_cancelled()
    }

    fn receive(&mut self, timeout: Duration) -> Result<(), RecvTimeoutError> {
        let chunk = self.chunks.recv_timeout(timeout)?;
        self.log.extend(chunk.into_iter().filter(|&byte| byte != b'\r'));
        Ok(())
    }

    fn trim_log(&mut self) {
        if self.log.len() > MAX_LOG_BYTES {
            self.log.drain(..MAX_LOG_BYTES / 2);
            self.consumed = self.consumed.saturating_sub(MAX_LOG_BYTES / 2);
        }
    }

    /// Waits for the console to print `text`, and gives what came before it.
    pub fn wait_for(&mut self, text: &str, timeout: Duration) -> Result<String> {
        let deadline = Instant::now() + timeout;
        let mut unsearched = self.log.len() - self.consumed;
        loop {
            let from = self.log.len().saturating_sub(unsearched + text.len()).max(self.consumed);
            if let Some(at) =
                self.log[from..].windows(text.len()).position(|it| it == text.as_bytes())
            {
                let before =
                    String::from_utf8_lossy(&self.log[self.consumed..from + at]).into_owned();
                self.consumed = from + at + text.len();
                return Ok(before);
            }
            self.trim_log();
            let length = self.log.len();
            let left = deadline.checked_duration_since(Instant::now());
            match left.map_or(Err(RecvTimeoutError::Timeout), |left| self.receive(left)) {
                Ok(()) => unsearched = self.log.len() - length,
                Err(RecvTimeoutError::Disconnected) => return Err(Error::new("the guest stopped")),
                Err(RecvTimeoutError::Timeout) => {
                    return Err(Error::new(format!(
                        "nothing came of it in {} s",
                        timeout.as_secs()
                    )));
                }
            }
        }
    }

    /// Waits for the ready line, and then for the shell's prompt.
    pub fn wait_until_ready(&mut self, hostname: &str, timeout: Duration) -> Result<()> {
        let waiting = |what: String| {
            move |e: Error| Error::new(format!("waited for {what}, but {}", e.message()))
        };
        let line = format!("{hostname} ready");
        self.wait_for(&format!("{line}\n"), timeout).map_err(waiting(format!("`{line}`")))?;
        self.wait_for("# ", timeout).map(drop).map_err(waiting("a shell".to_owned()))
    }

    /// Waits for QEMU to end, for as long as `timeout` if there is one.
    pub fn wait_for_exit(&mut self, timeout: Option<Duration>) -> Result<()> {
        let started = Instant::now();
        while timeout.is_none_or(|timeout| started.elapsed() < timeout) {
            if self.receive(Duration::from_millis(200)) == Err(RecvTimeoutError::Disconnected) {
                return Ok(());
            }
            self.trim_log();
        }
        Err(Error::new("the guest is still running"))
    }

    pub fn type_text(&mut self, text: &str) -> Result<()> {
        let console = self.qemu.stdin.as_mut().expect("standard input is a pipe");
        console.write_all(text.as_bytes()).map_err(|_| Error::new("the guest stopped"))
    }

    /// Runs a shell command in the guest.
    pub fn run(&mut self, command: &str, timeout: Duration) -> Result<Answer> {
        self.commands += 1;
        let number = self.commands;
        // The quotes keep the terminal's echo of this line from passing for its output.
        self.type_text(&format!(
            "echo '<<'{number}; sh -c {} </dev/null; echo '>>'{number}:$?\n",
            shell_quote(command)
        ))?;
        self.wait_for(&format!("<<{number}\n"), timeout)?;
        let output = self.wait_for(&format!(">>{number}:"), timeout)?;
        let status = self.wait_for("\n", timeout)?.trim().parse().unwrap_or(-1);
        self.wait_for("# ", timeout)?;
        Ok(Answer { status, output })
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        self.groups.remove(self.qemu.id());
        // Either fails only if QEMU has gone already.
        let _ = self.qemu.kill();
        let _ = self.qemu.wait();
    }
}
