//! Fetches a commit with its submodules, and packs it so that equal commits give equal archives.

use std::fs::{self, File};
use std::io::BufWriter;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use tar::{EntryType, Header};

use crate::manifest::recipe::is_git_url;
use crate::support::{Context, Error, Result, files, tail, url};

/// The user's configuration stays, for its credentials, but must not change what is checked out.
const SETTINGS: [&str; 8] = [
    "core.autocrlf=false",
    "core.eol=lf",
    "core.symlinks=true",
    "core.attributesFile=/dev/null",
    "core.hooksPath=/dev/null",
    "protocol.ext.allow=never",
    "http.lowSpeedLimit=1",
    "http.lowSpeedTime=30",
];

fn git(folder: &Path, arguments: &[&str]) -> Result<String> {
    let words =
        SETTINGS.into_iter().flat_map(|setting| ["-c", setting]).chain(arguments.iter().copied());
    let command =
        duct::cmd("git", words).dir(folder).env("LC_ALL", "C").env("GIT_TERMINAL_PROMPT", "0");
    // A hook that runs the builder has these set for its own repository.
    let command = ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"]
        .iter()
        .fold(command, |command, name| command.env_remove(name));
    let output = command
        .env("GIT_LFS_SKIP_SMUDGE", "1")
        .stdin_null()
        .stdout_capture()
        .stderr_capture()
        .unchecked()
        .run();
    let output = output.context("cannot run git")?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned()),
        false => Err(Error::new(url::mask(&tail(&String::from_utf8_lossy(&output.stderr), 6)))),
    }
}

/// Checks a commit, a tag or a branch out into a new `folder`, and gives the commit.
pub fn check_out(repository: &str, revision: &str, folder: &Path) -> Result<String> {
    let shown = url::without_secrets(repository);
    let failed = |what: String| {
        move |cause: Error| Error::new(what).note(format!("git says:\n{}", cause.message()))
    };
    files::create_folder(folder)?;
    let format =
        if revision.len() == 64 { "--object-format=sha256" } else { "--object-format=sha1" };
    git(folder, &["init", "--quiet", format])?;
    git(folder, &["remote", "add", "--", "origin", repository])?;
    // Not every server hands out a commit by its name, or without its history.
    let fetched = match git(folder, &["fetch", "--quiet", "--depth=1", "--", "origin", revision]) {
        Ok(_) => "FETCH_HEAD",
        Err(_) => git(folder, &["fetch", "--quiet", "--tags", "origin"])
            .map(|_| revision)
            .map_err(failed(format!("cannot fetch {shown}")))?,
    };
    let commit = git(
        folder,
        &["rev-parse", "--verify", "--end-of-options", &format!("{fetched}^{{commit}}")],
    );
    let commit = commit.map_err(|_| Error::new(format!("{shown} has no commit {revision}")))?;
    git(folder, &["checkout", "--quiet", "--detach", &commit])?;
    // Only a repository on this computer may name others on it.
    let is_local = !is_git_url(repository) || repository.starts_with("file:");
    let local = if is_local { "protocol.file.allow=always" } else { "protocol.file.allow=never" };
    git(folder, &["-c", local, "submodule", "--quiet", "update", "--init", "--recursive"])
        .map_err(failed(format!("cannot fetch the submodules of {shown}")))?;
    Ok(commit)
}

pub fn pack(checkout: &Path, to: &Path) -> Result<()> {
    let mut archive = tar::Builder::new(BufWriter::new(File::create(to).cannot("write", to)?));
    for name in files::list(checkout)?.iter().filter(|name| name.iter().all(|part| part != ".git"))
    {
        let (path, inside) = (checkout.join(name), Path::new("source").join(name));
        let (metadata, mut header) =
            (fs::symlink_metadata(&path).cannot("read", &path)?, Header::new_gnu());
        header.set_mode(if metadata.mode() & 0o100 != 0 { 0o755 } else { 0o644 });
        header.set_uid(0);
        header.set_gid(0);
        // To make, a time of 0 can mean that a file is missing.
        header.set_mtime(1);
        if metadata.is_symlink() {
            header.set_entry_type(EntryType::Symlink);
            header.set_size(0);
            fs::read_link(&path).and_then(|target| archive.append_link(&mut header, inside, target))
        } else {
            header.set_size(metadata.len());
            File::open(&path).and_then(|file| archive.append_data(&mut header, inside, file))
        }
        .cannot("pack", &path)?;
    }
    archive.into_inner().and_then(|writer| Ok(writer.into_inner()?)).map(drop).cannot("write", to)
}
