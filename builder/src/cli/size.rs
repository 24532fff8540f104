//! `size`

use std::cmp::Reverse;
use std::io::{self, Read};

use cpio::NewcReader;
use flate2::read::GzDecoder;

use super::{Context, kilobytes, print};
use crate::image::compressed_size;
use crate::image::outputs::{self, INITCPIO, KERNEL, RECORD, Record};
use crate::manifest::Kind;
use crate::support::{Context as _, Result, files};

const TYPE_BITS: u32 = 0o170_000;
const REGULAR: u32 = 0o100_000;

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
    let mut rows = regular_files(&archive).cannot("read", &folder.join(INITCPIO))?;
    rows.sort_by_key(|(_, bytes)| Reverse(bytes.len()));

    let row = |packed: usize, unpacked: Option<usize>, what: &str| {
        let unpacked = unpacked.map(kilobytes).unwrap_or_default();
        print(&format!("{:>10}  {unpacked:>10}  {what}\n", kilobytes(packed)));
    };
    print(&format!("{:>10}  {:>10}\n", "packed", "in RAM"));
    row(kernel.len(), None, &format!("{KERNEL} ({})", record.kernel));
    row(archive.len(), Some(rows.iter().map(|(_, bytes)| bytes.len()).sum()), INITCPIO);
    for (path, bytes) in rows {
        let recipe = record.programs.get(&path).map(|it| format!(" ({it})")).unwrap_or_default();
        row(compressed_size(&bytes), Some(bytes.len()), &format!("  {path}{recipe}"));
    }
    Ok(())
}

fn regular_files(archive: &[u8]) -> io::Result<Vec<(String, Vec<u8>)>> {
    let (mut rest, mut found) = (GzDecoder::new(archive), Vec::new());
    loop {
        let mut reader = NewcReader::new(rest)?;
        if reader.entry().is_trailer() {
            return Ok(found);
        }
        if reader.entry().mode() & TYPE_BITS == REGULAR {
            let mut bytes = Vec::new();
            reader.read_to_end(&mut bytes)?;
            found.push((format!("/{}", reader.entry().name()), bytes));
        }
        rest = reader.finish()?;
    }
}
