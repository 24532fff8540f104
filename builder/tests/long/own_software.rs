//! Debian's packages, wheels, C++ and real projects, aboard.

use crate::common::aboard::{Aboard, boat};
use crate::common::boards::{EMULATED, on_board};
use crate::common::today::project_of;
use crate::common::{Project, Said};

const EXCEPTIONS_AND_THREADS: &str = r#"#include <filesystem>
#include <future>
#include <iostream>
#include <regex>
thread_local std::string word = "main";
int main() {
    auto task = std::async(std::launch::async, [] { word = "thread"; return std::stoi(word); });
    try { task.get(); } catch (const std::invalid_argument &) { std::cout << "caught in " << word; }
    try { std::filesystem::file_size("/none"); } catch (const std::exception &) { std::cout << ", twice"; }
    std::cout << std::regex_replace(" x", std::regex("x"), "at ") << 2.5 << std::endl;
}"#;
const CMAKE: &str = "cmake_minimum_required(VERSION 3.13)\nproject(mine CXX)\nset(CMAKE_CXX_STANDARD 17)\n\
    find_package(Threads REQUIRED)\nadd_executable(mine main.cpp)\ntarget_link_libraries(mine Threads::Threads)\n";

fn add_program(project: &Project, name: &str, build: &str, files: [(&str, &str); 2]) {
    let recipe =
        format!("source.path = 'in'\nbuild = {{ {build} }}\ninstall.'/bin/{name}'.from = 'mine'");
    project.write(&format!("recipes/{name}/recipe.toml"), recipe);
    for (file, text) in files {
        project.write(&format!("recipes/{name}/in/{file}"), text);
    }
}

fn assert_cxx_works(project: &Project) {
    add_program(
        project,
        "cmakes",
        "kind = 'cmake'",
        [("CMakeLists.txt", CMAKE), ("main.cpp", EXCEPTIONS_AND_THREADS)],
    );
    let meson = "project('mine', 'cpp', default_options: ['cpp_std=c++17'])\nexecutable('mine', 'main.cpp', dependencies: dependency('threads'))";
    add_program(
        project,
        "mesons",
        "kind = 'meson'",
        [("meson.build", meson), ("main.cpp", EXCEPTIONS_AND_THREADS)],
    );
    project.equip("packages = { cmakes = true, mesons = true }");
    assert_eq!(
        Aboard::boot(project, None).sh("cmakes; mesons").0,
        "caught in main, twice at 2.5\n".repeat(2)
    );
}

#[test]
fn cxx_has_exceptions_and_threads_on_the_geode() {
    assert_cxx_works(&boat(""));
}

#[test]
fn cxx_has_exceptions_and_threads_on_each_other_processor() {
    EMULATED
        .into_iter()
        .for_each(|board| assert_cxx_works(&on_board(parent_for(board), board, "")));
}

/// The one whose kernel other tests have built.
fn parent_for(board: &str) -> &str {
    if board == "pc-x86_64" { "delfimx" } else { "base" }
}

#[test]
fn each_processor_runs_numpy_a_wheel_and_a_program_built_against_debians_packages() {
    let cmake = format!(
        "{CMAKE}find_package(yaml-cpp REQUIRED)\nfind_package(PkgConfig)\npkg_check_modules(Z REQUIRED IMPORTED_TARGET zlib)\n\
        target_link_libraries(mine yaml-cpp PkgConfig::Z)\n"
    );
    let code = "#include <iostream>\n#include <yaml-cpp/yaml.h>\n#include <zlib.h>\nint main() {\n\
        try { YAML::Load(\"[\"); } catch (const YAML::Exception &) { std::cout << YAML::Load(\"a: 7\")[\"a\"].as<int>() + crc32(0, 0, 0); } }";
    let program = "import ssl, numpy, pynmea2, markupsafe._speedups; print(numpy.linalg.solve([[2.0]], [9.0]), \
        pynmea2.parse('\\$SDDPT,1.5,0.0*53').depth, ssl.create_default_context().cert_store_stats()['x509_ca'] > 100)";
    for board in EMULATED {
        let project = on_board(parent_for(board), board, "");
        let build = "kind = 'cmake', debian_packages = ['libyaml-cpp-dev', 'zlib1g-dev']";
        add_program(&project, "yaml", build, [("CMakeLists.txt", &cmake), ("main.cpp", code)]);
        // Python's index has few compiled wheels for ARMv7.
        let (wheel, package) = if board == "nanopi-neo" {
            ("", ", 'python3-markupsafe'")
        } else {
            ("MarkupSafe==2.1.5", "")
        };
        project.write("vehicles/wheels.txt", format!("pynmea2==1.19.0\n{wheel}"));
        project.equip(&format!(
            "packages.yaml = true\ndebian = {{ packages = ['python3-numpy', 'ca-certificates'{package}], requirements = 'wheels.txt' }}"
        ));
        let mut aboard = Aboard::boot(&project, Some(&project.card()));
        aboard.sh(&format!("yaml; python3 -c \"{program}\"")).has("7[4.5] 1.5 True\n");
    }
}

#[test]
fn the_ros_example_publishes_the_navigation() {
    let project = project_of("example-ros", "pc-x86_64");
    project.equip("");
    let mut aboard = Aboard::boot_with(&project, |machine| {
        machine.memory_mb *= 2;
        machine.add_model(project.scratch.path()).unwrap();
        machine.command("stdio")
    });
    let listener = "import rospy, sensor_msgs.msg as m; rospy.init_node('ear'); \
        print('latitude', rospy.wait_for_message('fix', m.NavSatFix).latitude)";
    let latitude =
        aboard.sh(&format!("ROS_IP=127.0.0.1 python3 -c \"{listener}\"")).figure("latitude");
    assert!((38.0..39.0).contains(&latitude), "{latitude}");
}

#[test]
fn five_of_debians_source_packages_are_added_built_and_run_as_add_writes_them() {
    let projects = [
        ("can-utils", "cmake", "cansequence --help 2>&1 | grep -i usage"),
        ("busybox", "make", "echo sea | busybox sed s/s/t/ | grep tea"),
        ("bc", "autotools", "echo '6 * 7' | bc | grep 42"),
        ("tree", "make", "tree /etc | grep hostname"),
        ("pdfcrack", "make", "pdfcrack --version | grep version"),
    ];
    let project = on_board("delfimx", "pc-x86_64", "");
    for (name, kind, _) in projects {
        project.ok(&["add", name]).has(&format!("of the kind {kind}"));
        Said(project.read(&format!("recipes/{name}/recipe.toml"))).has("sha256 = ");
    }
    project
        .equip(&String::from_iter(projects.map(|(name, ..)| format!("packages.{name} = true\n"))));
    let mut aboard = Aboard::boot(&project, None);
    for (_, _, command) in projects {
        aboard.sh(command);
    }
}
