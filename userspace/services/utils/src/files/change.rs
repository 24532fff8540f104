//! `rm`, `mkdir`, `ln` and `chmod`.

use super::{each_entry, each_pair, is_folder, same_file};
use crate::options::Options;
use crate::report::{Context, Outcome, each, fail, usage};
use crate::text::mode;
use crate::{Args, path};
use vehicle_sys::{Errno, fs};

pub fn rm(args: Args) -> Outcome {
    let options = Options::parse(args, "frR")?;
    let force = options.has(b'f');
    if force && options.operands.is_empty() {
        return Ok(());
    }
    each(options.operands, &mut |path| match fs::symlink_metadata(path) {
        Err(Errno::NOENT | Errno::NOTDIR) if force => Ok(()),
        _ if options.has(b'r') || options.has(b'R') => remove_tree(path),
        _ => fs::remove_file(path).about(path),
    })
}

/// Removes a file, or a folder with all it holds. Symbolic links are not followed.
pub fn remove_tree(path: &[u8]) -> Outcome {
    if !fs::symlink_metadata(path).about(path)?.is_folder() {
        return fs::remove_file(path).about(path);
    }
    if is_protected(path) {
        return Err(fail(path, "refusing to remove /, . or .."));
    }
    // With a slash after it, a link passes for its folder, which would be emptied.
    let (parent, name) = path::split(path);
    if fs::read_link(&path::join(parent, name)).is_ok() {
        return Err(Errno::NOTDIR).about(path);
    }
    each_entry(path, &mut |name| remove_tree(&path::join(path, name)))?;
    fs::remove_folder(path).about(path)
}

fn is_protected(folder: &[u8]) -> bool {
    matches!(path::base_name(folder), b"." | b"..") || same_file(folder, b"/")
}

pub fn mkdir(args: Args) -> Outcome {
    let options = Options::parse(args, "p")?;
    each(options.operands, &mut |path| {
        if options.has(b'p') { fs::create_folders(path) } else { fs::create_folder(path, 0o777) }
            .about(path)
    })
}

pub fn ln(args: Args) -> Outcome {
    let options = Options::parse(args, "fns")?;
    let operands: Args =
        if let [target] = *options.operands { &[target, b"."] } else { options.operands };
    let is_real_folder = |path: &[u8]| fs::read_link(path).is_err() && is_folder(path);
    let into_folder = if options.has(b'n') { is_real_folder } else { is_folder };
    each_pair(operands, into_folder, &|target, link| {
        let symbolic = options.has(b's');
        if !symbolic {
            fs::symlink_metadata(target).about(target)?;
        }
        if options.has(b'f') {
            if fs::read_link(link).is_err() && same_file(target, link) {
                return Err(fail(link, "is the same file as its source"));
            }
            // If the name cannot be freed, making the link fails and says so.
            let _ = fs::remove_file(link);
        }
        if symbolic { fs::symlink(target, link) } else { fs::hard_link(target, link) }.about(link)
    })
}

pub fn chmod(args: Args) -> Outcome {
    // The mode is taken before any options are sought, since `-x` is a mode.
    let ([b"--", given, rest @ ..] | [given, rest @ ..]) = args else {
        return Err(usage());
    };
    let umask = fs::umask();
    let apply = |permissions, is_folder| {
        mode::apply(given, permissions, is_folder, umask).ok_or_else(|| fail(given, "invalid mode"))
    };
    apply(0, false)?;
    each(Options::parse(rest, "")?.operands, &mut |path| {
        let file = fs::metadata(path).about(path)?;
        fs::set_permissions(path, apply(file.permissions(), file.is_folder())?).about(path)
    })
}

#[cfg(test)]
mod tests {
    // The guard is asked directly, so that a fault in it cannot cost anyone their files.
    #[test]
    fn the_root_is_protected_under_any_name() {
        for name in ["/", "//", "/proc/..", "/proc/self/root/", ".", "src/../"] {
            assert!(super::is_protected(name.as_bytes()), "{name}");
        }
        assert!(!super::is_protected(b"src"));
    }
}
