//! Makes the update that leaves the lab out of the one that a card is written from.

use std::io::Read;

use flate2::read::DeflateDecoder;
use vehicle_update::archive::CONFIG_FILE;
use vehicle_update::sealing::{BUNDLE_FILE, Bundle, SealingKey};

use super::archive;
use super::key::Key;
use super::secrets::{Archive, holds, listed};
use super::update::Update;
use crate::manifest::Vehicle;
use crate::plan::cache::Cache;
use crate::support::{Result, digest, files};

/// The kernel may read these before it starts any program.
const FIRMWARE_FOLDER: &str = "/lib/firmware/";

/// Every sealing key that follows from `keys` and `names`, with that of the first of each first.
pub fn keys_of(keys: &[Key], names: &[String]) -> Vec<SealingKey> {
    keys.iter().flat_map(|key| names.iter().map(|name| key.sealing_key(name))).collect()
}

/// The program that the kernel starts first, if it is one that unseals. It may be one from
/// an earlier release's sources.
fn unsealer<'a>(vehicle: &'a Vehicle, archive: &Archive<'a>) -> Option<&'a str> {
    let words = vehicle.cmdline.split(' ').take_while(|&word| word != "--");
    let first = words.filter_map(|word| word.strip_prefix("rdinit=")).last()?;
    let is_ours = first == vehicle.update.as_ref()?.guard;
    let first = archive.followed(first);
    (is_ours && holds(archive.file(first)?, BUNDLE_FILE)).then_some(first)
}

/// Gives `None` for an image that is not sealed. It trusts the first of `keys`, and a vehicle can
/// open it that has any of them, under its present name or a former one.
pub fn seal(
    vehicle: &Vehicle,
    keys: &[Key],
    clear: &Update,
    cache: &Cache,
) -> Result<Option<Update>> {
    let sealed = sealed_archive(vehicle, keys, &clear.parts[1])?;
    sealed.map(|bytes| with_archive(clear, bytes, cache)).transpose()
}

/// The same for an archive alone.
pub(super) fn sealed_archive(
    vehicle: &Vehicle,
    keys: &[Key],
    clear: &[u8],
) -> Result<Option<Vec<u8>>> {
    let archive = Archive::new(clear);
    // An image with an updater of its own has nothing that could unseal.
    if archive.file(CONFIG_FILE).is_none() {
        return Ok(None);
    }
    let mut secrets = archive.secrets(Some(keys[0].console_key(&vehicle.name)));
    let served: Vec<_> =
        secrets.iter().filter(|(path, _)| archive.is_readable(path)).copied().collect();
    if !served.is_empty() {
        eprintln!(
            "warning: every user aboard, and so FTP, can read the secret in {}; set `mode = \"0600\"`",
            listed(&served)
        );
    }
    if !vehicle.delivery()?.seal {
        return Ok(None);
    }
    let Some(unsealer) = unsealer(vehicle, &archive) else {
        warn_of_clear(vehicle, &secrets, "the kernel starts a program that cannot unseal files");
        return Ok(None);
    };
    let is_early = |(path, _): &mut (&str, &[u8])| {
        [unsealer, CONFIG_FILE].contains(path) || path.starts_with(FIRMWARE_FOLDER)
    };
    let early: Vec<_> = secrets.extract_if(.., is_early).collect();
    warn_of_clear(vehicle, &early, "the vehicle needs that before it can unseal files");

    let mut holders = keys_of(keys, &vehicle.names()?);
    // A manifest may bring a console key of its own, which a card from before sealing then has.
    holders.extend(archive.sealing_key().filter(|key| !holders.contains(key)));
    let bundle = Bundle::make(holders[0], &holders, &secrets);
    let paths: Vec<_> = secrets.iter().map(|&(path, _)| path).collect();
    Ok(Some(archive.with_bundle(&paths, &bundle)))
}

fn warn_of_clear(vehicle: &Vehicle, secrets: &[(&str, &[u8])], cause: &str) {
    if !secrets.is_empty() {
        eprintln!("warning: {}.update shows {}, because {cause}", vehicle.name, listed(secrets));
    }
}

/// The same build, which `holder` can now open too. `None` means that none of `known` opens it.
pub fn share(
    update: &Update,
    known: &[SealingKey],
    holder: SealingKey,
    cache: &Cache,
) -> Result<Option<Update>> {
    let archive = Archive::new(&update.parts[1]);
    let share = |bundle: Bundle<'_>| Some(bundle.shared_with(bundle.key(known)?, &[holder]));
    let bundle = archive.bundle().and_then(share);
    bundle.map(|bundle| with_archive(update, archive.with_bundle(&[], &bundle), cache)).transpose()
}

/// Compressing takes longer than all the rest of a build with nothing to do, so it is cached.
fn with_archive(update: &Update, bytes: Vec<u8>, cache: &Cache) -> Result<Update> {
    let sha256 = digest::raw(&bytes);
    let path = cache.path("parts", &format!("{}.deflated", digest::hex(&sha256)));
    let is_sound = |deflated: &Vec<u8>| {
        let (mut decoder, mut inflated) = (DeflateDecoder::new(&deflated[..]), Vec::new());
        let is_equal = decoder.read_to_end(&mut inflated).is_ok() && inflated == bytes;
        is_equal && decoder.total_in() == deflated.len() as u64
    };
    let deflated = match std::fs::read(&path).ok().filter(is_sound) {
        Some(deflated) => deflated,
        None => archive::deflate(&bytes)?,
    };
    files::replace(&path, &deflated)?;
    let mut update = update.with_archive((bytes.len() as u32, sha256), deflated);
    update.parts[1] = bytes;
    Ok(update)
}
