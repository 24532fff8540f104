//! Cards of format 2, as stock tools read them, and mistakes in their layout.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use crate::common::{Project, succeed, tool};
use crate::{BUILD, TOY, assert_equals_clean_build, toy_with_disk};

const BOARD: &str = "boards/bare.toml";

/// The toy on a 64-bit PC, with a loader from a recipe.
fn with_card(table: &str, loader: &str) -> Project {
    let project = toy_with_disk();
    project.edit(
        TOY,
        "size_mb = 24",
        &format!("size_mb = 330, table = '{table}', loader = '{loader}'"),
    );
    project.edit(
        BOARD,
        "disk = false",
        "cpu = { arch = 'x86_64' }\n\
        disk.raw.spl = { recipe = 'loader', from = 'spl', offset_kb = 20 }\n\
        disk.files.'/Long-Folder/second.bin' = { recipe = 'loader', from = 'second' }\n\
        disk.files.'/config.txt'.text = 'mode=1'",
    );
    project.edit(BOARD, "libc = false", "libc = false\ncflags = []");
    project.append(
        TOY,
        "packages.hello = false\nfiles.'/sbin/greeter'.link = '/init'\n\
        files.'/init' = { text = 'no program', mode = '0755' }\n",
    );
    project.write("recipes/loader/recipe.toml", "source.path = 'in'\nbuild.kind = 'files'");
    project
        .write("recipes/loader/in/spl", "first".repeat(500))
        .write("recipes/loader/in/second", "later");
    project
}

#[test]
fn a_card_is_sound_and_holds_the_boards_loader() {
    for (table, loader, script) in
        [("mbr", "u-boot", "boot.scr"), ("gpt", "grub", "EFI/debian/grub.cfg")]
    {
        let project = with_card(table, loader);
        project.ok(BUILD);
        let disk = project.path("out/toy/disk.img");
        succeed(tool("sfdisk").arg("--verify").arg(&disk)).has("No errors");
        succeed(tool("e2fsck").arg("-fn").arg(format!("{}?offset={}", disk.display(), 264 << 20)));
        let mut copy = tool("dd");
        copy.current_dir(&project.root).args(["if=out/toy/disk.img", "of=boot.img", "conv=sparse"]);
        succeed(copy.args(["bs=1M", "skip=4", "count=260"]));
        succeed(tool("fsck.fat").arg("-n").arg(project.path("boot.img"))).lacks("wrong");
        std::fs::remove_file(project.path("boot.img")).unwrap();

        let drive = format!("{}@@4M", disk.display());
        let file = |path: &str| succeed(tool("mtype").args(["-i", &drive, &format!("::{path}")]));
        file("Long-Folder/second.bin").has("later");
        file("config.txt").has("mode=1");
        file(script).has("boot-once mark");
        file("a/kernel").has(&project.read("out/toy/bzImage"));
        file("a/boot.cfg").has("BOOT_CARD=");
        let (mut image, mut raw) = (File::open(&disk).unwrap(), [0; 10]);
        image.seek(SeekFrom::Start(20 << 10)).and_then(|_| image.read_exact(&mut raw)).unwrap();
        assert_eq!(&raw, b"firstfirst");
        project.listing("toy").lacks("second");
        if table == "gpt" {
            assert_equals_clean_build(&project);
        }
    }
}

#[test]
fn mistakes_in_a_cards_layout_are_named() {
    for (old, new, words) in [
        ("offset_kb = 20", "offset_kb = 8", "inside the partition table"),
        ("offset_kb = 20", "offset_kb = 4095", "inside the boot partition"),
        ("from = 'spl'", "from = 'lps'", "has no file `lps` for the card"),
        ("/config.txt", "/A/config.txt", "clashes with /a"),
        ("/config.txt", "/../config.txt", "is not a path for the boot partition"),
        (".text = 'mode=1'", ".device_tree = 'x.dtb'", "has no `x.dtb`"),
    ] {
        let project = with_card("gpt", "grub");
        project.edit(BOARD, old, new).fails(BUILD).has(words).has("bare.toml:");
        assert!(!project.path("out/toy/disk.img").exists());
    }
}
