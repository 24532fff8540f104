//! `cp` and `mv`.

use super::change::remove_tree;
use super::{each_entry, each_pair, is_folder, same_file};
use crate::options::Options;
use crate::report::{Context, Outcome, fail};
use crate::{Args, filters, path};
use vehicle_sys::fs::{self, Access, Kind, Metadata};
use vehicle_sys::{Errno, bytes, process};

struct Copier {
    /// Copies folders, and makes links and devices anew rather than reading through them.
    recursive: bool,
    /// Keeps owners, permissions and times.
    preserve: bool,
    /// Replaces a target that cannot be opened, such as a running program.
    force: bool,
    /// Waits until each file is on the disk.
    durable: bool,
}

pub fn cp(args: Args) -> Outcome {
    let options = Options::parse(args, "afprR")?;
    let copier = Copier {
        recursive: options.has(b'a') || options.has(b'r') || options.has(b'R'),
        preserve: options.has(b'a') || options.has(b'p'),
        force: options.has(b'f'),
        durable: false,
    };
    each_pair(options.operands, is_folder, &|source, target| {
        refuse_overlap(source, target)?;
        copier.copy(source, target)
    })
}

pub fn mv(args: Args) -> Outcome {
    each_pair(Options::parse(args, "f")?.operands, is_folder, &|source, target| {
        fs::symlink_metadata(source).about(source)?;
        refuse_overlap(source, target)?;
        if fs::read_link(target).is_err() && same_file(source, target) {
            return Err(fail(target, "is the same file as its source"));
        }
        match fs::rename(source, target) {
            Err(Errno::XDEV) => move_by_copying(source, target),
            outcome => outcome.about(target),
        }
    })
}

/// The copy takes the target's name only once it is whole, and the source goes last, so that a
/// full disk or a power cut loses neither.
fn move_by_copying(source: &[u8], target: &[u8]) -> Outcome {
    let copier = Copier { recursive: true, preserve: true, force: false, durable: true };
    let partial = path::join(path::split(target).0, &bytes!(".mv-{}", process::id()));
    let discard = || {
        if fs::symlink_metadata(&partial).is_ok() { remove_tree(&partial) } else { Ok(()) }
    };
    discard()?;
    let copied = copier.copy(source, &partial);
    if let Err(failed) = copied.and_then(|()| fs::rename(&partial, target).about(target)) {
        return discard().and(Err(failed));
    }
    let folder = path::join(path::split(target).0, b".");
    // Not every file system can flush a folder, and the move is good without it.
    let _ = fs::open(&folder, Access::Read).and_then(|folder| folder.sync());
    remove_tree(source)
}

/// Climbs from the target to the root through `..`, which sees through links and odd spellings.
fn refuse_overlap(source: &[u8], target: &[u8]) -> Outcome {
    if !fs::symlink_metadata(source).is_ok_and(|found| found.is_folder()) {
        return Ok(());
    }
    let mut folder =
        if is_folder(target) { target.into() } else { path::join(path::split(target).0, b".") };
    while is_folder(&folder) {
        if same_file(&folder, source) {
            return Err(fail(source, "cannot put a folder inside itself"));
        }
        let above = path::join(&folder, b"..");
        if same_file(&above, &folder) {
            break;
        }
        folder = above;
    }
    Ok(())
}

impl Copier {
    fn copy(&self, source: &[u8], target: &[u8]) -> Outcome {
        let describe = if self.recursive { fs::symlink_metadata } else { fs::metadata };
        let original = describe(source).about(source)?;
        let kind = original.kind();
        let both_links = kind == Kind::Symlink && fs::read_link(target).is_ok();
        let same_link = || describe(target).is_ok_and(|found| found.identity == original.identity);
        let onto_itself = if both_links { same_link() } else { same_file(source, target) };
        if onto_itself {
            return Err(fail(target, "is the same file as its source"));
        }
        match kind {
            Kind::Folder if !self.recursive => return Err(fail(source, "is a folder; use -r")),
            Kind::Folder => self.copy_folder(source, target, &original)?,
            _ if kind == Kind::File || !self.recursive => {
                self.copy_data(source, target, &original)?
            }
            _ => {
                // If the name cannot be freed, the next call fails and says so.
                let _ = fs::remove_file(target);
                match kind {
                    Kind::Symlink => fs::symlink(&fs::read_link(source).about(source)?, target),
                    _ => fs::create_node(target, &original),
                }
                .about(target)?;
            }
        }
        if self.preserve { preserve(target, &original).about(target) } else { Ok(()) }
    }

    fn copy_folder(&self, source: &[u8], target: &[u8], original: &Metadata) -> Outcome {
        let is_new = !is_folder(target);
        if is_new {
            // The copy of a read-only folder must be writable while it is being filled.
            fs::create_folder(target, original.permissions() | 0o700).about(target)?;
        }
        each_entry(source, &mut |name| {
            self.copy(&path::join(source, name), &path::join(target, name))
        })?;
        if is_new && original.permissions() & 0o700 != 0o700 {
            fs::set_permissions(target, original.permissions() & !fs::umask()).about(target)?;
        }
        Ok(())
    }

    fn copy_data(&self, source: &[u8], target: &[u8], original: &Metadata) -> Outcome {
        // The source is opened first, so that an unreadable one does not empty the target.
        let from = fs::open(source, Access::Read).about(source)?;
        let permissions = original.permissions() & 0o777;
        let create = || fs::open_with_permissions(target, Access::Overwrite, permissions);
        let to = match create() {
            Err(_) if self.force && fs::remove_file(target).is_ok() => create(),
            opened => opened,
        }
        .about(target)?;
        filters::read_pieces(&from, source, &mut |piece| {
            to.write_all(piece).about(target).map(|()| true)
        })?;
        if self.durable {
            to.sync().about(target)?;
        }
        to.close().about(target)
    }
}

/// Gives a copy the owner, permissions and times of its original.
fn preserve(target: &[u8], original: &Metadata) -> vehicle_sys::Result<()> {
    let is_link = original.kind() == Kind::Symlink;
    // Data that was written through a link went to the file behind it, and so must the rest.
    let follow = !is_link;
    // FAT has no owners, and only root may give a file away. Such a copy must not be set-user-ID.
    let owned = fs::set_owner(target, original.user, original.group, follow).is_ok();
    if !is_link {
        match fs::set_permissions(
            target,
            original.permissions() & if owned { 0o7777 } else { 0o1777 },
        ) {
            Ok(()) | Err(Errno::PERM) => {}
            Err(errno) => return Err(errno),
        }
    }
    fs::set_times(target, original.accessed, original.modified, follow)
}
