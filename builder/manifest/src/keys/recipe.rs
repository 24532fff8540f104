//! The keys of a recipe.

use super::*;

pub const TOP: &[Key] = &[
    DESCRIPTION,
    key("license", Text, "An SPDX expression, for `build.json` and the bill of materials"),
    key(
        "untested",
        OrOff(&Text),
        "Marks a recipe that was never built. `list` shows the text, and `build` warns with it",
    ),
    key(
        "parts",
        TEXTS,
        "Files with more of this recipe's keys, so that each program's can lie beside its source",
    ),
    key(
        "hosts",
        Each("RELEASE", &Any),
        "Keys that replace the recipe's own where the builder runs on this release, such as `debian-13`",
    ),
    key("source", Table(SOURCE), "Where the source is"),
    key(
        "overlays",
        TEXTS,
        "Folders whose files are added to the source, or replace its own, before the patches",
    ),
    key("patches", PATCHES, "Patch files, in order"),
    key("depends", TEXTS, "Library recipes. The board's C library is implied"),
    key(
        "host",
        Each("PROGRAM", &OrOff(&Text)),
        "A program that the build runs, with its Debian package as the value",
    ),
    key(
        "drivers",
        Each("\"DEVICE\"", &OrOff(&TEXTS)),
        "For a kernel: the options that devices need, by their numbers, such as `\"c 4:64-67\"` or `\"c 188\"`",
    ),
    key("build", Tables(BUILDS), "How the source is built"),
    key("install", Each("\"PATH\"", &OrOff(&Table(INSTALL))), "What goes into the image"),
    key("services", Each("NAME", &OrOff(&Table(SERVICE))), "The services that the recipe offers"),
    key(
        "can_timing",
        Each("CONTROLLER", &OrOff(&Table(CAN_TIMING))),
        "The recipe's commands for a CAN controller's bit timing. `any` stands for all controllers",
    ),
];

pub const SOURCE: &[Key] = &[
    key(
        "url",
        Text,
        "A tar archive, plain or packed with gzip, bzip2 or xz, a zip archive or a `.deb`, over HTTP or HTTPS",
    ),
    key("sha256", Text, "The archive's checksum"),
    key("debian", Table(DEBIAN), "The same source as Debian serves it"),
    key("git", Text, "A git repository, by its URL or its path"),
    key("rev", Text, "Its commit, in full. Submodules come with it"),
    key("path", Text, "A local archive, which needs `sha256`, or a local folder"),
    key("include", TEXTS, "The parts of that folder that count, if not all of it"),
];

pub const DEBIAN: &[Key] = &[
    key("package", Text, "A Debian source package, whose upstream archive is used"),
    key("version", Text, "The package's pinned version"),
    key(
        "series",
        Text,
        "A version prefix. If the pinned version is gone, the newest with this prefix is used",
    ),
    key("file", Text, "The archive's path in the package, which is then a binary one"),
    switch("binary", false, "Whether the package is a binary one, and is itself the archive"),
    key(
        "component",
        Text,
        "The part of Debian that has it, such as `\"non-free-firmware\"`, if not `main`",
    ),
    key(
        "architecture",
        Text,
        "Debian's name for the processor that a binary package is for, such as `\"armhf\"`, if not the host's",
    ),
    key("sha256", Text, "The checksum of Debian's archive, where it differs"),
];

pub const BUILDS: &[&[Key]] =
    &[KERNEL, COMPILER, MAKE, AUTOTOOLS, CONFIGURED, CARGO, FILES, MODULE];
const KIND: Key = key(
    "kind",
    Choice(&[
        "kernel",
        "compiler",
        "cargo",
        "autotools",
        "make",
        "cmake",
        "meson",
        "files",
        "module",
    ]),
    "How the source is built",
);

pub const KERNEL: &[Key] = &[
    KIND,
    key("args", TEXTS, "Arguments for each run of make"),
    FRAGMENTS,
    CONFIG,
    key(
        "version",
        Text,
        "Such as `\"2.6.30\"`, for conditions in fragments and patches. Without it, the newest",
    ),
    key("compiler", OrOff(&Text), "A recipe of the kind `compiler`, to use instead of the board's"),
    switch(
        "initial_can_timing",
        true,
        "Whether the kernel has our SJA1000 patch. Without that, `/init` sets the timing",
    ),
];

pub const COMPILER: &[Key] = &[
    KIND,
    key("prefix", Text, "What precedes `gcc` in the source, which holds a compiler ready to run"),
    key("libraries", TEXTS, "Folders in the source with shared libraries that it needs"),
];

pub const FILES: &[Key] = &[
    KIND,
    key("firmware", Text, "The folder in the source that a manifest's `[firmware]` picks from"),
    key(
        "copyright",
        Text,
        "Debian's machine-readable `copyright` file in the source, which gives the bill of materials each firmware file's licence",
    ),
];

pub const MODULE: &[Key] = &[KIND, key("args", TEXTS, "Arguments for make, after `M=`")];

const MAKE_RUNS: Key = key(
    "make",
    List(&TEXTS),
    "The arguments of each run, such as `[[\"libs\"], [\"-C\", \"src\"]]`. Without it, one plain run",
);
const CFLAGS: Key = key("cflags", TEXTS, "Compiler flags, after the board's");
const LIBRARY: Key = key("library", Boolean, "Whether other recipes build against what it installs into `$DESTDIR/include` and `$DESTDIR/lib`").or(Literal::Boolean(false));
const CXX: Key = key(
    "cxx",
    Boolean,
    "Whether it has C++. Without this key, a source folder is looked through, and an archive has C++ if its kind is `cmake` or `meson`",
);
const DEBIAN_PACKAGES: Key = key(
    "debian_packages",
    TEXTS,
    "Debian's `-dev` packages to [build against](debian.md#building-against-packages). With this key, programs link glibc dynamically",
);
const CONFIGURE: Key =
    key("configure", TEXTS, "More arguments for `configure`, `cmake` or `meson setup`");

pub const MAKE: &[Key] = &[KIND, MAKE_RUNS, CFLAGS, LIBRARY, CXX, DEBIAN_PACKAGES];

pub const AUTOTOOLS: &[Key] = &[
    KIND,
    MAKE_RUNS,
    CFLAGS,
    LIBRARY,
    CXX,
    DEBIAN_PACKAGES,
    CONFIGURE,
    switch("autoreconf", false, "Whether to make `configure` first, for a source that lacks it"),
];

/// The kinds `cmake` and `meson`.
pub const CONFIGURED: &[Key] = &[
    KIND,
    CFLAGS,
    LIBRARY,
    CXX,
    DEBIAN_PACKAGES,
    CONFIGURE,
    key("targets", TEXTS, "What CMake or Meson is to build, if not all"),
];

pub const CARGO: &[Key] = &[
    KIND,
    key("crates", TEXTS, "The workspace's packages to build, beside those that `[install]` names"),
    key("profile", Text, "Cargo's profile").or_text("release"),
    key("rustflags", TEXTS, "Flags for rustc, after the board's"),
    switch("std", true, "Whether the programs use the standard library"),
];

pub const INSTALL: &[Key] = &[
    key(
        "from",
        Text,
        "The built file, relative to the source, or for `cmake` and `meson` to the build folder. For `cargo`, the program's name",
    ),
    key("crate", Text, "For `cargo`: the workspace's package that has the program"),
    key("mode", Mode, "The file's mode").or_text("0755"),
    key("links", TEXTS, "More paths, as symbolic links to this one"),
    key(
        "service",
        Either(&Text, &TEXTS),
        "Install it only while the vehicle has this service on, or one of this list",
    ),
    key(
        "replaces",
        TEXTS,
        "The `from` of other programs, if this one acts as each of them when it is called by that name, and as the first by any other. It is not installed at its own path, but in their place if the image has the first, and more than half of them",
    ),
    switch("for_modules", false, "Install it only while the image has kernel modules"),
    switch(
        "check_instructions",
        true,
        "`false` for a program that asks the CPU before it uses an instruction, as many crates do for SIMD",
    ),
];

pub const SERVICE: &[Key] = &[
    key("description", Text, "What the service does, for the schema"),
    COMMAND,
    NICE,
    key(
        "role",
        Text,
        "What the service is to other tools. Consoles and simulations look for `\"autopilot\"`",
    ),
    switch(
        "simulation",
        false,
        "Whether it goes into `simulation.cpio.gz`, and not into the image",
    ),
    key("packages", TEXTS, "Other recipes, which are in the image while the service is on"),
    NEEDS_SECTION,
    key(
        "wants",
        Each("NAME", &OrOff(&Text)),
        "A service, device or kernel option that it runs without, and what is then lost, for a warning",
    ),
    key("settings", Each("NAME", &OrOff(&Table(SETTING))), "What a vehicle may set"),
];

const LIMIT: Shape = Number(-1e9, u32::MAX as f64);
const ITEMS: Shape = Integer(0, crate::settings::MAX_ITEMS);
pub const SETTING: &[Key] = &[
    key("description", Text, "What the setting means, for the schema"),
    key("type", Choice(crate::settings::KINDS), "What kind of value it has"),
    key("unit", Text, "Its unit, such as `\"m/s\"`, for the schema"),
    key("default", Any, "Without one, the vehicle must give a value"),
    switch("optional", false, "Whether the vehicle may give none, so that the program gets none"),
    key("min", LIMIT, "The least value, if not 0"),
    key("max", LIMIT, "The greatest value"),
    key("choices", List(&Any), "The values that are allowed"),
    key("at_most", Text, "Another setting, which this number may not exceed"),
    key("min_items", ITEMS, "A list's least length").or_integer(0),
    key("max_items", ITEMS, "A list's greatest length").or_integer(crate::settings::MAX_ITEMS),
    key("forward", Text, "For a port: its name in `boot --json`"),
    key("count", Text, "For the first of a range of ports: the setting that counts them"),
    key("link", Text, "For an address: its name for `--via`"),
    key("warn", Table(WARN), "When to warn of the value. Each text says what follows from it"),
];

pub const WARN: &[Key] = &[
    key(
        "inherited",
        Text,
        "`build` warns while the value is from a built-in manifest that the vehicle extends",
    ),
    key("foreign", Text, "For an address: it is none of the vehicle's"),
    key("given", Text, "The vehicle gives any value but `except`"),
    key("except", Any, "The value that `given` lets pass"),
];

pub const CAN_TIMING: &[Key] = &[
    key(
        "set",
        Text,
        "Sets the timing. `{interface}`, `{bitrate}` and `{sample_point_percent}` are filled in, and for an SJA1000 `{btr0}` and `{btr1}`",
    ),
    key("show", Text, "Prints it for the smoke test, as `bitrate N`, or `btr0 0xNN btr1 0xNN`"),
];
