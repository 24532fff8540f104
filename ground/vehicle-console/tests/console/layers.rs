//! The console's modules import in one direction.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// Every top-level module. Each may import only from those before it.
#[rustfmt::skip]
const ORDER: &[&str] = &[
    // The boats, and the links to them.
    "profile", "control", "health", "rpm", "demo",
    // What the screen is made of.
    "map", "plan", "replay", "command", "keys", "tool", "notices", "overlay",
    // The state, its drawing, and the program around them.
    "console", "ui", "window", "cli",
];

/// The files of a module, each with the number of `super::` that lead from it to the crate's root.
fn files(module: &Path, depth: usize) -> Vec<(PathBuf, usize)> {
    let own = [module.with_extension("rs"), module.join("mod.rs")];
    let mut found: Vec<_> =
        own.into_iter().filter(|file| file.exists()).map(|file| (file, depth)).collect();
    if module.is_dir() {
        for child in modules_in(module) {
            found.extend(files(&module.join(child), depth + 1));
        }
    }
    found
}

fn modules_in(folder: &Path) -> BTreeSet<String> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let names = paths.map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned());
    names.filter(|name| !["lib", "main", "mod"].contains(&name.as_str())).collect()
}

/// The first name of a path, or of each path in a group such as `{a, b::{c, d}}`.
fn first_names(path: &str) -> Vec<&str> {
    let mut starts = vec![path];
    if path.starts_with('{') {
        let mut nesting = 0;
        for (index, letter) in path.char_indices() {
            nesting += i32::from(letter == '{') - i32::from(letter == '}');
            match (nesting, letter) {
                (0, _) => break,
                (1, '{' | ',') => starts.push(path[index + 1..].trim_start()),
                _ => {}
            }
        }
    }
    let ends_name = |letter: char| !letter.is_alphanumeric() && !"_*".contains(letter);
    let names = starts.into_iter().filter_map(|start| start.split(ends_name).next());
    names.filter(|name| !name.is_empty()).collect()
}

/// The top-level modules that a file names, in a `use` or anywhere else outside its comments.
fn imports(source: &str, depth: usize) -> BTreeSet<String> {
    // An old name is re-exported where it used to be, and that is no use of it.
    let is_skipped =
        |line: &str| line.starts_with("//") || line.starts_with("pub use crate::deprecated::");
    let code = Vec::from_iter(source.lines().map(str::trim).filter(|line| !is_skipped(line)));
    let code = code.join("\n").replace(&"super::".repeat(depth), "crate::");
    code.split("crate::").skip(1).flat_map(first_names).map(str::to_owned).collect()
}

#[test]
fn each_module_imports_only_from_those_before_it() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut modules = modules_in(&src);
    modules.remove("deprecated");
    assert_eq!(modules, ORDER.iter().map(|&name| name.to_owned()).collect(), "ORDER has them all");

    let mut faults = Vec::new();
    for (index, module) in ORDER.iter().enumerate() {
        for (file, depth) in files(&src.join(module), 1) {
            for import in imports(&fs::read_to_string(&file).unwrap(), depth) {
                if !ORDER[..=index].contains(&import.as_str()) {
                    faults.push(format!("{} imports `{import}`", file.display()));
                }
            }
        }
    }
    assert!(faults.is_empty(), "these go against ORDER:\n{}", faults.join("\n"));
}

#[test]
fn an_import_is_found_however_it_is_written() {
    let source = "
        //! This is no import: [`crate::cli`].
        use crate::{
            health,
            map::{crs, view::View},
        };
        use super::sibling;
        use super::super::keys::Stroke;
        pub(crate) fn frame() { crate::ui::show() }";
    assert_eq!(Vec::from_iter(imports(source, 2)), ["health", "keys", "map", "ui"]);
}
