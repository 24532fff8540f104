//! The lab's key. It signs updates, and each vehicle's FTP password, console key and SSH keys follow
//! from it.

use std::env;
use std::fs::{self, DirBuilder};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use ed25519_compact::{KeyPair, SecretKey, Seed};
use vehicle_update::sealing::SealingKey;
use vehicle_update::{Digest, to_hex};

use crate::ssh::SshKey;
use crate::{Context, Error, Result, Text};

pub struct Key {
    pair: KeyPair,
}

impl Key {
    /// Outside any project, so that it is never committed with one.
    pub fn default_path() -> Result<PathBuf> {
        let config =
            env::var_os("XDG_CONFIG_HOME").filter(|path| !path.is_empty()).map(PathBuf::from);
        let config = config.or_else(|| Some(env::home_dir()?.join(".config")));
        let config = config.ok_or_else(|| Error::new("there is no home folder; give --key"))?;
        Ok(config.join("vehicle-builder/update.key"))
    }

    /// Stands in where nothing is signed and nothing is written.
    pub fn placeholder() -> Self {
        Self { pair: KeyPair::from_seed(Seed::new([1; 32])) }
    }

    /// Writes a new key, and gives false if there is a file at `path` already.
    pub fn create(path: &Path) -> Result<bool> {
        let path = std::path::absolute(path).cannot("create", path)?;
        let folder = path.parent().unwrap_or(&path);
        DirBuilder::new().recursive(true).mode(0o700).create(folder).cannot("create", folder)?;
        // A temporary file has mode 0600, and of two builds at once only one gets to name theirs.
        let mut file = tempfile::NamedTempFile::new_in(folder).cannot("create", &path)?;
        let pem = KeyPair::generate().sk.to_pem();
        file.write_all(pem.as_bytes())
            .and_then(|()| file.as_file().sync_all())
            .cannot("write", &path)?;
        match file.persist_noclobber(&path) {
            Err(failure) if failure.error.kind() == ErrorKind::AlreadyExists => Ok(false),
            outcome => outcome.map(|_| true).cannot("create", &path),
        }
    }

    pub fn read(path: &Path) -> Result<Self> {
        // Errors must not show the file's lines.
        let unusable =
            || Error::new(format!("{} is not an Ed25519 private key in PEM form", path.display()));
        let mode = fs::metadata(path).cannot("read the key", path)?.mode();
        let text = Text::read(path, Path::new("")).map_err(|_| unusable())?;
        let secret = SecretKey::from_pem(&text.content).map_err(|_| unusable())?;
        if mode & 0o077 != 0 {
            eprintln!("warning: others can read the key {}; give it mode 0600", path.display());
        }
        Ok(Self { pair: KeyPair { pk: secret.public_key(), sk: secret } })
    }

    pub fn public(&self) -> Digest {
        *self.pair.pk
    }

    pub fn public_hex(&self) -> String {
        to_hex(&self.public())
    }

    /// Ed25519 signatures need no randomness, so equal updates are equal files.
    pub fn sign(&self, bytes: &[u8]) -> [u8; 64] {
        *self.pair.sk.sign(bytes, None)
    }

    /// The key that a vehicle shares with its consoles.
    pub fn console_key(&self, vehicle: &str) -> [u8; 32] {
        hmac_sha256::HMAC::mac(format!("console 1 {vehicle}"), *self.pair.sk.seed())
    }

    /// The key that a vehicle's secret files are sealed with. It follows from the console key,
    /// because that is all that an image from before sealing shares with the lab.
    pub fn sealing_key(&self, vehicle: &str) -> SealingKey {
        SealingKey::from_console_key(&self.console_key(vehicle))
    }

    pub fn ssh_host_key(&self, vehicle: &str) -> SshKey {
        SshKey::from_seed(hmac_sha256::HMAC::mac(
            format!("ssh host 1 {vehicle}"),
            *self.pair.sk.seed(),
        ))
    }

    /// The key with which the builder logs in.
    pub fn ssh_login_key(&self, vehicle: &str) -> SshKey {
        SshKey::from_seed(hmac_sha256::HMAC::mac(
            format!("ssh login 1 {vehicle}"),
            *self.pair.sk.seed(),
        ))
    }

    /// Eighty bits, in letters and digits that are hard to mistake for each other.
    pub fn ftp_password(&self, vehicle: &str) -> String {
        const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";
        let bits =
            hmac_sha256::HMAC::mac(format!("ftp password 1 {vehicle}"), *self.pair.sk.seed());
        bits[..16].iter().map(|byte| char::from(ALPHABET[usize::from(byte % 32)])).collect()
    }
}
