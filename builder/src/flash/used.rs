//! Finds the blocks of an image that mean something.
//!
//! The file's holes do not tell: a card holds old data, so a table of zeros has to be written too.

use std::io::Seek;

use serde::Deserialize;

use super::{Extent, Image, SECTOR, fat};
use crate::plan::host::find_program;
use crate::support::{Context, Error, Result};

/// What the tools call the image. A path might hold a `?`, where dumpe2fs's options start.
const INPUT: &str = "/dev/stdin";
const EXT_MAGIC_AT: u64 = 1080;
const EXT_MAGIC: [u8; 2] = [0x53, 0xef];

#[derive(Deserialize)]
struct Dump {
    partitiontable: Table,
}

/// In sectors.
#[derive(Deserialize)]
struct Table {
    /// Only a GPT has this. Its backup lies behind.
    lastlba: Option<u64>,
    #[serde(default)]
    partitions: Vec<Partition>,
}

#[derive(Deserialize)]
struct Partition {
    start: u64,
    size: u64,
}

pub(super) fn find(image: &Image) -> Result<Vec<Extent>> {
    let dump = ask(image, "sfdisk", &["--json", INPUT])?;
    // Warnings may come first.
    let dump = serde_json::from_str(&dump[dump.find('{').unwrap_or(0)..]);
    let Dump { partitiontable: table } =
        dump.map_err(|cause| damaged(image).note(cause.to_string()))?;
    let first = table.partitions.iter().map(|partition| partition.start * SECTOR).min();
    let mut used = Vec::from([0..first.ok_or_else(|| damaged(image))?; 1]);
    used.extend(table.lastlba.map(|last| (last + 1) * SECTOR..image.bytes));
    for Partition { start, size } in table.partitions {
        let whole = start * SECTOR..(start + size) * SECTOR;
        if whole.end > image.bytes {
            return Err(damaged(image).note("it ends before its last partition does"));
        }
        let inside = in_partition(image, &whole)?;
        if inside.iter().any(|extent| extent.end > size * SECTOR) {
            return Err(damaged(image).note("a file system is larger than its partition"));
        }
        used.extend(inside.iter().map(|own| whole.start + own.start..whole.start + own.end));
    }
    Ok(used)
}

/// From the partition's start. All of one that has no known file system counts as used.
fn in_partition(image: &Image, whole: &Extent) -> Result<Vec<Extent>> {
    let (mut boot_sector, mut magic) = ([0; SECTOR as usize], [0; 2]);
    image.read(whole.start, &mut boot_sector)?;
    image.read(whole.start + EXT_MAGIC_AT, &mut magic)?;
    let bytes = whole.end - whole.start;
    if let Some(volume) = fat::Volume::parse(&boot_sector, bytes) {
        let mut table = vec![0; (volume.table.end - volume.table.start) as usize];
        image.read(whole.start + volume.table.start, &mut table)?;
        Ok(volume.used(&table))
    } else if magic == EXT_MAGIC {
        let dump = ask(image, "dumpe2fs", &[&format!("{INPUT}?offset={}", whole.start)])?;
        not_free(&dump).ok_or_else(|| damaged(image).note("dumpe2fs's answer makes no sense"))
    } else {
        Ok(Vec::from([0..bytes; 1]))
    }
}

/// All that dumpe2fs does not list as free.
fn not_free(dump: &str) -> Option<Vec<Extent>> {
    let number = |text: &str| text.trim().parse::<u64>().ok();
    let field = |name| dump.lines().find_map(|line| number(line.strip_prefix(name)?));
    let (block, count) = (field("Block size:")?, field("Block count:")?);
    count.checked_mul(block)?;
    // A group's list is indented, and the sum in the header is not.
    let lists = dump.lines().filter_map(|line| line.strip_prefix("  Free blocks:"));
    let (mut used, mut next) = (Vec::new(), 0);
    for free in lists.flat_map(|list| list.split(',')).filter(|free| !free.trim().is_empty()) {
        let (first, last) = free.split_once('-').unwrap_or((free, free));
        let (first, last) = (number(first)?, number(last)?);
        if first < next || last < first || last >= count {
            return None;
        }
        used.push(next * block..first * block);
        next = last + 1;
    }
    used.push(next * block..count * block);
    Some(used)
}

fn ask(image: &Image, program: &str, args: &[&str]) -> Result<String> {
    let mut input = image.file.try_clone().cannot("read", image.path)?;
    input.rewind().cannot("read", image.path)?;
    let command = duct::cmd(find_program(program).unwrap_or_else(|| program.into()), args);
    let command = command.env("LC_ALL", "C").stdin_file(input).stdout_capture().stderr_capture();
    let output = command.unchecked().run().context(format_args!("cannot run {program}"))?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr).replace(INPUT, "the image");
        return Err(damaged(image).note(said.trim()));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

fn damaged(image: &Image) -> Error {
    Error::new(format!("{} is damaged", image.path.display()))
        .note("`vehicle-builder build` makes it anew")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_list_of_free_blocks_gives_the_others_and_a_spoilt_one_no_panic() {
        let mut random = fastrand::Rng::with_seed(13);
        for _ in 0..500 {
            let is_free: Vec<_> = (0..40).map(|_| random.u8(..4) > 0).collect();
            let mut dump = "Block count:  40\nFree blocks:  7\nBlock size:  1024\n".to_owned();
            for group in Vec::from_iter(0..40).chunks(10) {
                let runs = group.chunk_by(|&a, &b| is_free[a] == is_free[b]);
                let runs = runs.filter(|run| is_free[run[0]]).map(|run| match run {
                    [first, .., last] => format!("{first}-{last}"),
                    _ => run[0].to_string(),
                });
                dump += &format!("  Free blocks: {}\n", Vec::from_iter(runs).join(", "));
            }
            let used = not_free(&dump).unwrap();
            for (block, is_free) in (0..).zip(is_free) {
                assert_ne!(used.iter().any(|extent| extent.contains(&(block * 1024))), is_free);
            }
            dump.insert_str(random.usize(..dump.len()), &random.u64(..).to_string());
            assert!(not_free(&dump).into_iter().flatten().all(|own| own.start <= own.end));
        }
    }
}
