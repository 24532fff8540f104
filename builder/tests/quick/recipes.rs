//! Patches, libraries, and steps that fail.

use crate::common::Said;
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
    project.fails(BUILD).has("left no file `helo`").has("--> recipes/hello/recipe.toml:5:");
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
