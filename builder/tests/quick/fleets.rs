//! Many vehicles and many computers: the shared cache, launchers, and the local cache's upkeep.

use std::fs;

use vehicle_builder::support::files;

use crate::common::servers::Server;
use crate::common::{Project, Said, expect_status, succeed};
use crate::{BUILD, TOY, assert_equals_clean_build, toy, toy_with_disk};

fn build_with(project: &Project, url: &str) -> Said {
    project.ok(&["build", "toy", "--shared-cache", url])
}

#[test]
fn a_second_computer_compiles_nothing_and_the_server_gets_no_secret() {
    let (server, first, second) = (Server::nginx(), toy_with_disk(), toy_with_disk());
    for project in [&first, &second] {
        project.append(TOY, "files.'/etc/key' = { text = 'xx{{ console_key }}', template = true }");
    }
    build_with(&first, &server.url()).has("hello: building").lacks("warning");
    build_with(&second, &server.url())
        .has("toy-linux: taken from the shared")
        .lacks("hello: building");
    assert_eq!(first.outputs("toy"), second.outputs("toy"));

    let entries = files::list(&server.path("root")).unwrap();
    let secret = first.packed_text("toy", "/etc/key").0;
    assert!(entries.len() == 2 && secret.len() == 66);
    for entry in entries {
        let gzip = duct::cmd!("gzip", "-dc").stdin_path(server.path("root").join(entry));
        Said(String::from_utf8_lossy(&gzip.stdout_capture().run().unwrap().stdout).into())
            .lacks(&secret);
    }
}

#[test]
fn a_damaged_entry_or_a_failing_server_means_a_warning_and_a_local_build() {
    let server = Server::nginx();
    build_with(&toy(), &server.url());
    let root = server.path("root");
    let entries: Vec<_> = files::list(&root).unwrap().iter().map(|it| root.join(it)).collect();
    let whole = [0, 1].map(|index| fs::read(&entries[index]).unwrap());
    let mut flipped = whole[0].clone();
    flipped[whole[0].len() / 2] ^= 1;
    for damaged in [&whole[1][..], &whole[0][..whole[0].len() - 5], &flipped, b""] {
        fs::write(&entries[0], damaged).unwrap();
        let project = toy();
        build_with(&project, &server.url()).has("is damaged").has("taken from");
        assert_equals_clean_build(&project);
        assert_eq!(fs::read(&entries[0]).unwrap(), whole[0]);
    }
    let said = build_with(&toy(), &format!("{}/locked", server.url()));
    assert_eq!(said.0.matches("takes no results").count(), 1);
    let said = build_with(&toy(), "http://me:sesame@127.0.0.1:9");
    assert_eq!(said.lacks("sesame").0.matches("without the shared cache").count(), 1);
    toy().ok(&["build", "toy", "--offline", "--shared-cache", &server.url()]).lacks("shared");
    toy().fails(&["build", "toy", "--shared-cache", "/mnt/cache"]).has("http://");
}

#[test]
fn ccache_and_distcc_give_the_same_bytes() {
    let server = Server::distccd();
    for launcher in ["ccache", "distcc"] {
        let project = toy();
        let makefile = "hello: hello.o\n\t$(CC) -nostdlib -o $@ $<\n";
        project.write("recipes/hello/source/Makefile", makefile);
        let version = "@gcc --version >>$(O)/arch/x86/boot/bzImage\n\nallnoconfig:";
        project.edit(
            "recipes/toy-linux/source/Makefile",
            "\nallnoconfig:",
            &format!("\t{version}"),
        );
        fs::create_dir(project.path(launcher)).unwrap();
        let mut command = project.command(&["build", "toy", "--launcher", launcher]);
        command.env("CCACHE_DIR", project.path("ccache")).env("DISTCC_DIR", project.path("distcc"));
        command
            .env("DISTCC_HOSTS", format!("127.0.0.1:{}", server.port))
            .env("DISTCC_FALLBACK", "0");
        succeed(&mut command);
        assert!(!files::list(&project.path(launcher)).unwrap().is_empty());
        assert_equals_clean_build(&project);
    }
    Said(fs::read_to_string(server.path("log")).unwrap()).has("COMPILE_OK");
    toy().fails(&["build", "toy", "--launcher", "cccache"]).has("no launcher `cccache`");
}

#[test]
fn pruning_takes_only_what_is_old_and_the_next_build_mends_it() {
    let project = toy_with_disk();
    project.ok(BUILD);
    project.ok(&["cache"]).has(" 4 results of steps").has(" 2 parts");
    project.ok(&["cache", "prune"]).has(" 0 results").has(" 0 work");
    project.ok(BUILD).has("up to date");
    project
        .ok(&["cache", "prune", "--older-than", "0"])
        .has(" 4 results")
        .has(" 1 work")
        .lacks("parts");
    project.ok(&["cache", "prune", "--older-than", "0", "--all"]).has(" 2 parts");
    project.ok(BUILD).has("its cached result is gone");
    assert_equals_clean_build(&project);
}

#[test]
fn several_vehicles_need_an_address_each_and_one_failure_stops_no_other() {
    let project = Project::empty();
    let status = |hosts: &[&str]| {
        let mut command = project.command(&["status", "delfim", "delfimx"]);
        command.args(hosts.iter().flat_map(|host| ["--host", host]));
        expect_status(command.env("VEHICLE_BUILDER_FTP_PASSWORD", "x").output().unwrap(), 1)
    };
    status(&["127.0.0.1:9"]).has("one --host cannot stand for several");
    status(&["delfim=127.0.0.1:9"]).has("say how to reach delfimx").lacks("127.0.0.1");
    status(&["delfim=127.0.0.1:9", "delfimx=127.0.0.1:9"]).has("2 of 2 failed: delfim, delfimx");
}
