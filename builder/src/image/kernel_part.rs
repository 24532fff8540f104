//! What lies in a slot as its kernel, and how an update carries that.

use vehicle_update::header::Encoding;
use vehicle_update::to_hex;

use super::device_trees::DeviceTree;
use super::update::{Packed, Update, deflate};
use crate::loader::bundle;
use crate::manifest::card::Card;
use crate::plan::Inputs;
use crate::run::progress::Progress;
use crate::run::store::Store;
use crate::support::Result;

const DEFLATED: &str = "deflated-kernel";

/// The kernel with its trees and their script, for a card whose loader takes it so.
pub fn bundle(card: &Card, kernel: &[u8], trees: &[DeviceTree]) -> Result<Option<Vec<u8>>> {
    let trees = Vec::from_iter(trees.iter().map(|tree| (tree.name.as_str(), &tree.applied[..])));
    bundle::is_taken_by(card).then(|| bundle::make(card, kernel, &trees)).transpose()
}

/// Deflates a bundle, whose trees are not compressed, and on arm64 nor is its kernel.
pub fn deflate_in(update: &mut Update, store: &Store<'_>, progress: &Progress) -> Result<()> {
    let inputs =
        Inputs::from([("the kernel to deflate".into(), to_hex(&update.header.parts[0].sha256))]);
    let (bytes, _) =
        store.get_or_make(DEFLATED, &inputs, progress, || Ok(deflate(&update.parts[0])))?;
    if bytes.len() < update.parts[0].len() {
        update.packed[0] = Packed { encoding: Encoding::Deflate, bytes };
    }
    Ok(())
}
