//! The password, and what a login leads to.

use crate::client::Client;
use crate::clock::Moment;
use crate::parse;
use crate::reply::Result;
use crate::server::Server;
use vehicle_daemon::{About, Fatal};
use vehicle_sys::fs::{self, Access};
use vehicle_update::handover;

pub const RUN_FOLDER: &[u8] = handover::SERVER_FOLDER.relative();
const LOGIN_MARK: &[u8] = handover::LOGIN_MARK.relative();
const SECRET_FILE: &[u8] = b"./etc/secrets/ftp";
const MAX_FAILURES: u8 = 3;

/// The SHA-256 of the password. Passwords are generated and long, so there is no salt.
pub struct Secret([u8; 32]);

impl Secret {
    pub fn read() -> vehicle_daemon::Result<Self> {
        let text = fs::read(SECRET_FILE).about(parse::shown(SECRET_FILE))?;
        Self::parse(parse::cut(&text, b'\n').0)
            .ok_or_else(|| Fatal(b"/etc/secrets/ftp must hold 64 hex digits".into()))
    }

    fn parse(text: &[u8]) -> Option<Self> {
        let mut hash = [0; 32];
        for (index, &digit) in <&[u8; 64]>::try_from(text).ok()?.iter().enumerate() {
            hash[index / 2] = hash[index / 2] << 4 | char::from(digit).to_digit(16)? as u8;
        }
        Some(Self(hash))
    }

    /// Takes the same time wherever the hashes differ.
    fn matches(&self, password: &[u8]) -> bool {
        let hash = hmac_sha256::Hash::hash(password);
        let differ = |sum, (a, b)| core::hint::black_box(sum | (a ^ b));
        hash.iter().zip(&self.0).fold(0u8, differ) == 0
    }
}

pub fn check_password(server: &mut Server, client: &mut Client, password: &[u8]) -> Result {
    if !core::mem::take(&mut client.gave_name) {
        return Err("503 Send USER first".into());
    }
    if !server.config.secret.matches(password) {
        client.failures += 1;
        client.penalty = Some(Moment::now());
        client.leaving = client.failures == MAX_FAILURES;
        return Err("530 Wrong password".into());
    }
    client.slot = server.take_slot();
    if client.slot.is_none() {
        client.leaving = true;
        return Err(crate::server::FULL.into());
    }
    Ok("230 Logged in".into())
}

/// Tells a trial that the ground gets through, to the data ports too.
pub fn note_transfer() {
    // Emptying a file sets its time. A failure is no reason to keep the operator out.
    if let Err(Fatal(message)) =
        fs::open(LOGIN_MARK, Access::Overwrite).about(parse::shown(LOGIN_MARK))
    {
        vehicle_daemon::say("ftpd", &message);
    }
}
