//! Turns a vehicle into steps, each keyed by the content of everything that it reads.

pub mod folder;
pub mod host;
pub mod lock;
pub(crate) mod package_pins;
pub mod sources;

pub use vehicle_support::cache;

use std::collections::BTreeMap;

use crate::manifest::build::Build;
use crate::manifest::compiling::{Compiling, System};
use crate::manifest::device_trees::{DeviceTrees, TreeSource};
use crate::manifest::{Recipe, Vehicle};
use crate::support::digest;
use host::Host;
use sources::{Input, Sources};

/// Goes up whenever a build kind changes what it makes of the same inputs.
const KINDS_REVISION: u32 = 1;

/// The names under which a kernel step stores its results.
pub const KERNEL_IMAGE: &str = "image";
pub const KERNEL_CONFIG: &str = "config";
/// A cargo step's list of what it linked: a line of `NAME vVERSION|LICENCE` for each crate.
pub const CRATES: &str = ".crates";

/// The copy of a recipe's `copyright` file in its result.
pub const COPYRIGHT: &str = ".copyright";
/// The folder of a kernel's or a module's result that holds the `.ko` files.
pub const MODULES: &str = "modules/";
/// A kernel step's list of the `compatible` strings that its built-in drivers match, one a line.
pub const COMPATIBLES: &str = "compatibles";

/// How the label starts under which a step's inputs have the checksum of a Debian package.
const DEBIAN_INPUT: &str = "Debian's ";

/// The name under which a kernel step stores a device tree without its overlays.
pub fn plain_tree(tree: &TreeSource) -> String {
    format!("trees/plain/{}", tree.file_name())
}

/// The same with them.
pub fn applied_tree(tree: &TreeSource) -> String {
    format!("trees/applied/{}", tree.file_name())
}

/// What a result depends on: a digest or value under a label that means something to a user.
pub type Inputs = BTreeMap<String, String>;

pub struct Step<'a> {
    pub recipe: &'a Recipe,
    pub source: &'a Input,
    /// The steps of all the libraries that this one needs, directly or not.
    pub needs: Vec<usize>,
    /// The step of a kernel's own compiler, which is unpacked whenever the kernel is compiled.
    pub compiler: Option<usize>,
    pub inputs: Inputs,
    /// The digest of `inputs`, under which the result is stored.
    pub key: String,
    /// Steps for which this is equal can pick up each other's objects.
    pub workdir_key: String,
}

impl Step<'_> {
    /// The name and the checksum of each Debian package that it builds against.
    pub(crate) fn debian_packages(&self) -> impl Iterator<Item = (&str, &str)> {
        let inputs = self.inputs.iter();
        inputs.filter_map(|(label, sha256)| {
            Some((label.strip_prefix(DEBIAN_INPUT)?, sha256.as_str()))
        })
    }

    /// The names of the files that the image takes from the result.
    pub fn products(&self) -> impl Iterator<Item = &str> {
        let own: &[&str] = match self.recipe.build {
            Build::Kernel { .. } => &[KERNEL_IMAGE, KERNEL_CONFIG],
            Build::Cargo(_) => &[CRATES],
            Build::C(_) | Build::Compiler(_) => &[],
        };
        self.recipe.outputs().chain(own.iter().copied())
    }
}

pub struct Plan<'a> {
    pub vehicle: &'a Vehicle,
    pub host: &'a Host,
    /// Each after those that it needs.
    pub steps: Vec<Step<'a>>,
}

impl<'a> Plan<'a> {
    pub fn new(vehicle: &'a Vehicle, host: &'a Host, sources: &'a Sources) -> Self {
        let mut plan = Self { vehicle, host, steps: Vec::new() };
        for recipe in vehicle.recipes() {
            let step = plan.step_for(recipe, sources);
            plan.steps.push(step);
        }
        plan
    }

    pub fn index_of(&self, recipe: &str) -> usize {
        let index = self.steps.iter().position(|step| step.recipe.name == recipe);
        index.expect("a recipe is planned before anything refers to it")
    }

    pub fn kernel(&self) -> usize {
        self.index_of(&self.vehicle.kernel.name)
    }

    /// The steps whose sources it takes to run those at `indices`.
    pub fn with_compilers(&self, indices: &[usize]) -> impl Iterator<Item = &Step<'a>> {
        let kernel = self.kernel();
        let has_module = indices.iter().any(|&index| self.steps[index].recipe.is_module());
        let kernel = (has_module && !indices.contains(&kernel)).then_some(kernel);
        let all = kernel.into_iter().chain(indices.iter().copied());
        let all = all.flat_map(|index| self.steps[index].compiler.into_iter().chain([index]));
        all.map(|index| &self.steps[index])
    }

    fn step_for(&self, recipe: &'a Recipe, sources: &'a Sources) -> Step<'a> {
        let source = sources.get(&recipe.name);
        let mut inputs = self.toolchain_inputs(recipe);
        let compiler = self.vehicle.compiler.as_ref();
        let compiler = compiler.filter(|_| matches!(recipe.build, Build::Kernel(_)));
        let compiler = compiler.map(|it| self.index_of(&it.name));
        inputs.extend(compiler.map(|it| ("the compiler".into(), self.steps[it].key.clone())));
        let mut needs = Vec::new();
        for (library, _) in &recipe.depends {
            let index = self.index_of(library);
            inputs.insert(format!("library {library}"), self.steps[index].key.clone());
            needs.extend(self.steps[index].needs.iter().chain([&index]));
        }
        if recipe.is_module() {
            inputs.insert("the kernel".into(), self.steps[self.kernel()].key.clone());
            needs.push(self.kernel());
        }
        needs.sort_unstable();
        needs.dedup();
        let archive = source.archive().map(|archive| &archive.pin.sha256);
        // Kernels for two chips have hardly an object in common, so each keeps its own.
        let chip = matches!(recipe.build, Build::Kernel(_)).then_some(&self.vehicle.board.cpu.name);
        let workdir_key = match chip {
            Some(chip) => digest::of_value(&(&recipe.name, &inputs, archive, chip)),
            None => digest::of_value(&(&recipe.name, &inputs, archive)),
        };

        match source {
            Input::Archive(archive) => {
                drop(inputs.insert("the source".into(), archive.pin.sha256.clone()))
            }
            Input::Folder(folder) => inputs.extend(
                folder.entries.iter().map(|(path, entry)| (format!("file {path}"), entry.digest())),
            ),
        }
        let overlay = recipe.overlay.iter();
        inputs.extend(overlay.map(|(name, it)| (format!("overlay {name}"), it.sha256.clone())));
        let patches: Vec<_> = recipe.patches.iter().map(|p| digest::of_bytes(&p.bytes)).collect();
        let names = recipe.patches.iter().map(|patch| format!("patch {}", patch.name()));
        inputs.extend(names.zip(patches.iter().cloned()));
        inputs.insert("the order of the patches".into(), digest::of_value(&patches));
        let mut outputs: Vec<_> = recipe.outputs().collect();
        outputs.extend(matches!(recipe.build, Build::Cargo(_)).then_some(CRATES));
        outputs.sort();
        inputs.insert("the recipe".into(), digest::of_value(&(&recipe.build, outputs)));

        let Compiling { system, has_cxx, debian_packages, .. } = &recipe.compiling;
        if *system != System::Make || *has_cxx || debian_packages.is_some() {
            let how = format!("{system:?} {has_cxx} {}", debian_packages.is_some());
            inputs.insert("the kind of build".into(), how);
        }
        let packages = sources.packages_for(&recipe.name);
        inputs.extend(
            packages.map(|(name, sha256)| (format!("{DEBIAN_INPUT}{name}"), sha256.clone())),
        );
        inputs.extend(recipe.copyright_file().map(|file| ("the copyright file".into(), file)));

        if let Build::Kernel { .. } = recipe.build {
            let settings = &self.vehicle.settings;
            inputs.extend(settings.iter().map(|s| (s.symbol.clone(), s.value.clone())));
            // Order decides between the members of a Kconfig choice.
            let order: Vec<_> = settings.iter().map(|setting| &setting.symbol).collect();
            inputs.insert("the order of the settings".into(), digest::of_value(&order));
            inputs.extend(self.inputs_beside_the_image());
        }
        Step {
            recipe,
            source,
            needs,
            compiler,
            key: digest::of_value(&inputs),
            inputs,
            workdir_key,
        }
    }

    /// What decides a kernel's device trees and modules. Empty for one that has neither.
    fn inputs_beside_the_image(&self) -> Inputs {
        let DeviceTrees { trees, overlays, .. } = self.vehicle.device_trees();
        let trees = trees.iter().map(|tree| (format!("tree {}", tree.name), tree.path.clone()));
        let mut inputs: Inputs = trees.collect();
        for overlay in overlays {
            let included = overlay.included.iter().map(|(name, text)| (name, &text.content));
            let all = (&overlay.source.content, Vec::from_iter(included), &overlay.defines);
            inputs.insert(format!("tree overlay {}", overlay.name), digest::of_value(&all));
        }
        if !overlays.is_empty() {
            let order: Vec<_> = overlays.iter().map(|overlay| &overlay.name).collect();
            inputs.insert("the order of the overlays".into(), digest::of_value(&order));
        }
        if self.vehicle.has_modular_options() {
            inputs.insert("building modules".into(), "yes".into());
        }
        inputs
    }

    /// The inputs whose change makes every object stale.
    fn toolchain_inputs(&self, recipe: &Recipe) -> Inputs {
        let board = &self.vehicle.board;
        let tools = &board.toolchain;
        let mut inputs = self.host.versions_for(board, recipe);
        let target = match recipe.build {
            Build::Kernel { .. } => digest::of_value(&(&board.kernel_arch, &board.kernel_image)),
            Build::Compiler(_) => String::new(),
            Build::C(_) => digest::of_value(&(
                &tools.triple,
                &tools.cflags,
                tools.libc.as_ref().map(|libc| *libc == recipe.name),
                &board.cpu,
            )),
            Build::Cargo(_) => digest::of_value(&(&tools.rust_target, &tools.rust_cpu)),
        };
        inputs.insert("the board".into(), target);
        inputs.insert("vehicle-builder".into(), KINDS_REVISION.to_string());
        inputs
    }
}

/// Says in a few words how `new` differs from `old`.
pub fn explain(old: &Inputs, new: &Inputs) -> Option<String> {
    const SHOWN: usize = 3;
    let changed = new.iter().filter_map(|(label, value)| match old.get(label) {
        None => Some(format!("{label} is new")),
        Some(was) => (was != value).then(|| format!("{label} changed")),
    });
    let gone = old.keys().filter(|&label| !new.contains_key(label));
    let (orders, mut changes): (Vec<_>, Vec<_>) = changed
        .chain(gone.map(|label| format!("{label} is gone")))
        .partition(|change| change.starts_with("the order of"));
    // An order changes along with any of its members, which say more.
    if changes.is_empty() {
        changes = orders;
    }
    if changes.len() > SHOWN + 1 {
        let more = changes.split_off(SHOWN).len();
        changes.push(format!("and {more} more"));
    }
    (!changes.is_empty()).then(|| changes.join(", "))
}
