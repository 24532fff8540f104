//! A recorded bus: black box files, folders of logs, or candump's output.

use std::fs;
use std::path::{Path, PathBuf};

use vehicle_log::read::{Log, Row, Unreadable};
use vehicle_support::{Context, Error, Result, Text, files};

use super::{Frame, black_box, candump};
use crate::output::{identity, note};
use crate::words::count;

const MAX_FILE_BYTES: u64 = 1 << 30;

pub enum Entry<'a> {
    Frame(Frame),
    /// Any other record of a log.
    Other(Row<'a>),
}

pub struct Recording {
    /// Each with whether it was named itself. In a folder only the vehicle's own logs count.
    files: Vec<(PathBuf, bool)>,
}

impl Recording {
    pub fn find(paths: &[PathBuf]) -> Result<Self> {
        let mut found = Vec::new();
        for path in paths {
            if fs::metadata(path).cannot("read", path)?.is_dir() {
                found.extend(files::list(path)?.iter().map(|name| (path.join(name), false)));
            } else {
                found.push((path.clone(), true));
            }
        }
        let mut seen = std::collections::BTreeSet::new();
        found.retain(|(path, _)| seen.insert(identity(path)));
        Ok(Self { files: found })
    }

    /// Fails if writing to `output` would destroy a part of the recording.
    pub fn spare(&self, output: &Path) -> Result<()> {
        let is_log = || files::read(output).is_ok_and(|bytes| Log::open(bytes).is_ok());
        let is_it = |path| identity(path).is_some_and(|it| identity(output) == Some(it));
        if self.files.iter().any(|(path, is_named)| is_it(path) && (*is_named || is_log())) {
            return Err(Error::new(format!(
                "{} is an input, and is not overwritten",
                output.display()
            )));
        }
        Ok(())
    }

    /// Goes through the files in order. With `remarks` it tells the user what is missing in them.
    pub fn each(
        &self,
        remarks: bool,
        visit: &mut dyn FnMut(Entry<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut has_frames = false;
        for (path, is_named) in &self.files {
            let read = || files::read_limited(path, MAX_FILE_BYTES);
            let mut visit = |entry: Entry<'_>| {
                has_frames |= matches!(entry, Entry::Frame(_));
                visit(entry)
            };
            let said = match Log::open(read()?) {
                Ok(log) => from_log(&log, &mut visit)?,
                Err(Unreadable::NotALog) if *is_named => from_text(path, &read()?, &mut visit)?,
                Err(Unreadable::NotALog) => Vec::new(),
                Err(Unreadable::Refused(why)) => {
                    return Err(Error::new(format!("{}: {why}", path.display())));
                }
            };
            for remark in said.iter().filter(|_| remarks) {
                note(&format!("{}: {remark}", path.display()));
            }
        }
        has_frames.then_some(()).ok_or_else(|| {
            Error::new("there are no CAN frames in this")
                .note("`vehicle-builder logs NAME --id can` fetches a vehicle's black box")
        })
    }
}

fn from_log(log: &Log, visit: &mut dyn FnMut(Entry<'_>) -> Result<()>) -> Result<Vec<String>> {
    let (mut rows, mut lost) = (log.rows(), 0);
    for row in rows.by_ref() {
        if row.schema.name == "lost" {
            lost += row.scaled::<u32>("frames", 0).unwrap_or(0) as usize;
        }
        visit(black_box::frame(&row).map_or(Entry::Other(row), Entry::Frame))?;
    }
    let remarks = [
        (lost, format!("the logger was too late for {}", count(lost, "frame"))),
        (
            rows.skipped_bytes,
            format!("skipped {} of no whole record", count(rows.skipped_bytes, "byte")),
        ),
    ];
    Ok(remarks.into_iter().filter(|(number, _)| *number > 0).map(|(_, text)| text).collect())
}

fn from_text(
    path: &Path,
    bytes: &[u8],
    visit: &mut dyn FnMut(Entry<'_>) -> Result<()>,
) -> Result<Vec<String>> {
    if bytes.starts_with(&[0x1f, 0x8b]) {
        return Err(Error::new(format!("{} is gzipped, and is no black box file", path.display()))
            .note("unpack it first"));
    }
    let text = Text::decode(path, Path::new(""), bytes)?;
    let (mut remarks, mut untimed) = (Vec::new(), 0);
    let mut lines = text.lines().filter(|(line, _)| !line.trim().is_empty()).peekable();
    while let Some((line, place)) = lines.next() {
        match candump::parse(line) {
            _ if line.starts_with('#') => {}
            Ok((frame, is_timed)) => {
                untimed += usize::from(!is_timed);
                visit(Entry::Frame(frame))?;
            }
            Err(_) if line.starts_with("DROPCOUNT:") => {
                remarks.push(line.escape_debug().to_string())
            }
            // That is what a recorder leaves when it is killed.
            Err(_) if lines.peek().is_none() && !text.content.ends_with('\n') => {
                remarks.push("skipped the last line, which is cut short".to_owned());
            }
            Err(why) => return Err(place.error(why)),
        }
    }
    if untimed > 0 {
        remarks.push(format!("0 stands for the missing time of {}", count(untimed, "frame")));
    }
    Ok(remarks)
}
