//! Moving bytes over a data connection, one piece in each round of the loop.

use crate::ascii::{self, Decoder, Type};
use crate::channel::{self, Channel, NO_CONNECTION};
use crate::client::Client;
use crate::clock::Moment;
use crate::listing::Listing;
use crate::reply::{Reply, Result};
use crate::server::Server;
use crate::update::Verdict;
use crate::upload::Upload;
use alloc::vec::Vec;
use vehicle_sys::Errno;
use vehicle_sys::io::Fd;
use vehicle_sys::poll::Watch;

const PIECE_BYTES: usize = 8 * 1024;
const CONNECT_MS: u32 = 60_000;
const COMPLETE: &str = "226 Transfer complete";
const BROKEN: &str = "426 The data connection broke";

pub enum Job {
    Download(Fd),
    List(Listing),
    Upload(Upload),
}

pub struct Transfer {
    channel: Channel,
    job: Job,
    unsent: Vec<u8>,
    data_type: Type,
    decoder: Decoder,
    pub moved: Moment,
}

pub fn start(client: &mut Client, channel: Option<Channel>, job: Job) -> Result {
    let channel = channel.ok_or(channel::NOT_PREPARED)?.start()?;
    client.refused = None;
    client.transfer = Some(Transfer {
        channel,
        job,
        unsent: Vec::new(),
        data_type: client.data_type,
        decoder: Decoder::default(),
        moved: Moment::now(),
    });
    Ok("150 Opening the data connection".into())
}

/// Why a transfer is over.
enum End {
    Complete,
    /// The data connection is of no more use.
    Broken(Reply),
    /// The server will take no more, though the client may go on sending.
    Refused(Reply),
}

pub fn advance(server: &mut Server, client: &mut Client, ready: bool) {
    let Some(transfer) = &mut client.transfer else {
        return discard(client, ready);
    };
    let end = match transfer.step(server, client.peer, ready) {
        Ok(false) => return,
        Ok(true) => {
            (transfer.moved, client.active) = (Moment::now(), Moment::now());
            return;
        }
        Err(end) => end,
    };
    let Some(Transfer { channel, job, .. }) = client.transfer.take() else { return };
    if let End::Complete = end {
        crate::login::note_transfer();
    }
    let reply = match (end, job) {
        (End::Complete, Job::Upload(upload)) if upload.is_update() => {
            server.verdict = Verdict::ask(upload.path);
            if server.verdict.is_some() {
                client.awaits_verdict = true;
                return;
            }
            crate::update::NO_VERDICT.into()
        }
        (End::Complete, _) => COMPLETE.into(),
        (End::Broken(reply), _) => reply,
        (End::Refused(reply), _) => {
            client.refused = Some(channel);
            reply
        }
    };
    client.finish(reply);
}

fn discard(client: &mut Client, ready: bool) {
    if ready && let Some(channel) = &client.refused {
        match channel.socket.fd().read(&mut [0; PIECE_BYTES]) {
            Ok(1..) | Err(Errno::AGAIN) => client.active = Moment::now(),
            _ => client.refused = None,
        }
    }
}

impl Transfer {
    pub fn watch(&self) -> Watch {
        self.channel.watch(self.upload().is_some())
    }

    pub fn upload(&self) -> Option<&Upload> {
        match &self.job {
            Job::Upload(upload) => Some(upload),
            _ => None,
        }
    }

    /// Tells whether anything moved.
    fn step(
        &mut self,
        server: &mut Server,
        peer: core::net::Ipv4Addr,
        ready: bool,
    ) -> core::result::Result<bool, End> {
        if !self.channel.is_open() {
            if self.moved.age_ms() >= CONNECT_MS || ready && self.channel.open(peer).is_err() {
                return Err(End::Broken(NO_CONNECTION.into()));
            }
            return Ok(self.channel.is_open());
        }
        if !ready {
            return Ok(false);
        }
        let mut piece = [0; PIECE_BYTES];
        let filled = match &mut self.job {
            Job::Upload(upload) => {
                return match self.channel.socket.fd().read(&mut piece) {
                    Ok(count) => {
                        let bytes = &piece[..count];
                        let decoded =
                            self.data_type.settle(bytes).then(|| self.decoder.decode(bytes));
                        let bytes = decoded.as_deref().unwrap_or(bytes);
                        upload.write(server, bytes).map_err(End::Refused)?;
                        if count == 0 { Err(End::Complete) } else { Ok(true) }
                    }
                    Err(Errno::AGAIN) => Ok(false),
                    Err(_) => Err(End::Broken(BROKEN.into())),
                };
            }
            _ if !self.unsent.is_empty() => Ok(()),
            Job::Download(file) => file.read(&mut piece).map(|count| {
                let bytes = &piece[..count];
                match self.data_type.settle(bytes) {
                    true => ascii::encode(bytes, &mut self.unsent),
                    false => self.unsent.extend_from_slice(bytes),
                }
            }),
            Job::List(listing) => loop {
                match listing.write_next(&mut self.unsent) {
                    Ok(true) if self.unsent.len() < PIECE_BYTES => {}
                    outcome => break outcome.map(drop),
                }
            },
        };
        match filled {
            // A file that would make its reader wait has given all that it has.
            Ok(()) | Err(Errno::AGAIN) if self.unsent.is_empty() => Err(End::Complete),
            Ok(()) => channel::send_some(&self.channel.socket, &mut self.unsent)
                .map_err(|_| End::Broken(BROKEN.into())),
            Err(errno) => Err(End::Broken(Reply::local_error(errno))),
        }
    }
}
