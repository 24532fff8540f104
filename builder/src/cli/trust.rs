//! What `push` and `rollback` make sure of before they send: which key the vehicle will trust,
//! and that it alone can open the update's secrets.

use vehicle_update::archive::OTHER_KEY;
use vehicle_update::sealing::{STATUS_KEY, SealingKey};
use vehicle_update::{from_hex, to_hex};

use super::print;
use crate::image::key::Key;
use crate::image::sealing;
use crate::image::secrets::{Archive, listed};
use crate::image::update::{Update, recall};
use crate::plan::cache::Cache;
use crate::push::Status;
use crate::support::{Error, Result};

/// An update may change the trusted key only to `--key`, and so only from `--old-key`.
pub(super) fn check_update(update: &Update, keys: &[Key], status: &Status) -> Result<()> {
    let Some(next) = Archive::new(&update.parts[1]).trusted_key() else { return Ok(()) };
    let (host, next, wanted) = (&status.hostname, to_hex(&next), keys[0].public_hex());
    match (next == status.key, next == wanted) {
        (true, true) => {}
        (true, false) => eprintln!(
            "warning: {host} goes on trusting the old key, since the update was built with that; \
             give --key to `build` too"
        ),
        (false, true) => announce(status, &next),
        (false, false) => {
            return Err(Error::new(format!(
                "the update would make {host} trust the key {next}, and --key is {wanted}"
            ))
            .note("build it again with the same --key")
            .note(
                "to change the trusted key, give the next as --key and the present as --old-key",
            ));
        }
    }
    Ok(())
}

/// A rollback may bring another key back only if that has been given as well.
pub(super) fn check_rollback(keys: &[Key], status: &Status) -> Result<()> {
    let Some(next) = status.json[OTHER_KEY].as_str().filter(|&next| next != status.key) else {
        return Ok(());
    };
    if keys.iter().all(|key| key.public_hex() != next) {
        let message = format!("going back would make {} trust the key {next}", status.hostname);
        return Err(Error::new(message).note("if that is meant, give that key with --old-key"));
    }
    announce(status, next);
    Ok(())
}

fn announce(status: &Status, next: &str) {
    print(&format!(
        "replacing the key that {} trusts, {}, with {next}\n",
        status.hostname, status.key
    ));
}

/// Makes the update one that the vehicle can unseal, and warns of what a listener will learn.
/// The vehicle trusts `signer`.
pub(super) fn seal_for(
    update: Update,
    status: &Status,
    (keys, signer): (&[Key], &Key),
    cache: &Cache,
) -> Result<Update> {
    let archive = Archive::new(&update.parts[1]);
    let clear = archive.secrets(Some(keys[0].console_key(&update.header.vehicle)));
    if !clear.is_empty() {
        eprintln!(
            "warning: this update does not seal {}, so a listener may learn what that holds",
            listed(&clear)
        );
    }
    let Some(bundle) = archive.bundle() else { return Ok(update) };

    let running =
        from_hex(status.initcpio_sha256.as_bytes()).and_then(|sha256| recall(&sha256, cache));
    let running = running.as_deref().map(Archive::new);
    let in_slot = running.as_ref().and_then(Archive::sealing_key);
    let mut known =
        sealing::keys_of(keys, &[update.header.vehicle.clone(), status.vehicle.clone()]);
    known.extend(in_slot);
    let held: Vec<_> = match status.json[STATUS_KEY].as_str() {
        Some(ids) => known.iter().filter(|key| ids.contains(&to_hex(&key.id()))).copied().collect(),
        // An image from before sealing has at most a console key. If it is not in the cache, it
        // is taken to be like the new one.
        None if running.is_some() || !archive.has_console_key() => Vec::from_iter(in_slot),
        None => vec![signer.sealing_key(&status.vehicle)],
    };
    if bundle.key(&held).is_some() || held.is_empty() && !bundle.has_files() {
        return Ok(update);
    }

    let host = &status.hostname;
    let holder = held.first().copied().unwrap_or(SealingKey::PUBLIC);
    // Anyone can answer at the vehicle's address, so its word alone gives no console key away.
    if held.is_empty()
        && archive.has_console_key()
        && running.is_none_or(|running| running.has_console_key())
    {
        return Err(Error::new(format!(
            "{host} holds no key that could open the update's secrets"
        ))
        .note("send one update with `update.seal = false`, where nobody listens"));
    }
    let shared = sealing::share(&update, &known, holder, cache)?.ok_or_else(|| {
        Error::new(format!("neither {host} nor your key can open the update's secrets"))
            .note("give the key that it was built with as --key")
    })?;
    if held.is_empty() {
        eprintln!(
            "warning: {host} shares no secret with this computer yet, so whoever records this update \
             can read its secret files, and those of later ones. Send it where nobody listens"
        );
    }
    Ok(shared)
}
