//! `cache`

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;

use walkdir::WalkDir;
use walkdir::os::unix::MetadataExt;

use super::print;
use crate::plan::cache::Cache;
use crate::support::{Context, Result, files};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Show what takes the space; this is the default
    Show,
    /// Remove results and work folders that have not been used for a while
    Prune {
        #[arg(long, value_name = "DAYS", default_value_t = 30)]
        older_than: u16,
        /// Also remove such downloads, and the builds that `push` sends differences from
        #[arg(long)]
        all: bool,
    },
}

struct Area {
    folder: PathBuf,
    holds: &'static str,
    /// Whether building again does not bring it back for certain.
    is_precious: bool,
    /// Whether each entry has a lock of its name.
    has_locks: bool,
}

fn areas(cache: &Cache) -> Result<[Area; 4]> {
    let area =
        |folder, holds, is_precious, has_locks| Area { folder, holds, is_precious, has_locks };
    Ok([
        area(cache.download(""), "downloads", true, false),
        area(cache.path("parts", ""), "parts of builds, for differences", true, false),
        area(cache.path("store", ""), "results of steps", false, false),
        area(cache.work_folder()?, "work folders", false, true),
    ])
}

fn entries(area: &Area) -> Vec<PathBuf> {
    let all = fs::read_dir(&area.folder).into_iter().flatten().flatten();
    // Neither what is still being written nor a launcher's script counts.
    let is_entry = |name: &str| name != "partial" && !name.starts_with("launcher-");
    all.filter(|it| is_entry(&it.file_name().to_string_lossy())).map(|it| it.path()).collect()
}

fn megabytes(path: &Path) -> f64 {
    let all = WalkDir::new(path).into_iter().flatten().filter_map(|it| it.metadata().ok());
    all.map(|metadata| metadata.blocks() * 512).sum::<u64>() as f64 / 1e6
}

fn prune(cache: &Cache, area: &Area, older_than: Duration) -> Result<Vec<f64>> {
    let mut removed = Vec::new();
    for path in entries(area) {
        let age = fs::metadata(&path).and_then(|it| it.modified()).map(|it| it.elapsed());
        if !matches!(age, Ok(Ok(age)) if age >= older_than) {
            continue;
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let lock_path = cache.path("locks", if area.has_locks { &name } else { "store" });
        files::create_parent(&lock_path)?;
        let lock = File::create(&lock_path).cannot("write", &lock_path)?;
        if lock.try_lock().is_ok() {
            removed.push(megabytes(&path));
            files::remove(&path)?;
        }
    }
    Ok(removed)
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let cache = Cache::open()?;
    let heading =
        if matches!(arguments.command, Some(Command::Prune { .. })) { "removed from " } else { "" };
    print(&format!("{heading}{}\n", cache.root().display()));
    for area in areas(&cache)? {
        let sizes = match arguments.command {
            None | Some(Command::Show) => entries(&area).iter().map(|it| megabytes(it)).collect(),
            Some(Command::Prune { all: false, .. }) if area.is_precious => continue,
            Some(Command::Prune { older_than, .. }) => {
                prune(&cache, &area, Duration::from_secs(u64::from(older_than) * 86_400))?
            }
        };
        let total = sizes.iter().fold(0.0, |sum, size| sum + size);
        print(&format!("{total:10.1} MB {:6} {}\n", sizes.len(), area.holds));
    }
    Ok(())
}
