//! The programs that a recipe needs on the host.

use std::collections::BTreeMap;

use crate::manifest::build::{Build, KernelBuild};
use crate::manifest::compiling::System;
use crate::manifest::recipe::Source;
use crate::manifest::{Board, Recipe, Vehicle};

/// The programs that take part in compiling `recipe`, with their packages.
pub(super) fn compilers(board: &Board, recipe: &Recipe) -> BTreeMap<String, String> {
    let mut programs = recipe.host.clone();
    let prefix = match recipe.build {
        Build::Compiler(_) => return programs,
        _ if recipe.build.only_copies() => return programs,
        // The host's compiler still makes the kernel's helpers.
        Build::Kernel(KernelBuild { compiler: Some(_), .. }) => "",
        _ => &board.toolchain.prefix,
    };
    let is_cxx_library = board.cxx_library().is_some_and(|(name, _)| name == recipe.name);
    let cxx = (recipe.compiling.has_cxx || is_cxx_library).then_some(("g++", "g++"));
    for (program, package) in [("gcc", "gcc"), ("ld", "binutils")].into_iter().chain(cxx) {
        programs.insert(program.to_owned(), package.to_owned());
        if let Some(triple) = prefix.strip_suffix('-') {
            let package = format!("{package}-{}", triple.replace('_', "-"));
            programs.insert(format!("{prefix}{program}"), package);
        }
    }
    let drivers: &[(&str, &str)] = match recipe.compiling.system {
        _ if matches!(recipe.build, Build::Cargo(_)) => &[],
        System::CMake => &[("cmake", "cmake"), ("make", "make")],
        System::Meson => &[("meson", "meson"), ("ninja", "ninja-build")],
        System::Autoreconf => &[
            ("autoreconf", "autoconf"),
            ("automake", "automake"),
            ("libtoolize", "libtool"),
            ("make", "make"),
        ],
        _ => &[("make", "make")],
    };
    programs.extend(drivers.iter().map(|&(program, package)| (program.into(), package.into())));
    programs
}

/// Libraries with a build system of their own describe themselves to pkg-config, and few others do.
pub(super) fn asks_pkg_config(vehicle: &Vehicle, recipe: &Recipe) -> bool {
    let describes_itself = |library: &Recipe| {
        matches!(&library.build, Build::C(build) if build.configure.is_some())
            && vehicle.board.toolchain.libc.as_ref() != Some(&library.name)
            && recipe.depends.iter().any(|(name, _)| *name == library.name)
    };
    recipe.compiling.system != System::Make
        || recipe.builds_against_debian()
        || vehicle.recipes().any(describes_itself)
}

/// The programs that prepare a recipe's source. Their versions make no difference.
pub(super) fn unpackers(recipe: &Recipe) -> Vec<(&'static str, &'static str)> {
    let mut programs = Vec::new();
    if !matches!(recipe.source, Source::Folder { .. }) {
        programs.extend([("tar", "tar"), ("gzip", "gzip"), ("xz", "xz-utils")]);
    }
    let file = match &recipe.source {
        Source::Remote { url: Some((url, _)), .. } => url.clone(),
        Source::Archive { path, .. } => path.display().to_string(),
        _ => String::new(),
    };
    if file.ends_with("bz2") {
        programs.push(("bzip2", "bzip2"));
    }
    if recipe.git.is_some() {
        programs.push(("git", "git"));
    }
    if !recipe.patches.is_empty() {
        programs.push(("patch", "patch"));
    }
    programs
}
