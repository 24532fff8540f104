//! Loadable modules: the kernel's own, and the build kind `module`.

use std::path::Path;

use super::{Tree, configured};
use crate::manifest::build::{Build, CBuild};
use crate::plan::MODULES;
use crate::run::job::Job;
use crate::run::store::Outputs;
use crate::run::workdir::Workdir;
use crate::support::{Result, files};

/// Where a recipe's source is compiled, in the kernel's folder for objects. A relative path keeps
/// the host's folders out of the module.
const EXTERNAL: &str = "external";

/// The modules that make lists in `folder`, without their debugging information.
pub fn collect(kernel: &Tree<'_>, folder: &Path) -> Result<Outputs> {
    let objects = &kernel.workdir.objects;
    let order = std::fs::read_to_string(folder.join("modules.order")).unwrap_or_default();
    let (strip, stripped) = (format!("{}strip", kernel.prefix), "stripped.ko.tmp");
    let mut outputs = Outputs::new();
    for line in order.lines() {
        // Old kernels put `kernel/` before each path, and new ones list the `.o` files.
        let paths = [line, line.strip_prefix("kernel/").unwrap_or(line)];
        let [listed, bare] = paths.map(|path| Path::new(path).with_extension("ko"));
        let path = if objects.join(&listed).is_file() { listed } else { bare };
        let words = [&strip, "--strip-debug", "-o", stripped, &path.to_string_lossy()];
        kernel.job.run(objects, &words, &kernel.environment)?;
        let name = path.file_name().unwrap_or_default().display();
        outputs.insert(format!("{MODULES}{name}"), files::read(&objects.join(stripped))?);
    }
    files::remove(&objects.join(stripped)).map(|()| outputs)
}

/// Compiles a recipe's modules among the objects of the vehicle's kernel.
pub fn build_external(job: &Job<'_>, build: &CBuild) -> Result<Outputs> {
    let (plan, recipe) = (job.shared.plan, job.step.recipe);
    let step = &plan.steps[plan.kernel()];
    let Build::Kernel(kernel_build) = &step.recipe.build else {
        unreachable!("a vehicle's kernel is of that kind")
    };
    Workdir::fresh(job, |own| {
        // Another vehicle may have used the folder since, so it is brought up to date first.
        configured(&job.beside(step)?, kernel_build, |kernel, _| {
            kernel.make(&[kernel.image_target(), "modules"])?;
            let inner = format!("{EXTERNAL}/{}", recipe.name);
            let folder = kernel.workdir.objects.join(&inner);
            files::empty_folder(&folder)?;
            for name in files::list(&own.source)?.iter().filter(|name| !is_leftover(name)) {
                files::copy(&own.source.join(name), &folder.join(name))?;
            }
            let mut words = kernel.words(&[&format!("M={inner}"), "modules"]);
            words.extend(build.make.concat());
            job.run(&kernel.workdir.source, &words, &kernel.environment)?;
            let mut outputs = collect(kernel, &folder)?;
            if outputs.is_empty() {
                let error = recipe.place_of("build").error("this recipe built no module");
                return Err(error.note("its Kbuild or Makefile needs a line as `obj-m := NAME.o`"));
            }
            outputs.extend(job.collect(&folder)?);
            files::remove(&folder).map(|()| outputs)
        })
    })
}

/// What a build for another kernel has left in a source folder.
fn is_leftover(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let ends = [".o", ".ko", ".mod", ".mod.c", ".cmd", "modules.order", "Module.symvers"];
    ends.iter().any(|end| name.ends_with(end))
}
