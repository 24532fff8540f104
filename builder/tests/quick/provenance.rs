//! `diff`. The system tests have the bill of materials, which needs a real build.

use crate::common::copy_tree;
use crate::{BUILD, TOY, toy};

#[test]
fn diff_names_each_change_of_files_sources_and_settings() {
    let project = toy();
    project.ok(BUILD);
    copy_tree(&project.path("out/toy"), &project.path("before"));
    let before = project.path("before").display().to_string();
    project.ok(&["diff", &before, "toy"]).has("the same");

    project.append(TOY, "vars.colour = 'black'\nkernel.config.CONFIG_GATE = '/'\n[files]\n");
    project.append(TOY, "'/etc/motd' = false\n'/etc/new' = { text = 'abc', mode = '0600' }\n");
    project.edit("recipes/toy-linux/greeting.patch", "--- a/", "A remark.\n--- a/");
    project.ok(BUILD);
    project
        .ok(&["diff", &before, "toy"])
        .has("  - /etc/motd")
        .has("  + /etc/new  3 bytes, 0600\n")
        .has("  ~ /etc/name  12 bytes, 0644, other content\n")
        .has("  + CONFIG_GATE  \"/\"\n")
        .has("  ~ toy-linux greeting.patch")
        .has("  ~ bzImage")
        .lacks("/bin/hello");
    project.fails(&["diff", "toy", "hull"]).has("has not been built");
    project.fails(&["diff", "toy", "no/folder"]).has("no build");
}
