//! What a board puts on a card of format 2: raw loader images, and files in the boot partition.

use std::path::PathBuf;

use crate::image::device_trees::DeviceTree;
use crate::loader;
use crate::manifest::card::{BOOT_START_MB, Card, Content, FILES_MB, Table};
use crate::plan::Plan;
use crate::run::Results;
use crate::support::{Context, Place, Result, digest, files, suggest};

/// What the builder itself has in the boot partition, besides the loader's files.
const OWN_PATHS: [&str; 4] = ["/a", "/b", super::fat32::DEFAULT_FILE, super::fat32::MARK_FILE];

/// Bytes that need not be read unless the disk is made.
pub struct Blob {
    source: Source,
    length: u64,
    sha256: String,
}

enum Source {
    Bytes(Vec<u8>),
    Stored(PathBuf),
}

impl Blob {
    fn of_bytes(bytes: &[u8]) -> Self {
        let (length, sha256) = (bytes.len() as u64, digest::of_bytes(bytes));
        Self { source: Source::Bytes(bytes.to_vec()), length, sha256 }
    }

    pub fn read(&self) -> Result<Vec<u8>> {
        match &self.source {
            Source::Bytes(bytes) => Ok(bytes.clone()),
            Source::Stored(path) => files::read(path),
        }
    }
}

pub struct Contents {
    /// Each with its offset on the card.
    pub raw: Vec<(u32, Blob)>,
    pub files: Vec<(String, Blob)>,
}

impl Contents {
    /// Fails if anything overlaps, or does not fit.
    pub fn gather(
        card: &Card,
        plan: &Plan<'_>,
        results: &Results,
        trees: &[DeviceTree],
    ) -> Result<Self> {
        let blob = |content: &Content, place: &Place| match content {
            Content::Built { recipe, from } => {
                let stored = results.of(plan, recipe);
                let (path, sha256) = (stored.path(from), stored.digests[from].clone());
                let length = path.metadata().cannot("read", &path)?.len();
                Ok(Blob { source: Source::Stored(path), length, sha256 })
            }
            Content::Text(text) => Ok(Blob::of_bytes(text.as_bytes())),
            Content::DeviceTree(name) => {
                let tree = trees.iter().find(|tree| tree.name == *name).ok_or_else(|| {
                    let names = Vec::from_iter(trees.iter().map(|tree| tree.name.as_str()));
                    let error = place.error(format!("`kernel.device_trees` has no `{name}`"));
                    error.note(suggest(name, &names))
                });
                tree.map(|tree| Blob::of_bytes(&tree.plain))
            }
            _ => Err(place.error("this kind of content cannot be put on a card")),
        };
        let mut contents = Self { raw: Vec::new(), files: Vec::new() };
        for image in &card.raw {
            contents.raw.push((image.offset_kb * 1024, blob(&image.content, &image.place)?));
        }
        for file in &card.files {
            contents.files.push((file.path.clone(), blob(&file.content, &file.place)?));
        }
        contents.check_raw(card)?;
        contents.check_files(card).map(|()| contents)
    }

    pub fn digest(&self) -> String {
        let raw = Vec::from_iter(self.raw.iter().map(|(offset, blob)| (offset, &blob.sha256)));
        let files = Vec::from_iter(self.files.iter().map(|(path, blob)| (path, &blob.sha256)));
        digest::of_value(&(raw, files))
    }

    fn check_raw(&self, card: &Card) -> Result<()> {
        let table_sectors = if card.table == Table::Gpt { 34 } else { 1 };
        let (mut before, mut end) = ("the partition table".to_owned(), table_sectors * 512);
        for (image, (offset, blob)) in card.raw.iter().zip(&self.raw) {
            let name = format!("the raw image `{}`", image.name);
            if u64::from(*offset) < end {
                let message = format!("{name} starts at byte {offset}, inside {before}");
                return Err(image.place.error(message).note(format!("that ends at byte {end}")));
            }
            end = u64::from(*offset) + blob.length;
            if end > u64::from(BOOT_START_MB) << 20 {
                let message = format!("{name} ends at byte {end}, inside the boot partition");
                return Err(image
                    .place
                    .error(message)
                    .note(format!("that starts at {BOOT_START_MB} MiB")));
            }
            before = name;
        }
        Ok(())
    }

    fn check_files(&self, card: &Card) -> Result<()> {
        let loaders = loader::format_2::files(card.loader, 0).into_iter().map(|(path, _)| path);
        let mut taken = Vec::from_iter(loaders.chain(OWN_PATHS));
        // FAT does not tell upper case from lower.
        let folded = |path: &str| path.to_ascii_lowercase() + "/";
        let mut total = 0;
        for (file, (path, blob)) in card.files.iter().zip(&self.files) {
            let clashes = |other: &&&str| {
                folded(path).starts_with(&folded(other)) || folded(other).starts_with(&folded(path))
            };
            if let Some(other) = taken.iter().find(clashes) {
                return Err(file.place.error(format!("{path} clashes with {other} on the card")));
            }
            taken.push(path);
            // The file's last cluster, and one for each folder that it may be alone in.
            total += blob.length + 4096 * path.matches('/').count() as u64;
            if total > u64::from(FILES_MB) << 20 {
                let message = format!("with {path}, `disk.files` has more than {FILES_MB} MiB");
                return Err(file.place.error(message));
            }
        }
        Ok(())
    }
}
