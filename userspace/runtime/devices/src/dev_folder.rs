//! Mounts devtmpfs over /dev, and carries over what the archive had there.

use alloc::vec::Vec;

use vehicle_daemon::{About, Result};
use vehicle_sys::fs::{self, Access, Kind, Metadata};
use vehicle_sys::{io, mount};

pub const PATH: &[u8] = b"/dev";
/// The archive has nodes for these for the sake of boards with fixed devices. Here a node must
/// exist only while its device does.
const PLUGGED_IN: [&[u8]; 3] = [b"/dev/sd", b"/dev/ttyUSB", b"/dev/ttyACM"];

struct Entry {
    path: Vec<u8>,
    metadata: Metadata,
    /// A link's target, or a file's bytes.
    content: Vec<u8>,
}

pub fn mount() -> Result<()> {
    let mut entries = Vec::new();
    collect(PATH, &mut entries);
    mount::attach(b"devtmpfs", PATH, b"devtmpfs", 0, b"")
        .about(b"cannot mount devtmpfs on /dev")?;
    for entry in &entries {
        // One name that cannot be had must not cost the vehicle its card.
        let _ = restore(entry);
    }
    Ok(())
}

/// Each folder comes before what it holds.
fn collect(folder: &[u8], entries: &mut Vec<Entry>) {
    for name in fs::list(folder).unwrap_or_default() {
        let path = io::join(&[folder, b"/", &name]);
        let Ok(metadata) = fs::symlink_metadata(&path) else { continue };
        let content = match metadata.kind() {
            Kind::Symlink => fs::read_link(&path).unwrap_or_default(),
            Kind::File => fs::read(&path).unwrap_or_default(),
            Kind::CharDevice | Kind::BlockDevice
                if PLUGGED_IN.iter().any(|start| path.starts_with(start)) =>
            {
                continue;
            }
            _ => Vec::new(),
        };
        let is_folder = metadata.is_folder();
        entries.push(Entry { path: path.clone(), metadata, content });
        if is_folder {
            collect(&path, entries);
        }
    }
}

fn restore(Entry { path, metadata, content }: &Entry) -> vehicle_sys::Result<()> {
    match metadata.kind() {
        Kind::Symlink => {
            let _ = fs::remove_file(path);
            return fs::symlink(content, path);
        }
        // The kernel knows a device's numbers best, so its node only takes the archive's mode.
        _ if fs::symlink_metadata(path).is_ok() => {}
        Kind::Folder => fs::create_folder(path, metadata.permissions())?,
        Kind::File => fs::open(path, Access::Overwrite)?.write_all(content)?,
        _ => fs::create_node(path, metadata)?,
    }
    fs::set_permissions(path, metadata.permissions())
}
