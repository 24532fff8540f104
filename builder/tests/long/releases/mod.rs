//! Earlier releases, built from git history, against today's tree.

mod api;
mod images;
mod old_layout;
mod reexports;
#[path = "../../releases/shared.rs"]
mod shared;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use shared::{Release, checkout};

/// The release's tree, which is unpacked once and keeps what is compiled in it.
fn tree_of(Release(commit): Release) -> PathBuf {
    let tree = checkout().join("target/releases").join(commit);
    if !tree.exists() {
        let archive =
            Command::new("git").args(["archive", commit]).current_dir(checkout()).output();
        let archive = archive.expect("git is needed");
        assert!(
            archive.status.success(),
            "release {commit} is not in this checkout's history. In a shallow clone, run \
             `git fetch --unshallow`.\n{}",
            String::from_utf8_lossy(&archive.stderr)
        );
        let draft = tree.with_extension("draft");
        fs::create_dir_all(&draft).unwrap();
        duct::cmd!("tar", "-x").dir(&draft).stdin_bytes(archive.stdout).run().unwrap();
        fs::rename(draft, &tree).unwrap();
    }
    tree
}
