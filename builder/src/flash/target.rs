//! The card, or a file in its place: checked, and then opened.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

use rustix::fs::{Advice, OFlags, fadvise, major, minor};

use super::Image;
use super::sysfs::BlockDevice;
use crate::plan::host::find_program;
use crate::support::{Context, Error, Result};

pub(super) struct Target<'a> {
    pub path: &'a Path,
    pub file: File,
    pub bytes: u64,
    is_device: bool,
}

fn identity(metadata: &Metadata) -> (u64, u64, u64) {
    (metadata.dev(), metadata.ino(), metadata.rdev())
}

impl<'a> Target<'a> {
    pub fn open(path: &'a Path, image: &Image, force: bool) -> Result<Self> {
        let refusal = |reason: &str| Error::new(format!("{} {reason}", path.display()));
        let metadata = path.metadata().cannot("find", path);
        let metadata = metadata.map_err(|error| error.note("`lsblk` lists the disks"))?;
        let is_device = metadata.file_type().is_block_device();
        let check_size = |bytes: u64| match bytes < image.bytes {
            true => Err(refusal("is smaller than the image")
                .note(format!(
                    "it has {bytes} bytes, and the image {} ({} MiB)",
                    image.bytes,
                    image.bytes >> 20
                ))
                .note("take a larger one, or lower `disk.size_mb` and build again")),
            false => Ok(bytes),
        };
        let mut flags = OFlags::empty();
        let bytes = if is_device {
            let number = (major(metadata.rdev()), minor(metadata.rdev()));
            let device = BlockDevice::find(Path::new("/"), path, number)?;
            device.check_fit()?;
            let bytes = check_size(device.bytes())?;
            flags |= OFlags::DIRECT;
            if !force {
                device.check_spare()?;
                // This finds mounts in other namespaces, and keeps a desktop from making one.
                flags |= OFlags::EXCL;
            }
            bytes
        } else if !metadata.is_file() {
            return Err(refusal("is neither a disk nor a regular file"));
        } else if identity(&metadata) == identity(&image.file.metadata().cannot("read", path)?) {
            return Err(refusal("is the image itself"));
        } else if metadata.permissions().readonly() {
            return Err(refusal("is read-only"));
        } else {
            check_size(metadata.len())?
        };
        let opened =
            File::options().read(true).write(true).custom_flags(flags.bits() as i32).open(path);
        let file = opened.map_err(|cause| explain(path, &cause))?;
        if identity(&file.metadata().cannot("open", path)?) != identity(&metadata) {
            return Err(refusal("was replaced while it was being checked"));
        }
        Ok(Self { path, file, bytes, is_device })
    }

    /// Has the next reads come from the medium. A device is never read through the cache anyway.
    pub fn forget_cache(&self) -> Result<()> {
        fadvise(&self.file, 0, None, Advice::DontNeed).cannot("read", self.path)
    }

    /// Closes it, and tells the kernel of its new partitions.
    pub fn reread_table(self) -> Result<()> {
        let Self { path, file, is_device, .. } = self;
        drop(file);
        if !is_device {
            return Ok(());
        }
        let program = find_program("blockdev").unwrap_or_else(|| "blockdev".into());
        let path = std::path::absolute(path).cannot("find", path)?;
        let command = duct::cmd!(program, "--rereadpt", path).stdin_null().stderr_to_stdout();
        let output = command.stdout_capture().unchecked().run().context("cannot run blockdev")?;
        if output.status.success() {
            return Ok(());
        }
        let said = String::from_utf8_lossy(&output.stdout);
        Err(Error::new(format!("the kernel keeps the old partition table ({})", said.trim())))
    }
}

fn explain(path: &Path, cause: &io::Error) -> Error {
    let error = Error::new(format!("cannot open {}: {cause}", path.display()));
    match cause.kind() {
        ErrorKind::PermissionDenied => {
            error.note(format!("`sudo chown $USER {}` lasts until it is unplugged", path.display()))
        }
        ErrorKind::ResourceBusy => error.note("another program or a container is using it"),
        _ => error,
    }
}
