//! The difference between two large archives. What has not changed is copied, and bsdiff compares
//! each other file with its older version alone.

use std::collections::BTreeMap;
use std::ops::Range;

use vehicle_update::payload::Operation;

use super::{emit, from_stretch};
use crate::image::secrets::Archive;
use crate::run::parallel;

enum Step {
    /// From the old archive.
    Copy(Range<usize>),
    /// From the new one.
    Insert(Range<usize>),
    Compare {
        old: Range<usize>,
        new: Range<usize>,
    },
}

/// A library's path has its version in it.
fn unversioned(path: &str) -> String {
    path.replace(|c: char| c.is_ascii_digit() || c == '.', "")
}

fn push(steps: &mut Vec<Step>, step: Step) {
    match (steps.last_mut(), step) {
        (Some(Step::Copy(last)), Step::Copy(next))
        | (Some(Step::Insert(last)), Step::Insert(next))
            if last.end == next.start =>
        {
            last.end = next.end;
        }
        (_, step) => steps.push(step),
    }
}

pub(super) fn between(
    (old, old_archive): (&[u8], &Archive<'_>),
    hidden: &[Range<usize>],
    (new, new_archive): (&[u8], &Archive<'_>),
) -> Vec<u8> {
    let (before, after) = (old_archive.members(), new_archive.members());
    let gone = before.iter().filter(|(path, _)| !after.contains_key(*path));
    let gone = BTreeMap::from_iter(gone.map(|(path, member)| (unversioned(path), member)));
    let mut members = Vec::from_iter(after);
    members.sort_by_key(|(_, member)| member.whole.start);
    let (mut steps, mut done) = (Vec::new(), 0);
    for (path, member) in members {
        // Bytes that are no member's, such as a path's first entry of two.
        if done < member.whole.start {
            push(&mut steps, Step::Insert(done..member.whole.start));
        }
        done = member.whole.end;
        let older = before.get(path).or_else(|| gone.get(&unversioned(path)).copied());
        match older.filter(|older| !hidden.contains(&older.content)) {
            None => push(&mut steps, Step::Insert(member.whole.clone())),
            Some(older) if old[older.whole.clone()] == new[member.whole.clone()] => {
                push(&mut steps, Step::Copy(older.whole.clone()))
            }
            Some(older)
                if !older.content.is_empty()
                    && old[older.content.clone()] == new[member.content.clone()] =>
            {
                push(&mut steps, Step::Insert(member.whole.start..member.content.start));
                push(&mut steps, Step::Copy(older.content.clone()));
                push(&mut steps, Step::Insert(member.content.end..member.whole.end));
            }
            Some(older) => push(
                &mut steps,
                Step::Compare { old: older.whole.clone(), new: member.whole.clone() },
            ),
        }
    }
    push(&mut steps, Step::Insert(done..new.len()));
    let encode = |step| match step {
        Step::Copy(range) => {
            Operation::Copy.encode(range.len() as u32, range.start as u32).to_vec()
        }
        Step::Insert(range) => {
            let mut delta = Vec::new();
            emit(&mut delta, Operation::Insert, 0, &new[range]);
            delta
        }
        Step::Compare { old: stretch, new: range } => {
            from_stretch(old, stretch, hidden, &new[range])
        }
    };
    parallel::map(steps, encode).concat()
}
