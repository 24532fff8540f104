//! An archive that is joined from pieces: the image's own files, its secrets, and its packages.
//!
//! The cache never gets it whole. So a small change packs little anew, and secrets stay out.

use cpio::newc::{ModeFileType, trailer};
use sha2::{Digest as _, Sha256};
use vehicle_update::Digest;

use super::packages::Layout;
use super::parts;
use super::root::Root;
use super::update::Update;
use crate::manifest::secrets::FOLDER;
use crate::plan::cache::Cache;
use crate::run::packages::Origin;
use crate::run::parallel;
use crate::run::piece::{self, Blob, LAST_BLOCK, Piece, deflate_open};
use crate::support::{Context, Error, Result, digest};

/// With no time and no name, as libdeflate writes it.
const GZIP_HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];

pub struct Composite<'a> {
    /// The own files and the secrets, as a whole archive.
    pub front: Vec<u8>,
    packages: Option<&'a Layout>,
    trailer: Vec<u8>,
}

pub struct Joined {
    pub initcpio: Vec<u8>,
    pub clear: Update,
    /// This has its archive only in the packed form.
    pub sealed: Option<Update>,
}

impl<'a> Composite<'a> {
    /// `own` has the entries of the tree, and no trailer.
    pub fn new(mut own: Vec<u8>, root: &'a Root) -> Result<Self> {
        if !root.secrets.is_empty() {
            let folders =
                FOLDER.match_indices('/').skip(1).map(|(end, _)| &FOLDER[..end]).chain([FOLDER]);
            for folder in folders.filter(|folder| !root.tree.entries.contains_key(*folder)) {
                let mode = if folder == FOLDER { 0o700 } else { 0o755 };
                piece::add_entry(&mut own, folder, ModeFileType::Directory, mode, &[])?;
            }
        }
        for (path, content) in &root.secrets {
            piece::add_entry(&mut own, path, ModeFileType::Regular, 0o600, content)?;
        }
        let trailer = trailer(Vec::new()).context("cannot pack the image")?;
        own.extend(&trailer);
        Ok(Self { front: own, packages: root.packages.as_ref(), trailer })
    }

    pub fn digest(&self) -> String {
        digest::of_value(&(digest::of_bytes(&self.front), self.packages.map(Layout::digest)))
    }

    pub fn bytes(&self) -> usize {
        self.front.len() + self.packages.map_or(0, Layout::bytes)
    }

    fn glue(&self) -> &[u8] {
        self.packages.map_or(&[], |layout| &layout.glue)
    }

    fn blobs(&self, form: fn(&Piece) -> &Blob) -> Vec<(&Origin, &Blob)> {
        let packages = self.packages.iter().flat_map(|layout| &layout.packages);
        packages.map(|package| (&package.origin, form(&package.unpacked.piece))).collect()
    }

    /// The packages' pieces in one form, between two others.
    fn between(
        &self,
        (start, end): (&[u8], &[u8]),
        form: fn(&Piece) -> &Blob,
        cache: &Cache,
    ) -> Result<Vec<u8>> {
        let blobs = self.blobs(form);
        let mut whole =
            vec![
                0;
                start.len() + blobs.iter().map(|(_, blob)| blob.bytes).sum::<usize>() + end.len()
            ];
        let mut rest = &mut whole[..];
        let mut take = |bytes: usize| rest.split_off_mut(..bytes).expect("the lengths add up");
        take(start.len()).copy_from_slice(start);
        let places = Vec::from_iter(
            blobs.into_iter().map(|(origin, blob)| (origin, blob, take(blob.bytes))),
        );
        take(end.len()).copy_from_slice(end);
        parallel::map(places, |(origin, blob, place)| origin.read_into(blob, place, cache))
            .into_iter()
            .collect::<Result<()>>()?;
        Ok(whole)
    }

    /// `sealed` is the front as an update has it, and `kernel` the update without an archive.
    pub fn join(&self, sealed: Option<&[u8]>, kernel: Update, cache: &Cache) -> Result<Joined> {
        let fronts = [Some(&self.front[..]), sealed].into_iter().flatten();
        let fronts = Vec::from_iter(fronts.map(|front| &front[..front.len() - self.trailer.len()]));
        let plain = self.between(
            (&[fronts[0], self.glue()].concat(), &self.trailer),
            |piece| &piece.plain,
            cache,
        )?;
        let end = [&deflate_open(&self.trailer)[..], &LAST_BLOCK].concat();
        let packed_tail =
            self.between((&deflate_open(self.glue()), &end), |piece| &piece.deflated, cache)?;
        let tail = &plain[fronts[0].len()..];
        let mut updates = parallel::map(&fronts, |front| {
            let sha256: Digest =
                Sha256::new_with_prefix(front).chain_update(tail).finalize().into();
            let pieces = self.blobs(|piece| &piece.plain).into_iter().map(|(_, blob)| blob.clone());
            parts::remember_joined(&sha256, [front, self.glue(), &self.trailer], pieces, cache)?;
            let bytes = (front.len() + tail.len())
                .try_into()
                .map_err(|_| Error::new("the image is too large"))?;
            Ok(kernel
                .with_archive((bytes, sha256), [&deflate_open(front)[..], &packed_tail].concat()))
        })
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
        let mut clear = updates.remove(0);
        let check = [crc32fast::hash(&plain).to_le_bytes(), (plain.len() as u32).to_le_bytes()];
        let initcpio = [&GZIP_HEADER[..], &clear.packed[1].bytes, check.as_flattened()].concat();
        clear.parts[1] = plain;
        Ok(Joined { initcpio, clear, sealed: updates.pop() })
    }
}
