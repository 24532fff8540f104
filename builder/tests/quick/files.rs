//! What goes into the archive, as GNU cpio reads it.

use std::fs;
use std::os::unix::fs::symlink;

use crate::{BUILD, TOY, toy};

#[test]
fn files_go_in_byte_for_byte_unless_they_are_templates() {
    let project = toy();
    let awkward = b"\xef\xbb\xbf{{ hostname }}\r\n\0\xff";
    project
        .write("vehicles/raw", awkward)
        .write("vehicles/page", "\u{feff}{{ hostname }}\r\n<&>")
        .append(
            TOY,
            r#"[files]
        "/etc/name" = { source = "raw", mode = "0600" }
        "/a b/page.html" = { source = "page", template = true }
        "/bin/hi" = { text = "replaced" }
        "/dev/x" = { device = "b 259:300" }
        "#,
        );
    project.ok(BUILD);
    assert_eq!(project.packed("toy", "/etc/name"), awkward);
    assert_eq!(project.packed("toy", "/a b/page.html"), b"toy\n<&>");
    assert_eq!(project.packed("toy", "/bin/hi"), b"replaced");
    project
        .listing("toy")
        .has("-rw------- 1 0 0 21 Jan 1 1970 etc/name\n")
        .has("drwxr-xr-x 2 0 0 0 Jan 1 1970 a b\n")
        .has("brw------- 1 0 0 259, 300 Jan 1 1970 dev/x\n")
        .has("init -> /bin/hello\n");
    project.ok(&["size", "toy"]).has("bzImage").has("/bin/hello (hello)").has("/etc/motd");
}

#[test]
fn the_sh_filter_keeps_text_as_text() {
    let words = ["it's", "$(touch x) `y`", "", "a\nb", "*", "é=\\"];
    let project = toy();
    let template =
        r#"files."/say" = { text = "printf '%s|' {{ vars.words | sh }}", template = true }"#;
    project
        .append(TOY, &format!("vars.words = {}\n{template}", serde_json::json!(words)))
        .ok(BUILD);
    let printed =
        duct::cmd!("sh").dir(&project.root).stdin_bytes(project.packed("toy", "/say")).read();
    assert_eq!(printed.unwrap(), words.join("|") + "|");
}

#[test]
fn a_removed_service_and_file_leave_the_image() {
    let project = toy();
    let extras =
        "services.greeter.command = [\"greeter\"]\nfiles.\"/extra/a\" = { text = \"a\" }\n";
    project.append(TOY, extras).ok(BUILD);
    project.listing("toy").has("sbin/greeter").has("extra/a").has("etc/motd");
    let said = project.edit(TOY, extras, "files.\"/etc/motd\" = false\n").ok(BUILD);
    assert_eq!(said.steps(), ["initcpio.gz"]);
    project.listing("toy").lacks("greeter").lacks("extra").lacks("motd");
}

#[test]
fn a_folder_with_hard_links_keeps_each_content() {
    let project = toy();
    project
        .write("vehicles/tree/one", "same")
        .append(TOY, "files.\"/opt\" = { source = \"tree\" }");
    fs::hard_link(project.path("vehicles/tree/one"), project.path("vehicles/tree/two")).unwrap();
    symlink("one", project.path("vehicles/tree/three")).unwrap();
    project.ok(BUILD);
    project
        .listing("toy")
        .has("-rw-r--r-- 1 0 0 4 Jan 1 1970 opt/one\n")
        .has("-rw-r--r-- 1 0 0 4 Jan 1 1970 opt/two\n")
        .has("opt/three -> one\n");
}

#[test]
fn a_folder_is_laid_over_the_whole_tree_and_leaves_other_folders_modes() {
    let project = toy();
    project.append("vehicles/hull.toml", "'/etc/secrets' = { folder = true, mode = '0700' }");
    for name in ["etc/motd", "etc/name", "etc/secrets/own", "opt/a"] {
        project.write(&format!("vehicles/overlay/{name}"), "overlay");
    }
    project
        .append(TOY, "[files]\n'/' = { source = 'overlay' }\n'/etc/name' = { text = 'own' }")
        .ok(BUILD);
    for (path, text) in [("/etc/motd", "overlay"), ("/opt/a", "overlay"), ("/etc/name", "own")] {
        assert_eq!(project.packed_text("toy", path).0, text);
    }
    project.listing("toy").has("drwx------ 2 0 0 0 Jan 1 1970 etc/secrets\n").has("bin/hello");
    project
        .write("vehicles/bare.toml", "extends = 'toy'\nfiles.'/' = false")
        .ok(&["build", "bare"]);
    project.listing("bare").has("bin/hello").lacks("opt");
    project.edit(TOY, "'overlay'", "'motd.txt'").fails(BUILD).has("is a folder").has("toy.toml:4");
}

#[test]
fn a_template_that_runs_away_is_refused_by_a_stated_limit() {
    let project = toy();
    project.append(TOY, "files.'/a' = { source = 'a', template = true }");
    let twice = |over: &str, body: &str| {
        format!(
            "{{% set all = range(end=100000) %}}{{% for a in {over} %}}{{% for b in {over} %}}{body}{{% endfor %}}{{% endfor %}}"
        )
    };
    for (template, words) in [
        (twice("range(end=100000)", "x"), "more than 1000000 numbers"),
        (twice("all", &"x".repeat(10_000)), "more than 16777216 bytes"),
        (twice("all", ""), "more than 10 s"),
        ("{{ range(end=1, step_by=0) }}".to_owned(), "would never get"),
    ] {
        project.write("vehicles/a", template).fails(&["check", "toy"]).has(words).has("vehicles/a");
    }
    project
        .write("vehicles/a", "{{ range(end=3) }} {{ range(start=5, end=0, step_by=-2) }}")
        .ok(BUILD);
    assert_eq!(project.packed_text("toy", "/a").0, "[0, 1, 2] [5, 3, 1]");
}
