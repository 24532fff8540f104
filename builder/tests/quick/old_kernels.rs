//! A toy tree with the ways of Linux 2.6.30, and the recipes for the real ones.

use std::collections::BTreeMap;

use vehicle_builder::support::digest;

use crate::common::{Project, Said, succeed};
use crate::{BUILD, TOY, toy};

const RECIPE: &str = "recipes/toy-linux/recipe.toml";
const FRAGMENT: &str = "kernel/fragments/toy.config";
const MAKEFILE: &str = "VERSION = 2\nPATCHLEVEL = 6\nSUBLEVEL = 30\nEXTRAVERSION = .4\n\
    $(if $(wildcard $(O)),,$(error output directory does not exist))\n\
    allnoconfig:\n\tcp $(KCONFIG_ALLCONFIG) $(O)/.config\n\
    bzImage:\n\tmkdir -p $(O)/arch/x86/boot\n\
    \t$(CROSS_COMPILE)gcc --version | cat - main.txt other.txt >$(O)/arch/x86/boot/bzImage\n";
const KCONFIG: &str = "config SPEED\n\tint \"Speed\"\n\t---help---\n\t  config LURE\n\
    menuconfig EMBEDDED\n\tboolean \"Small\"\n";

/// Packs a folder of the project with bzip2, and gives the keys of a `[source]` for it.
fn packed(project: &Project, folder: &str) -> String {
    let archive = project.path(&format!("{folder}.tar.bz2"));
    duct::cmd!("tar", "-cjf", &archive, folder).dir(&project.root).run().unwrap();
    let sha256 = digest::of_file(&archive).unwrap();
    format!("source = {{ path = '../../{folder}.tar.bz2', sha256 = '{sha256}' }}\n")
}

fn old_toy() -> Project {
    let project = toy();
    std::fs::rename(project.path("recipes/toy-linux/source"), project.path("old")).unwrap();
    std::fs::remove_file(project.path("old/Kconfig")).unwrap();
    project.write("old/Makefile", MAKEFILE).write("old/arch/x86/Kconfig", KCONFIG);
    duct::cmd!("gzip", project.path("recipes/toy-linux/greeting.patch")).run().unwrap();
    let recipe = "patches = ['greeting.patch.gz']\n[build]\nkind = 'kernel'\nversion = '2.6.30'\n";
    project.write(RECIPE, packed(&project, "old") + recipe);
    project
}

#[test]
fn fragments_and_patches_follow_the_version() {
    let project = old_toy();
    project.append(
        FRAGMENT,
        "CONFIG_EXPERT=y # linux >= 2.6.38\n# linux >= 2.6.30, < 2.6.38\nCONFIG_EMBEDDED=y\n\n\
         # linux >= 3\nCONFIG_EXPERT=y # linux < 4\n",
    );
    project.write(
        "vehicles/old.patch",
        "--- a/other.txt\n+++ b/other.txt\n@@ -1 +1 @@\n-other\n+aged\n",
    );
    project.write("vehicles/new.patch", "no diff").append(
        TOY,
        "kernel.patches = [{ file = 'new.patch', linux = '>= 6.1' }, { file = 'old.patch', linux = '< 3' }]",
    );
    project.ok(BUILD);
    Said(project.read("out/toy/kernel.config")).has("CONFIG_EMBEDDED=y").lacks("EXPERT");
    Said(project.read("out/toy/bzImage")).has("ahoy!").has("aged");
    project.ok(&["show", "toy"]).has("kernel_patches = [\"greeting.patch.gz\",\"old.patch\"]");
    Said(project.read("out/toy/sbom.cdx.json")).has("old.patch").lacks("new.patch");

    let said = project.edit(RECIPE, "'2.6.30'", "'2.6.39'").fails(BUILD);
    said.has("the source is Linux 2.6.30.4, but the recipe `toy-linux` says 2.6.39");
    said.has("=y # linux >= 2.6.38").has("set `version = \"2.6.30.4\"`");
    for (condition, words) in [
        ("> 3", "not a condition"),
        ("≥ 3", "not a"),
        ("3+", "not a"),
        (">= 4, < 3", "no version"),
        ("< 2,6", "not a"),
    ] {
        project.write(FRAGMENT, format!("\nCONFIG_SPEED=1 # linux {condition}"));
        project.fails(&["check", "toy"]).has(words).has("toy.config:2:");
    }
}

#[test]
fn a_packed_patch_that_cannot_be_read_is_refused_by_its_cause() {
    let (project, name) = (old_toy(), "recipes/toy-linux/greeting.patch.gz");
    let whole = std::fs::read(project.path(name)).unwrap();
    project
        .write(name, &whole[..whole.len() / 2])
        .fails(BUILD)
        .has("cannot unpack")
        .has("recipe.toml:2:");
    std::fs::copy(project.path("old.tar.bz2"), project.path(name)).unwrap();
    project.fails(BUILD).has("not with gzip");
    let bomb = duct::cmd!("head", "-c", "70M", "/dev/zero").pipe(duct::cmd!("gzip", "-1"));
    bomb.stdout_path(project.path(name)).run().unwrap();
    project.fails(BUILD).has("unpacks to more than");
}

#[test]
fn a_kernel_brings_its_own_compiler_with_its_own_libraries() {
    let project = old_toy();
    let bring = |name: &str, keys: &str| {
        project.write("cc/lib.c", format!("const char *name(void) {{ return \"{name}\"; }}"));
        project.write("cc/gcc.c", "int puts(char *); char *name(); int main() { puts(name()); }");
        let script = "mkdir -p bin lib && gcc -shared -fPIC -o lib/libaged.so lib.c && \
            gcc -o bin/old-gcc gcc.c -Llib -laged";
        succeed(
            std::process::Command::new("sh").args(["-c", script]).current_dir(project.path("cc")),
        );
        let build = format!("[build]\nkind = 'compiler'\nprefix = 'bin/old-'\n{keys}");
        project.write("recipes/old-gcc/recipe.toml", packed(&project, "cc") + &build);
    };
    project.append(RECIPE, "compiler = 'old-gcc'");
    bring("gcc 4.3", "");
    project.fails(BUILD).has("libaged.so").has("--> recipes/old-gcc/recipe.toml:2:");
    for name in ["gcc 4.3", "gcc 4.4"] {
        bring(name, "libraries = ['lib']");
        assert!(project.ok(BUILD).steps().contains(&"toy-linux"));
        Said(project.read("out/toy/bzImage")).has(name);
    }
    project.ok(BUILD).has("up to date");
    Said(project.read("vehicle-builder.lock")).has("[sources.old-gcc]");
    project.append(TOY, "packages.old-gcc = true").fails(BUILD).has("a compiler, not a package");
}

#[test]
fn the_old_recipes_say_that_they_are_untested_and_ask_for_nothing_newer() {
    let project = Project::empty();
    let listed = project.ok(&["list"]).0;
    for (recipe, has_sja1000) in [("linux-2.6.30", false), ("linux-2.6.32", true)] {
        let line = listed.lines().find(|line| line.trim_start().starts_with(recipe)).unwrap();
        Said(line.into()).has("(untested)").has("TS-CAN1").has("DSOR");
        let said = project.fails(&["build", "delfimx", "--kernel", recipe, "--offline"]);
        said.has(&format!("warning: the recipe {recipe} is untested")).has("not in the cache");

        for (name, words) in
            [("example-programs", "`std` needs Linux 3.2"), ("example-arm64", "arm64 needs")]
        {
            project.fails(&["show", name, "--kernel", recipe]).has(words);
        }
        let shown = project.json(&["show", "delfimx", "--kernel", recipe, "--json"]);
        let settings = &shown["kernel_settings"];
        let has = |name: &str| settings.get(format!("CONFIG_{name}")).is_some();
        assert!(has("EMBEDDED") && has("NET_PCI") && has("CAN_RAW"));
        assert!(
            !["EXPERT", "KERNEL_XZ", "CAN_TSCAN1", "CANPROTO_DSOR", "SJA1000_BTR0"]
                .into_iter()
                .any(has)
        );
        assert_eq!(has("CAN_SJA1000"), has_sja1000);
    }
}

/// Each row has what must be on, and then the symbols that can be set once it is. The rows hold for
/// 32-bit x86 on both old kernels. docs/kernels.md says what was read for them.
const NEEDS_ON_BOTH: &[(&str, &str)] = &[
    ("", "EMBEDDED EXPERIMENTAL MODULES CC_OPTIMIZE_FOR_SIZE IKCONFIG LOG_BUF_SHIFT BINFMT_ELF"),
    ("", "BLK_DEV_INITRD NO_HZ HIGH_RES_TIMERS HZ_100 HZ_250 HZ_300 HZ_1000 DEBUG_KERNEL"),
    ("", "PREEMPT_NONE PREEMPT_VOLUNTARY PREEMPT X86_32 PCI NET SERIAL_8250 WATCHDOG USB_SUPPORT"),
    // These are on unless EMBEDDED lets them be switched off.
    ("", "BLOCK BUG FUTEX HOTPLUG KALLSYMS PRINTK PROC_FS SYSFS CPU_SUP_AMD"),
    ("EMBEDDED", "PROCESSOR_SELECT PHYSICAL_START"),
    ("X86_32", "ISA MGEODE_LX NOHIGHMEM PHYSICAL_ALIGN CPU_SUP_CYRIX_32 X86_REBOOTFIXUPS"),
    ("BLK_DEV_INITRD", "RD_GZIP"),
    ("PRINTK", "PRINTK_TIME"),
    ("PROC_FS", "PROC_SYSCTL"),
    ("PROC_FS IKCONFIG", "IKCONFIG_PROC"),
    ("PCI", "PCI_QUIRKS"),
    ("SERIAL_8250", "SERIAL_8250_CONSOLE"),
    ("HOTPLUG", "FW_LOADER"),
    ("FW_LOADER", "FIRMWARE_IN_KERNEL"),
    ("WATCHDOG", "I6300ESB_WDT"),
    ("WATCHDOG MGEODE_LX", "GEODE_WDT"),
    ("BLOCK", "ATA SCSI EXT2_FS VFAT_FS MSDOS_PARTITION"),
    ("SCSI", "BLK_DEV_SD"),
    ("ATA", "ATA_SFF"),
    ("ATA_SFF PCI", "ATA_PIIX"),
    ("ATA_SFF PCI X86_32", "PATA_CS5536"),
    // FAT brings in the support for character sets.
    ("VFAT_FS", "NLS_CODEPAGE_437 NLS_ISO8859_1"),
    ("NET", "UNIX INET NETDEVICES CAN"),
    ("CAN", "CAN_RAW"),
    ("NETDEVICES", "NET_ETHERNET SLIP"),
    ("SLIP", "SLIP_COMPRESSED"),
    ("NET_ETHERNET PCI", "NET_PCI"),
    ("NET_PCI PCI", "E100 8139TOO NATSEMI VIA_RHINE"),
    ("NET_PCI PCI EXPERIMENTAL", "8139CP"),
    ("USB_SUPPORT PCI", "USB"),
    ("USB", "USB_EHCI_HCD USB_OHCI_HCD USB_ACM USB_SERIAL"),
    ("USB SCSI", "USB_STORAGE"),
    ("USB_SERIAL", "USB_SERIAL_CH341 USB_SERIAL_CP210X USB_SERIAL_FTDI_SIO USB_SERIAL_PL2303"),
    ("DEBUG_KERNEL", "PROVE_LOCKING DEBUG_SPINLOCK_SLEEP DEBUG_LIST DEBUG_OBJECTS"),
    ("DEBUG_OBJECTS", "DEBUG_OBJECTS_FREE DEBUG_OBJECTS_TIMERS"),
    // SLUB is the allocator unless another is chosen.
    ("SYSFS", "SLUB_DEBUG"),
    ("SLUB_DEBUG", "SLUB_DEBUG_ON"),
];
const NEEDS_ON_2_6_30: &[(&str, &str)] =
    &[("BLOCK", "FILE_LOCKING"), ("NETDEVICES", "COMPAT_NET_DEV_OPS")];
const NEEDS_ON_2_6_32: &[(&str, &str)] = &[
    ("", "FILE_LOCKING"),
    ("CAN", "CAN_DEV"),
    ("CAN_DEV", "CAN_CALC_BITTIMING CAN_SJA1000"),
    ("CAN_SJA1000 PCI", "CAN_KVASER_PCI"),
    ("CAN_SJA1000 ISA", "CAN_SJA1000_ISA"),
    ("DEBUG_KERNEL EXPERIMENTAL", "DEBUG_KMEMLEAK"),
];

/// What the tables have against the settings of a vehicle on Linux 2.6.30 or 2.6.32.
fn faults(project: &Project, vehicle: &str, recipe: &str) -> Vec<String> {
    let shown = project.json(&["show", vehicle, "--kernel", recipe, "--json"]);
    let mut settings = BTreeMap::new();
    for (name, setting) in shown["kernel_settings"].as_object().unwrap() {
        settings.insert(name.trim_start_matches("CONFIG_"), setting["value"].as_str().unwrap());
    }
    let own_rows = if recipe == "linux-2.6.30" { NEEDS_ON_2_6_30 } else { NEEDS_ON_2_6_32 };
    let mut faults = Vec::new();
    for (&symbol, &value) in &settings {
        let mut rows = NEEDS_ON_BOTH.iter().chain(own_rows);
        let Some(row) = rows.find(|row| row.1.split(' ').any(|known| known == symbol)) else {
            faults.push(format!("{symbol} is unknown"));
            continue;
        };
        // The tables do not say what selects a symbol, or keeps it on by default.
        if value == "n" && symbol != "MODULES" {
            faults.push(format!("{symbol} may stay on"));
        }
        for need in row.0.split_whitespace() {
            if value != "n" && settings.get(need) != Some(&"y") {
                faults.push(format!("{symbol} needs {need}"));
            }
        }
    }
    faults
}

/// A project whose vehicle `boat` is DelfimX with these keys under `[kernel]`.
fn delfimx_with(keys: &str) -> Project {
    let project = Project::empty();
    project.write("vehicles/boat.toml", format!("extends = 'delfimx'\n[kernel]\n{keys}\n"));
    project
}

#[test]
fn the_old_kernels_know_every_setting_and_get_what_it_needs() {
    let optional = "usb-storage usb-serial preempt-voluntary preempt hz-250 hz-300 hz-1000 debug";
    for recipe in ["linux-2.6.30", "linux-2.6.32"] {
        for vehicle in ["delfim", "delfimx"] {
            let found = faults(&Project::empty(), vehicle, recipe);
            assert!(found.is_empty(), "{vehicle} on {recipe}: {found:?}");
        }
        for fragment in optional.split(' ') {
            let project = delfimx_with(&format!("fragments = ['{fragment}']"));
            let found = faults(&project, "boat", recipe);
            assert!(found.is_empty(), "{fragment} on {recipe}: {found:?}");
        }
        let project = delfimx_with("config.CONFIG_EXPERIMENTAL = 'n'");
        let found = faults(&project, "boat", recipe);
        assert_eq!(found, ["8139CP needs EXPERIMENTAL", "EXPERIMENTAL may stay on"]);
    }
}

/// Such a setting stops the build, which is better than a kernel without the card.
#[test]
fn a_card_that_an_old_kernel_has_no_driver_for_is_still_asked_for() {
    for (recipe, fragment, expected) in [
        ("linux-2.6.30", "sja1000-isa", "CAN_SJA1000 is unknown, CAN_SJA1000_ISA is unknown"),
        ("linux-2.6.32", "sja1000-isa", ""),
        ("linux-2.6.32", "pcan-pci", "CAN_PEAK_PCI is unknown"),
        ("linux-2.6.32", "i82527-isa", "CAN_CC770 is unknown, CAN_CC770_ISA is unknown"),
    ] {
        let project = delfimx_with(&format!("fragments = ['{fragment}']"));
        assert_eq!(faults(&project, "boat", recipe).join(", "), expected, "{recipe}");
    }
}
