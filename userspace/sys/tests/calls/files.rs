//! Files, folders and pipes.

use std::os::unix::fs::MetadataExt;
use std::time::Duration;

use vehicle_sys::fs::{self, Access, Kind};
use vehicle_sys::{Errno, io, poll};

use crate::{PATIENCE, Scratch};

#[test]
fn each_access_keeps_empties_or_appends_as_it_says() {
    let scratch = Scratch::new("access");
    let path = scratch.bytes("file");
    assert_eq!(fs::open(&path, Access::ReadWrite).err(), Some(Errno::NOENT));
    for (access, written, content) in [
        (Access::Update, "one two", "one two"),
        (Access::Update, "1", "1ne two"),
        (Access::AppendNoFollow, "!", "1ne two!"),
        (Access::Overwrite, "new", "new"),
    ] {
        fs::open(&path, access).unwrap().write_all(written.as_bytes()).unwrap();
        assert_eq!(std::fs::read_to_string(scratch.path("file")).unwrap(), content);
    }
    assert_eq!(fs::open(&path, Access::Read).unwrap().write(b"x"), Err(Errno::BADF));
    fs::symlink(b"file", &scratch.bytes("link")).unwrap();
    assert_eq!(fs::open(&scratch.bytes("link"), Access::AppendNoFollow).err(), Some(Errno::LOOP));
}

#[test]
fn a_file_can_reach_past_4_gib_and_be_cut_again() {
    const FAR: u64 = 5 << 30;
    let scratch = Scratch::new("far");
    let path = scratch.bytes("file");
    let file = fs::open(&path, Access::Update).unwrap();
    file.write_all(b"start").unwrap();
    file.seek(FAR).unwrap();
    file.write_all(b"end").unwrap();
    assert_eq!(fs::metadata(&path).unwrap().size, FAR + 3);
    fs::truncate(&file, 4).unwrap();
    file.rewind().unwrap();
    assert_eq!(file.read_to_end().unwrap(), b"star");
}

#[test]
fn metadata_is_what_the_standard_library_finds() {
    let scratch = Scratch::new("metadata");
    let (path, link) = (scratch.bytes("file"), scratch.bytes("link"));
    std::fs::write(scratch.path("file"), [7; 5000]).unwrap();
    fs::hard_link(&path, &scratch.bytes("twin")).unwrap();
    fs::symlink(b"file", &link).unwrap();
    fs::set_permissions(&path, 0o640).unwrap();
    let (accessed, modified) = (Duration::new(1_000_000, 0), Duration::new(1_244_635_200, 500));
    fs::set_times(&link, accessed, modified, true).unwrap();

    let ours = fs::metadata(&link).unwrap();
    let theirs = std::fs::metadata(scratch.path("file")).unwrap();
    assert_eq!(
        (ours.kind(), ours.permissions(), ours.size, ours.links),
        (Kind::File, 0o640, 5000, 2)
    );
    assert_eq!((ours.accessed, ours.modified), (accessed, modified));
    assert_eq!((theirs.mtime(), theirs.mtime_nsec()), (1_244_635_200, 500));
    assert_eq!((ours.user, ours.group), (theirs.uid(), theirs.gid()));
    assert_eq!(ours.identity, (theirs.dev(), theirs.ino()));
    assert_eq!(fs::symlink_metadata(&link).unwrap().kind(), Kind::Symlink);
    assert_eq!(fs::read_link(&link).unwrap(), b"file");
    let null = fs::metadata(b"/dev/null").unwrap();
    assert_eq!((null.kind(), null.device_numbers()), (Kind::CharDevice, (1, 3)));
}

#[test]
fn a_folder_that_takes_many_reads_is_listed_whole_and_in_order() {
    let scratch = Scratch::new("list");
    let mut names: Vec<_> = (1..=200).map(|length| b"\xff".repeat(length)).collect();
    names.push(b".hidden".into());
    for name in &names {
        fs::open(&io::join(&[&scratch.bytes(""), name]), Access::Overwrite).unwrap();
    }
    names.sort();
    assert_eq!(fs::list(&scratch.bytes("")).unwrap(), names);
}

#[test]
fn folders_are_made_renamed_and_removed_or_the_error_says_why_not() {
    let scratch = Scratch::new("folders");
    let path = |name| scratch.bytes(name);
    fs::create_folders(&path("a/b/c")).unwrap();
    assert_eq!(fs::create_folders(&path("a/b/c/")), Ok(()));
    std::fs::write(scratch.path("a/file"), "").unwrap();
    assert_eq!(fs::create_folders(&path("a/file")), Err(Errno::EXIST));
    assert_eq!(fs::create_folders(&path("a/file/d")), Err(Errno::NOTDIR));
    assert_eq!(fs::remove_folder(&path("a/b")), Err(Errno::NOTEMPTY));
    fs::rename(&path("a/b"), &path("moved")).unwrap();
    assert!(scratch.path("moved/c").is_dir());
    fs::remove_file(&path("a/file")).unwrap();
    fs::remove_folder(&path("a")).unwrap();
    assert!(!scratch.path("a").exists());
}

#[test]
fn a_path_with_a_nul_is_refused_and_not_cut_short() {
    assert_eq!(fs::read(b"/dev/null\0more"), Err(Errno::INVAL));
}

#[test]
fn a_pipe_is_readable_when_it_has_bytes_or_has_ended() {
    let (reader, writer) = io::pipe().unwrap();
    reader.set_blocking(false).unwrap();
    assert_eq!(poll::readable(&reader, Duration::ZERO), Ok(false));
    assert_eq!(reader.read(&mut [0]), Err(Errno::AGAIN));
    writer.write_all(b"abc").unwrap();
    assert_eq!(poll::readable(&reader, Duration::MAX), Ok(true));
    assert_eq!(reader.unread_bytes(), Ok(3));
    assert_eq!(reader.read(&mut [0; 8]), Ok(3));
    writer.close().unwrap();
    assert_eq!(poll::readable(&reader, PATIENCE), Ok(true));
    assert_eq!(reader.read(&mut [0]), Ok(0));
}
