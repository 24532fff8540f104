//! Every key of a manifest, declared once.
//!
//! The readers take from here which keys a table may have, with their ranges and defaults. The JSON
//! Schemas are made from here, and so are the tables of the manual.

pub mod board;
pub mod network;
pub mod recipe;
#[cfg(test)]
mod tests;
pub mod vehicle;

use Shape::*;

/// What a key's value looks like. A reader may ask more of it, such as that a file exists.
#[derive(Clone, Copy)]
pub enum Shape {
    Any,
    Boolean,
    /// The least and the greatest value.
    Integer(i64, i64),
    Number(f64, f64),
    Text,
    /// A file's mode, as octal digits in quotes.
    Mode,
    Choice(&'static [&'static str]),
    List(&'static Shape),
    Table(&'static [Key]),
    /// A table with the keys of any one of these.
    Tables(&'static [&'static [Key]]),
    /// A table whose keys the user chooses, with the word that stands for those in the manual.
    Each(&'static str, &'static Shape),
    /// A table of `CONFIG_` symbols and their values.
    KernelConfig,
    /// Or `false`, which takes back what a parent has.
    OrOff(&'static Shape),
    Either(&'static Shape, &'static Shape),
}

pub const TEXTS: Shape = List(&Text);

#[derive(Clone, Copy)]
pub enum Literal {
    Boolean(bool),
    Integer(i64),
    Text(&'static str),
}

#[derive(Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    pub shape: Shape,
    pub default: Option<Literal>,
    /// Sentences in Markdown, with no full stop after the last.
    pub description: &'static str,
}

const fn key(name: &'static str, shape: Shape, description: &'static str) -> Key {
    Key { name, shape, default: None, description }
}

const fn switch(name: &'static str, default: bool, description: &'static str) -> Key {
    key(name, Boolean, description).or(Literal::Boolean(default))
}

impl Key {
    const fn or(self, default: Literal) -> Self {
        Self { default: Some(default), ..self }
    }

    const fn or_integer(self, default: i64) -> Self {
        self.or(Literal::Integer(default))
    }

    const fn or_text(self, default: &'static str) -> Self {
        self.or(Literal::Text(default))
    }
}

impl Literal {
    pub fn to_json(self) -> serde_json::Value {
        match self {
            Self::Boolean(boolean) => boolean.into(),
            Self::Integer(integer) => integer.into(),
            Self::Text(text) => text.into(),
        }
    }
}

pub fn names(keys: &[Key]) -> impl Iterator<Item = &'static str> {
    keys.iter().map(|key| key.name)
}

/// The newest manifest format.
pub const FORMAT: i64 = 1;

/// What any manifest may have. These are dealt with while it is merged with its parents.
pub const COMMON: &[Key] = &[
    key(
        "extends",
        Text,
        "The parent, of the same kind. A manifest that extends its own name means the distribution's",
    ),
    switch("abstract", false, "Whether it is only there to be extended. Not inherited"),
    switch(
        "example",
        false,
        "Whether `build --all`, `doctor` and the console leave it out unless it is named. Not inherited",
    ),
    key("format", Integer(1, FORMAT), "The manifest format").or_integer(1),
];

const DESCRIPTION: Key = key("description", Text, "One line for `list`. Not inherited");

const FRAGMENTS: Key =
    key("fragments", TEXTS, "Kernel fragments to merge in. `\"-NAME\"` takes an inherited one out");
const CONFIG: Key = key(
    "config",
    KernelConfig,
    "Single kernel settings: `\"y\"`, `\"m\"`, `\"n\"`, an integer or a string",
);

const OVERLAYS: Key = key(
    "overlays",
    Each("NAME", &Either(&Boolean, &Each("PARAMETER", &Any))),
    "[Device tree overlays](device-trees.md#overlays): `true`, or a table of integer parameters and perhaps a `source` file. `false` takes one back",
);
const DEVICES: Key = key(
    "devices",
    Each("LABEL", &OrOff(&Text)),
    "The nodes that [must have a driver](device-trees.md#the-driver-check), by label or path, each with a description. `false` exempts one",
);
const MODULES: Key = key(
    "modules",
    TEXTS,
    "The [modules](kernels.md#modules) to load first, in order, each with any parameters, such as `\"dummy numdummies=2\"`",
);
const FIRMWARE_FILES: Key = key(
    "firmware",
    Each("RECIPE", &OrOff(&TEXTS)),
    "[Firmware files](recipes.md#firmware) to take from the recipe, by their paths below `/lib/firmware`. A list adds to an inherited one",
);

pub const PATCH: &[Key] = &[
    key("file", Text, "The patch file, plain or gzipped"),
    key("linux", Text, "For a kernel's patch: the versions that it is for, such as `\"< 3.9\"`"),
];
const PATCHES: Shape = List(&Either(&Text, &Table(PATCH)));

/// The keys of [`FILE`] that give the content come first.
pub const FILE_FORMS: usize = 5;
pub const FILE: &[Key] = &[
    key("source", Text, "A file, or a folder with all that is in it"),
    key("text", Text, "The content itself"),
    key("link", Text, "The target of a symbolic link"),
    key("device", Text, "A device node, such as `\"c 4:68\"`, or `\"b 8:0\"` for a block device"),
    key("folder", Boolean, "`true` makes an empty folder"),
    key(
        "mode",
        Mode,
        "Without it, 0755 for folders, scripts (`#!`) and ELF files, 0600 for devices and 0644 for the rest",
    ),
    switch("template", false, "Whether the `source` or `text` is a template"),
    key("service", Text, "The file is there only while this service is on"),
];
const FILES: Key = key(
    "files",
    Each("\"PATH\"", &OrOff(&Table(FILE))),
    "What is put into the image. `false` takes a path out, with all below it",
);

/// Both slots together lie within 4 GiB.
const SLOT_KB: Shape = Integer(4, 1_000_000);
pub const DISK: &[Key] = &[
    key("device", Text, "The card, aboard, such as `\"/dev/sda\"`. With `table` it is `\"/dev/card\"`"),
    key(
        "table",
        Choice(&["mbr", "gpt"]),
        "The partition table. With it the card has format 2, which `raw`, `files`, `u_boot_commands` and GRUB need",
    ),
    key(
        "loader",
        Choice(&crate::card::LOADER_NAMES),
        "The boot loader. With `\"u-boot\"` or `\"grub\"` the card has a script for it, and the loader itself comes from the board, `raw` or `files`",
    )
    .or_text("syslinux"),
    key(
        "size_mb",
        Integer(22, 131_072),
        "All of the image, in MiB. `/log` gets what the slots leave, and needs 4 MiB, or 64 MiB with `table`",
    ),
    key(
        "kernel_slot_kb",
        SLOT_KB,
        "Room for the kernel in each slot: a multiple of 4. Without `table` the limit is 60000",
    ),
    key("initcpio_slot_kb", SLOT_KB, "The same for the archive, which lies there unpacked"),
    key("raw", Each("NAME", &OrOff(&Table(RAW_IMAGE))), "Loader images before the first partition"),
    key(
        "files",
        Each("\"PATH\"", &OrOff(&Table(CARD_FILE))),
        "Files in the boot partition, such as firmware. Updates do not change them",
    ),
    key(
        "u_boot_commands",
        Text,
        "What U-Boot runs once it has loaded the device tree. It updates with the kernel",
    ),
];
const CARD_RECIPE: Key = key("recipe", Text, "The recipe that has the file");
const CARD_FROM: Key = key("from", Text, "The file's path in that recipe's source or build");
pub const RAW_IMAGE: &[Key] = &[
    CARD_RECIPE,
    CARD_FROM,
    key(
        "offset_kb",
        Integer(1, 4095),
        "Where it starts on the card, in KiB. It must end within 4 MiB",
    ),
];
pub const CARD_FILE: &[Key] = &[
    CARD_RECIPE,
    CARD_FROM,
    key("text", Text, "The content itself"),
    key("device_tree", Text, "A key of `kernel.device_trees`: that tree, without overlays"),
];
const MEMORY: Key = key(
    "memory_mb",
    Integer(4, 1 << 20),
    "The least RAM that the computer has, in MiB. An image that could not boot in it is refused",
);

const DISK_SECTION: Key = key("disk", OrOff(&Table(DISK)), "The card that the vehicle boots from");

pub const NEEDS: &[Key] = &[
    key("services", TEXTS, "Other services. They must be on, and are started before this one"),
    key(
        "kernel",
        TEXTS,
        "Kernel options, such as `\"CONFIG_EPOLL\"`. They are switched on with it",
    ),
    key("devices", TEXTS, "Device nodes. They must be in the image"),
    switch("log", true, "Whether its program waits until `/log` has been checked and mounted"),
];
const NEEDS_SECTION: Key = key("needs", Table(NEEDS), "What the service cannot run without");
const COMMAND: Key = key(
    "command",
    Either(&TEXTS, &Text),
    "A program and its arguments, or one string for the shell",
);
const NICE: Key = key("nice", Integer(-20, 19), "Its niceness").or_integer(10);
