//! Unpacks a source archive: tar, zip or a Debian package.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use super::deb;
use crate::support::{Context, Error, Result, files};

/// The most that a zip archive may unpack to.
const MAX_ZIP_BYTES: u64 = 4 << 30;

/// Unpacks below `scratch`, and gives the top folder. `run` runs a command in a folder.
pub fn unpack(
    archive: &Path,
    scratch: &Path,
    run: impl FnOnce(&Path, &[&str]) -> Result<()>,
) -> Result<PathBuf> {
    let unpacked = scratch.join("unpacked");
    files::create_folder(&unpacked)?;
    // The link gives tar a name that is certain to be plain.
    let link = scratch.join("archive");
    let is_package = deb::is_package(archive)?;
    if is_package {
        deb::extract_data(archive, &link)?;
    } else {
        symlink(archive, &link).cannot("create", &link)?;
    }
    let mut words = vec!["tar", "-xf", "../archive", "--no-same-owner", "--no-same-permissions"];
    match &files::magic(&link)? {
        [b'P', b'K', 3, 4, _, _] => unzip(archive, &unpacked)?,
        b"\xfd7zXZ\0" => {
            words.extend(["-I", "xz -T0"]);
            run(&unpacked, &words)?;
        }
        _ => run(&unpacked, &words)?,
    }
    let tops = Vec::from_iter(fs::read_dir(&unpacked).cannot("list", &unpacked)?.flatten());
    Ok(match &tops[..] {
        [only] if !is_package && only.file_type().is_ok_and(|kind| kind.is_dir()) => only.path(),
        _ => unpacked,
    })
}

fn unzip(archive: &Path, to: &Path) -> Result<()> {
    let damaged = "cannot read the zip archive";
    let mut zip =
        zip::ZipArchive::new(File::open(archive).cannot("read", archive)?).context(damaged)?;
    let (mut links, mut room) = (Vec::new(), MAX_ZIP_BYTES);
    for index in 0..zip.len() {
        let mut member = zip.by_index(index).context(damaged)?;
        // Windows' own tools have written backslashes.
        let name = String::from_utf8_lossy(member.name_raw()).replace('\\', "/");
        if name.starts_with('/') || name.split('/').any(|part| part == "..") {
            return Err(Error::new(format!(
                "the zip archive has the path {name:?}, which leaves its folder"
            )));
        } else if name.ends_with('/') || name.starts_with("__MACOSX/") {
            continue;
        }
        let (path, mode) = (to.join(&name), member.unix_mode().unwrap_or(0));
        files::create_parent(&path)?;
        if member.is_symlink() {
            links.push((path, io::read_to_string((&mut member).take(4096)).context(damaged)?));
            continue;
        }
        let mut file = File::create(&path).cannot("write", &path)?;
        room -= io::copy(&mut (&mut member).take(room), &mut file).context(damaged)?;
        if room == 0 {
            return Err(Error::new(format!(
                "the zip archive holds more than {MAX_ZIP_BYTES} bytes"
            )));
        }
        // With equal times, make takes nothing for out of date that the archive brings.
        file.set_permissions(fs::Permissions::from_mode(if mode & 0o111 != 0 {
            0o755
        } else {
            0o644
        }))
        .and_then(|()| file.set_modified(UNIX_EPOCH + Duration::from_secs(1)))
        .cannot("write", &path)?;
    }
    // Links come last, so that no file is written through one.
    links.iter().try_for_each(|(path, target)| symlink(target, path).cannot("create", path))
}
