//! Wheels, which the real pip picks from a folder.

use std::process::Command;

use vehicle_builder::support::digest;

use super::LOCK;
use crate::common::{Project, Said, expect_status, python, succeed};
use crate::{BUILD, toy_pc};

const REQUIREMENTS: &str = "vehicles/requirements.txt";
const SITE: &str = "/usr/local/lib/python3.99/dist-packages";

fn add_wheel(project: &Project, tag: &str) -> String {
    let file = format!("Sea_Chart-1.0-{tag}.whl");
    for (name, text) in [
        ("sea_chart/__init__.py", tag),
        ("Sea_Chart-1.0.data/scripts/plot", "#!python\nplot()\n"),
        (
            "Sea_Chart-1.0.dist-info/entry_points.txt",
            "[console_scripts]\nsea-chart = sea_chart.cli:main\n",
        ),
        (
            "Sea_Chart-1.0.dist-info/METADATA",
            "Metadata-Version: 2.1\nName: Sea_Chart\nVersion: 1.0\nLicense: MIT\nRequires-Dist: Tides (>=2)\n",
        ),
        ("Sea_Chart-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\n"),
    ] {
        project.write(&format!("../wheel/{name}"), text).write("../wheels/index.txt", "");
    }
    let mut zip = python();
    zip.args([
        "-m",
        "zipfile",
        "-c",
        &format!("../wheels/{file}"),
        "sea_chart",
        "Sea_Chart-1.0.data",
        "Sea_Chart-1.0.dist-info",
    ]);
    succeed(zip.current_dir(project.path("../wheel")));
    digest::of_file(&project.path("../wheels").join(file)).unwrap()
}

fn build(project: &Project) -> Command {
    let mut command = project.with_apt(BUILD);
    command.env("PIP_NO_INDEX", "1").env("PIP_FIND_LINKS", project.path("../wheels"));
    command
}

#[test]
fn the_wheel_for_the_images_python_glibc_and_processor_is_installed_and_pinned() {
    let project = toy_pc("debian = { packages = ['python3'], requirements = 'requirements.txt' }");
    project.serve(
        "python3",
        "2.30-1",
        "",
        &[("/usr/bin/python3.99", b"#!"), ("/usr/lib/libc.so.6", b"")],
    );
    for other in [
        "cp399-cp399-manylinux_2_28_aarch64",
        "cp399-cp399-manylinux_2_31_x86_64",
        "cp311-cp311-manylinux_2_28_x86_64",
    ] {
        add_wheel(&project, other);
    }
    let fails =
        |lines: &str| expect_status(build(project.write(REQUIREMENTS, lines)).output().unwrap(), 1);
    fails("\nsea-chart==1.0")
        .has("no wheel of sea-chart==1.0 for Python 3.99 on x86_64")
        .has("requirements.txt:2:");
    let sha256 = add_wheel(&project, "cp399-cp399-manylinux_2_28_x86_64");
    fails(&format!("sea-chart==1.0 --hash=sha256:{}", "0".repeat(64)))
        .has(&sha256)
        .has("requirements.txt:1:");

    // As PowerShell saves what `pip freeze` prints.
    let text = format!("\u{feff}Sea.Chart==1.0 \\\r\n  --hash=sha256:{sha256}\r\n");
    project.write(REQUIREMENTS, Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)));
    succeed(&mut build(&project)).has("sea-chart needs tides, which the image lacks");
    project.packed_text("toy", &format!("{SITE}/sea_chart/__init__.py")).has("2_28_x86_64");
    project.packed_text("toy", "/usr/local/bin/plot").has("#!/usr/bin/python3\nplot()");
    project.packed_text("toy", "/usr/local/bin/sea-chart").has("from sea_chart.cli import main");
    Said(project.read(LOCK)).has(&sha256);
    Said(project.read("out/toy/sbom.cdx.json")).has("pkg:pypi/sea-chart@1.0");
    project.apt_ok(&["build", "toy", "--offline", "--locked"]).has("up to date");
}
