//! A toy tree with the ways of Linux 2.6.30, and the recipes for the real ones.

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
