//! Finds the `compatible` strings that the drivers in a kernel or a module match.

use std::collections::BTreeSet;

use object::{Object, ObjectSection, ObjectSymbol, SectionKind};

use crate::support::{Context, Result};

/// A `struct of_device_id` starts with `name` and `type`, which drivers leave empty. The same string
/// in a table of early consoles has a name before it, and so does not pass for a driver's.
const NAME_AND_TYPE: usize = 64;
const COMPATIBLE: usize = 128;

fn in_bytes(bytes: &[u8]) -> impl Iterator<Item = &str> {
    let is_empty = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0);
    bytes.windows(NAME_AND_TYPE + COMPATIBLE).step_by(4).filter_map(move |entry| {
        let (before, field) = entry.split_at(NAME_AND_TYPE);
        if !field[0].is_ascii_alphanumeric() || !is_empty(before) {
            return None;
        }
        let (text, padding) = field.split_at(field.iter().position(|c| !c.is_ascii_graphic())?);
        str::from_utf8(text).ok().filter(|_| is_empty(padding))
    })
}

/// Arm's PrimeCells match by a number in the chip. Their drivers' tables are named as `pl011_ids`.
fn primecell(symbol: &str) -> Option<String> {
    let part = symbol.split('_').next().filter(|_| symbol.ends_with("_ids"))?;
    let number = part.strip_prefix("pl").or(part.strip_prefix("sp"))?;
    let is_part = number.len() == 3 && number.bytes().all(|digit| digit.is_ascii_digit());
    is_part.then(|| format!("arm,{part}"))
}

/// In lower case, since the kernel compares them so.
pub fn compatibles(elf: &[u8]) -> Result<BTreeSet<String>> {
    let file = object::File::parse(elf).context("cannot read the drivers' tables")?;
    let is_data = |kind| matches!(kind, SectionKind::Data | SectionKind::ReadOnlyData);
    // Some architectures keep start-up data and start-up code in one section.
    let sections = file.sections().filter(|section| {
        is_data(section.kind()) || section.name().is_ok_and(|name| name.starts_with(".init"))
    });
    let tables = sections.flat_map(|section| section.data()).flat_map(in_bytes);
    let primecells = file.symbols().filter_map(|symbol| primecell(symbol.name().ok()?));
    Ok(tables.map(str::to_ascii_lowercase).chain(primecells).collect())
}
