//! An FTP session that logs in again whenever it has been lost.

use std::fmt::{self, Display};
use std::io::{self, Read};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rustix::net::sockopt;
use suppaftp::types::FileType;
use suppaftp::{FtpError, FtpStream};

use super::ssh::Tunnel;
use crate::support::Error;

/// How long a transfer may stand still before a quick link counts as lost, and the slowest.
pub(super) const STALL: Duration = Duration::from_secs(15);
const LONGEST_STALL: Duration = Duration::from_secs(60);
/// A vehicle that is restarting answers nothing, and is best asked again soon.
const GREETING_TIMEOUT: Duration = Duration::from_secs(5);
/// The first try waits longer, and so does every few after it, since the link may be slow.
const LONG_GREETING_TIMEOUT: Duration = Duration::from_secs(20);
const LONG_GREETING_EVERY: u32 = 5;
pub(super) const RETRY_PAUSE: Duration = Duration::from_millis(500);
/// Two seconds of radio. More would only make the progress shown a lie.
const SEND_BUFFER_BYTES: usize = 16 * 1024;
const MAX_READ_BYTES: u64 = 1 << 20;
const LOGIN_INCORRECT: u32 = 530;
/// The vehicle hangs up after this many wrong ones.
const PASSWORDS_PER_CONNECTION: usize = 3;

pub enum Trouble {
    /// No answer, or one that makes no sense. Trying again may help.
    Lost(String),
    Reply(u32, String),
    /// Trying again will not help.
    Final(Error),
}

impl From<FtpError> for Trouble {
    fn from(error: FtpError) -> Self {
        match error {
            FtpError::UnexpectedResponse(response) => {
                let body = String::from_utf8_lossy(&response.body);
                let code = body.get(..3).and_then(|code| code.parse().ok()).unwrap_or(0);
                Self::Reply(code, body.get(4..).unwrap_or("").trim().replace(char::is_control, " "))
            }
            FtpError::ConnectionError(error) => error.into(),
            _ => Self::Lost("the connection was closed".to_owned()),
        }
    }
}

impl From<io::Error> for Trouble {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => {
                Self::Lost("no answer".to_owned())
            }
            _ => Self::Lost(error.to_string()),
        }
    }
}

impl From<Error> for Trouble {
    fn from(error: Error) -> Self {
        Self::Final(error)
    }
}

impl Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lost(text) | Self::Reply(_, text) => f.write_str(text),
            Self::Final(error) => f.write_str(error.message()),
        }
    }
}

impl Trouble {
    /// FTP's replies from 400 to 499 ask for another try.
    pub(super) fn may_pass(&self) -> bool {
        matches!(self, Self::Lost(_) | Self::Reply(..500, _))
    }
}

pub struct Link {
    /// Each is tried in turn, the one that last worked first.
    pub addresses: Vec<SocketAddr>,
    passwords: Vec<String>,
    /// How long to go on trying while nothing gets through.
    pub patience: Duration,
    session: Option<FtpStream>,
    /// As the last greeting showed it. There is none until the vehicle has answered.
    round_trip: Option<Duration>,
    /// How many greetings have failed to come since then.
    silences: u32,
    /// If there is one, the addresses are those of SSH, and this is FTP's port aboard.
    tunnel: Option<(Arc<Mutex<Tunnel>>, u16)>,
}

fn locked(tunnel: &Mutex<Tunnel>) -> MutexGuard<'_, Tunnel> {
    tunnel.lock().unwrap_or_else(PoisonError::into_inner)
}

fn connect(address: SocketAddr, timeout: Duration) -> io::Result<TcpStream> {
    let stream = TcpStream::connect_timeout(&address, timeout)?;
    stream.set_read_timeout(Some(timeout))?;
    stream.set_write_timeout(Some(timeout))?;
    sockopt::set_socket_send_buffer_size(&stream, SEND_BUFFER_BYTES / 2)?;
    Ok(stream)
}

impl Link {
    pub fn new(address: SocketAddr, passwords: Vec<String>, patience: Duration) -> Self {
        Self {
            addresses: vec![address],
            passwords,
            patience,
            session: None,
            round_trip: None,
            silences: 0,
            tunnel: None,
        }
    }

    pub(crate) fn through(self, tunnel: Tunnel, ftp_port: u16) -> Self {
        Self { tunnel: Some((Arc::new(Mutex::new(tunnel)), ftp_port)), ..self }
    }

    /// The name of the port that [`Self::addresses`] lead to.
    pub(crate) fn port_name(&self) -> &'static str {
        if self.tunnel.is_some() { crate::manifest::ssh::ROLE } else { "ftp" }
    }

    pub(super) fn has_answered(&self) -> bool {
        self.round_trip.is_some()
    }

    /// How long a transfer may stand still. TCP takes several round trips to make up for a loss.
    pub(super) fn stall(&self) -> Duration {
        (STALL + 6 * self.round_trip.unwrap_or_default()).min(LONGEST_STALL)
    }

    fn await_greeting(&mut self) -> Result<FtpStream, Trouble> {
        self.silences += 1;
        let timeout = match self.round_trip {
            Some(round_trip) if !self.silences.is_multiple_of(LONG_GREETING_EVERY) => {
                (GREETING_TIMEOUT + 3 * round_trip).min(LONG_GREETING_TIMEOUT)
            }
            _ => LONG_GREETING_TIMEOUT,
        };
        let mut address = self.addresses[0];
        if let Some((tunnel, port)) = &self.tunnel {
            let mut tunnel = locked(tunnel);
            tunnel.open(address)?;
            address = tunnel.forward(*port)?;
        }
        let began = Instant::now();
        let (stream, mut start) = (connect(address, timeout)?, [0; 4]);
        if stream.peek(&mut start)? == start.len() && start == *b"SSH-" {
            let error = Error::new(format!("{address} is an SSH server, not an FTP server"));
            return Err(error.note("add --ssh to go through it").into());
        }
        let session = FtpStream::connect_with_stream(stream)?;
        // One round trip opens the connection, and another brings the greeting.
        self.round_trip = Some(began.elapsed() / 2);
        self.silences = 0;
        Ok(session)
    }

    fn log_in(&mut self) -> Result<FtpStream, Trouble> {
        let (session, stall) = (self.await_greeting()?, self.stall());
        session.get_ref().set_read_timeout(Some(stall))?;
        let tunnel = self.tunnel.as_ref().map(|(tunnel, _)| Arc::clone(tunnel));
        let mut session = session.passive_stream_builder(move |address| {
            let address = tunnel
                .as_ref()
                .map_or(Ok(address), |tunnel| locked(tunnel).forward(address.port()));
            address.and_then(|address| connect(address, stall)).map_err(FtpError::ConnectionError)
        });
        // Data goes to the address that was asked for, whatever the server says its own is.
        session.set_passive_nat_workaround(true);
        for index in 0..self.passwords.len() {
            if index == PASSWORDS_PER_CONNECTION {
                let refused: Vec<_> = self.passwords.drain(..index).collect();
                let outcome = self.log_in();
                self.passwords.extend(refused);
                return outcome;
            }
            match session.login("operator", &self.passwords[index]).map_err(Trouble::from) {
                Err(Trouble::Reply(LOGIN_INCORRECT, _)) => continue,
                outcome => outcome?,
            }
            self.passwords.swap(0, index);
            session.transfer_type(FileType::Binary)?;
            return Ok(session);
        }
        let error = Error::new(format!("{} refuses the FTP password", self.addresses[0]));
        Err(error
            .note(
                "it is another vehicle, or it was built with another key; see --key and --old-key",
            )
            .note("if you have renamed it, list its former name in `update.former_names`")
            .into())
    }

    /// Does `work` in the session, which is given up if that fails.
    pub(super) fn with<T>(
        &mut self,
        work: impl FnOnce(&mut FtpStream) -> Result<T, Trouble>,
    ) -> Result<T, Trouble> {
        let session = self.session.take().map_or_else(|| self.log_in(), Ok);
        let mut session = session.inspect_err(|_| self.addresses.rotate_left(1))?;
        session.get_ref().set_read_timeout(Some(self.stall()))?;
        let result = work(&mut session)?;
        self.session = Some(session);
        Ok(result)
    }

    pub(super) fn try_read(&mut self, path: &str) -> Result<Vec<u8>, Trouble> {
        self.with(|session| {
            let (mut stream, mut bytes) = (session.retr_as_stream(path)?, Vec::new());
            (&mut stream)
                .take(MAX_READ_BYTES)
                .read_to_end(&mut bytes)
                .inspect_err(|_| abandon(session))?;
            stream.finish()?;
            Ok(bytes)
        })
    }

    /// Fetches a small file, in one try.
    pub fn read(&mut self, path: &str) -> Result<Vec<u8>, Error> {
        self.try_read(path).map_err(|trouble| self.explain(trouble))
    }

    /// Ends the session, which a vehicle that restarts would leave hanging.
    pub(super) fn hang_up(&mut self) {
        self.session = None;
    }

    pub fn explain(&self, trouble: Trouble) -> Error {
        match trouble {
            Trouble::Final(error) => error,
            Trouble::Lost(cause) => {
                Error::new(format!("cannot reach {}: {cause}", self.addresses[0]))
            }
            Trouble::Reply(_, text) => Error::new(format!("the vehicle says: {text}")),
        }
    }
}

/// Keeps a transfer that has stalled from waiting for its last reply as well.
pub(super) fn abandon(session: &FtpStream) {
    let _ = session.get_ref().shutdown(Shutdown::Both);
}
