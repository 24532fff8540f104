//! Finds a vehicle's log files, and goes through their records with one file in memory at a time.

pub mod csv;
pub mod cycle;
pub mod gpx;
pub mod plot;
pub mod summary;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{fs, io};

use vehicle_log::read::{Log, MAX_UNPACKED_BYTES, Row, Unreadable};
use vehicle_support::{Context, Error, Result, files, suggest};

use crate::output::{identity, note};
use crate::words::count;

/// What these commands write. In a folder of logs such a file is an earlier result, and no input.
const RESULTS: [&str; 3] = ["csv", "gpx", "svg"];

/// What the logs hold of one kind of record.
#[derive(Default)]
struct Kind {
    records: u64,
    /// The fields of all its schemas, in the order in which they are first seen.
    fields: Vec<String>,
}

#[derive(Default)]
pub struct Logs {
    /// Every file that was named or found, whether it is a log or not.
    pub inputs: Vec<PathBuf>,
    files: Vec<PathBuf>,
    kinds: BTreeMap<String, Kind>,
    pub skipped_bytes: usize,
}

fn open(path: &Path) -> Result<Log, String> {
    let bytes = files::read_limited(path, MAX_UNPACKED_BYTES as u64)
        .map_err(|it| it.message().to_owned())?;
    Log::open(bytes).map_err(|cause| match cause {
        Unreadable::NotALog => format!("{} is another kind of file", path.display()),
        Unreadable::Refused(why) => format!("{}: {why}", path.display()),
    })
}

/// The system log is text, and is expected among the others.
fn is_system_log(path: &Path) -> bool {
    path.parent().is_some_and(|folder| folder.ends_with("system"))
        && path.file_name().is_some_and(|name| name.to_string_lossy().contains(".txt"))
}

impl Logs {
    /// Surveys the files, and tells the user of all that cannot be used.
    pub fn find(paths: &[PathBuf]) -> Result<Self> {
        let (mut logs, mut seen) = (Self::default(), BTreeSet::new());
        for path in paths {
            let is_folder = fs::metadata(path).cannot("read", path)?.is_dir();
            let found = if is_folder {
                files::list(path)?.iter().map(|it| path.join(it)).collect()
            } else {
                vec![path.clone()]
            };
            for file in found {
                let is_log = !(is_folder && is_system_log(&file))
                    && seen.insert(identity(&file))
                    && logs.survey(&file);
                if is_log
                    || !is_folder
                    || !RESULTS.iter().any(|&it| file.extension() == Some(it.as_ref()))
                {
                    logs.inputs.push(file);
                }
            }
        }
        if logs.files.is_empty() {
            let names: Vec<_> = paths.iter().map(|it| it.display().to_string()).collect();
            return Err(Error::new(format!("there is no log in {}", names.join(", "))));
        }
        Ok(logs)
    }

    /// Tells whether the file is a log.
    fn survey(&mut self, path: &Path) -> bool {
        let Ok(log) = open(path).inspect_err(|why| note(&format!("passed over: {why}"))) else {
            return false;
        };
        let (mut rows, mut damaged, mut schemas) = (log.rows(), 0, Vec::new());
        while let Some(row) = rows.next() {
            damaged = rows.skipped_bytes;
            let kind = self.kinds.entry(row.schema.name.clone()).or_default();
            kind.records += 1;
            if !schemas.iter().any(|it| Rc::ptr_eq(it, &row.schema)) {
                for field in &row.schema.fields {
                    if !kind.fields.contains(&field.name) {
                        kind.fields.push(field.name.clone());
                    }
                }
                schemas.push(row.schema);
            }
        }
        if damaged > 0 {
            note(&format!("{}: skipped {}", path.display(), count(damaged, "damaged byte")));
        }
        if rows.skipped_bytes > damaged {
            let rest = count(rows.skipped_bytes - damaged, "byte");
            note(&format!(
                "{}: skipped {rest} after the last whole record, as a power cut leaves",
                path.display()
            ));
        }
        self.skipped_bytes += rows.skipped_bytes;
        self.files.push(path.to_owned());
        true
    }

    /// The names of a record's fields, or an error if the logs have no such record.
    pub fn fields(&self, record: &str) -> Result<&[String]> {
        self.kinds.get(record).map(|kind| &kind.fields[..]).ok_or_else(|| {
            let known: Vec<_> = self.kinds.keys().collect();
            Error::new(format!("the logs have no `{record}` records")).note(suggest(record, &known))
        })
    }

    pub fn each_row(&self, mut visit: impl FnMut(&Row<'_>) -> io::Result<()>) -> io::Result<()> {
        self.files.iter().try_for_each(|path| {
            open(path).map_err(io::Error::other)?.rows().try_for_each(|row| visit(&row))
        })
    }
}

/// Seconds since 1970 as UTC in ISO 8601, if they are a date.
pub fn utc(seconds: f64) -> Option<String> {
    let time = jiff::Timestamp::from_millisecond((seconds * 1000.0).round() as i64).ok();
    time.filter(|_| seconds >= 0.0).map(|it| format!("{it:.3}"))
}
