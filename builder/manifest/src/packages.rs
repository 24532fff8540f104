//! A vehicle's `[packages]`, with the libraries that they need.

use vehicle_support::{Place, Result};

use crate::build::{Build, CBuild};
use crate::fields::Fields;
use crate::version::{Assumed, Version};
use crate::{Board, Project, Recipe};

/// Each comes after those that it depends on.
pub(crate) fn read_all(
    project: &Project,
    top: Fields<'_>,
    board: &Board,
    linux: &Assumed,
) -> Result<Vec<Recipe>> {
    let mut packages = Packages { project, board, loaded: Vec::new(), open: Vec::new() };
    for (name, node) in top.named("packages")? {
        node.boolean()?;
        if matches!(&packages.add(name, &node.key_place)?.build, Build::Cargo(it) if it.std) {
            linux.require(Version::new(3, 2), "Rust's `std`", &node.key_place)?;
        }
    }
    Ok(packages.loaded)
}

/// Loads recipes depth first, so that each follows the libraries that it needs.
struct Packages<'a> {
    project: &'a Project,
    board: &'a Board,
    loaded: Vec<Recipe>,
    /// The recipes whose dependencies are being loaded.
    open: Vec<String>,
}

impl Packages<'_> {
    fn add(&mut self, name: &str, asked: &Place) -> Result<&Recipe> {
        if let Some(index) = self.loaded.iter().position(|recipe| recipe.name == name) {
            return Ok(&self.loaded[index]);
        }
        if self.open.iter().any(|open| open == name) {
            let error = asked.error("recipes depend on each other in a loop");
            return Err(error.note(format!("{} -> {name}", self.open.join(" -> "))));
        }
        let mut recipe = Recipe::load(self.project, name).map_err(|error| error.at(asked))?;
        match (&recipe.build, &self.board.toolchain.libc) {
            (Build::Kernel { .. }, _) => {
                let error = asked.error(format!("`{name}` is a kernel, not a package"));
                return Err(error.note("choose a kernel with `recipe` under [kernel]"));
            }
            (Build::Compiler(_), _) => {
                let error = asked.error(format!("`{name}` is a compiler, not a package"));
                return Err(error.note("a kernel's recipe names it with `compiler` under [build]"));
            }
            (Build::Cargo(build), None) if build.std => {
                let error =
                    asked.error(format!("`{name}` needs a C library, and the board has none"));
                return Err(error.note("for `no_std` programs, set `std = false` under [build]"));
            }
            (build, Some(libc)) if build.uses_libc() && libc != name => {
                recipe.depends.insert(0, (libc.clone(), self.board.manifest.place.clone()));
            }
            _ => {}
        }
        self.open.push(name.to_owned());
        for (library, place) in &recipe.depends {
            if !matches!(self.add(library, place)?.build, Build::C(CBuild { library: true, .. })) {
                return Err(
                    place.error(format!("`{library}` is not a recipe with `library = true`"))
                );
            }
        }
        self.open.pop();
        self.loaded.push(recipe);
        Ok(&self.loaded[self.loaded.len() - 1])
    }
}
