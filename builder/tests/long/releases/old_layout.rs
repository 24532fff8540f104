//! A recipe that extends `userspace`, written when each crate lay directly in `userspace/`.

use crate::common::aboard::{Aboard, boat};

const RECIPE: &str = r#"
extends = "userspace"
overlays = ["overlay"]
patches = ["horn.patch"]
install."/bin/horn".from = "horn"
install."/bin/bell" = { from = "bell" }
install."/bin/utils" = { from = "utils", links = [LINKS, "/sbin/powerd"] }
build.crates = [
    "vehicle-autopilot", "vehicle-canlog", "vehicle-cantcpd", "vehicle-ftpd", "vehicle-httpd",
    "vehicle-nmead", "vehicle-rig", "vehicle-rshd", "vehicle-slipd", "vehicle-updated",
    "vehicle-utils", "bell",
]
"#;

const BELL: &str = r#"
package = { name = "bell", version.workspace = true, edition.workspace = true }
lints.workspace = true
dependencies = { vehicle-daemon.path = "../daemon", vehicle-sys.path = "../sys" }
"#;

const PROGRAM: &str = r#"#![cfg_attr(aboard, no_std, no_main)]
vehicle_sys::entry!(run);
fn run(_: &[&[u8]]) -> u8 { vehicle_daemon::say("own", b"ding"); 0 }
"#;

#[test]
fn its_overlay_its_patch_and_its_crates_paths_follow_the_crates_that_have_moved() {
    let project = boat("");
    let links = ["cat", "grep", "hostname", "mount", "sleep"].map(|name| format!("'/bin/{name}'"));
    let links = format!("{}, '/sbin/console', '/sbin/ifconfig', '/sbin/service'", links.join(", "));
    let added: String = PROGRAM.lines().map(|line| format!("+{line}\n")).collect();
    let patch =
        format!("--- /dev/null\n+++ b/userspace/nmead/src/bin/horn.rs\n@@ -0,0 +1,3 @@\n{added}");
    for (name, text) in [
        ("recipe.toml", &*RECIPE.replace("LINKS", &links)),
        ("horn.patch", &patch),
        ("overlay/userspace/bell/Cargo.toml", BELL),
        ("overlay/userspace/bell/src/main.rs", PROGRAM),
        ("overlay/userspace/httpd/src/page.html", "Our own page"),
    ] {
        project.write(&format!("recipes/userspace/{name}"), text);
    }
    project.ok(&["build", "boat"]);
    // httpd is a part of that program.
    assert!(
        String::from_utf8_lossy(&project.packed("boat", "/bin/utils")).contains("Our own page")
    );
    let mut aboard = Aboard::boot(&project, None);
    aboard.sh("bell; horn").has("own: ding\nown: ding");
    aboard.sh("service status powerd && logdisk wait");
}
