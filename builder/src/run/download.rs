//! Downloads a file, and goes on where it stopped if the server stalls or hangs up.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use super::http::Client;
use super::progress::Progress;
use crate::support::{Context, Error, Result, url};

const MAX_BYTES: u64 = 4 << 30;
const SILENCE: Duration = Duration::from_secs(30);
/// How many tries in a row may get no further than those before.
const TRIES: u32 = 3;

enum Failure {
    /// Another try may do better.
    Passing(String),
    Lasting(String),
}

pub fn download(url: &str, to: &Path, progress: &Progress) -> Result<()> {
    let (client, shown) = (Client::new(SILENCE, None)?, url::without_secrets(url));
    let mut file = File::create(to).cannot("write", to)?;
    let (mut furthest, mut failures) = (0, 0);
    loop {
        let Err(failure) = fetch_rest(&client, url, &mut file, progress) else { return Ok(()) };
        let length = file.stream_position().cannot("write", to)?;
        failures = if length > furthest { 1 } else { failures + 1 };
        furthest = furthest.max(length);
        match failure {
            Failure::Passing(cause) if failures < TRIES => {
                progress
                    .warn(&format!("{shown} stopped after {length} bytes: {cause}; trying again"));
                sleep(Duration::from_secs(failures.into()));
            }
            Failure::Passing(cause) | Failure::Lasting(cause) => {
                return Err(Error::new(format!("cannot download {shown}: {cause}")));
            }
        }
    }
}

/// Asks for what `file` lacks. A server that knows no ranges sends all of it again.
fn fetch_rest(
    client: &Client,
    url: &str,
    file: &mut File,
    progress: &Progress,
) -> Result<(), Failure> {
    let local = |cause: io::Error| Failure::Lasting(cause.to_string());
    let mut request = client.get(url);
    let start = file.stream_position().map_err(local)?;
    if start > 0 {
        request = request.header("Range", format!("bytes={start}-"));
    }
    let response = request.call().map_err(classify)?;
    if response.status() != 206 {
        file.set_len(0).and_then(|()| file.rewind()).map_err(local)?;
    }
    let room = MAX_BYTES.saturating_sub(file.stream_position().map_err(local)?);
    let body = response.into_body();
    let bar = progress.bytes(body.content_length());
    let mut reader = bar.wrap_read(body.into_with_config().limit(room).reader());
    let mut buffer = vec![0; 1 << 16];
    let outcome = loop {
        match reader.read(&mut buffer) {
            Ok(0) => break Ok(()),
            Ok(length) => file.write_all(&buffer[..length]).map_err(local)?,
            Err(cause) => break Err(classify(cause.into())),
        }
    };
    bar.finish_and_clear();
    outcome
}

fn classify(error: ureq::Error) -> Failure {
    use io::ErrorKind::{ConnectionAborted, ConnectionReset, TimedOut, UnexpectedEof};
    let is_passing = match &error {
        ureq::Error::Timeout(_) | ureq::Error::StatusCode(408 | 429 | 500 | 502..=504) => true,
        ureq::Error::Io(cause) => {
            matches!(cause.kind(), ConnectionAborted | ConnectionReset | TimedOut | UnexpectedEof)
        }
        _ => false,
    };
    if is_passing {
        Failure::Passing(error.to_string())
    } else {
        Failure::Lasting(error.to_string())
    }
}
