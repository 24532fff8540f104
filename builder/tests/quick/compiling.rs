//! CMake, Meson, pkg-config, git, zip archives, and `add`. The programs are for a PC, and run here.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use vehicle_builder::support::digest;

use crate::common::{Project, Said, expect_status, python, succeed};
use crate::{BUILD, TOY, toy_pc};

const MAIN: &str = "#include <stdio.h>\n#include \"word.h\"\nint main(void) { puts(WORD); }\n";
const MAKEFILE: &str = "say: say.c\n\t$(CC) -Iwords -o $@ $<\n";

fn output_of(project: &Project, program: &str) -> Said {
    let path = project.write("../program", project.packed("toy", program)).path("../program");
    fs::set_permissions(&path, Permissions::from_mode(0o755)).unwrap();
    // Through a shell, since another test's child may have the file open for a moment.
    succeed(Command::new("sh").args(["-c", "cp \"$0\" \"$0.copy\" && \"$0.copy\""]).arg(path))
}

fn git(project: &Project, folder: &str, script: &str) -> String {
    let mut shell = Command::new("sh");
    let git = "git() { command git -c user.name=x -c user.email=x@example.invalid -c protocol.file.allow=always \"$@\"; }";
    shell.args(["-ec", &format!("{git}; {{ {script}; }} >/dev/null 2>&1; git rev-parse HEAD")]);
    succeed(shell.current_dir(project.path(folder))).0.trim().to_owned()
}

#[test]
fn a_cmake_library_serves_a_meson_and_a_make_program_through_pkg_config() {
    let project = toy_pc("packages = { mesonic = true, plain = true }\n");
    let library = "cmake_minimum_required(VERSION 3.13)\nproject(tide)\nadd_library(tide tide.c)\n\
        target_compile_definitions(tide PRIVATE HEIGHT=${HEIGHT})\nconfigure_file(tide.pc.in tide.pc @ONLY)\n\
        install(TARGETS tide)\ninstall(FILES tide.h DESTINATION include/tide-1)\n\
        install(FILES ${CMAKE_BINARY_DIR}/tide.pc DESTINATION lib/pkgconfig)\n";
    let description = "prefix=@CMAKE_INSTALL_PREFIX@\nName: tide\nDescription: x\nVersion: 1\n\
        Cflags: -I${prefix}/include/tide-1\nLibs: -L${prefix}/lib -ltide\n";
    let user =
        "#include <stdio.h>\n#include <tide.h>\nint main(void) { printf(\"tide %d\", tide()); }";
    let program = "depends = ['tide']\nsource.path = 'in'\n";
    for (name, text) in [
        (
            "tide/recipe.toml",
            "source.path = 'in'\nbuild = { kind = 'cmake', library = true, configure = ['-DHEIGHT=4'] }",
        ),
        ("tide/in/CMakeLists.txt", library),
        ("tide/in/tide.pc.in", description),
        ("tide/in/tide.c", "int tide(void) { return HEIGHT; }"),
        ("tide/in/tide.h", "int tide(void);"),
        (
            "mesonic/recipe.toml",
            &format!("{program}build.kind = 'meson'\ninstall.'/bin/one'.from = 'one'"),
        ),
        (
            "mesonic/in/meson.build",
            "project('one', 'c')\nexecutable('one', 'main.c', dependencies: dependency('tide'))",
        ),
        ("mesonic/in/main.c", user),
        (
            "plain/recipe.toml",
            &format!("{program}build.kind = 'make'\ninstall.'/bin/two'.from = 'two'"),
        ),
        (
            "plain/in/Makefile",
            "two:\n\t! $(PKG_CONFIG) --exists ncurses\n\t$(CC) -o $@ main.c `$(PKG_CONFIG) --cflags --libs tide`\n",
        ),
        ("plain/in/main.c", user),
    ] {
        project.write(&format!("recipes/{name}"), text);
    }
    project.ok(BUILD);
    assert_eq!(
        [output_of(&project, "/bin/one").0, output_of(&project, "/bin/two").0],
        ["tide 4"; 2]
    );
    project
        .edit("recipes/mesonic/recipe.toml", "= 'one'", "= 'src/one'")
        .fails(BUILD)
        .has("the programs there are: one");
}

#[test]
fn a_commit_is_built_with_its_submodules_pinned_and_gathered() {
    let project = toy_pc("packages.say = true\n");
    project
        .write("../words/word.h", "#define WORD \"first\"\n")
        .write("../say/say.c", MAIN)
        .write("../say/Makefile", MAKEFILE);
    git(&project, "../words", "git init; git add .; git commit -m words");
    let first = git(
        &project,
        "../say",
        "git init; git submodule add ../words words; git add .; git commit -m say",
    );
    let url = format!("file://{}", project.scratch.path().join("say").display());
    project.ok(&["add", &url]).has("recipes/say/recipe.toml, of the kind make, which installs say");
    Said(project.read("recipes/say/recipe.toml")).has(&format!("rev = \"{first}\""));
    project.write("../words/word.h", "#define WORD \"second\"\n");
    git(&project, "../words", "git commit -am later");
    let second = git(&project, "../say", "git submodule update --remote; git commit -am later");

    project.ok(BUILD).lacks("warning");
    output_of(&project, "/bin/say").has("first");
    Said(project.read("vehicle-builder.lock")).has(&format!("git+{url}@{first}"));
    let outputs = project.outputs("toy");
    fs::remove_dir_all(project.cache.as_ref().unwrap()).unwrap();
    project.ok(&["build", "toy", "--locked"]);
    assert_eq!(project.outputs("toy"), outputs);

    let recipe = "recipes/say/recipe.toml";
    project
        .edit(recipe, &first, "main")
        .fails(BUILD)
        .has("a branch or a tag can move")
        .has("recipe.toml:6:");
    project
        .edit(recipe, "main", &"1".repeat(40))
        .fails(BUILD)
        .has("has no commit 1111")
        .has("recipe.toml:6:");
    project
        .edit(recipe, &"1".repeat(40), &second)
        .fails(&["build", "toy", "--locked"])
        .has("no longer names");
    project.ok(&["sources", "toy"]);
    fs::remove_dir_all(project.cache.as_ref().unwrap()).unwrap();
    fs::remove_dir_all(project.path("../say")).unwrap();
    project.ok(&["build", "toy", "--offline"]);
    output_of(&project, "/bin/say").has("second");
}

#[test]
fn a_zip_archive_is_a_source_but_none_of_its_paths_leaves_its_folder() {
    let project = toy_pc("packages.say = true\n");
    let zip = |names: &str| {
        let script = format!(
            "import zipfile\nwith zipfile.ZipFile('say.zip', 'w', zipfile.ZIP_DEFLATED) as z:\n\
             \tfor n, t in zip({names}, [{MAIN:?}, {MAKEFILE:?}, '#define WORD \"zipped\"']): z.writestr(n, t)"
        );
        succeed(python().args(["-c", &script]).current_dir(&project.root));
        digest::of_file(&project.path("say.zip")).unwrap()
    };
    let good = zip("['say-1/say.c', 'say-1/Makefile', 'say-1\\\\words\\\\word.h']");
    project.ok(&["add", project.path("say.zip").to_str().unwrap()]);
    Said(project.read("recipes/say/recipe.toml")).has("path = \"../../say.zip\"").has(&good);
    project.ok(BUILD);
    output_of(&project, "/bin/say").has("zipped");
    project
        .edit("recipes/say/recipe.toml", &good, &zip("['../../escaped']"))
        .fails(BUILD)
        .has("leaves its folder");
}

#[test]
fn add_works_out_a_folders_kind_and_programs_and_overwrites_nothing() {
    let project = toy_pc("packages.gauge = true\n");
    let cmake = "cmake_minimum_required(VERSION 3.13)\nproject(gauge CXX)\n# add_executable(old x.c)\nadd_subdirectory(src)\n";
    let code = "#include <cstdio>\nint main() { try { throw 7; } catch (int n) { std::printf(\"caught %d\", n); } }";
    let cargo = "[package]\nname = 'crab'\n[[bin]]\nname = 'claw'\n";
    let autotools = [
        ("auto/configure.ac", ""),
        ("auto/src/Makefile.am", "bin_PROGRAMS = a \\\n b\nnoinst_PROGRAMS = c"),
        ("auto/src/a.c", "#include <linux/can.h>"),
    ];
    let others = [
        ("gauge/CMakeLists.txt", cmake),
        ("gauge/src/CMakeLists.txt", "ADD_EXECUTABLE(${PROJECT_NAME} main.cpp)"),
        ("gauge/src/main.cpp", code),
        ("gauge/tests/CMakeLists.txt", "add_executable(unit x.c)"),
        ("crab/Cargo.toml", cargo),
        ("notes/README", ""),
    ];
    for (name, text) in autotools.into_iter().chain(others) {
        project.write(&format!("../my code/{name}"), text);
    }
    let add = |name: &str| {
        project.command(&["add", name]).current_dir(project.path("../my code")).output().unwrap()
    };
    for (name, words) in [
        ("gauge", "cmake, which installs gauge\n"),
        ("crab", "cargo, which installs claw\n"),
        ("auto", "autotools, which installs a, b\n"),
    ] {
        expect_status(add(name), 0).has(words);
    }
    Said(project.read("recipes/auto/recipe.toml"))
        .has("autoreconf = true")
        .has("linux-headers")
        .has("\"src/b\"");
    expect_status(add("gauge"), 1).has("exists already");
    expect_status(add("notes"), 1).has("tells how it is built");
    project.ok(BUILD);
    output_of(&project, "/bin/gauge").has("caught 7");
    project.ok(BUILD).has("up to date");
}

#[test]
fn a_recipe_has_other_keys_on_another_release_unless_its_child_sets_them() {
    let project = toy_pc("");
    project.append(
        "recipes/hello/recipe.toml",
        "[hosts.debian-99]\nlicense = 'ISC'\ninstall.'/bin/hello'.links = ['/bin/ahoy']\n",
    );
    let on = |release: &str| succeed(project.command(BUILD).env("VEHICLE_BUILDER_HOST", release));
    on("debian-98");
    project.listing("toy").has("bin/hi ").lacks("ahoy");
    project
        .write("recipes/child/recipe.toml", "extends = 'hello'\nlicense = 'Zlib'")
        .append(TOY, "packages = { hello = false, child = true }");
    on("debian-99");
    project.listing("toy").has("bin/ahoy ");
    Said(project.read("out/toy/build.json")).has("Zlib");
}
