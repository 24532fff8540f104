//! Presses the reset button of a machine that cannot restart itself.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::process::Command;

use tempfile::TempDir;

use crate::support::{Context, Result};

const SOCKET: &str = "monitor";

pub struct ResetButton {
    folder: TempDir,
    texts: Vec<String>,
    /// The start of the console's current line.
    line: Vec<u8>,
}

impl ResetButton {
    /// Gives QEMU a monitor for it. It is pressed at the end of a line that holds one of `texts`.
    pub fn fit(qemu: &mut Command, texts: &[String]) -> Result<Self> {
        let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
        let path = folder.path().join(SOCKET);
        qemu.arg("-monitor").arg(super::qemu::option("unix:", &path, ",server=on,wait=off"));
        Ok(Self { folder, texts: texts.to_vec(), line: Vec::new() })
    }

    /// Takes what the console has printed.
    pub fn watch(&mut self, bytes: &[u8]) {
        const MAX_LINE_BYTES: usize = 4096;
        for &byte in bytes {
            if byte == b'\n' {
                let line = String::from_utf8_lossy(&std::mem::take(&mut self.line)).into_owned();
                if self.texts.iter().any(|text| line.contains(text)) {
                    // This fails only if QEMU has gone, which the guest's user will see.
                    let _ = self.press();
                }
            } else if self.line.len() < MAX_LINE_BYTES {
                self.line.push(byte);
            }
        }
    }

    fn press(&self) -> std::io::Result<()> {
        let mut monitor = UnixStream::connect(self.folder.path().join(SOCKET))?;
        monitor.write_all(b"system_reset\n")?;
        // The monitor drops what it has not read when its client leaves.
        monitor.shutdown(std::net::Shutdown::Write)?;
        monitor.read_to_end(&mut Vec::new()).map(drop)
    }
}
