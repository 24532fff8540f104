//! How the FTP server hands an upload over to the updater.
//!
//! The updater publishes the largest size that it takes in [`LIMIT_FILE`]. The server stores an
//! upload in [`FOLDER`], connects to [`SOCKET`], sends a [`request`] and reads one [`Verdict`].

use alloc::format;
use alloc::vec::Vec;

use vehicle_settings::parse_number;

/// Anyone may add a file here, and only root may replace the updater's two.
pub const FOLDER: Path = Path("./update");
/// Updates are off while there is no such file.
pub const LIMIT_FILE: Path = Path("./update/limit");
/// See [`crate::status`].
pub const STATUS_FILE: Path = Path("./update/status");
/// Where an upload goes that names only the folder.
pub const DEFAULT_UPLOAD: Path = Path("./update/upload");
pub const SOCKET: Path = Path("./run/update.sock");
/// The FTP server's own folder, which holds [`LOGIN_MARK`].
pub const SERVER_FOLDER: Path = Path("./run/ftpd");
/// The server makes this file whenever a transfer has finished. It confirms to a trial that the
/// ground got through. A login alone does not, since the data ports may be out of reach.
pub const LOGIN_MARK: Path = Path("./run/ftpd/login");

/// The longest verdict that the server takes, without its line feed.
pub const MAX_VERDICT_BYTES: usize = 400;

/// A path on the vehicle.
#[derive(Clone, Copy)]
pub struct Path(&'static str);

impl Path {
    /// As in `/update`.
    pub const fn as_str(self) -> &'static str {
        self.0.split_at(1).1
    }

    pub const fn absolute(self) -> &'static [u8] {
        self.as_str().as_bytes()
    }

    /// As in `./update`, for a program whose working folder stands for the root.
    pub const fn relative(self) -> &'static [u8] {
        self.0.as_bytes()
    }
}

fn join(parts: &[&[u8]]) -> Vec<u8> {
    let mut joined = Vec::new();
    parts.iter().for_each(|part| joined.extend_from_slice(part));
    joined
}

/// The content of [`LIMIT_FILE`].
pub fn limit_text(bytes: u64) -> Vec<u8> {
    format!("{bytes}\n").into_bytes()
}

pub fn parse_limit(text: &[u8]) -> Option<u64> {
    parse_number(text.split(|&byte| byte == b'\n').next()?)
}

/// The line that asks for a verdict on the file `name` in [`FOLDER`].
pub fn request(name: &[u8]) -> Vec<u8> {
    join(&[name, b"\n"])
}

/// The absolute path that a request names, if an upload can lie there.
pub fn parse_request(line: &[u8]) -> Option<Vec<u8>> {
    let name = line.strip_suffix(b"\n").filter(|name| !name.contains(&b'/'))?;
    let path = join(&[const { FOLDER.absolute() }, b"/", name]);
    let reserved = const { [STATUS_FILE.absolute(), LIMIT_FILE.absolute()] };
    (!reserved.contains(&&path[..])).then_some(path)
}

/// The updater's answer: `ok MESSAGE` or `no MESSAGE`, and a line feed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Verdict<'a> {
    pub is_installed: bool,
    /// Words for the operator.
    pub message: &'a [u8],
}

impl<'a> Verdict<'a> {
    const INSTALLED: &'static [u8] = b"ok";
    const REFUSED: &'static [u8] = b"no";

    pub fn to_line(self) -> Vec<u8> {
        let word = if self.is_installed { Self::INSTALLED } else { Self::REFUSED };
        join(&[word, b" ", self.message, b"\n"])
    }

    /// Reads a line that has lost its line feed.
    pub fn parse(line: &'a [u8]) -> Option<Self> {
        let mut parts = line.splitn(2, |&byte| byte == b' ');
        let is_installed = match parts.next()? {
            Self::INSTALLED => true,
            Self::REFUSED => false,
            _ => return None,
        };
        Some(Self { is_installed, message: parts.next().unwrap_or_default() })
    }
}
