//! Writes `disk.img` to a card: only the blocks that are in use, and then reads them back.

mod fat;
mod sysfs;
mod target;
mod used;

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::plan::host::{Findings, presence};
use crate::run::progress::Progress;
use crate::support::{Context, Error, Result};
use target::Target;

const SECTOR: u64 = 512;
const CHUNK: u64 = 1 << 20;
/// Transfers that pass by the kernel's cache need memory that starts at a page.
const PAGE: usize = 4096;

/// A stretch of the image and of the card, in bytes.
type Extent = Range<u64>;

pub fn host_tools() -> Findings {
    let tools = [("sfdisk", "fdisk"), ("dumpe2fs", "e2fsprogs"), ("blockdev", "util-linux")];
    tools.map(|(program, package)| presence(program, package)).into()
}

/// Gives the number of bytes written. Whatever is refused is refused before the first of them.
pub fn flash(image: &Path, device: &Path, force: bool, progress: &Progress) -> Result<u64> {
    let image = Image::open(image)?;
    let mut extents = used::find(&image)?;
    let target = Target::open(device, &image, force)?;
    // A GPT that the card once had keeps a copy there, which firmware would take up again.
    extents.push(target.bytes.saturating_sub(CHUNK)..target.bytes);
    let chunks = chunks(extents);

    progress.say(&format!("writing {}", device.display()));
    write(&image, &target, &chunks, progress)?;
    progress.say(&format!("verifying {}", device.display()));
    target.forget_cache()?;
    verify(&image, &target, &chunks, progress)?;
    if let Err(error) = target.reread_table() {
        progress.warn(&format!("{}; unplug the card before you mount it", error.message()));
    }
    Ok(total(&chunks))
}

/// It stays open, so a build that replaces the file meanwhile does no harm.
struct Image<'a> {
    path: &'a Path,
    file: File,
    bytes: u64,
}

impl<'a> Image<'a> {
    fn open(path: &'a Path) -> Result<Self> {
        let file = File::open(path).cannot("read", path)?;
        Ok(Self { path, bytes: file.metadata().cannot("read", path)?.len(), file })
    }

    /// Zeros follow its end.
    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let inside = self.bytes.saturating_sub(offset).min(buffer.len() as u64);
        let (inside, beyond) = buffer.split_at_mut(inside as usize);
        beyond.fill(0);
        self.file.read_exact_at(inside, offset).cannot("read", self.path)
    }
}

/// The same bytes in order, each once, in pieces that end at multiples of [`CHUNK`].
fn chunks(mut extents: Vec<Extent>) -> Vec<Extent> {
    extents.sort_by_key(|extent| extent.start);
    let mut chunks: Vec<Extent> = Vec::new();
    for extent in extents {
        let mut start = extent.start.max(chunks.last().map_or(0, |last| last.end));
        while start < extent.end {
            let end = extent.end.min((start + 1).next_multiple_of(CHUNK));
            match chunks.last_mut() {
                Some(last) if last.end == start && !start.is_multiple_of(CHUNK) => last.end = end,
                _ => chunks.push(start..end),
            }
            start = end;
        }
    }
    chunks
}

fn total(chunks: &[Extent]) -> u64 {
    chunks.iter().map(|chunk| chunk.end - chunk.start).sum()
}

struct Buffer(Vec<u8>);

impl Buffer {
    fn new() -> Self {
        Self(vec![0; CHUNK as usize + PAGE])
    }

    fn sized_for(&mut self, chunk: &Extent) -> &mut [u8] {
        let start = self.0.as_ptr().addr().wrapping_neg() % PAGE;
        &mut self.0[start..][..(chunk.end - chunk.start) as usize]
    }
}

/// The first chunk has the partition table. It is cleared first and written last, so that a card
/// that was pulled out too soon does not pass for a whole one.
fn write(image: &Image, target: &Target, chunks: &[Extent], progress: &Progress) -> Result<()> {
    let Some((first, rest)) = chunks.split_first() else { return Ok(()) };
    let (mut buffer, bar) = (Buffer::new(), progress.bytes(Some(total(chunks))));
    let written = |outcome: io::Result<()>| outcome.cannot("write", target.path);
    written(target.file.write_all_at(buffer.sized_for(first), first.start))?;
    for group in [rest, std::slice::from_ref(first)] {
        written(target.file.sync_all())?;
        for chunk in group {
            let bytes = buffer.sized_for(chunk);
            image.read(chunk.start, bytes)?;
            written(target.file.write_all_at(bytes, chunk.start))?;
            progress.advance(&bar, bytes.len() as u64);
        }
    }
    bar.finish_and_clear();
    written(target.file.sync_all())
}

fn verify(image: &Image, target: &Target, chunks: &[Extent], progress: &Progress) -> Result<()> {
    let (mut wanted, mut found) = (Buffer::new(), Buffer::new());
    let bar = progress.bytes(Some(total(chunks)));
    for chunk in chunks {
        let (wanted, found) = (wanted.sized_for(chunk), found.sized_for(chunk));
        image.read(chunk.start, wanted)?;
        target.file.read_exact_at(found, chunk.start).cannot("read", target.path)?;
        if wanted != found {
            let equal = wanted.iter().zip(&*found).take_while(|(a, b)| a == b).count();
            let (name, at) = (target.path.display(), chunk.start + equal as u64);
            return Err(Error::new(format!("{name} does not hold what was written, at byte {at}"))
                .note("the card is worn out, or smaller than it claims to be; try another"));
        }
        progress.advance(&bar, wanted.len() as u64);
    }
    bar.finish_and_clear();
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_cover_each_given_byte_once_and_no_other() {
        const STEP: u64 = CHUNK / 8;
        let mut random = fastrand::Rng::with_seed(13);
        for _ in 0..500 {
            let mut extent = || random.u64(0..64) * STEP..random.u64(0..64) * STEP;
            let extents = vec![extent(), extent(), extent(), extent()];
            let chunks = chunks(extents.clone());
            assert!(chunks.iter().all(|chunk| chunk.start / CHUNK == (chunk.end - 1) / CHUNK));
            for at in (0..64).map(|step| step * STEP) {
                let count = |all: &[Extent]| all.iter().filter(|own| own.contains(&at)).count();
                assert_eq!(count(&chunks), count(&extents).min(1), "{extents:?}");
            }
        }
    }

    #[test]
    fn a_card_that_loses_a_byte_fails_its_verification() {
        let scratch = tempfile::tempdir().unwrap();
        let [image, card] = ["image", "card"].map(|name| scratch.path().join(name));
        std::fs::write(&image, vec![7; 3 << 20]).unwrap();
        std::fs::write(&card, vec![9; 3 << 20]).unwrap();
        let (image, progress) = (Image::open(&image).unwrap(), Progress::default());
        let target = Target::open(&card, &image, false).unwrap();
        let chunks = chunks(vec![0..512, 2_000_000..3_000_000]);
        write(&image, &target, &chunks, &progress).unwrap();
        verify(&image, &target, &chunks, &progress).unwrap();
        target.file.write_all_at(&[9], 2_500_001).unwrap();
        let error = verify(&image, &target, &chunks, &progress).unwrap_err();
        assert!(error.message().ends_with("at byte 2500001"), "{error}");
    }
}
