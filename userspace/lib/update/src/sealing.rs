//! Keeps an image's secret files from whoever sees its update.
//!
//! In an update's archive those files are empty, and their contents lie in one more file, the
//! [`Bundle`]. The vehicle fills them in at each boot, with a key from its [`crate::keyring`].

use alloc::vec::Vec;

use salsa20::SalsaCore;
use salsa20::cipher::consts::U10;
use salsa20::cipher::{KeyIvInit, StreamCipherCore};

use crate::{Digest, from_hex};

/// Where the bundle lies in an archive. The builder takes an updater that holds these bytes for
/// one that can unseal.
pub const BUNDLE_FILE: &str = "/.sealed-secrets";
/// All that an image from before sealing shares with the lab.
pub const CONSOLE_KEY_FILE: &str = "/etc/secrets/console";
/// In the status file: the [`SealingKey::id`] of each key that the vehicle holds, in hexadecimal
/// and with a space after each, or [`NO_KEYS`]. An image that cannot unseal leaves it out.
pub const STATUS_KEY: &str = "sealing_keys";
pub const NO_KEYS: &str = "none";

/// The magic, and the format in two bytes.
const PREFIX: &[u8] = b"VBSEALED\x01\x00";
const TAG_BYTES: usize = 16;
const WRAPPED_BYTES: usize = TAG_BYTES + 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SealingKey(pub Digest);

#[inline(never)]
fn mac(key: &[u8], message: &[u8]) -> Digest {
    hmac_sha256::HMAC::mac(message, key)
}

impl SealingKey {
    /// Every vehicle tries this key, so what it seals is open to all.
    pub const PUBLIC: Self = Self([0; 32]);

    pub fn from_console_key(console_key: &Digest) -> Self {
        Self(mac(console_key, b"sealing 1"))
    }

    /// Takes the content of [`CONSOLE_KEY_FILE`].
    pub fn from_console_file(text: &[u8]) -> Option<Self> {
        from_hex(text.trim_ascii()).as_ref().map(Self::from_console_key)
    }

    /// Tells keys apart, and may be shown to anyone.
    pub fn id(&self) -> [u8; 4] {
        let [first, second, third, fourth, ..] = self.derive(b"id", b"");
        [first, second, third, fourth]
    }

    fn derive(&self, purpose: &[u8], message: &[u8]) -> Digest {
        mac(&mac(&self.0, purpose), message)
    }

    /// Each tag has a cipher key of its own, so the nonce can be fixed.
    fn apply_cipher(&self, tag: &[u8], bytes: &mut [u8]) {
        // Ten double rounds are Salsa20/20. The crate's buffered type would add a kilobyte aboard.
        let mut cipher = SalsaCore::<U10>::new(&self.derive(b"cipher", tag).into(), &[0; 8].into());
        let mut keystream = [0; 64].into();
        for (index, byte) in bytes.iter_mut().enumerate() {
            if index % 64 == 0 {
                cipher.write_keystream_block(&mut keystream);
            }
            *byte ^= keystream[index % 64];
        }
    }

    /// Gives a tag, then the ciphertext. The tag is a MAC of the plaintext, as in SIV mode: equal
    /// builds are equal bytes, and yet no two plaintexts share a keystream.
    pub fn seal(&self, plain: &[u8]) -> Vec<u8> {
        let mut sealed = [&self.derive(b"tag", plain)[..TAG_BYTES], plain].concat();
        let (tag, bytes) = sealed.split_at_mut(TAG_BYTES);
        self.apply_cipher(tag, bytes);
        sealed
    }

    /// `None` means that another key has sealed it, or that it is damaged.
    pub fn open(&self, sealed: &[u8]) -> Option<Vec<u8>> {
        let (tag, bytes) = sealed.split_at_checked(TAG_BYTES)?;
        let mut plain = Vec::from(bytes);
        self.apply_cipher(tag, &mut plain);
        self.derive(b"tag", &plain).starts_with(tag).then_some(plain)
    }
}

/// Files that are sealed with the build's key, and that key, sealed with each key that a vehicle
/// may hold when the update reaches it.
#[derive(Clone, Copy)]
pub struct Bundle<'a> {
    wrapped_keys: &'a [u8],
    files: &'a [u8],
}

/// Takes a path and its file's content.
pub type Visitor<'a> = &'a mut dyn FnMut(&[u8], &[u8]) -> Option<()>;

fn record(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

/// The first record's bytes, and what follows them.
fn split_record(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = bytes.split_first_chunk()?;
    rest.split_at_checked(u32::from_le_bytes(*length) as usize)
}

impl<'a> Bundle<'a> {
    /// Seals each path and content on its own, so that a file that stays adds nothing to a delta.
    pub fn make(key: SealingKey, holders: &[SealingKey], files: &[(&str, &[u8])]) -> Vec<u8> {
        let mut sealed = Vec::new();
        for (path, content) in files {
            sealed.extend(record(&key.seal(&[path.as_bytes(), b"\0", content].concat())));
        }
        Bundle { wrapped_keys: &[], files: &sealed }.shared_with(key, holders)
    }

    /// The bytes of this bundle, whose key is `key`, once `holders` can open it too.
    pub fn shared_with(self, key: SealingKey, holders: &[SealingKey]) -> Vec<u8> {
        let mut wrapped_keys = Vec::from(self.wrapped_keys);
        wrapped_keys.extend(holders.iter().flat_map(|holder| holder.seal(&key.0)));
        [PREFIX, &record(&wrapped_keys), self.files].concat()
    }

    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (wrapped_keys, files) = split_record(bytes.strip_prefix(PREFIX)?)?;
        Some(Self { wrapped_keys, files })
    }

    /// One without files only hands the build's key on.
    pub fn has_files(self) -> bool {
        !self.files.is_empty()
    }

    /// The build's key, if one of `held` opens it.
    pub fn key(self, held: &[SealingKey]) -> Option<SealingKey> {
        let wrapped_keys = self.wrapped_keys.as_chunks::<WRAPPED_BYTES>().0;
        let opened = held
            .iter()
            .find_map(|holder| wrapped_keys.iter().find_map(|wrapped| holder.open(wrapped)))?;
        opened.first_chunk().copied().map(SealingKey)
    }

    /// Stops with `None` at a damaged file, or when `visit` does.
    pub fn open_files(self, key: SealingKey, visit: Visitor<'_>) -> Option<()> {
        let mut rest = self.files;
        while !rest.is_empty() {
            let (sealed, after) = split_record(rest)?;
            let plain = key.open(sealed)?;
            let mut parts = plain.splitn(2, |&byte| byte == 0);
            visit(parts.next()?, parts.next()?)?;
            rest = after;
        }
        Some(())
    }
}
