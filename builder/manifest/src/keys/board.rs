//! The keys of a board's manifest.

use super::*;

pub const TOP: &[Key] = &[
    DESCRIPTION,
    key("cpu", Table(CPU), "The processor"),
    MEMORY,
    key("toolchain", Table(TOOLCHAIN), "How to compile for it"),
    key("kernel", Table(KERNEL), "What the kernel needs on this board"),
    key(
        "packages",
        Each("RECIPE", &Either(&Boolean, &Text)),
        "Whether the recipe's files are in the image, or the kernel option that decides it, such as `\"CONFIG_E100\"`",
    ),
    FIRMWARE_FILES,
    key(
        "substitutes",
        Each("RECIPE", &OrOff(&Text)),
        "The recipe that takes this one's place where a vehicle's `[packages]` asks for it",
    ),
    key(
        "services",
        Each("NAME", &Any),
        "`true` switches the service on unless the vehicle says otherwise. A table holds default settings for vehicles that have it on, and with `enabled = true` does both",
    ),
    key(
        "interrupts",
        Each("NUMBER", &OrOff(&TEXTS)),
        "The devices that share this interrupt. Using two of them gives a warning",
    ),
    key("can", Table(CAN), "The CAN controller"),
    key("console", Table(CONSOLE), "The serial console"),
    DISK_SECTION,
    key("qemu", OrOff(&Table(QEMU)), "How QEMU stands in for the board, or `false` if it cannot"),
    FILES,
];

pub const CPU: &[Key] = &[
    key("name", Text, "The processor's name, for messages"),
    key("arch", Choice(&crate::architecture::NAMES), "Its architecture. `\"x86\"` is 32-bit"),
    key(
        "features",
        TEXTS,
        "For x86: the instruction groups that programs may use, by iced-x86's `CpuidFeature` names. On x86-64 they may be left out, and nothing is checked",
    ),
];

pub const TOOLCHAIN: &[Key] = &[
    key("prefix", Text, "What precedes `gcc` and `ld` in the names of the tools"),
    key("triple", Text, "The name for `configure --host`"),
    key("cflags", TEXTS, "Flags for all C"),
    key("libc", OrOff(&Text), "The recipe that C programs link against"),
    key("cxx_library", OrOff(&Text), "The recipe that C++ programs link against as well"),
    key(
        "libgcc_package",
        Text,
        "The Debian package with libgcc for those flags. The version in its name follows the host's gcc",
    ),
    key("rust_target", Text, "rustc's `--target`"),
    key("rust_cpu", Text, "rustc's `target-cpu`"),
];

pub const KERNEL: &[Key] = &[
    key("arch", Text, "The kernel's `ARCH`"),
    key("image", Text, "The path of the built image in the kernel's tree"),
    key("cmdline", Text, "Words for the kernel's command line"),
    FRAGMENTS,
    CONFIG,
    key(
        "device_trees",
        Each("\"NAME\"", &OrOff(&Text)),
        "For each value of U-Boot's `fdtfile`: the [tree's](device-trees.md) path below the kernel's `arch/ARCH/boot/dts`",
    ),
    key("overlay_family", Text, "The folder in `kernel/overlays/` that has the board's overlays"),
    OVERLAYS,
    DEVICES,
    MODULES,
];

pub const CAN: &[Key] = &[
    key(
        "controller",
        Text,
        "The CAN controller's name, such as `\"sja1000\"` or `\"mcp2515\"`. A board with only `crystal_hz` has an SJA1000",
    ),
    key("crystal_hz", Integer(1_000_000, 100_000_000), "An SJA1000's crystal"),
];

pub const CONSOLE: &[Key] = &[
    key("device", Text, "The serial console's port, such as `\"ttyS0\"`"),
    key("baud", Integer(300, 4_000_000), "Its speed"),
    key(
        "screen",
        OrOff(&Text),
        "A virtual terminal, such as `\"tty1\"`, that gets the kernel's messages and a shell too",
    ),
];

pub const QEMU: &[Key] = &[
    key("program", Text, "The emulator"),
    key("package", Text, "The emulator's Debian package"),
    key("args", TEXTS, "The machine and the CPU"),
    key("wall_clock_args", TEXTS, "More arguments, unless the guest's clock counts instructions"),
    key("firmware", Table(FIRMWARE), "What boots the disk, if not QEMU's own firmware"),
    key(
        "device_tree",
        Text,
        "The file in `out/NAME/dtbs/` for a boot with no loader, if the machine makes no tree itself",
    ),
    key("disk", Text, "The disk's bus: one that `-drive if=` takes, or `nvme`, `usb` or `sdhci`")
        .or_text("ide"),
    key(
        "reset_on",
        TEXTS,
        "For a machine that cannot restart itself: the console's texts at which the builder resets it",
    ),
    key("memory_mb", Integer(4, 65_536), "The guest's RAM"),
    key(
        "ethernet",
        Text,
        "QEMU's model of the Ethernet card, or `\"on-board\"` for the machine's own",
    ),
    key("can", Text, "QEMU's model of the CAN card"),
];

pub const FIRMWARE: &[Key] = &[
    key("path", Text, "The firmware that boots the disk, if it is not QEMU's own"),
    key("package", Text, "The firmware's Debian package"),
    switch("flash", false, "Whether it runs from flash memory, as UEFI does"),
];
