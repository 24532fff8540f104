//! A small Debian archive, made by dpkg-deb, for the host's real apt to read.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;

use vehicle_builder::support::{digest, files};

use super::{Project, Said, expect_status, succeed};

impl Project {
    /// Writes the configuration with which [`Self::with_apt`] knows of this archive alone.
    pub fn open_archive(&self) -> &Self {
        let root = self.root.display();
        self.write("sources.list", format!("deb [trusted=yes] copy:{root}/../repo toy main\n"));
        self.write("apt.conf", format!("Dir::Etc::SourceList \"{root}/sources.list\"; Dir::Etc::SourceParts \"{root}/none\";"))
    }

    /// Serves a package in place of any of its name. A content that starts with `-> ` is a link's.
    pub fn serve(
        &self,
        name: &str,
        version: &str,
        fields: &str,
        contents: &[(&str, &[u8])],
    ) -> &Self {
        let (repo, tree) =
            (self.scratch.path().join("repo"), self.scratch.path().join("trees").join(name));
        files::remove(&tree).unwrap();
        let control = format!(
            "Package: {name}\nVersion: {version}\nArchitecture: amd64\nMaintainer: none\n{fields}Description: toy\n"
        );
        for (path, content) in [("/DEBIAN/control", control.as_bytes())].iter().chain(contents) {
            let path = tree.join(&path[1..]);
            files::create_parent(&path).unwrap();
            if let Some(target) = content.strip_prefix(b"-> ") {
                symlink(str::from_utf8(target).unwrap(), &path).unwrap();
                continue;
            }
            fs::write(&path, content).unwrap();
            let runs = content.starts_with(b"#!") || content.starts_with(b"\x7fELF");
            fs::set_permissions(&path, Permissions::from_mode(if runs { 0o4755 } else { 0o640 }))
                .unwrap();
        }
        let (file, deb) = (
            format!("pool/{name}_{version}_amd64.deb"),
            repo.join(format!("pool/{name}_{version}_amd64.deb")),
        );
        files::create_parent(&deb).unwrap();
        succeed(
            Command::new("dpkg-deb")
                .args(["--nocheck", "--root-owner-group", "-z1", "-b"])
                .arg(&tree)
                .arg(&deb),
        );
        let (sha256, size) = (digest::of_file(&deb).unwrap(), deb.metadata().unwrap().len());
        let record = format!("{control}Filename: {file}\nSize: {size}\nSHA256: {sha256}\n\n");
        let paths = String::from_iter(
            contents.iter().map(|(path, _)| format!("{} libs/{name}\n", &path[1..])),
        );
        for (folder, text, index) in
            [("records", record, "binary-amd64/Packages"), ("paths", paths, "Contents-amd64")]
        {
            files::write(&repo.join(folder).join(name), text).unwrap();
            let all = files::list(&repo.join(folder)).unwrap().into_iter();
            let all = Vec::from_iter(
                all.flat_map(|name| fs::read(repo.join(folder).join(name)).unwrap()),
            );
            files::write(&repo.join("dists/toy/main").join(index), all).unwrap();
        }
        files::write(&repo.join("dists/toy/main/source/Sources"), "").unwrap();
        self
    }

    pub fn with_apt(&self, args: &[&str]) -> Command {
        let mut command = self.command(args);
        command.env("APT_CONFIG", self.path("apt.conf"));
        command
    }

    #[track_caller]
    pub fn apt_ok(&self, args: &[&str]) -> Said {
        succeed(&mut self.with_apt(args))
    }

    #[track_caller]
    pub fn apt_fails(&self, args: &[&str]) -> Said {
        expect_status(self.with_apt(args).output().unwrap(), 1)
    }

    /// What the host's gcc makes of `code`, with no C library.
    pub fn compiled(&self, output: &str, code: &str, flags: &str) -> Vec<u8> {
        self.write("../gcc/code.c", code);
        let mut gcc = Command::new("gcc");
        gcc.args(["-nostdlib", "-L.", "-Wl,-rpath-link,.", "code.c", "-o", output])
            .args(flags.split(' '));
        succeed(gcc.current_dir(self.path("../gcc")));
        fs::read(self.path("../gcc").join(output)).unwrap()
    }
}
