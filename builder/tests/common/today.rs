//! The built-in `boat` and its examples, reached by stock OpenSSH.

use std::fs;
use std::process::Command;

use super::aboard::{Aboard, BOAT};
use super::{Project, checkout, copy_tree, expect_status, succeed};

/// A project whose `hasty` is a built-in vehicle on a board. Its own `boat` hides the built-in one,
/// so it has a copy of that. `USER_KEY` may log in.
pub fn project_of(parent: &str, board: &str) -> Project {
    let project = Project::pinned();
    let vehicles = checkout().join("vehicles");
    for name in ["boat", parent] {
        let text = fs::read_to_string(vehicles.join(format!("{name}.toml"))).unwrap();
        project.write(
            &format!("vehicles/copy-{name}.toml"),
            text.replace("extends = \"boat\"", "extends = \"copy-boat\""),
        );
    }
    copy_tree(&vehicles.join("examples"), &project.path("vehicles/examples"));
    succeed(
        Command::new("ssh-keygen")
            .args(["-q", "-N", "", "-t", "ed25519", "-f", USER_KEY])
            .current_dir(&project.root),
    );
    let key = project.read(&format!("{USER_KEY}.pub"));
    let hasty = format!(
        "extends = 'copy-{parent}'\nboard = '{board}'\nupdate = {{ settle_s = 1, deadline_s = 120 }}\nservices.sshd.authorized_keys = [{key:?}]\n"
    );
    project.write("vehicles/hasty.toml", hasty).write(BOAT, "extends = 'hasty'");
    project
}

const USER_KEY: &str = "../user-key";

impl Project {
    /// As [`Self::rebuild`], after installing the tools that it takes.
    #[track_caller]
    pub fn equip(&self, rest: &str) -> String {
        self.write(BOAT, format!("extends = 'hasty'\n{rest}")).ok(&["--install", "doctor", "boat"]);
        self.rebuild(rest)
    }
}

impl Aboard {
    pub fn ssh_host(&self) -> String {
        format!("127.0.0.1:{}", self.ports.named["ssh"])
    }

    /// One of the builder's commands, aimed at this guest's SSH port.
    pub fn over_ssh(&self, project: &Project, command: &str, args: &[&str]) -> Command {
        project.command(&[&[command, "boat", "--host", &self.ssh_host()], args].concat())
    }

    /// Stock ssh, scp or sftp with the user's key, to which the guest is `boat`.
    pub fn openssh(&self, project: &Project, program: &str) -> Command {
        let known = succeed(&mut self.over_ssh(project, "ssh", &["--known-host"]));
        let config = format!(
            "Host boat\nHostName 127.0.0.1\nPort {}\nUser root\nIdentityFile {USER_KEY}\nIdentitiesOnly yes\n\
             UserKnownHostsFile ../known-hosts\nStrictHostKeyChecking yes\nBatchMode yes\n",
            self.ports.named["ssh"]
        );
        project.write("../known-hosts", known.0).write("../ssh-config", config);
        let mut command = Command::new(program);
        command.args(["-F", "../ssh-config"]).current_dir(&project.root);
        command
    }
}

pub fn assert_openssh_works(project: &Project, aboard: &mut Aboard) {
    aboard.sh("until ifconfig eth0 | grep -q 'inet '; do sleep 0.2; done");
    let ssh = |args: &[&str]| aboard.openssh(project, "ssh").args(args).output().unwrap();
    expect_status(ssh(&["boat", "hostname; exit 3"]), 3).has("boat\n");
    expect_status(ssh(&["-tt", "boat", "ls -l /proc/self/fd/0"]), 0).has("/dev/pts/");
    expect_status(ssh(&["-o", "PubkeyAuthentication=no", "boat", "true"]), 255)
        .has("Permission denied (publickey)");
    succeed(
        Command::new("ssh-keygen")
            .args(["-q", "-N", "", "-t", "ed25519", "-f", "../stranger"])
            .current_dir(&project.root),
    );
    let stranger = project.read("../ssh-config").replace(USER_KEY, "../stranger");
    project.write("../stranger-config", stranger);
    expect_status(ssh(&["-F", "../stranger-config", "boat", "true"]), 255).has("Permission denied");

    let bytes = Vec::from_iter(std::iter::repeat_with(|| fastrand::u8(..)).take(300_000));
    project
        .write("there", &bytes)
        .write("batch", "cd /tmp\nrename second third\nls -l\nget third back\n");
    // -O is the old protocol. Without it, scp speaks SFTP.
    succeed(aboard.openssh(project, "scp").args(["-O", "there", "boat:/tmp/first"]));
    succeed(aboard.openssh(project, "scp").args(["boat:/tmp/first", "between"]));
    succeed(aboard.openssh(project, "scp").args(["between", "boat:/tmp/second"]));
    succeed(aboard.openssh(project, "sftp").args(["-b", "batch", "boat"])).has("300000");
    assert!(fs::read(project.path("back")).unwrap() == bytes);
    expect_status(
        aboard.over_ssh(project, "ssh", &["echo", "$((6 * 7));", "exit 5"]).output().unwrap(),
        5,
    )
    .has("42");
}
