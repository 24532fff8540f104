//! `flash` on files that are full of old data, and `build --compress`.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

use crate::common::{Project, Said, succeed, tool};
use crate::{BUILD, TOY, toy, toy_with_disk};

const IMAGE: &str = "out/toy/disk.img";
const MB: usize = 1 << 20;

/// Runs a command line that has no quoting, in the project.
fn run(project: &Project, line: &str) -> Said {
    let words: Vec<_> = line.split(' ').collect();
    succeed(tool(words[0]).args(&words[1..]).current_dir(&project.root))
}

fn bytes(project: &Project, name: &str) -> Vec<u8> {
    fs::read(project.path(name)).unwrap()
}

/// A card full of noise, with a GPT from an earlier life. Gives what it holds.
fn used_card(project: &Project, megabytes: usize) -> Vec<u8> {
    let mut noise = vec![0; MB];
    fastrand::Rng::with_seed(13).fill(&mut noise);
    project.write("card", noise.repeat(megabytes));
    run(project, "sgdisk --clear --new 1:0:0 card");
    bytes(project, "card")
}

fn flash(project: &Project) -> Said {
    succeed(project.command(&["flash", "toy", "card"]).current_dir(&project.root))
}

/// Checks both file systems, which start at these MiB, and that no byte of the image is missing.
fn assert_sound(project: &Project, [boot, log]: [usize; 2]) -> Vec<u8> {
    let (image, card) = (bytes(project, IMAGE), bytes(project, "card"));
    project.write("boot.img", &card[boot * MB..log * MB]);
    run(project, "fsck.fat -n boot.img");
    run(project, &format!("e2fsck -fn card?offset={}", log * MB));
    let mut sectors = image.chunks(512).zip(card.chunks(512));
    assert_eq!(sectors.position(|(own, copy)| own != [0; 512] && own != copy), None);
    assert!(image[..boot * MB] == card[..boot * MB]);
    card
}

fn untouched_megabytes(before: &[u8], after: &[u8]) -> usize {
    before.chunks(4096).zip(after.chunks(4096)).filter(|(old, new)| old == new).count() * 4096 / MB
}

#[test]
fn only_used_blocks_are_written_and_an_old_gpt_is_gone() {
    let project = toy_with_disk();
    project.ok(BUILD);
    for megabytes in [24, 33] {
        let before = used_card(&project, megabytes);
        flash(&project).has("verifying card").has(" bytes\n").has("wrote and verified");
        let card = assert_sound(&project, [1, 18]);
        assert_eq!(card.len(), before.len());
        assert!(untouched_megabytes(&before, &card) >= megabytes - 4);
        assert!(!card.chunks(512).any(|sector| sector.starts_with(b"EFI PART")));
        let kernel = run(&project, "mtype -i boot.img ::a/kernel");
        assert_eq!(kernel.0, project.read("out/toy/bzImage"));
    }
}

#[test]
fn an_image_of_stock_tools_with_gpt_fat32_and_ext4_is_written_whole() {
    let project = toy_with_disk();
    project.ok(BUILD);
    project.write(IMAGE, "").write("zeros", vec![0; MB]);
    for line in [
        "truncate -s 70M IMAGE",
        "sgdisk --new 1:4M:+36M --new 2:40M:+29M IMAGE",
        "mkfs.fat -F 32 -s 1 --offset 8192 IMAGE 36864",
        "mcopy -i IMAGE@@4M zeros ::",
        "mke2fs -q -F -t ext4 -b 1024 -E offset=41943040,nodiscard IMAGE 29M",
    ] {
        run(&project, &line.replace("IMAGE", IMAGE));
    }
    let before = used_card(&project, 70);
    flash(&project);
    let card = assert_sound(&project, [4, 40]);
    assert!(untouched_megabytes(&before, &card) >= 50);
    run(&project, "sgdisk --verify card").has("No problems found");
    assert_eq!(run(&project, "mtype -i boot.img ::zeros").0, "\0".repeat(MB));
}

#[test]
fn what_cannot_take_the_image_is_refused_and_left_as_it_was() {
    let project = toy_with_disk();
    let refusal = |device: &str| {
        project.fails(&["flash", "toy", project.path(device).to_str().unwrap(), "--force"])
    };
    let small = used_card(&project, 23);
    refusal("card").has("has not been built");
    project.ok(BUILD);
    let image = bytes(&project, IMAGE);
    refusal("card").has("smaller than the image").has("24117248 bytes, and the image 25165824");
    assert!(bytes(&project, "card") == small);
    refusal("missing").has("cannot find");
    assert!(!project.path("missing").exists());
    refusal("vehicles").has("neither a disk nor a regular file");
    symlink(IMAGE, project.path("link")).unwrap();
    refusal("link").has("is the image itself");
    assert!(bytes(&project, IMAGE) == image);

    let card = used_card(&project, 24);
    for damaged in [&image[..20 * MB], &image[512..], &[]] {
        project.write(IMAGE, damaged);
        refusal("card").has("disk.img is damaged");
    }
    project.ok(BUILD);
    fs::set_permissions(project.path("card"), Permissions::from_mode(0o444)).unwrap();
    refusal("card").has("is read-only");
    assert!(bytes(&project, "card") == card);
}

#[test]
fn the_compressed_disk_is_reproducible_and_never_stale() {
    const COMPRESS: &[&str] = &["build", "toy", "--compress"];
    const PACKED: &str = "out/toy/disk.img.xz";
    let project = toy_with_disk();
    project.ok(COMPRESS).has(&format!("kB  {PACKED}"));
    run(&project, &format!("xz --robot --list {PACKED}")).has("file\t1\t").has("\t25165824\t");
    let unpacked = || duct::cmd!("xz", "-dc", project.path(PACKED)).stdout_capture().run().unwrap();
    assert!(unpacked().stdout == bytes(&project, IMAGE));

    let inode = || project.path(PACKED).metadata().unwrap().ino();
    let (first, written) = (bytes(&project, PACKED), inode());
    project.ok(COMPRESS).lacks("building");
    project.ok(BUILD);
    assert_eq!(inode(), written);
    project.write(PACKED, "cut");
    succeed(project.command(COMPRESS).env("XZ_OPT", "--format=lzma"));
    assert!(bytes(&project, PACKED) == first);

    project.append(TOY, "version = 2").ok(BUILD);
    assert!(!project.path(PACKED).exists());
    project.ok(COMPRESS);
    assert!(unpacked().stdout == bytes(&project, IMAGE));
}

#[test]
fn a_vehicle_with_no_disk_has_nothing_to_flash_or_compress() {
    let project = toy();
    project.ok(&["build", "toy", "--compress"]).has("nothing to compress");
    project.fails(&["flash", "toy", "card"]).has("toy has no `disk`");
}
