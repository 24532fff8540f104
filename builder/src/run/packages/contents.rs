//! Finds the Debian package that has a file, for an error to name.

use std::io::{BufRead, BufReader};

use crate::plan::cache::Cache;
use crate::run::apt::Apt;
use crate::run::progress::Progress;

/// apt fetches these indexes only when it is told to, as apt-file tells it.
const TARGET: [&str; 4] = [
    "Acquire::IndexTargets::deb::Files::MetaKey=$(COMPONENT)/Contents-$(ARCHITECTURE)",
    "Acquire::IndexTargets::deb::Files::flatMetaKey=Contents-$(ARCHITECTURE)",
    "Acquire::IndexTargets::deb::Files::KeepCompressed=true",
    "Acquire::IndexTargets::deb::Files::Optional=true",
];

/// Of the packages that have one of `paths`, the one with the shortest name.
pub fn package_with(paths: &[String], components: &[String], architecture: &str) -> Option<String> {
    let cache = Cache::open().ok().filter(|_| Apt::is_present())?;
    Progress::default().say("looking through Debian's lists of files");
    let apt = Apt::for_images(&cache, components, architecture).ok()?;
    let ask = |words: &[&str]| {
        let options = TARGET.into_iter().flat_map(|option| ["-o", option]);
        apt.run("apt-get", &Vec::from_iter(options.chain(words.iter().copied())), apt.folder())
    };
    // What one source lacks, another may have.
    let _ = ask(&["update"]);
    let indexes = ask(&["indextargets", "--format", "$(FILENAME)", "Created-By: Files"]).ok()?;
    let mut found = Vec::new();
    for index in indexes.lines() {
        let reader =
            duct::cmd!("/usr/lib/apt/apt-helper", "cat-file", index).stderr_null().reader().ok()?;
        for line in BufReader::new(reader).lines().map_while(Result::ok) {
            let rest = paths.iter().find_map(|path| {
                line.strip_prefix(&path[1..]).filter(|rest| rest.starts_with([' ', '\t']))
            });
            let owners = rest.into_iter().flat_map(|rest| rest.trim().split(','));
            found.extend(owners.filter_map(|owner| owner.rsplit('/').next()).map(str::to_owned));
        }
    }
    found.into_iter().min_by_key(|name| (name.len(), name.clone()))
}
