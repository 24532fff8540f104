//! A client of `cantcpd`.

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use vehicle_support::{Context, Error, Result};

use super::{Filter, Frame, candump};
use crate::output::note;
use crate::words::count;

const MAX_MESSAGE_BYTES: u64 = 256;
/// How often the vehicle is asked for its losses, which also shows that it is still there.
const ASK_PERIOD: Duration = Duration::from_secs(2);

pub struct Live {
    stream: BufReader<TcpStream>,
    interface: String,
    patience: Duration,
    /// The part of a message that has come.
    message: Vec<u8>,
    heard: Instant,
    asked: Instant,
    lost: usize,
}

impl Live {
    pub fn open(
        address: SocketAddr,
        interface: &str,
        filters: &[Filter],
        patience: Duration,
    ) -> Result<Self> {
        let failed = format!("cannot reach cantcpd at {address}");
        let stream = TcpStream::connect_timeout(&address, patience).context(&failed)?;
        stream.set_read_timeout(Some(Duration::from_millis(200))).context(&failed)?;
        let now = Instant::now();
        let mut live = Self {
            stream: BufReader::new(stream),
            interface: interface.to_owned(),
            patience,
            message: Vec::new(),
            heard: now,
            asked: now,
            lost: 0,
        };
        live.expect("hi")?;
        let accept = |it: &Filter| format!("accept {} {:X}", it.like.id_text(), it.mask);
        let commands = [format!("open {interface}")].into_iter().chain(filters.iter().map(accept));
        for command in commands.chain(["rawmode".to_owned()]) {
            live.say(&command)?;
            live.expect("ok")?;
        }
        Ok(live)
    }

    fn say(&mut self, command: &str) -> Result<()> {
        let bytes = format!("< {command} >");
        self.stream.get_mut().write_all(bytes.as_bytes()).context("the link to the vehicle failed")
    }

    fn expect(&mut self, word: &str) -> Result<()> {
        loop {
            match self.next_message()? {
                Some(message) if message == word => return Ok(()),
                Some(message) => return Err(foreign(&message)),
                None => {}
            }
        }
    }

    /// What lies between the next `<` and `>`, if that comes soon.
    fn next_message(&mut self) -> Result<Option<String>> {
        let room = MAX_MESSAGE_BYTES - self.message.len() as u64;
        match self.stream.by_ref().take(room).read_until(b'>', &mut self.message) {
            Err(cause) if cause.kind() == ErrorKind::WouldBlock => {
                let silence = format!("the vehicle has been silent for {:?}", self.patience);
                return (self.heard.elapsed() < self.patience)
                    .then_some(None)
                    .ok_or(Error::new(silence));
            }
            read => read.context("the link to the vehicle failed")?,
        };
        self.heard = Instant::now();
        let text = String::from_utf8_lossy(&std::mem::take(&mut self.message)).into_owned();
        let inner =
            text.trim().strip_prefix('<').and_then(|it| it.strip_suffix('>')).map(str::trim);
        match inner.map(|inner| (inner, inner.strip_prefix("error "))) {
            Some((_, Some(why))) => {
                Err(Error::new(format!("the vehicle says: {}", why.escape_debug())))
            }
            Some((inner, None)) => Ok(Some(inner.to_owned())),
            None if text.is_empty() || text.starts_with('<') => {
                Err(Error::new("the vehicle closed the connection"))
            }
            None => Err(foreign(&text)),
        }
    }

    /// Gives `None` several times a second while the bus is quiet.
    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        if self.asked.elapsed() >= ASK_PERIOD.min(self.patience / 2) {
            self.asked = Instant::now();
            self.say("lost")?;
        }
        let Some(message) = self.next_message()? else { return Ok(None) };
        let frame = match message.split(' ').collect::<Vec<_>>()[..] {
            ["frame", id, time] => self.frame(id, time, ""),
            ["frame", id, time, data] => self.frame(id, time, data),
            ["lost", number] => {
                let lost: usize = number.parse().map_err(|_| foreign(&message))?;
                if lost > self.lost {
                    let frames = count(lost - std::mem::replace(&mut self.lost, lost), "frame");
                    note(&format!("the link was too slow for {frames}; --filter sends fewer"));
                }
                return Ok(None);
            }
            _ => None,
        };
        frame.map(Some).ok_or_else(|| foreign(&message))
    }

    fn frame(&self, id: &str, time: &str, data: &str) -> Option<Frame> {
        let frame = Frame::with_id(id)?.with_payload(candump::bytes(data)?);
        Some(Frame { time: candump::micros(time)?, interface: self.interface.clone(), ..frame })
    }
}

fn foreign(text: &str) -> Error {
    Error::new(format!("this is not the socketcand protocol: {text:?}"))
}
