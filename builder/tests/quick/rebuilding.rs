//! A build equals a clean build, whatever came before it, and does no more work than it must.

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use vehicle_builder::support::files;

use crate::common::{Project, Said, expect_status, succeed, terminate, wait_until};
use crate::{BUILD, TOY, assert_equals_clean_build, toy, toy_at};

const PATCH: &str = "recipes/toy-linux/greeting.patch";

fn cached(project: &Project, ending: &str) -> Vec<PathBuf> {
    let cache = project.cache.as_ref().unwrap();
    let all = files::list(cache).unwrap().into_iter().map(|name| cache.join(name));
    all.filter(|path| path.to_string_lossy().ends_with(ending)).collect()
}

fn kernel_log(project: &Project) -> Said {
    let is_kernel = |path: &PathBuf| path.to_string_lossy().contains("logs/toy-linux");
    Said(fs::read_to_string(cached(project, ".log").into_iter().find(is_kernel).unwrap()).unwrap())
}

#[test]
fn an_edit_that_keeps_size_and_time_is_seen() {
    let project = toy();
    project.ok(BUILD).has("toy-linux: building (not built before)");
    for (file, old, new, reason) in [
        ("vehicles/hull.toml", "white", "black", "initcpio.gz: building (/etc/name changed)"),
        ("kernel/fragments/toy.config", "10", "20", "toy-linux: building (CONFIG_SPEED changed)"),
        (PATCH, "ahoy!", "oi oi", "toy-linux: building (patch greeting.patch changed)"),
        ("vehicles/motd.txt", "Fair", "Foul", "initcpio.gz: building (/etc/motd changed)"),
        ("recipes/toy-linux/source/other.txt", "other", "OTHER", "(file other.txt changed)"),
        ("recipes/hello/source/hello.c", "nop", "cld", "hello: building (file hello.c changed)"),
    ] {
        let before = project.outputs("toy");
        project.edit_unseen(file, old, new);
        project.ok(BUILD).has(reason);
        assert_ne!(project.outputs("toy"), before, "{file}");
        assert_equals_clean_build(&project);
    }
}

#[test]
fn another_hostname_or_vehicle_compiles_nothing() {
    let project = toy();
    project.write("vehicles/twin.toml", "extends = \"toy\"\nhostname = \"twin\"").ok(BUILD);
    let first = project.outputs("toy");
    assert_eq!(project.ok(&["build", "twin"]).steps(), ["initcpio.gz"]);
    assert!(project.ok(BUILD).has("up to date").steps().is_empty());
    assert_eq!(project.outputs("toy"), first);
    assert_eq!(project.edit(TOY, "\"toy\"", "\"renamed\"").ok(BUILD).steps(), ["initcpio.gz"]);
    project.packed_text("toy", "/etc/name").has("renamed");
}

#[test]
fn a_changed_patch_or_setting_reuses_the_other_objects() {
    let project = toy();
    project.ok(BUILD);
    project.edit(PATCH, "ahoy!", "hi").ok(BUILD);
    kernel_log(&project).has("CC main.txt").lacks("CC other.txt");
    project.append(TOY, "kernel.config.CONFIG_SPEED = 30\n").ok(BUILD);
    kernel_log(&project).lacks("CC ");
}

#[test]
fn a_cached_file_that_is_cut_short_is_made_again() {
    let project = toy();
    project.ok(BUILD);
    let whole = project.outputs("toy");
    for ending in ["files/image", "files/hello", "files/initcpio.gz", "digests.json"] {
        for path in cached(&project, ending) {
            File::options().write(true).open(path).unwrap().set_len(5).unwrap();
        }
        project.ok(BUILD).has("its cached result is damaged");
        assert_eq!(project.outputs("toy"), whole);
    }
    for (speed, ending) in ["other.o", "source/other.txt", "seal.json"].into_iter().enumerate() {
        fs::write(&cached(&project, ending)[0], "cut").unwrap();
        project.write("kernel/fragments/toy.config", format!("CONFIG_SPEED={speed}")).ok(BUILD);
        assert_equals_clean_build(&project);
    }
    project.write("out/toy/bzImage", "cut").ok(BUILD);
    assert_equals_clean_build(&project);
}

/// Starts a build that stops halfway through an object until the returned file exists.
fn start_gated(project: &Project) -> (Child, PathBuf) {
    let gate = project.scratch.path().join("gate");
    project.append(TOY, &format!("kernel.config.CONFIG_GATE = {gate:?}\n"));
    let child =
        project.command(BUILD).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    wait_until("the compile has begun", || gate.with_extension("reached").exists());
    (child, gate)
}

#[test]
fn a_build_that_is_killed_mid_step_recovers() {
    let project = toy();
    project.ok(BUILD);
    let before = project.outputs("toy");
    let (mut child, gate) = start_gated(project.edit(PATCH, "ahoy!", "hi"));
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(project.outputs("toy"), before);
    fs::write(gate, "").unwrap();
    project.ok(BUILD);
    assert_equals_clean_build(&project);
}

#[test]
fn an_interrupted_build_keeps_its_finished_objects() {
    let project = toy();
    project.ok(BUILD);
    let (child, gate) = start_gated(project.edit(PATCH, "ahoy!", "hi"));
    terminate(&child);
    expect_status(child.wait_with_output().unwrap(), 1).has("interrupted");
    fs::write(gate, "").unwrap();
    project.ok(BUILD);
    kernel_log(&project).has("CC main.txt").lacks("CC other.txt");
    assert_equals_clean_build(&project);
}

#[test]
fn steps_run_side_by_side() {
    let project = toy();
    let (child, gate) = start_gated(&project);
    wait_until("the program is built while the kernel waits", || {
        let store = project.cache.as_ref().unwrap().join("v1/store");
        fs::read_dir(store)
            .into_iter()
            .flatten()
            .flatten()
            .any(|it| it.path().join("files/hello").exists())
    });
    fs::write(gate, "").unwrap();
    expect_status(child.wait_with_output().unwrap(), 0).lacks("\x1b");
}

#[test]
fn paths_umask_zone_locale_and_flags_change_nothing() {
    let project = toy_at("my boats+/ação", "my boats+/it's $cache");
    let neighbour = project.scratch.path().join("my");
    files::write(&neighbour.join("keep"), "me").unwrap();
    let builder = project.command(BUILD);
    let mut command = Command::new("sh");
    command
        .args(["-c", "umask 077; exec \"$@\"", "sh"])
        .arg(builder.get_program())
        .args(builder.get_args());
    project.isolate(&mut command);
    command.envs([
        ("TZ", "Asia/Kathmandu"),
        ("LC_ALL", "tr_TR.UTF-8"),
        ("CFLAGS", "-O0"),
        ("MAKEFLAGS", "-n"),
    ]);
    succeed(command.env("HOME", &neighbour).env("TMPDIR", project.scratch.path()));
    assert_equals_clean_build(&project);
    assert_eq!(files::list(&neighbour).unwrap(), [PathBuf::from("keep")]);
}

#[test]
fn patches_apply_in_a_cache_inside_a_git_checkout() {
    let project = toy_at("project", "project/cache");
    succeed(Command::new("git").args(["init", "-q"]).arg(&project.root));
    project.ok(BUILD);
    Said(project.read("out/toy/bzImage")).has("ahoy!").lacks("hello");
}

#[test]
fn builds_at_once_share_a_cache() {
    let first = toy();
    let projects: Vec<_> =
        (0..6).map(|_| Project { cache: first.cache.clone(), ..toy() }).collect();
    let start = |(number, project): (usize, &Project)| {
        project.edit(PATCH, "ahoy!", &format!("number {}", number % 3));
        project.command(BUILD).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    };
    let children: Vec<_> = projects.iter().enumerate().map(start).collect();
    for (child, project) in children.into_iter().zip(&projects) {
        expect_status(child.wait_with_output().unwrap(), 0);
        assert_equals_clean_build(project);
    }
}

#[test]
fn another_compiler_version_builds_again() {
    let project = toy();
    project.ok(BUILD);
    let gcc = vehicle_builder::plan::host::find_program("gcc").unwrap();
    project.write(
        "bin/gcc",
        format!("#!/bin/sh\n[ \"$1\" = --version ] && exec echo 99\nexec {gcc:?} \"$@\""),
    );
    fs::set_permissions(project.path("bin/gcc"), fs::Permissions::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", project.path("bin").display(), std::env::var("PATH").unwrap());
    succeed(project.command(BUILD).env("PATH", path)).has("hello: building (tool gcc changed)");
    kernel_log(&project).has("CC other.txt");
}

#[test]
fn a_terminal_gets_progress_bars() {
    let project = toy();
    let mut script = Command::new("script");
    script.args(["-qec", "\"$BUILDER\" build toy", "/dev/null"]).current_dir(&project.root);
    project.isolate(script.env("BUILDER", project.command(&[]).get_program()).env("TERM", "xterm"));
    succeed(script.env_remove("NO_COLOR").stdin(Stdio::null())).has("/2 steps").has("\x1b[");
}
