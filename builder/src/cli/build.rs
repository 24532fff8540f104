//! `build`

use std::time::Instant;

use super::compiling::{Compiled, Compiling, Pinned, lay_out};
use super::{Context, KeyOptions, kilobytes, print};
use crate::image::key::Key;
use crate::image::outputs::{self, DISK, INITCPIO, KERNEL};
use crate::image::root::Root;
use crate::image::{Assembler, compressed};
use crate::manifest::{Vehicle, warnings};
use crate::run::Runner;
use crate::run::shared_cache::SharedCache;
use crate::support::{Context as _, Error, Result, files};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The vehicles, as `list` names them
    #[arg(required_unless_present = "all", value_name = "NAME")]
    names: Vec<String>,
    /// Build every vehicle but the examples
    #[arg(long, conflicts_with = "names")]
    all: bool,
    /// Use this kernel recipe instead of the manifest's
    #[arg(long, value_name = "RECIPE")]
    kernel: Option<String>,
    /// Also write disk.img.xz, for Raspberry Pi Imager and Etcher
    #[arg(long)]
    compress: bool,
    #[command(flatten)]
    compiling: Compiling,
    #[command(flatten)]
    keys: KeyOptions,
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let names = if arguments.all { &context.project.fleet()? } else { &arguments.names };
    // A mistake in the last manifest should not wait for the first kernel.
    let keys = arguments.keys.existing_or_new()?;
    let mut vehicles = Vec::new();
    for name in names {
        let vehicle = Vehicle::load(&context.project, name, arguments.kernel.as_deref())?;
        warnings::all(&context.project, &vehicle).iter().for_each(Error::warn);
        warnings::inherited_settings(&context.project, &vehicle).iter().for_each(Error::warn);
        if arguments.compress && vehicle.disk.is_none() {
            eprintln!("warning: {name} has no `disk`, so there is nothing to compress");
        }
        let started = Instant::now();
        let files = lay_out(context, &vehicle, &keys[0], arguments.compiling.policy())?;
        vehicles.push((vehicle, files, started.elapsed()));
    }
    let shared_cache = arguments.compiling.shared_cache()?;
    vehicles.into_iter().try_for_each(|(vehicle, files, spent)| {
        build(
            context,
            arguments,
            (shared_cache.as_ref(), &keys),
            (&vehicle, files),
            Instant::now() - spent,
        )
    })
}

fn build(
    context: &Context,
    arguments: &Arguments,
    (shared_cache, keys): (Option<&SharedCache>, &[Key]),
    (vehicle, (root, pinned)): (&Vehicle, (Root, Pinned)),
    started: Instant,
) -> Result<()> {
    let project = &context.project;
    for recipe in vehicle.recipes() {
        if let Some(lacks) = &recipe.untested {
            eprintln!("warning: the recipe {} is untested. {lacks}", recipe.name);
        }
    }
    let compresses = arguments.compress && vehicle.disk.is_some();
    if compresses {
        context.require(compressed::host_tools, |findings| findings)?;
    }
    let folder = project.out_folder(&vehicle.name);
    let assemble = |Compiled { plan, results, runner, count }: Compiled<'_>| {
        let Runner { cache, store, progress, .. } = *runner;
        plan.steps.iter().try_for_each(|step| store.remember(&step.recipe.name, &step.inputs))?;
        let (record, packed) = Assembler { cache, store, progress, keys }
            .assemble_root(plan, &root, results, &folder)?;
        let compressed =
            compresses.then(|| compressed::write(&folder, cache, progress)).transpose()?;
        Ok((record, count == 0 && !packed, compressed))
    };
    let (record, was_current, compressed) =
        arguments.compiling.compile(context, (vehicle, pinned), (shared_cache, None), assemble)?;

    print(&format!(
        "{}: {} in {:.2} s, build {}\n",
        vehicle.name,
        if was_current { "up to date" } else { "built" },
        started.elapsed().as_secs_f64(),
        record.build
    ));
    for name in [KERNEL, INITCPIO, &outputs::update_name(&vehicle.name), DISK] {
        let size = match (record.outputs.get(name), &vehicle.disk) {
            (Some(output), _) => kilobytes(output.bytes),
            (None, Some(disk)) if name == DISK => format!("{} MB", disk.size_mb),
            _ => continue,
        };
        print(&format!(
            "  {size:>10}  {}\n",
            files::below(&project.root, &folder).join(name).display()
        ));
    }
    if let Some(path) = compressed {
        let size = kilobytes(path.metadata().cannot("read", &path)?.len() as usize);
        print(&format!("  {size:>10}  {}\n", files::below(&project.root, &path).display()));
    }
    Ok(())
}
