//! `flash` on a loop device of the test's own, which takes root.

use std::fs::File;
use std::path::PathBuf;

use crate::common::aboard::Aboard;
use crate::common::boards::on_board;
use crate::common::{Project, succeed, tool};

struct LoopDevice {
    path: String,
    mount_point: PathBuf,
}

impl LoopDevice {
    /// It has an ext4 file system, and lies in the project's file `card`.
    fn new(project: &Project, megabytes: u64) -> Self {
        File::create(project.path("card")).unwrap().set_len(megabytes << 20).unwrap();
        succeed(tool("mke2fs").args(["-q", "-t", "ext4"]).arg(project.path("card")));
        let attached = succeed(
            tool("losetup").args(["--find", "--show", "--partscan"]).arg(project.path("card")),
        );
        std::fs::create_dir_all(project.path("mounted")).unwrap();
        Self { path: attached.0.trim().to_owned(), mount_point: project.path("mounted") }
    }
}

impl Drop for LoopDevice {
    fn drop(&mut self) {
        let _ = tool("umount").arg(&self.mount_point).output();
        let _ = tool("losetup").args(["--detach", &self.path]).output();
    }
}

#[test]
fn a_disk_is_written_only_if_it_fits_and_is_meant_and_then_boots() {
    let project = on_board("base", "nanopi-neo", "");
    let small = LoopDevice::new(&project, 256);
    project.fails(&["flash", "boat", &small.path, "--force"]).has("is smaller than the image");
    succeed(tool("e2fsck").args(["-fn", &small.path]));
    drop(small);

    let device = LoopDevice::new(&project, 1024);
    project.fails(&["flash", "boat", &device.path]).has("is not a removable disk").has("--force");
    succeed(tool("mount").arg(&device.path).arg(&device.mount_point));
    project.fails(&["flash", "boat", &device.path]).has("is in use").has("is mounted on");
    succeed(tool("umount").arg(&device.mount_point));
    succeed(tool("e2fsck").args(["-fn", &device.path]));

    project.ok(&["flash", "boat", &device.path, "--force"]).has("wrote and verified");
    drop(device);
    let mut aboard = Aboard::boot(&project, Some(&project.path("card")));
    assert_eq!(aboard.settled_status().build, project.build_id());
    aboard.sh("until grep -q 'has grown' /run/system.log*; do sleep 0.2; done");
}
