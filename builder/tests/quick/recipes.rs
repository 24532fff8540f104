//! Patches, libraries, and steps that fail.

use crate::common::{Said, checkout};
use crate::{BUILD, TOY, assert_equals_clean_build, toy};

const HELLO: &str = "recipes/hello/recipe.toml";

#[test]
fn a_patch_that_does_not_apply_strictly_is_refused_at_its_line() {
    let project = toy();
    project.ok(BUILD);
    let before = project.outputs("toy");
    project.append(TOY, "kernel.patches = [\"own.patch\"]\n");
    let good = "--- a/other.txt\n+++ b/other.txt\n@@ -1 +1 @@\n-other\n+mine\n";
    let main = "--- a/main.txt\n+++ b/main.txt\n";
    for (rest, line, words) in [
        (format!("{main}@@ -1,3 +1,3 @@\n fuzzy\n-ahoy!\n+x\n last\n"), 8, "does not apply"),
        (format!("{main}@@ -1,3 +1,3 @@\n first\n-hello\n+ahoy!\n last\n"), 8, "does not apply"),
        (format!("{main}@@ -1,3 +1,3 @@\n first\n-ahoy!\n"), 8, "shorter than it says"),
        (format!("{main}@@ -3 +3 @@\n-last\n+x\n+lost\n"), 8, "longer than it says"),
        (good.replace("other.txt", "gone.txt"), 6, "does not apply"),
        (good.replace("other.txt", "../../up.txt"), 6, "not a path inside"),
    ] {
        project.write("vehicles/own.patch", format!("{good}{rest}"));
        project.fails(BUILD).has(words).has(&format!("--> vehicles/own.patch:{line}:"));
        assert_eq!(project.outputs("toy"), before);
    }
    project.write("vehicles/own.patch", "no diff").fails(BUILD).has("holds no unified diff");
    project
        .write("vehicles/own.patch", format!("\u{feff}{}", good.replace('\n', "\r\n")))
        .ok(BUILD);
    Said(project.read("out/toy/bzImage")).has("mine\n");
    assert_equals_clean_build(&project);
}

#[test]
fn a_failed_step_shows_the_end_of_its_log_and_keeps_the_outputs() {
    let project = toy();
    project.ok(BUILD);
    let before = project.outputs("toy");
    project.append("recipes/hello/source/hello.c", "#error man overboard\n");
    project
        .fails(BUILD)
        .has("failed while building hello")
        .has("man overboard")
        .has("the whole log is");
    project.edit("recipes/hello/source/hello.c", "#error", "//").edit(
        HELLO,
        "\"hello\", links",
        "\"helo\", links",
    );
    project
        .fails(BUILD)
        .has("left no file `helo`")
        .has("there are: hello\n")
        .has("--> recipes/hello/recipe.toml:5:");
    assert_eq!(project.outputs("toy"), before);
}

#[test]
fn a_program_builds_against_its_libraries() {
    let project = toy();
    project
        .write("recipes/words/recipe.toml", "source.path = \"src\"\nbuild = { kind = \"autotools\", library = true, configure = [\"anchor\"] }")
        .write("recipes/words/src/configure", "for last; do :; done; echo \"#define WORD \\\"$last\\\"\" >words.h")
        .write("recipes/words/src/Makefile", "all:\n\tmkdir -p $(DESTDIR)/include; cp words.h $(DESTDIR)/include\n")
        .edit(HELLO, "source.path", "depends = [\"words\"]\nsource.path")
        .edit("recipes/hello/source/hello.c", "const char", "#include <words.h>\nconst char")
        .edit("recipes/hello/source/hello.c", "__FILE__", "WORD");
    project.ok(BUILD);
    let said = project.edit("recipes/words/recipe.toml", "anchor", "rudder").ok(BUILD);
    said.has("hello: building (library words changed)");
    Said(String::from_utf8_lossy(&project.packed("toy", "/bin/hello")).into()).has("rudder");
    project.append("recipes/words/recipe.toml", "\ndepends = [\"hello\"]");
    project.fails(BUILD).has("hello -> words -> hello").has("words/recipe.toml:3:");
}

#[test]
fn what_make_left_on_the_laptop_is_compiled_again() {
    let project = toy();
    project.ok(BUILD);
    // This name sorts after those of its sources, so it is the last to be copied.
    let (folder, wanted) = ("recipes/hello/source", project.packed("toy", "/bin/hello"));
    project.write(&format!("{folder}/Makefile"), "z: hello.o\n\t$(CC) -nostdlib -o $@ $<\n");
    duct::cmd!("make", "-s").dir(project.path(folder)).run().unwrap();
    project.edit(HELLO, "from = \"hello\"", "from = \"z\"").ok(BUILD);
    assert_eq!(project.packed("toy", "/bin/hello"), wanted);
}

#[test]
fn a_crate_is_refused_before_the_compile_unless_its_source_is_whole() {
    let project = toy();
    let manifest = "package = { name = 'own', edition = '2024' }\n[dependencies]\n";
    project
        .append(TOY, "packages.own = true")
        .write("recipes/own/recipe.toml", "source.path = 'src'\nbuild.kind = 'cargo'\n")
        .write("recipes/own/src/src/main.rs", "compile_error!(\"reached\");")
        .fails(BUILD)
        .has("set `std = false`");
    project
        .append("recipes/own/recipe.toml", "build.std = false")
        .fails(BUILD)
        .has("no Cargo.toml at its top");
    project.write("recipes/own/src/Cargo.toml", format!("{manifest}beside.path = '../beside'"));
    project.fails(BUILD).has("a path dependency must lie in it");
    project.write("recipes/own/src/Cargo.toml", format!("{manifest}strsim = '0.11'"));
    project
        .fails(BUILD)
        .has("there is no Cargo.lock to pin the crate strsim 0.11.")
        .lacks("reached");
    project.write("recipes/own/src/Cargo.toml", format!("{manifest}strsim = 11"));
    project.fails(BUILD).has("failed while building own").lacks("a path dependency");
}

#[test]
fn the_headers_come_from_the_kernels_archive_so_that_it_is_fetched_once() {
    let source = |recipe: &str| {
        let path = checkout().join("recipes").join(recipe).join("recipe.toml");
        std::fs::read_to_string(path).unwrap().parse::<toml::Table>().unwrap()["source"].clone()
    };
    assert_eq!(source("linux-headers"), source("linux-6.12"));
}
