//! A package's files: an index of them, and a piece of archive with their contents.

use cpio::newc::ModeFileType;
use serde::{Deserialize, Serialize};
use wildmatch::WildMatch;

use super::scripts::Effects;
use crate::manifest::files::check_image_path;
use crate::plan::cache::Cache;
use crate::run::elf::Linking;
use crate::run::piece::{self, Piece};
use crate::support::{Error, Result};

/// No slot is larger.
pub const MAX_BYTES: u64 = 1 << 30;
const MAX_FILES: usize = 200_000;

/// The folders that Debian has merged with their namesakes in /usr.
pub const MERGED: [&str; 4] = ["/bin", "/sbin", "/lib", "/lib64"];

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Regular {
    /// Where its content starts in the piece.
    pub offset: usize,
    pub bytes: usize,
    pub crc: u32,
    pub is_executable: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub linking: Option<Box<Linking>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Item {
    File(Regular),
    Folder,
    Link(String),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Unpacked {
    pub items: Vec<(String, Item)>,
    /// It has the regular files alone.
    pub piece: Piece,
    pub licences: Vec<String>,
    pub effects: Effects,
}

/// Where a path lies once /usr is merged.
pub fn merged(path: &str) -> String {
    match MERGED.iter().any(|folder| is_within(path, folder)) {
        true => format!("/usr{path}"),
        false => path.to_owned(),
    }
}

/// Whether `path` is `folder`, or lies in it at any depth.
pub fn is_within(path: &str, folder: &str) -> bool {
    path.strip_prefix(folder).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// The paths that are left out, each with all below it.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Filter {
    pub patterns: Vec<String>,
    /// These have no wildcards. They are sorted.
    pub paths: Vec<String>,
}

/// Takes a package's files one by one.
pub struct Packer<'a> {
    filter: &'a Filter,
    /// Each pattern with what precedes its first wildcard, which rules most paths out at once.
    patterns: Vec<(String, [WildMatch; 2])>,
    items: Vec<(String, Item)>,
    cpio: Vec<u8>,
}

impl<'a> Packer<'a> {
    pub fn new(filter: &'a Filter) -> Self {
        let compile = |pattern: String| {
            let start = pattern.split(['*', '?']).next().unwrap_or_default().to_owned();
            (start, [WildMatch::new(&pattern), WildMatch::new(&format!("{pattern}/*"))])
        };
        let patterns = filter.patterns.iter().map(|pattern| compile(merged(pattern))).collect();
        Self { filter, patterns, items: Vec::new(), cpio: Vec::new() }
    }

    pub fn takes(&self, path: &str) -> Result<bool> {
        check_image_path(path)?;
        if self.items.len() == MAX_FILES || self.cpio.len() as u64 > MAX_BYTES {
            return Err(Error::new(format!(
                "it has more than {MAX_FILES} files or {MAX_BYTES} bytes"
            )));
        }
        let matches = |(start, either): &(String, [WildMatch; 2])| {
            path.starts_with(start) && either.iter().any(|pattern| pattern.matches(path))
        };
        Ok(!self.patterns.iter().any(matches)
            && self.filter.paths.binary_search_by(|other| other.as_str().cmp(path)).is_err())
    }

    /// Whatever a package says, anyone may read a file, and none changes the user that runs it.
    pub fn add_file(&mut self, path: String, is_executable: bool, content: &[u8]) -> Result<()> {
        let mode = if is_executable { 0o755 } else { 0o644 };
        let offset = piece::add_entry(&mut self.cpio, &path, ModeFileType::Regular, mode, content)?;
        let linking =
            content.starts_with(b"\x7fELF").then(|| Linking::of(content)).flatten().map(Box::new);
        let (bytes, crc) = (content.len(), crc32fast::hash(content));
        self.add(path, Item::File(Regular { offset, bytes, crc, is_executable, linking }));
        Ok(())
    }

    pub fn add(&mut self, path: String, item: Item) {
        self.items.push((path, item));
    }

    pub fn finish(
        self,
        licences: Vec<String>,
        effects: Effects,
        cache: &Cache,
    ) -> Result<Unpacked> {
        Ok(Unpacked {
            items: self.items,
            piece: Piece::store(&self.cpio, cache)?,
            licences,
            effects,
        })
    }
}
