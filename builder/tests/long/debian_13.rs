//! The README's commands on a bare Debian 13, which debootstrap makes. This needs root.

use std::fs;
use std::process::Command;

use crate::common::{Project, checkout, succeed};

/// The first archive in the host's sources that has Debian itself.
fn mirror() -> String {
    let targets = duct::cmd!(
        "apt-get",
        "indextargets",
        "--format",
        "$(REPO_URI)",
        "Label: Debian",
        "Created-By: Packages"
    );
    targets
        .read()
        .unwrap()
        .lines()
        .next()
        .expect("the host's apt has no list of Debian's")
        .to_owned()
}

#[test]
fn the_readmes_commands_work_on_debian_13_from_its_own_packages() {
    let project = Project::empty();
    let (root, home) = (&project.root, project.path("root"));
    succeed(
        Command::new("debootstrap").args(["--variant=minbase", "trixie"]).arg(root).arg(mirror()),
    );
    // What the host needs to reach the archive and the crates.
    let copy = "for path in /etc/hosts /etc/resolv.conf /usr/local/share/ca-certificates $(grep -ls ^Acquire /etc/apt/apt.conf.d/*); do \
        [ ! -e $path ] || cp -RL --parents $path \"$0\"; done; mkdir -p \"$0/root/.cargo\" \"$0/root/checkout\"; \
        [ ! -e ~/.cargo/config.toml ] || cp ~/.cargo/config.toml \"$0/root/.cargo\"; \
        git ls-files -z --cached --others --exclude-standard | tar --null -T - -c | tar -x -C \"$0/root/checkout\"";
    succeed(Command::new("sh").args(["-ec", copy]).arg(root).current_dir(checkout()));

    let readme = fs::read_to_string(checkout().join("README.md")).unwrap();
    let commands = readme.split("```sh\n").nth(1).unwrap().split("```").next().unwrap();
    // The mounts end with their namespace.
    let enter = "mount -t proc proc \"$0/proc\"; mount --rbind /dev \"$0/dev\"; exec chroot \"$0\" sh -ec \"cd /root/checkout; $1\"";
    let mut shell = Command::new("unshare");
    shell.args(["--mount", "sh", "-ec", enter]).arg(root).arg(commands).env_clear();
    shell.envs(std::env::vars().filter(|(name, _)| name.to_lowercase().ends_with("_proxy")));
    shell
        .env("PATH", "/usr/sbin:/usr/bin")
        .env("HOME", "/root")
        .env("VEHICLE_BUILDER_MIRROR", "http://127.0.0.1:9");
    // This saves minutes, and changes nothing in the image.
    shell.env("VEHICLE_BUILDER_PROFILE", "dev");
    succeed(&mut shell)
        .has("fetching Debian's musl 1.2.5")
        .has("ok       mission")
        .has(" 0 failed");
    assert!(
        fs::read_to_string(home.join("checkout/out/delfimx/build.json"))
            .unwrap()
            .contains("Debian 14.")
    );
}
