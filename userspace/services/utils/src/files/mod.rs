//! Utilities that list, copy and change files.

pub mod change;
pub mod copy;
pub mod ls;

use crate::report::{Context, Outcome, fail_with, usage};
use crate::{Args, path, report};
use vehicle_sys::{Errno, fs};

type PairAction<'a> = &'a dyn Fn(&[u8], &[u8]) -> Outcome;

fn is_folder(path: &[u8]) -> bool {
    fs::metadata(path).is_ok_and(|found| found.is_folder())
}

/// Takes `SOURCE TARGET` or `SOURCE... FOLDER`, and acts on each source and its own target.
fn each_pair(operands: Args, into_folder: fn(&[u8]) -> bool, action: PairAction) -> Outcome {
    match operands {
        [] | [_] => Err(usage()),
        [sources @ .., folder] if into_folder(folder) => report::each(sources, &mut |source| {
            action(source, &path::join(folder, path::base_name(source)))
        }),
        [source, target] => action(source, target),
        [.., target] => Err(fail_with(target, Errno::NOTDIR)),
    }
}

/// Acts on every name in a folder, even after one has failed.
fn each_entry(folder: &[u8], action: &mut dyn FnMut(&[u8]) -> Outcome) -> Outcome {
    report::each_of(&fs::list(folder).about(folder)?, action)
}

/// Whether both paths lead to one file.
fn same_file(a: &[u8], b: &[u8]) -> bool {
    matches!((fs::metadata(a), fs::metadata(b)), (Ok(a), Ok(b)) if a.identity == b.identity)
}
