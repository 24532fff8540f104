//! A vehicle's `[packages]` and its board's, with the libraries that they need.

use vehicle_support::{Place, Result};

use crate::build::{Build, CBuild};
use crate::fields::Fields;
use crate::files::{Content, File};
use crate::kconfig::{Settings, read_symbol};
use crate::links::Job;
use crate::node::{Node, Value};
use crate::services::Offer;
use crate::version::Version;
use crate::{Board, Kind, Project, Recipe, firmware, keys};

/// The value under `[packages]` for a recipe that is taken only for its services.
const ON_DEMAND: &str = "on-demand";

/// What a vehicle asks for, beside its `[packages]`.
pub(crate) struct Demands<'a> {
    /// The board's and the vehicle's.
    pub files: &'a [&'a File],
    pub jobs: &'a [Job],
    /// A recipe that the command line names.
    pub extra: Option<&'a str>,
}

/// Each comes after those that it depends on. The names are those of the services on demand.
pub(crate) fn read_all(
    project: &Project,
    top: Fields<'_>,
    board: &Board,
    settings: &Settings,
    &Demands { files, jobs, extra }: &Demands<'_>,
) -> Result<(Vec<Recipe>, Vec<String>)> {
    let mut packages = Packages { project, board, loaded: Vec::new(), open: Vec::new() };
    let mut on_demand = Vec::new();
    for (name, node) in top.named("packages")? {
        if node.to_json() == ON_DEMAND {
            on_demand.push((name, node));
            continue;
        }
        node.boolean()?;
        match board.manifest.find(&["substitutes", name]).filter(|other| !other.is_off()) {
            Some(other) => packages.ask_for(&other.name()?, other, settings)?,
            None => packages.ask_for(name, node, settings)?,
        }
    }
    if let Some(name) = extra {
        project.find(Kind::Recipe, name)?;
        packages.add(name, &board.manifest.place)?;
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
    let dormant = packages.add_on_demand(top, &on_demand, jobs)?;
    packages.add_for_services(top, jobs)?;
    for (name, request) in firmware::read_all(board, top)? {
        packages.add(name, request.place)?;
        let mut recipes = packages.loaded.iter_mut().filter(|recipe| recipe.name == name);
        recipes.try_for_each(|recipe| request.add_to(recipe))?;
    }
    let (vehicles, boards) = packages.loaded.split_at_mut(count);
    for recipe in boards {
        recipe.install.retain(|install| !is_taken(&install.path, vehicles, files));
    }
    Ok((packages.loaded, dormant))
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

/// Whether an entry of a vehicle's `[services]` switches it on with its recipe's program.
fn wants_offer(node: &Node) -> bool {
    !node.find(&["enabled"]).unwrap_or(node).is_off() && node.find(&["command"]).is_none()
}

impl Packages<'_> {
    fn offers(&self) -> impl Iterator<Item = &Offer> {
        self.loaded.iter().flat_map(|recipe| &recipe.services)
    }

    /// Adds those of `recipes` that offer what no other does, and names the services of the rest.
    fn add_on_demand(
        &mut self,
        top: Fields<'_>,
        recipes: &[(&str, &Node)],
        jobs: &[Job],
    ) -> Result<Vec<String>> {
        let mut dormant = Vec::new();
        for (name, node) in recipes {
            let services = top.optional("services", Node::map)?.into_iter().flatten();
            let services = Vec::from_iter(
                services.filter(|(name, _)| self.offers().all(|offer| offer.name != **name)),
            );
            let jobs = Vec::from_iter(
                jobs.iter().filter(|job| !self.offers().any(|offer| offer.does(job))),
            );
            if services.is_empty() && jobs.is_empty() {
                continue;
            }
            let offers = Recipe::load(self.project, name)
                .map_err(|error| error.at(&node.key_place))?
                .services;
            let is_wanted = |offer: &Offer| {
                jobs.iter().any(|job| offer.does(job))
                    || services.iter().any(|(name, node)| offer.name == **name && wants_offer(node))
            };
            if offers.iter().any(is_wanted) {
                self.add(name, &node.key_place)?;
            } else {
                dormant.extend(offers.into_iter().map(|offer| offer.name));
            }
        }
        Ok(dormant)
    }

    /// Adds the recipes that the services which are on name.
    fn add_for_services(&mut self, top: Fields<'_>, jobs: &[Job]) -> Result<()> {
        let services = top.named("services")?;
        let is_on = |offer: &&Offer| {
            jobs.iter().any(|job| offer.does(job))
                || services.iter().any(|(name, node)| offer.name == *name && wants_offer(node))
        };
        let wanted =
            Vec::from_iter(self.offers().filter(is_on).flat_map(|offer| offer.packages.clone()));
        wanted.iter().try_for_each(|(name, place)| self.add(name, place).map(drop))
    }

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
            _ if recipe.is_module() || recipe.builds_against_debian() => {}
            (build, Some(libc)) if build.uses_libc() && libc != name => {
                recipe.depends.insert(0, (libc.clone(), self.board.manifest.place.clone()));
                let cxx = self.board.cxx_library().filter(|(cxx, _)| cxx != name);
                recipe.depends.extend(cxx.filter(|_| recipe.compiling.has_cxx));
            }
            _ => {}
        }
        self.open.push(name.to_owned());
        for (library, place) in &recipe.depends {
            let needed = self.add(library, place)?;
            if !matches!(needed.build, Build::C(CBuild { library: true, .. })) {
                return Err(
                    place.error(format!("`{library}` is not a recipe with `library = true`"))
                );
            } else if needed.builds_against_debian() != recipe.builds_against_debian() {
                return Err(place
                    .error(format!("`{name}` and `{library}` would have different C libraries"))
                    .note("give both `build.debian_packages`, which may be empty, or neither"));
            }
        }
        self.open.pop();
        self.loaded.push(recipe);
        Ok(&self.loaded[self.loaded.len() - 1])
    }
}
