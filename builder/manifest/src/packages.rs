//! A vehicle's `[packages]` and its board's, with the libraries that they need.

use vehicle_support::{Place, Result};

use crate::build::{Build, CBuild};
use crate::fields::Fields;
use crate::files::{Content, File};
use crate::kconfig::{Settings, read_symbol};
use crate::node::{Node, Value};
use crate::version::Version;
use crate::{Board, Project, Recipe, firmware, keys};

/// Each comes after those that it depends on. `files` are the board's and the vehicle's.
pub(crate) fn read_all(
    project: &Project,
    top: Fields<'_>,
    board: &Board,
    settings: &Settings,
    files: &[&File],
) -> Result<Vec<Recipe>> {
    let mut packages = Packages { project, board, loaded: Vec::new(), open: Vec::new() };
    for (name, node) in top.named("packages")? {
        node.boolean()?;
        match board.manifest.find(&["substitutes", name]).filter(|other| !other.is_off()) {
            Some(other) => packages.ask_for(&other.name()?, other, settings)?,
            None => packages.ask_for(name, node, settings)?,
        }
    }
    let count = packages.loaded.len();
    let own = top.optional("packages", Node::map)?;
    for (name, node) in board.manifest.table(keys::board::TOP)?.named("packages")? {
        let is_wanted = matches!(node.value, Value::Boolean(true))
            || settings.find(&read_symbol(node)?).is_some_and(|setting| setting.value != "n");
        if is_wanted && !own.is_some_and(|own| own.contains_key(name)) {
            packages.ask_for(name, node, settings)?;
        }
    }
    for (name, request) in firmware::read_all(board, top)? {
        packages.add(name, request.place)?;
        let mut recipes = packages.loaded.iter_mut().filter(|recipe| recipe.name == name);
        recipes.try_for_each(|recipe| request.add_to(recipe))?;
    }
    let (vehicles, boards) = packages.loaded.split_at_mut(count);
    for recipe in boards {
        recipe.install.retain(|install| !is_taken(&install.path, vehicles, files));
    }
    Ok(packages.loaded)
}

/// Whether a board's package must leave `path` to a vehicle that brings its own firmware.
fn is_taken(path: &str, packages: &[Recipe], files: &[&File]) -> bool {
    let mut installs = packages.iter().flat_map(|recipe| &recipe.install);
    installs.any(|install| install.path == path)
        || files
            .iter()
            .any(|file| file.lies_above(path) && !matches!(file.content, Content::Folder))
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
    fn ask_for(&mut self, name: &str, node: &Node, settings: &Settings) -> Result<()> {
        match &self.add(name, &node.key_place)?.build {
            Build::Cargo(build) if build.std => {
                settings.linux.require(Version::new(3, 2), "Rust's `std`", &node.key_place)
            }
            _ => Ok(()),
        }
    }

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
            _ if recipe.is_module() => {}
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
