//! Fetches what is new in a vehicle's /log. Log files only grow, so sizes tell what is new.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::Instant;

use indicatif::ProgressBar;
use suppaftp::FtpStream;

use super::Link;
use super::follow::{if_present, lines_in_ram};
use super::link::{RETRY_PAUSE, Trouble, abandon};
use crate::run::progress::Progress;
use crate::support::{Context, Result, files};

const MAX_DEPTH: usize = 8;
/// This much of a file is fetched again, to see that it still is the same file.
const OVERLAP_BYTES: u64 = 64;
/// The system log's folder, which lies beside the days. The vehicle deletes its oldest files.
const SYSTEM: &str = "system";
/// This exists while /log is being checked.
const CHECK_MARK: &str = "/run/logdisk";

/// Chooses among `/log/DAY/ID/`. An empty list chooses all.
pub struct Filter<'a> {
    pub days: &'a [String],
    pub ids: &'a [String],
}

impl Filter<'_> {
    /// The system log's files belong to no one day, so only its name chooses it among others.
    fn has_system_log(&self) -> bool {
        self.days.is_empty() && self.ids.is_empty() || self.ids.iter().any(|id| id == SYSTEM)
    }
}

#[derive(Default)]
pub struct Fetched {
    pub files: usize,
    pub bytes: u64,
    /// The files that the vehicle would not give.
    pub failed: usize,
}

/// A name from the vehicle, if it is a file's (with its size) or a folder's, and safe to use here.
pub fn parse_entry(line: &str) -> Option<(&str, Option<u64>)> {
    let (facts, name) = line.split_once(' ')?;
    let fact = |key: &str| {
        let mut all = facts.split(';').filter_map(|fact| fact.split_once('='));
        all.find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, value)| value)
    };
    if matches!(name, "" | "." | "..") || name.contains(|c: char| c == '/' || c.is_control()) {
        return None;
    }
    match fact("type")? {
        "dir" => Some((name, None)),
        "file" => Some((name, Some(fact("size")?.parse().ok()?))),
        _ => None,
    }
}

struct Fetcher<'a> {
    link: &'a mut Link,
    progress: &'a Progress,
    /// When something last got through. Nothing is tried again before the first time.
    advanced: Option<Instant>,
}

pub fn fetch(
    link: &mut Link,
    filter: &Filter<'_>,
    into: &Path,
    progress: &Progress,
) -> Result<Fetched> {
    let mut fetcher = Fetcher { link, progress, advanced: None };
    let mut wanted = Vec::new();
    fetcher
        .await_disk(filter, into)
        .and_then(|()| fetcher.list(Path::new(""), filter, &mut wanted))
        .map_err(|trouble| fetcher.link.explain(trouble))?;
    if wanted.is_empty() && !(filter.days.is_empty() && filter.ids.is_empty()) {
        progress.warn("the vehicle has no log of that day and identifier");
    }
    let local_size = |name: &Path| fs::metadata(into.join(name)).ok().map(|it| it.len());
    wanted.retain(|(name, size)| local_size(name) != Some(*size));
    let missing = |(name, size): &(PathBuf, u64)| {
        size.checked_sub(local_size(name).unwrap_or(0)).unwrap_or(*size)
    };
    let bar = progress.bytes(Some(wanted.iter().map(missing).sum()));
    let mut fetched = Fetched::default();
    for (name, size) in &wanted {
        let remote = format!("/log/{}", name.display());
        if local_size(name) > Some(*size) {
            set_aside(&into.join(name), progress)?;
        }
        match fetcher.persist(&bar, |session| {
            download(session, &remote, *size, &into.join(name), &bar, progress)
        }) {
            Ok(()) => fetched.files += 1,
            Err(Trouble::Reply(550, _)) if name.starts_with(SYSTEM) => {
                progress.warn(&format!("{remote} has made room for newer lines"));
                if local_size(name) == Some(0) {
                    fs::remove_file(into.join(name)).cannot("remove", name)?;
                }
            }
            Err(Trouble::Reply(500.., text)) => {
                progress.warn(&format!("{remote}: {text}"));
                fetched.failed += 1;
            }
            Err(trouble) => {
                return Err(fetcher.link.explain(trouble).note("the same command resumes"));
            }
        }
    }
    bar.finish_and_clear();
    Ok(Fetched { bytes: bar.position(), ..fetched })
}

impl Fetcher<'_> {
    /// Tries `work` until it succeeds, or until `bar` has not moved for the link's patience.
    fn persist<T>(
        &mut self,
        bar: &ProgressBar,
        work: impl Fn(&mut FtpStream) -> Result<T, Trouble>,
    ) -> Result<T, Trouble> {
        loop {
            let position = bar.position();
            let outcome = self.link.with(&work);
            if outcome.is_ok() || bar.position() > position {
                self.advanced = Some(Instant::now());
            }
            match outcome {
                Err(trouble)
                    if trouble.may_pass()
                        && self.advanced.is_some_and(|it| it.elapsed() < self.link.patience) =>
                {
                    self.progress.say(&format!("the link dropped ({trouble}); trying again"));
                    sleep(4 * RETRY_PAUSE);
                }
                outcome => return outcome,
            }
        }
    }

    /// Waits for a check of /log to end. If it is not mounted then, saves what RAM has instead.
    fn await_disk(&mut self, filter: &Filter<'_>, into: &Path) -> Result<(), Trouble> {
        let (bar, mut has_told) = (ProgressBar::hidden(), false);
        while self.persist(&bar, |session| if_present(session.mlst(Some(CHECK_MARK))))?.is_some() {
            if !std::mem::replace(&mut has_told, true) {
                self.progress.say("/log is being checked; waiting for that to end");
            }
            sleep(4 * RETRY_PAUSE);
        }
        let mounts =
            self.persist(&bar, |session| if_present(session.retr_as_buffer("/proc/mounts")))?;
        let Some(mounts) = mounts.map(std::io::Cursor::into_inner) else { return Ok(()) };
        if String::from_utf8_lossy(&mounts)
            .lines()
            .any(|line| line.split(' ').nth(1) == Some("/log"))
        {
            return Ok(());
        }
        self.progress.warn("/log is not mounted, so the logs on the card cannot be fetched");
        if filter.has_system_log() {
            let lines = self.persist(&bar, lines_in_ram)?;
            // The first line's time keeps this from replacing what an earlier boot said.
            let digits = lines.iter().take(20).filter(|byte| byte.is_ascii_digit());
            let time: String = digits.map(|&digit| char::from(digit)).collect();
            let path = into.join(SYSTEM).join(format!("in-ram-{time}.txt"));
            if !lines.is_empty() {
                if fs::read(&path).is_ok_and(|known| !lines.starts_with(&known)) {
                    set_aside(&path, self.progress)?;
                }
                files::write(&path, lines)?;
                self.progress
                    .say(&format!("the system log's lines in RAM are in {}", path.display()));
            }
        }
        Ok(())
    }

    fn list(
        &mut self,
        folder: &Path,
        filter: &Filter<'_>,
        found: &mut Vec<(PathBuf, u64)>,
    ) -> Result<(), Trouble> {
        let (depth, remote) = (folder.components().count(), format!("/log/{}", folder.display()));
        let mut lines =
            self.persist(&ProgressBar::hidden(), |session| Ok(session.mlsd(Some(&remote))?))?;
        lines.sort_by_cached_key(|line| parse_entry(line).map(|(name, _)| name.to_owned()));
        let choices = [filter.days, filter.ids];
        let choices = choices.get(depth..).unwrap_or_default();
        for (name, size) in lines.iter().filter_map(|line| parse_entry(line)) {
            let is_chosen =
                choices.first().is_none_or(|it| it.is_empty() || it.iter().any(|it| it == name));
            let is_system_log = depth == 0 && name == SYSTEM;
            match size {
                // Such a file is a program's own, and no log.
                _ if depth == 0 && name.starts_with('.') => {}
                Some(size) if choices.iter().all(|it| it.is_empty()) => {
                    found.push((folder.join(name), size))
                }
                None if is_system_log && filter.has_system_log() => {
                    self.list(Path::new(SYSTEM), &Filter { days: &[], ids: &[] }, found)?;
                }
                None if is_system_log => {}
                None if is_chosen && depth < MAX_DEPTH && name != "lost+found" => {
                    self.list(&folder.join(name), filter, found)?;
                }
                _ => {}
            }
        }
        Ok(())
    }
}

fn download(
    session: &mut FtpStream,
    remote: &str,
    size: u64,
    local: &Path,
    bar: &ProgressBar,
    progress: &Progress,
) -> Result<(), Trouble> {
    files::create_parent(local)?;
    let mut file =
        File::options().read(true).append(true).create(true).open(local).cannot("write", local)?;
    let have = file.metadata().cannot("read", local)?.len();
    let start = have.saturating_sub(OVERLAP_BYTES);
    let mut known = vec![0; (have - start) as usize];
    file.read_exact_at(&mut known, start).cannot("read", local)?;
    if start > 0 {
        session.resume_transfer(start as usize)?;
    }
    let mut stream = session.retr_as_stream(remote)?;
    let mut found = vec![0; known.len()];
    stream.read_exact(&mut found).inspect_err(|_| abandon(session))?;
    if found != known {
        abandon(session);
        set_aside(local, progress)?;
        return Err(Trouble::Lost("the file had changed".to_owned()));
    }
    let mut buffer = [0; 4096];
    while let count @ 1.. = stream.read(&mut buffer).inspect_err(|_| abandon(session))? {
        file.write_all(&buffer[..count])
            .inspect_err(|_| abandon(session))
            .cannot("write", local)?;
        progress.advance(bar, count as u64);
    }
    stream.finish()?;
    if file.metadata().cannot("read", local)?.len() < size {
        return Err(Trouble::Lost("the transfer ended early".to_owned()));
    }
    Ok(())
}

/// Keeps a local file that is not the start of the vehicle's, so that the transfer can begin anew.
fn set_aside(local: &Path, progress: &Progress) -> Result<()> {
    let mut names = (1..).map(|number| PathBuf::from(format!("{}.~{number}~", local.display())));
    let free = names.find(|name| !name.exists()).unwrap_or_default();
    progress.warn(&format!(
        "{} differs from the vehicle's file; keeping it as {}",
        local.display(),
        free.display()
    ));
    fs::rename(local, &free).cannot("rename", local)
}
