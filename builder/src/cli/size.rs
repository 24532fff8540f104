//! `size`

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::{Context, kilobytes, print};
use crate::image::outputs::{self, INITCPIO, KERNEL, RECORD, Record};
use crate::image::packages::listing::{self, Share};
use crate::image::{compressed_size, read_archive};
use crate::manifest::Kind;
use crate::support::{Result, files};

#[derive(clap::Args)]
pub(super) struct Arguments {
    name: String,
}

pub(super) fn run(context: &Context, Arguments { name }: &Arguments) -> Result<()> {
    context.project.find(Kind::Vehicle, name)?;
    let folder = context.project.out_folder(name);
    outputs::require(&folder, RECORD)?;
    let record = Record::read(&folder)?;
    let (kernel, archive) =
        (files::read(&folder.join(KERNEL))?, files::read(&folder.join(INITCPIO))?);
    let members = read_archive(&folder.join(INITCPIO))?.into_iter();
    let mut rows: Vec<_> =
        members.filter(|(_, it)| it.is_file()).map(|(path, it)| (path, it.bytes)).collect();
    rows.sort_by_key(|(_, bytes)| Reverse(bytes.len()));

    let row = |packed: usize, unpacked: Option<usize>, what: &str| {
        let unpacked = unpacked.map(kilobytes).unwrap_or_default();
        print(&format!("{:>10}  {unpacked:>10}  {what}\n", kilobytes(packed)));
    };
    print(&format!("{:>10}  {:>10}\n", "packed", "in RAM"));
    row(kernel.len(), None, &format!("{KERNEL} ({})", record.kernel));
    row(archive.len(), Some(rows.iter().map(|(_, bytes)| bytes.len()).sum()), INITCPIO);
    let mut shares = listing::read(&folder)?;
    shares.sort_by_key(|share| Reverse(share.bytes));
    for Share { name, version, is_wheel, bytes, packed_bytes, files } in &shares {
        let kind = if *is_wheel { "wheel" } else { "Debian" };
        row(
            *packed_bytes,
            Some(*bytes),
            &format!("  {name} {version} ({kind}, {} files)", files.len()),
        );
    }
    let packaged = BTreeSet::from_iter(shares.iter().flat_map(|share| &share.files));
    for (path, bytes) in rows.into_iter().filter(|(path, _)| !packaged.contains(path)) {
        let recipe = record.programs.get(&path).map(|it| format!(" ({it})")).unwrap_or_default();
        row(compressed_size(&bytes), Some(bytes.len()), &format!("  {path}{recipe}"));
    }
    Ok(())
}
