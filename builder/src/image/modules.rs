//! Puts the kernel's modules into the image, with the order in which they are loaded.

use std::collections::BTreeMap;

use object::{Object, ObjectSection};

use super::tree::{Body, Data, Entry, Tree};
use crate::manifest::modules::{Request, canonical};
use crate::manifest::{Recipe, Vehicle};
use crate::plan::{MODULES, Plan};
use crate::run::Results;
use crate::support::{Context, Error, Result, suggest};

const FOLDER: &str = "/lib/modules";
/// Parameters that the kernel takes for any module.
const COMMON_PARAMETERS: [&str; 2] = ["async_probe", "dyndbg"];

pub struct Module<'a> {
    recipe: &'a Recipe,
    /// Its name in the recipe's result.
    file: String,
    pub bytes: Vec<u8>,
    /// The `KEY=VALUE` records of its `.modinfo`.
    records: Vec<String>,
}

impl Module<'_> {
    fn values(&self, key: &str) -> impl Iterator<Item = &str> {
        self.records.iter().filter_map(move |record| record.strip_prefix(key)?.strip_prefix('='))
    }

    /// The modules whose symbols it uses, and those that it asks to have loaded before it.
    fn dependencies(&self) -> impl Iterator<Item = String> {
        let soft = self.values("softdep").flat_map(|list| {
            let words = list.split_whitespace().skip_while(|&word| word != "pre:");
            words.take_while(|&word| word != "post:")
        });
        self.values("depends").flat_map(|list| list.split(',')).chain(soft).map(canonical)
    }

    fn check_parameters(&self, request: &Request) -> Result<()> {
        let declared = self.values("parmtype").chain(self.values("parm"));
        let mut known: Vec<_> =
            declared.filter_map(|record| record.split(':').next()).map(canonical).collect();
        known.sort();
        known.dedup();
        // Every other piece is inside quotes.
        let unquoted = String::from_iter(request.parameters.split('"').step_by(2));
        for name in unquoted.split_whitespace().filter_map(|word| word.split('=').next()) {
            if !known.contains(&canonical(name)) && !COMMON_PARAMETERS.contains(&name) {
                let message = format!("the module `{}` has no parameter `{name}`", request.name);
                return Err(request.place.error(message).note(suggest(name, &known)));
            }
        }
        Ok(())
    }
}

/// By their names, as the kernel spells those.
pub type Modules<'a> = BTreeMap<String, Module<'a>>;

pub fn of<'a>(plan: &Plan<'a>, results: &Results) -> Result<Modules<'a>> {
    let vehicle = plan.vehicle;
    let external = vehicle.packages.iter().filter(|recipe| recipe.is_module());
    let mut modules = Modules::new();
    for recipe in [&vehicle.kernel].into_iter().chain(external) {
        let stored = results.of(plan, &recipe.name);
        for file in stored.digests.keys() {
            let name = file.strip_prefix(MODULES).and_then(|name| name.strip_suffix(".ko"));
            let Some(name) = name.map(canonical) else { continue };
            let bytes = stored.read(file)?;
            let module = Module { recipe, file: file.clone(), records: records(&bytes)?, bytes };
            if let Some(rival) = modules.insert(name.clone(), module) {
                let message = format!("{} also builds a module named `{name}`", rival.recipe.name);
                return Err(Error::new(message).at(recipe.place_of("build")));
            }
        }
    }
    Ok(modules)
}

fn records(module: &[u8]) -> Result<Vec<String>> {
    let file = object::File::parse(module).context("cannot read a kernel module")?;
    let section = file.section_by_name(".modinfo").and_then(|section| section.data().ok());
    let records = section.unwrap_or_default().split(|&byte| byte == 0);
    Ok(records.map(|record| String::from_utf8_lossy(record).into_owned()).collect())
}

/// A line for each module, with its parameters: those that are asked for first, and each after
/// those that it needs.
fn order(vehicle: &Vehicle, modules: &Modules<'_>) -> Result<String> {
    fn visit<'a>(name: &str, left: &mut BTreeMap<&String, &Module<'a>>, order: &mut Vec<String>) {
        let Some(module) = left.remove(&name.to_owned()) else { return };
        module.dependencies().for_each(|needed| visit(&needed, left, order));
        order.push(name.to_owned());
    }

    let requests = vehicle.module_requests()?;
    for request @ Request { name, place, .. } in &requests {
        let module = modules.get(name).ok_or_else(|| {
            place
                .error(format!("no module named `{name}` is built"))
                .note(suggest(name, &Vec::from_iter(modules.keys())))
                .note("a driver whose option is \"y\" takes `NAME.PARAMETER=` in `kernel.cmdline`")
        })?;
        module.check_parameters(request)?;
    }
    let (mut left, mut order) = (modules.iter().collect(), Vec::new());
    for name in requests.iter().map(|request| &request.name).chain(modules.keys()) {
        visit(name, &mut left, &mut order);
    }
    let line = |name: &String| {
        let request = requests.iter().find(|request| request.name == *name);
        let parameters = request.map_or("", |request| &request.parameters);
        format!("{name} {parameters}").trim_end().to_owned() + "\n"
    };
    Ok(order.iter().map(line).collect())
}

/// `tree` with the modules in it, or `None` if there are none.
pub fn added_to(tree: &Tree, vehicle: &Vehicle, modules: &Modules<'_>) -> Result<Option<Tree>> {
    if !vehicle.has_modules() {
        return Ok(None);
    }
    let order = ("order".to_owned(), Data::Bytes(order(vehicle, modules)?.into()), &vehicle.kernel);
    let built = modules.iter().map(|(name, Module { recipe, file, .. })| {
        let data = Data::Built { recipe: recipe.name.clone(), name: file.clone() };
        (format!("{name}.ko"), data, *recipe)
    });
    let mut tree = tree.clone();
    for (name, data, recipe) in built.chain([order]) {
        let (path, place) = (format!("{FOLDER}/{name}"), recipe.place_of("build").clone());
        let entry = Entry { body: Body::File(data), mode: 0o644, place };
        if let Some(rival) = tree.entries.insert(path.clone(), entry) {
            return Err(rival.place.error(format!("{path} is taken by the kernel's modules")));
        }
    }
    tree.add_parents().map(|()| Some(tree))
}
