//! The keys of a vehicle's manifest.

use super::*;

pub const TOP: &[Key] = &[
    DESCRIPTION,
    key("hostname", Text, "The vehicle's host name, if not the manifest's name"),
    key(
        "colour",
        Text,
        "The boat's colour in the console, such as `\"#ffd500\"`, if not one of a palette",
    ),
    key("board", Text, "The board's name"),
    key("kernel", Table(KERNEL), "The kernel, and its settings"),
    MEMORY,
    key(
        "packages",
        Each("RECIPE", &Either(&Boolean, &Text)),
        "Whether the recipe's files are in the image. With `\"on-demand\"` they are while one of its services is wanted",
    ),
    key("debian", Table(DEBIAN), "[Debian's packages](debian.md), and Python wheels"),
    key(
        "secrets",
        Each("NAME", &OrOff(&Text)),
        "A [secret file](network.md#secrets) outside the project, which becomes `/etc/secrets/private/NAME`",
    ),
    FIRMWARE_FILES,
    key("can", OrOff(&Table(CAN)), "The CAN buses"),
    key("network", Each("NAME", &OrOff(&Table(INTERFACE))), "The network interfaces"),
    key(
        "serial",
        Each("NAME", &OrOff(&Table(SERIAL))),
        "[Names](devices.md#serial-adapters) in `/dev` for USB serial adapters",
    ),
    key("log", Table(LOG), "The log partition"),
    key("services", Each("NAME", &OrOff(&Table(SERVICE))), "The programs that are kept running"),
    FILES,
    key("checks", Each("NAME", &OrOff(&Table(CHECK))), "Commands for the smoke test"),
    key("vars", Each("NAME", &Any), "Any values, for your templates"),
    key("version", Integer(0, u32::MAX as i64), "A vehicle refuses an update with a lower one")
        .or_integer(1),
    DISK_SECTION,
    key("update", Table(UPDATE), "How a new build is tried and kept"),
];

pub const KERNEL: &[Key] = &[
    key("recipe", Text, "The kernel's recipe. `base` has `linux-6.12`"),
    FRAGMENTS,
    CONFIG,
    OVERLAYS,
    DEVICES,
    MODULES,
    key("patches", PATCHES, "Patch files, applied after the recipe's"),
    key(
        "cmdline",
        Text,
        "Words for the kernel's command line, after `panic=1` and the board's. They replace `base`'s `quiet`",
    ),
];

const BITRATE: Key = key("bitrate", Integer(1, crate::can::MAX_BITRATE as i64), "Bits a second");
const SAMPLE_POINT: Key = key(
    "sample_point_percent",
    Number(50.0, 90.0),
    "Goes with `bitrate`. Without it, 87.5; 80 above 500 kbit/s; 75 above 800",
);
const CAN_DEVICE: Key = key(
    "device",
    OrOff(&Text),
    "[Which controller](can.md#buses-and-controllers) gets the name, such as `\"spi0.0\"` or the USB port `\"1-1.2\"`",
);

pub const CAN: &[Key] = &[
    key("interface", Text, "The main bus's interface, which `/init` brings up").or_text("can0"),
    BITRATE,
    SAMPLE_POINT,
    key("btr0", Integer(0, 0xff), "An SJA1000's first timing register, instead of a rate"),
    key("btr1", Integer(0, 0xff), "Its second timing register"),
    CAN_DEVICE,
    key("buses", Each("NAME", &OrOff(&Table(CAN_BUS))), "Further buses, by their interfaces"),
];

pub const CAN_BUS: &[Key] = &[BITRATE, SAMPLE_POINT, CAN_DEVICE];

pub const DEBIAN: &[Key] = &[
    key(
        "packages",
        TEXTS,
        "What to put into the image, with all that it depends on: each a `\"NAME\"` or `\"NAME=VERSION\"`",
    ),
    key("requirements", OrOff(&Text), "A requirements file that pins Python wheels"),
    key("components", TEXTS, "Parts of Debian beside the host's own, such as `\"non-free\"`"),
    key(
        "exclude",
        TEXTS,
        "Paths to leave out, with all below them. `*` stands for any text. `base` has manuals, locales and the like",
    ),
    key(
        "omit",
        TEXTS,
        "Packages that count as installed, unless `packages` names them. `base` has those that only install scripts use",
    ),
    key("c_packages", TEXTS, "What every recipe with `debian_packages` builds against"),
    key("cxx_packages", TEXTS, "What those with C++ build against as well"),
];

pub const INTERFACE: &[Key] = &[
    key(
        "address",
        Text,
        "`\"dhcp\"`, or an address with a prefix of 8 to 30 bits, such as `\"192.168.1.11/24\"`",
    ),
    key("gateway", OrOff(&Text), "The default route's next hop, for a fixed address"),
    key("dns", TEXTS, "Up to 3 name servers, in place of those that the link is told of"),
    key(
        "priority",
        Integer(1, 1000),
        "Of the links that work, the lowest has the default route. Without it, 100; 200 for Wi-Fi; 300 for PPP",
    ),
    key(
        "probe",
        OrOff(&Text),
        "The address that must answer pings for the link to count as working, if not its gateway",
    ),
    switch("dhcp_server", false, "Whether the vehicle lends addresses on this link"),
    key("wifi", OrOff(&Table(network::WIFI)), "Makes it a Wi-Fi link"),
    key("ppp", OrOff(&Table(network::PPP)), "Makes it a PPP link, which takes no `address`"),
    key("wireguard", OrOff(&Table(network::WIREGUARD)), "Makes it a WireGuard tunnel"),
];

pub const SERIAL: &[Key] = &[
    key("serial_number", Text, "The adapter's USB serial number"),
    key("port", Text, "Where it is plugged in, such as `\"1-1.2\"`"),
    key("channel", Integer(0, 63), "Which line of an adapter that has several").or_integer(0),
];

pub const LOG: &[Key] = &[
    switch("enabled", true, "Whether to check and mount the disk's log partition"),
    key(
        "label",
        OrOff(&Text),
        "Puts `/log` on the ext4 file system with this label, such as a [USB disk](logging.md#on-a-usb-disk)",
    ),
];

/// Beside these, a service has the settings that its recipe declares.
pub const SERVICE: &[Key] =
    &[COMMAND, NICE, switch("enabled", true, "Whether it runs"), NEEDS_SECTION];

pub const CHECK: &[Key] = &[
    key("command", Text, "Run by the guest's shell. It must exit with 0"),
    key("expect", Text, "The whole output, less white space at its ends"),
    key("contains", Text, "A part of the output"),
    key("timeout_s", Integer(1, 3600), "How long the command may take").or_integer(30),
];

pub const UPDATE: &[Key] = &[
    key(
        "service",
        Text,
        "The service that installs updates: `\"updated\"` in `base`. With it off, no update file is made",
    ),
    key(
        "deadline_s",
        Integer(5, 86_400),
        "The time from boot in which a new build must be kept: 180 in `base`, and at least `settle_s` + 5",
    ),
    key("settle_s", Integer(0, 3600), "How long it must be healthy: 10 in `base`"),
    switch(
        "require_ground",
        false,
        "Keep a build only after an FTP transfer. `push` asks for this anyway, so a wrong address heals itself",
    ),
    key("health", Text, "A shell command that must succeed, such as `\"ping -c 1 192.168.1.20\"`"),
    key(
        "former_names",
        TEXTS,
        "Up to 4 names that the vehicle [used to have](updates.md#renaming). Not inherited",
    ),
    key("former_boards", TEXTS, "Up to 4 names that its board used to have"),
    switch(
        "seal",
        true,
        "Whether the image's [secret files](updates.md#secrets) are encrypted in its update",
    ),
];
